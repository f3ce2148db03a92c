"""How the two twins of pathways are called."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any, ClassVar, Self

from crosscheck.errors import Halted
from crosscheck.language.decimals import Decimals
from crosscheck.models.base.clock import Clock, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.jobs import door_in_ticks, shifts_in_ticks
from crosscheck.models.base.model import (
    PART_COUNTS,
    PERIOD,
    SHORT_SLICE,
    Model,
    Part,
    Starter,
    advance_to,
)
from crosscheck.models.base.possible import Possible
from crosscheck.models.base.results import Metrics, Record, Row
from crosscheck.models.base.theory import Theory
from crosscheck.models.pathways.halts import RUNAWAYS, explain_halt
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import resolve
from crosscheck.models.pathways.length import (
    PathwaysLength,
    Pilot,
    check_ending,
    check_loops,
    check_system,
)
from crosscheck.models.pathways.metrics import tabulate
from crosscheck.models.pathways.plans import PlanBuilder
from crosscheck.models.pathways.possible import possible_events
from crosscheck.models.pathways.records import EVENTS, OUTCOMES, PathwayRecords
from crosscheck.models.pathways.snapshots import count_stranded
from crosscheck.models.pathways.timing import decimals_of, timing_of
from crosscheck.models.pathways.views import PathwaysViews
from crosscheck.models.pathways.warnings import PathwaysWarnings
from crosscheck.streams import Input, Streams
from events.lists.heap import HeapList
from events.pathways.errors import Halt
from events.pathways.system import System
from events.sojourns import Sojourns

# The fields of records, and the totals, that are times or integrals over time.
TIMES = (
    *("time", "due", "arrival", "time_in_queue", "end_time", "span", "last_arrival"),
    *("queue_time", "blocked_time", "abandoned_queue_time", "system_time", "longest_wait", "area"),
    *("present_area", "waiting_area", "busy_area", "duty_area", "busy_areas", "duty_areas"),
)
WAITS = ("time_in_queue", "time_blocked", "share_of_jobs_waiting", "served_within_target")


class Pathways(Model[PathwaysScenario]):
    schema = PathwaysScenario
    units: ClassVar = dict.fromkeys(TIMES, "time")
    parts: ClassVar = {
        "pathway": Part((*PART_COUNTS, "throughput", "time_in_system", *WAITS)),
        "resource": Part(
            ("utilization", "number_in_queue", "probability_of_wait", "time_in_queue"),
            ranked=("utilization", "time_in_queue"),
            alone=True,
        ),
        "period": PERIOD,
    }

    def __init__(self, scenario: PathwaysScenario) -> None:
        super().__init__(scenario)
        self.layout = resolve(scenario)
        self.decimals = decimals_of(self.layout, scenario)
        self.scale = 1  # of the times in `scenario`; the streams stay in the user's unit

    def changed(self, **keys: Any) -> Self:
        other = super().changed(**keys)
        vars(other).pop("length", None)
        return other

    # The roles. A plain run starts sooner for not loading the invariants and the formulas.

    def record_format(self) -> PathwayRecords:
        run = self.scenario
        places = [*run.resources, *run.stocks, *run.variables, *self.layout.measures]
        labels = {"pathway": list(run.pathways), "event": list(EVENTS), "place": places}
        return PathwayRecords(labels, [keys.background for keys in run.pathways.values()])

    @cached_property
    def length(self) -> PathwaysLength:
        return PathwaysLength(self.layout, self.scenario, self.run_pilot)

    @property
    def warnings(self) -> PathwaysWarnings:
        return PathwaysWarnings(self.scenario, self.inputs(), self.clock, self.layout, self)

    @property
    def views(self) -> PathwaysViews:
        return PathwaysViews(self.layout, self.scenario)

    @property
    def theory(self) -> Theory:
        from crosscheck.models.pathways.theory import PathwaysTheory

        return PathwaysTheory(self.layout, self.scenario)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.pathways.invariants import PathwaysChecker

        streams = self.streams()
        return PathwaysChecker(self.layout, self.scenario, streams, self.scale, self.longer_run)

    # Checking the scenario, and its inputs.

    def check(self) -> None:
        self.check_system()
        check_ending(self.layout, self.scenario)
        check_loops(self.layout, self)

    def check_system(self) -> None:
        check_system(self.layout, self.scenario)

    def halt_if_runaway(self) -> None:
        try:
            advance_to(self.event_twin(self.streams(), None, HeapList()))
        except Halted as halt:
            if getattr(halt.__context__, "reason", "") in RUNAWAYS:
                raise

    def files(self) -> list[Path]:
        traces = [keys.trace for keys in self.scenario.pathways.values()]
        logs = [self.scenario._folder / trace for trace in traces if trace]
        return [*super().files(), *logs]

    def inputs(self) -> dict[str, Input]:
        return self.layout.inputs()

    # The clock.

    def timing(self) -> Timing:
        return timing_of(self.layout, self.scenario, self.decimals)

    def with_ticks(self, clock: Clock) -> Self:
        run = self.scenario
        resources = {
            name: keys.model_copy(update={"shifts": shifts_in_ticks(keys.shifts, clock)})
            for name, keys in run.resources.items()
        }
        door = door_in_ticks(run, self.layout.day(run), clock)
        other = self.changed(resources=resources, **door)
        other.scale = clock.scale
        return other

    @property
    def avoids_rounding(self) -> bool:
        return self.decimals.has_grids or super().avoids_rounding

    def in_floats(self) -> Self:
        other = super().in_floats()
        other.decimals = Decimals.unknown(self.layout.program)
        return other

    # The twins.

    def plans(self) -> PlanBuilder:
        return PlanBuilder(self.layout, self.scenario, self.decimals, self.scale)

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.pathways import errors, system

        plan = self.plans().for_processes(streams)
        try:
            return self.with_stranded(system.simulate(plan, record))
        except errors.Halt as halt:
            raise explain_halt(halt, self.layout, self.scenario, self.scale) from None

    def prepare_events(self, streams: Streams) -> Starter:
        plan = self.plans().for_events(streams)
        return lambda record, events: PathwaysRun(self, System(events, plan, record))

    def run_pilot(self, events: int) -> Pilot:
        streams = self.streams()
        run = self.event_twin(streams, None, HeapList())
        try:
            run.advance(inf, events)
        except Halted:
            return Pilot(None, streams.draws())
        return Pilot(None if run.over else run.now, streams.draws())

    def longer_run(self, stop_at: float) -> Iterator[Row]:
        """Yield the records of the first replication, run until a later time or until it halts."""
        rows: list[Row] = []
        start = self.changed(stop_at=stop_at).prepare_events(self.streams())
        run = start(rows.append, HeapList())
        is_halted = False
        while not (run.over or is_halted):
            try:
                run.advance(inf, SHORT_SLICE)
            except Halted:
                is_halted = True
            yield from rows
            rows.clear()

    # Reading a run's totals.

    def with_stranded(self, totals: dict[str, Any]) -> dict[str, Any]:
        """Put a count in place of a twin's snapshot, so that all the totals are numbers."""
        totals["stranded"] = 0
        if snapshot := totals.pop("snapshot"):
            arrivals = sum(totals["jobs"][outcome] for outcome in OUTCOMES)
            end = totals["end_time"] / self.scale
            totals["stranded"] = count_stranded(self.layout, self.scenario, snapshot, arrivals, end)
        return totals

    def metrics(self, totals: Any) -> Metrics:
        return tabulate(self.layout, self.scenario, totals)

    def possible_events(self) -> Possible:
        return possible_events(self.layout, self.scenario)

    def timed_groups(self) -> dict[str, list[int]]:
        """A pathway has two groups: the jobs that the door counted, and all its others."""
        count = len(self.scenario.pathways)
        groups = {"": list(range(count))}
        for index, name in enumerate(self.scenario.pathways):
            groups[f"pathway.{name}."] = [index, count + index]
        return groups

    def presence(self, totals: Any) -> tuple[float, float]:
        present = totals["jobs"]["present_area"] if self.layout.sources else 0.0
        # Where the jobs never leave, it is their queues that take time to settle.
        waiting = sum(tally["waiting_area"] for tally in totals["pathways"])
        return present or waiting, totals["span"]


class PathwaysRun:
    """A run of the event twin, whose ways of halting are put in the scenario's own terms."""

    def __init__(self, model: Pathways, twin: System) -> None:
        self.model = model
        self.twin = twin

    @property
    def now(self) -> float:
        return self.twin.now

    @property
    def over(self) -> bool:
        return self.twin.over

    def advance(self, until: float, budget: int) -> int:
        try:
            return self.twin.advance(until, budget)
        except Halt as halt:
            model = self.model
            raise explain_halt(halt, model.layout, model.scenario, model.scale) from None

    def totals(self) -> Any:
        return self.model.with_stranded(self.twin.totals())

    def snapshot(self) -> list[Row]:
        return self.twin.snapshot()

    def keep_times(self, sojourns: Sojourns) -> None:
        sojourns.scale = float(self.model.scale)
        self.twin.sojourns = sojourns
