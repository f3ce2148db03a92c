"""Comparing the two twins of a built-in model."""

from collections.abc import Callable, Sequence
from math import inf
from operator import itemgetter
from typing import Any

from crosscheck.checks.comparison.lockstep import Pair, run_in_step
from crosscheck.checks.comparison.model_twins import EventTwin, ProcessTwin
from crosscheck.checks.comparison.result import Comparison, conclude
from crosscheck.checks.comparison.runners import BLOCKS, SLICE, FunctionRunner, Runner
from crosscheck.models.base.model import EventRun, Model, Record, Row
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker

Audit = Callable[[list[Row], Any], None]


class EventRunner(Runner):
    """Runs an event twin, which pauses between events, where its state can be audited."""

    twin: EventTwin

    def __init__(self, twin: EventTwin) -> None:
        super().__init__(twin)
        self.run: EventRun | None = None
        self.audit: Audit | None = None
        self.record: Record | None = None

    def step(self) -> list[Row]:
        model, pause_at = self.twin.model, self.blocks + BLOCKS
        with self.running():
            if self.run is None:
                start = model.checked_twin if self.audit else model.event_twin
                self.run = start(self.streams, self.rows.append, self.twin.new_list())
            run = self.run
            while not run.over and len(self.rows) < max(SLICE, getattr(run, "backlog", 0)):
                if self.blocks >= pause_at:
                    return []
                run.advance(inf, SLICE // 2)
            self.ended = run.over
        rows = self.hand_over()
        if self.record is not None:
            for row in rows:
                self.record(row)
        if self.halt is None:
            if self.audit is not None:
                self.audit(rows, self.run)
            if self.ended:
                self.statistics = model.metrics(run.totals())
        return rows


def compare_model(
    model: Model[Any],
    *,
    event_lists: Sequence[EventListLike] = (None,),
    replication: int = 0,
    audit: Audit | None = None,
    record: Record | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the SimPy twin once and the event twin on each list, in step, and compare them.

    `record` gets each row of the first event twin. `audit` gets the same rows in slices, each with
    the run paused at the slice's end, the last when it is over. If all twins halt alike, the
    Halted error is raised.
    """
    runners = []
    for choice in event_lists:
        name = "events" if choice is None else f"events ({event_list_maker(choice)().name})"
        runners.append(EventRunner(EventTwin(name, model, replication, choice)))
    runners[0].audit, runners[0].record = audit, record
    first = FunctionRunner(ProcessTwin("processes", model, replication))
    stream, draws = max(model.length.expected_draws().items(), key=itemgetter(1), default=("", 0))

    def report(pair: Pair) -> bool:
        if progress is not None and 0 < draws < inf:
            progress("comparing the twins", min(first.streams[stream].draws / draws, 1.0))
        return False

    return conclude(run_in_step(first, runners, report), model.scenario.seed)
