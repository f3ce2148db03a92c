"""The work that `setup.py` has gcc watch, to learn which paths of `events/` to make fast.

gcc makes what never runs here small instead, so it covers every built-in scenario and event list.
"""

import random
from math import inf
from typing import Any

from librt.vecs import vec

from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Record
from crosscheck.scenarios.loading import builtin_scenarios, load_model
from events.lists import LISTS, Notice, new_list, workloads
from events.records import Columns
from events.sojourns import Sojourns

EVENTS = 200_000  # of each scenario
SETUP_EVENTS = 100  # what starting a run counts as, or a tiny run would be repeated for long
HOLDS = 20_000  # on each list, at each size


def train_model(model: Model[Any]) -> None:
    streams = model.streams()
    start_run = model.event_twins(streams)

    def run_events(count: int, record: Record | None = None, keep_times: bool = False) -> None:
        while count > 0:
            streams.restart(0)
            run: Any = start_run(record, new_list())
            if keep_times:
                run.keep_times(Sojourns())
            count -= run.advance(inf, count) + SETUP_EVENTS
            run.totals()

    columns = Columns(len(model.records.fields), lambda cells, rows: None)
    run_events(EVENTS)
    run_events(EVENTS // 4, keep_times=bool(model.timed_groups()))
    run_events(EVENTS // 4, record=columns)
    run_events(EVENTS // 40, record=lambda row: None)


def train_lists() -> None:
    generator = random.Random(1)
    increments = vec[float]([generator.expovariate(1) for _ in range(HOLDS)])
    for name in LISTS:
        for size in (10, 300):
            events = new_list(name)
            notices = vec[Notice]([Notice() for _ in range(size)])
            workloads.up_down(events, notices, increments, 0, 9 * size)
            workloads.hold(events, increments, 0, HOLDS)


if __name__ == "__main__":
    for scenario in builtin_scenarios():
        train_model(load_model(scenario, {}))
    train_model(load_model("ttr", {"users": 10_000}))
    train_lists()
