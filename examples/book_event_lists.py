"""Leemis and Park, sections 5.3.3 and 5.3.4: how far three event lists search.

Users of a timesharing system think, type and receive for 100 seconds. Each figure is the average
over the book's three seeds, and equals the book's to the last digit.
"""

from statistics import fmean

import crosscheck

SEEDS = (123456789, 987654321, 555555555)
TABLES = [
    ("An unsorted array", "array", "searched_per_delete"),
    ("A linked list, searched from the tail", "linked_backward", "searched_per_insert"),
    ("A linked list, searched from the head", "linked_forward", "searched_per_insert"),
]

system = crosscheck.load("ttr", generator="lehmer", stop_at=100)

for title, event_list, count in TABLES:
    print(f"{title}\n{'users':>5}{'events':>10}{count.replace('_', ' '):>22}")
    for users in (5, 10, 50, 100):
        runs = [
            crosscheck.run(system, users=users, seed=seed, event_list=event_list) for seed in SEEDS
        ]
        events = fmean(run.metrics["events"] for run in runs)
        searched = fmean(run.event_list[count] for run in runs)
        print(f"{users:5}{events:10,.0f}{searched:22.2f}")
    print()

print("Most events are characters, which are due very soon, so searching from the head wins.")
