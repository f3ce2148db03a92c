"""The work that `setup.py` has gcc watch, to learn which paths of `events/` to make fast.

gcc makes what never runs here small instead, so it covers every built-in scenario and event list.
"""

import random
from math import inf
from typing import Any

from librt.vecs import vec

from crosscheck.models.base.model import Model
from crosscheck.scenarios.loading import builtin_scenarios, load_model
from events.lists import LISTS, Notice, new_list, workloads
from events.records import Columns
from events.sojourns import Sojourns

EVENTS = 200_000  # of each scenario
HOLDS = 20_000  # on each list, at each size


def train_model(model: Model[Any]) -> None:
    streams = model.streams()
    start = model.event_twins(streams)
    columns = Columns(len(model.records.fields), lambda cells, rows: None)
    for record, left, timed in (
        (None, EVENTS, False),
        (None, EVENTS // 4, bool(model.timed_groups())),
        (columns, EVENTS // 4, False),
        (lambda row: None, EVENTS // 40, False),
    ):
        while left > 0:
            streams.restart(0)
            run: Any = start(record, new_list())
            if timed:
                run.keep_times(Sojourns())
            left -= run.advance(inf, left) + 100  # setting up counts, or a tiny run would go on
            run.totals()


def train_lists() -> None:
    chance = random.Random(1)
    steps = vec[float]([chance.expovariate(1) for _ in range(HOLDS)])
    for name in LISTS:
        for size in (10, 300):
            events, notices = new_list(name), vec[Notice]([Notice() for _ in range(size)])
            workloads.up_down(events, notices, steps, 0, 9 * size)
            workloads.hold(events, steps, 0, HOLDS)


if __name__ == "__main__":
    for scenario in builtin_scenarios():
        train_model(load_model(scenario, {}))
    train_model(load_model("ttr", {"users": 10_000}))
    train_lists()
