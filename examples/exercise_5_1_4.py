"""Leemis and Park, exercise 5.1.4: sampling.

Look at a single-server queue once every time unit, and then at random moments just as often.
Do the looks average to the true time-averaged number of jobs?
"""

import crosscheck

BOOK = crosscheck.load("ssq3", generator="lehmer")
CLOCKWORK = crosscheck.load(BOOK, arrivals="constant(1)", service="constant(0.75)")

print(f"{'queue':<10}{'looks':<9}{'sampled':>8}{'true':>8}")
for queue, scenario in {"ssq3": BOOK, "clockwork": CLOCKWORK}.items():
    for looks, gap in {"regular": 1.0, "random": "exponential(mean=1)"}.items():
        metrics = crosscheck.run(scenario, sample_every=gap).metrics
        sampled, true = metrics["sampled_number_in_system"], metrics["number_in_system"]
        print(f"{queue:<10}{looks:<9}{sampled:8.3f}{true:8.3f}")

print("\nRandom looks see the time average. Regular ones do too, unless the system keeps their")
print("rhythm: in the clockwork queue, every look falls just after an arrival.")
