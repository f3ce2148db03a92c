"""The page that `replay` writes. Its script gets each thing's history, so it can seek at once."""

import heapq
import os
from collections import Counter, defaultdict
from typing import Any

from crosscheck.formatting import clipped, counted, some
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import Position
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.diagrams import diagram_of
from crosscheck.reports.page import Player, Section, Text, write_page
from crosscheck.reports.scenario import scenario_table
from crosscheck.reports.steps import described
from crosscheck.reports.words import file_name, first_of
from crosscheck.runs.replaying import Event, Step, Steps

MOST_LANES = 200

Spell = tuple[int, int, int]  # from one step to another, and the job


def write_replay_report(
    model: Model[Any], replay: Steps, job: int | None, path: str | os.PathLike[str]
) -> None:
    steps = [replay.start, *replay.steps]
    lanes, noun = lanes_of(steps), model.views.replay().noun
    data = {
        "times": [step.time for step in steps],
        "events": [described(step) for step in steps],
        "changes": [some(step.changed, 12, "\n") for step in steps],
        "counters": counters_of(steps),
        "pending": notices_of(steps),
        "lanes": lanes[:MOST_LANES],
        "traced": "jobs present" if noun == "job" else next(iter(replay.start.values), None),
        "noun": noun,
        "job": job,
        "clock": (clock := wall_clock(model.scenario)) and vars(clock),
    }
    about = f"This plays {counted(len(steps) - 1, 'event')}. {replay.ending}"
    player = Player(diagram_of(model, live=True), data, first_of(MOST_LANES, len(lanes), "rows"))
    halt = [Text(replay.halted, "warning")] if replay.halted else []
    sections = [
        Section("", [*halt, player, Text(about)]),
        Section("", [scenario_table(model.scenario, folded=True)]),
    ]
    write_page(
        path, "Replay", file_name(replay.scenario), clipped(model.scenario.about, 1000), sections
    )


def counters_of(steps: list[Step]) -> list[tuple[str, list[int], list[float]]]:
    """Return for each value, and each place's number of jobs, the steps that set it and to what."""
    found: defaultdict[str, dict[int, float]] = defaultdict(dict)
    present: Counter[str] = Counter()
    for number, step in enumerate(steps):
        for move in step.moves:
            for positions, change in (move.before, -1), (move.after, 1):
                for position in positions:
                    present[position.place] += change
                    found[position.place][number] = present[position.place]
        for name, value in step.values.items():
            found[name][number] = value
    return [(name, list(history), list(history.values())) for name, history in found.items()]


def notices_of(steps: list[Step]) -> list[tuple[int, int, float, str]]:
    """Return the first and last steps at which each event is pending, in the order of the list."""
    first: dict[Event, int] = {}
    last: dict[Event, tuple[int, int]] = {}
    for number, step in enumerate(steps):
        for place, event in enumerate(step.pending):
            first.setdefault(event, number)
            last[event] = number, place
    # Of events at one time, the one that leaves the list sooner, or is then nearer its head.
    ordered = sorted(first, key=lambda event: (event.time, last[event]))
    return [(first[event], last[event][0], event.time, described(event)) for event in ordered]


def lanes_of(steps: list[Step]) -> list[tuple[str, list[Spell]]]:
    """Return each server's spells. If servers have no numbers, a job takes the first free one."""
    lanes: defaultdict[tuple[str, int], list[Spell]] = defaultdict(list)
    held: defaultdict[tuple[int, Position], list[tuple[int, int]]] = defaultdict(list)
    free: defaultdict[str, list[int]] = defaultdict(list)
    opened: Counter[str] = Counter()
    for number, step in enumerate(steps):
        for move in step.moves:
            for position in (Counter(move.before) - Counter(move.after)).elements():
                if position.pool:
                    lane, since = held[move.job, position].pop()
                    lanes[position.pool, lane].append((since, number, move.job))
                    if position.server == 0:
                        heapq.heappush(free[position.pool], lane)
        for move in step.moves:
            for position in (Counter(move.after) - Counter(move.before)).elements():
                if position.pool and not position.server and not free[position.pool]:
                    opened[position.pool] += 1
                    free[position.pool].append(opened[position.pool])
                if position.pool:
                    lane = position.server or heapq.heappop(free[position.pool])
                    held[move.job, position].append((lane, number))
    for (job, position), spells in held.items():
        for lane, since in spells:
            lanes[position.pool, lane].append((since, len(steps) - 1, job))
    order = {pool: rank for rank, pool in enumerate(dict.fromkeys(pool for pool, _ in lanes))}
    alone = Counter(pool for pool, _ in lanes)
    return [
        (pool + f" {lane}" * (alone[pool] > 1 or lane > 1), lanes[pool, lane])
        for pool, lane in sorted(lanes, key=lambda key: (order[key[0]], key[1]))
    ]
