"""Comparing the two twins of a built-in model."""

from collections.abc import Callable, Sequence
from math import inf
from operator import itemgetter
from typing import Any

from crosscheck.checks.comparison.lockstep import Pair, run_in_step
from crosscheck.checks.comparison.result import Comparison, conclude
from crosscheck.checks.comparison.runners import BLOCKS_PER_SLICE, SLICE, FunctionRunner, Runner
from crosscheck.checks.comparison.twin import EventTwin, ProcessTwin
from crosscheck.models.base.model import EventRun, Model
from crosscheck.models.base.results import Record, Row
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker

CheckInvariants = Callable[[list[Row], Any], None]


class EventRunner(Runner):
    """Runs an event twin, which pauses between events, where its state can be checked."""

    twin: EventTwin

    def __init__(self, twin: EventTwin) -> None:
        super().__init__(twin)
        self.run: EventRun | None = None
        self.check_invariants: CheckInvariants | None = None
        self.record: Record | None = None

    def step(self) -> list[Row]:
        model, pause_at = self.twin.model, self.blocks + BLOCKS_PER_SLICE
        with self.running():
            if self.run is None:
                start = model.checked_twin if self.check_invariants else model.event_twin
                self.run = start(self.streams, self.rows.append, self.twin.new_list())
            run = self.run
            while not run.over:
                slice_size = max(SLICE, getattr(run, "backlog", 0))
                if len(self.rows) >= slice_size:
                    break
                if self.blocks >= pause_at:
                    return []
                run.advance(inf, SLICE // 2)
            self.ended = run.over
        rows = self.take_rows()
        if self.record is not None:
            for row in rows:
                self.record(row)
        if self.halt is None:
            if self.check_invariants is not None:
                self.check_invariants(rows, self.run)
            if self.ended:
                self.statistics = model.metrics(run.totals())
        return rows


def compare_model(
    model: Model[Any],
    *,
    event_lists: Sequence[EventListLike] = (None,),
    replication: int = 0,
    check_invariants: CheckInvariants | None = None,
    record: Record | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run the SimPy twin once and the event twin on each list, in step, and compare them.

    `record` gets each row of the first event twin. `check_invariants` gets the same rows in slices,
    each with the run paused at the slice's end, the last when it is over. If all twins halt alike,
    the Halted error is raised.
    """
    runners = []
    for choice in event_lists:
        name = "events"
        if choice is not None:
            new_list = event_list_maker(choice)
            name += f" ({new_list().name})"
        runners.append(EventRunner(EventTwin(name, model, replication, choice)))
    runners[0].check_invariants, runners[0].record = check_invariants, record
    first = FunctionRunner(ProcessTwin("processes", model, replication))
    # Progress is told by the stream that is drawn from most.
    expected_draws = model.length.expected_draws()
    stream, draws = max(expected_draws.items(), key=itemgetter(1), default=("", 0))

    def report_progress(pair: Pair) -> bool:
        if progress is not None and 0 < draws < inf:
            progress("comparing the twins", min(first.streams[stream].draws / draws, 1.0))
        return False

    return conclude(run_in_step(first, runners, report_progress), model.scenario.seed)
