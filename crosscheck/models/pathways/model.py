"""How the two twins of pathways are called."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from math import inf
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Self

from crosscheck import limits
from crosscheck.errors import Halted
from crosscheck.models.base.clock import Clock, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.jobs import Periods, door_time
from crosscheck.models.base.length import RunLength
from crosscheck.models.base.model import Model, Part, Starter, advance_to
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import OF_JOBS, Metrics, Record, Row
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.views import PlotSeries, ReplayView, Views
from crosscheck.models.base.warnings import IdleKeys, Warnings
from crosscheck.models.pathways import ending, layout, plans, warnings
from crosscheck.models.pathways.census import Prospects
from crosscheck.models.pathways.grids import MARKS, Grids
from crosscheck.models.pathways.halts import RUNAWAYS, halted
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.metrics import tabulate
from crosscheck.models.pathways.portrait import job_times, jobs_present
from crosscheck.models.pathways.records import EVENTS, PathwayRecords
from crosscheck.models.pathways.scene import PathwaysReplay
from crosscheck.models.pathways.tree import walk
from crosscheck.streams import Input, Streams
from events.lists.heap import HeapList
from events.pathways import errors, plan, system
from events.sojourns import Sojourns

TIMES = (
    *("time", "due", "arrival", "time_in_queue", "end_time", "span", "last_arrival"),
    *("queue_time", "abandoned_queue_time", "system_time", "longest_wait", "area"),
    *("present_area", "waiting_area", "busy_area", "duty_area", "busy_areas", "duty_areas"),
)
OF_PARTS = ("arrivals", "rejected", "abandoned", "time_in_system", "time_in_queue")
PILOT = 2_000  # events, from which the length of a run is judged


class Pathways(Model[PathwaysScenario]):
    schema = PathwaysScenario
    units: ClassVar = dict.fromkeys(TIMES, "time")
    parts: ClassVar = {
        "pathway": Part((*OF_PARTS, "served_within_target")),
        "resource": Part(
            ("utilization", "number_in_queue", "probability_of_wait", "time_in_queue"),
            ranked=("utilization", "time_in_queue"),
            alone=True,
        ),
        "period": Part((*OF_PARTS[:3], "time_in_queue", "utilization", "served_within_target")),
    }

    def __init__(self, scenario: PathwaysScenario) -> None:
        super().__init__(scenario)
        self.layout = layout.resolve(scenario)
        self.grids = Grids(self.layout, scenario)
        self.steps, self.stock_grids = self.grids.steps, self.grids.stocks
        self.scale = 1  # of the times in `scenario`; the streams stay in the user's unit

    def check(self) -> None:
        self.check_system()
        ending.check_ending(self.layout, self.scenario)

    def check_system(self) -> None:
        ending.check_parts(self.layout, self.scenario)

    def halt_if_runaway(self) -> None:
        try:
            advance_to(self.event_twin(self.streams(), None, HeapList()))
        except Halted as halt:
            if getattr(halt.__context__, "reason", "") in RUNAWAYS:
                raise

    def inputs(self) -> dict[str, Input]:
        return layout.inputs(self.layout, self.scenario)

    def timing(self) -> Timing:
        return self.grids.timing()

    def with_ticks(self, clock: Clock) -> Self:
        run = self.scenario
        keys = clock.keys(run, *MARKS)
        if day := layout.periods(self.layout, run):
            keys["periods"] = Periods.model_construct(length=clock.ticks(day[0]), count=day[1])
        keys["resources"] = {
            name: given.model_copy(
                update={
                    "shifts": [s.model_copy(update=clock.keys(s, "length")) for s in given.shifts]
                }
            )
            for name, given in run.resources.items()
        }
        other = self.changed(**keys)
        other.scale = clock.scale
        return other

    @property
    def avoids_rounding(self) -> bool:
        has_grids = self.steps != self.layout.steps or any(grid > 1 for grid in self.stock_grids)
        return has_grids or super().avoids_rounding

    def in_floats(self) -> Self:
        other = super().in_floats()
        other.steps, other.stock_grids = self.layout.steps, [1.0] * len(self.stock_grids)
        return other

    def changed(self, **keys: Any) -> Self:
        other = super().changed(**keys)
        for cached in "prospects", "length":
            vars(other).pop(cached, None)
        return other

    def limited(self) -> PathwaysScenario:
        """Return the keys, with a lower default for `job_limit` if the jobs have many names."""
        run, most = self.scenario, limits.LOCAL_VALUES // max(len(self.layout.own), 1)
        is_given = "job_limit" in run.model_fields_set
        return (
            run if is_given or most > run.job_limit else run.model_copy(update={"job_limit": most})
        )

    def plan(self, module: ModuleType, variates: Callable[[str], Any]) -> Any:
        given = self.layout, self.limited(), self.steps, self.stock_grids, self.scale
        return plans.build(*given, module, variates)

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.pathways import errors, plan, system

        built = self.plan(plan, lambda name: streams[name].draw)
        try:
            return self.summed(system.simulate(built, record))
        except errors.Halt as halt:
            raise self.halted(halt) from None

    def prepare_events(self, streams: Streams) -> Starter:
        built = self.plan(plan, streams.__getitem__)
        return lambda record, events: PathwaysRun(self, system.System(events, built, record))

    def halted(self, halt: Any) -> Halted:
        return halted(halt, self.layout, self.limited(), self.scale)

    @cached_property
    def prospects(self) -> Prospects:
        return Prospects(self.layout, self.scenario)

    def summed(self, totals: dict[str, Any]) -> dict[str, Any]:
        """Return a twin's totals with a count in place of the census, so that all are numbers."""
        census, jobs = totals.pop("census"), totals["jobs"]
        arrivals = sum(jobs[outcome] for outcome in EVENTS[:4])
        end = totals["end_time"] / self.scale
        totals["stranded"] = self.prospects.stranded(census, arrivals, end) if census else 0
        return totals

    def metrics(self, totals: Any) -> Metrics:
        return tabulate(self.layout, self.scenario, totals)

    def files(self) -> list[Path]:
        logs = [keys.trace for keys in self.scenario.pathways.values()]
        return [*super().files(), *(self.scenario._folder / log for log in logs if log)]

    def timed_groups(self) -> dict[str, list[int]]:
        names = self.scenario.pathways
        each = {f"pathway.{name}.": [place, len(names) + place] for place, name in enumerate(names)}
        return {"": list(range(len(names)))} | each

    def presence(self, totals: Any) -> tuple[float, float]:
        # Where the jobs never leave, it is their queues that take time to settle.
        jobs = totals["jobs"] if self.layout.sources else {}
        waiting = sum(tally["waiting_area"] for tally in totals["pathways"])
        return jobs.get("present_area") or waiting, totals["span"]

    def record_format(self) -> RecordFormat:
        run = self.scenario
        places = [*run.resources, *run.stocks, *run.variables, *self.layout.measures]
        labels = {"pathway": list(run.pathways), "event": list(EVENTS), "place": places}
        return PathwayRecords(labels, [keys.background for keys in run.pathways.values()])

    @cached_property
    def length(self) -> RunLength:
        return PathwaysLength(self)

    @property
    def warnings(self) -> PathwaysWarnings:
        return PathwaysWarnings(self.scenario, self.inputs(), self.clock, self.layout)

    @property
    def views(self) -> Views:
        return PathwaysViews(self.layout, self.scenario)

    # A plain run starts sooner for not loading the invariants and the formulas.

    @property
    def theory(self) -> Theory:
        from crosscheck.models.pathways.estimators import PathwaysTheory

        return PathwaysTheory(self.layout, self.scenario)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.pathways.invariants import PathwaysChecker

        return PathwaysChecker(self.layout, self.scenario, self.streams(), self.scale)


class PathwaysLength(RunLength):
    keys_for_no_end: ClassVar = {
        "close_at": None,
        "close_after": None,
        "run_until_close": False,
        "stop_at": 1e280,
        "warmup": 0.0,
    }

    def __init__(self, model: Pathways) -> None:
        self.model = model
        self.layout = model.layout
        self.scenario = model.scenario

    def expected_draws(self) -> dict[str, float]:
        arrivals = partial(ending.expected_arrivals, self.layout, self.scenario)
        if self.layout.sources:
            return {source.times.name: arrivals(source) for source in self.layout.sources}
        return {name: draws * self.pace[0] for name, draws in self.pace[1].items()}

    def expected_events(self) -> float:
        return PILOT * self.pace[0]

    @cached_property
    def pace(self) -> tuple[float, dict[str, int]]:
        """How many times as long the run is as its pilot, and what the pilot drew."""
        reached, draws = self.pilot(PILOT)
        length = ending.expected_length(self.layout, self.scenario)
        return (max(length / reached, 1.0) if reached else 1.0), draws

    def pilot(self, events: int) -> tuple[float | None, dict[str, int]]:
        """Return how far so many events take the clock, or None if the run ends first.

        Only running the steps can tell how many events they make.
        """
        streams = self.model.streams()
        run = self.model.event_twin(streams, None, HeapList())
        try:
            run.advance(inf, events)
        except Halted:
            return None, streams.draws()
        return None if run.over else run.now, streams.draws()

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        reached, _ = self.pilot(max(events // 2, 1))  # since an event here makes several records
        if reached is None:
            return {}
        warmup = self.scenario.warmup
        return {"stop_at": reached, "warmup": warmup if warmup < reached / 2 else reached / 10}

    def fixed_horizon(self) -> float | None:
        run, sources = self.scenario, [s for s in self.layout.sources if not s.background]
        if not sources:
            return run.stop_at
        if run.close_after is not None or any(map(ending.is_finite, sources)):
            return None
        return door_time(run)


@dataclass(frozen=True)
class PathwaysWarnings(Warnings[PathwaysScenario]):
    layout: layout.Layout

    def about_metrics(self, metrics: Metrics) -> Iterable[str]:
        return warnings.about_metrics(self.layout, self.scenario, metrics)

    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        yield from warnings.idle_keys(self.layout, self.scenario)


@dataclass(frozen=True)
class PathwaysViews(Views):
    layout: layout.Layout
    scenario: PathwaysScenario

    def plot_series(self) -> PlotSeries:
        run = self.scenario
        path, times = partial(jobs_present, run), partial(job_times, run)
        return PlotSeries("Jobs in the system", path, times, at_start=ending.initial_jobs(run))

    def replay(self) -> ReplayView:
        return PathwaysReplay(self.layout, self.scenario)

    def headline(self) -> tuple[str, ...]:
        measures = [f"measure.{name}" for name in self.layout.measures[:4]]
        if ending.meant_to_complete(self.layout, self.scenario):
            return *OF_JOBS, *measures, "utilization", "throughput"
        # No job from outside leaves, so only those that are started have times to show.
        nodes = list(walk(tuple(self.layout.steps)))
        started = {node[2] for node in nodes if node[0] == "start"}
        times = [
            f"pathway.{name}.{metric}"
            for at, name in enumerate(self.scenario.pathways)
            if at in started and not ending.never_completes(self.layout.steps[at])
            for metric in ("time_in_system", "time_in_queue")
        ]
        changing = {node[2] for node in nodes if node[0] == "assign"}
        levels = [f"variable.{v}" for at, v in enumerate(self.scenario.variables) if at in changing]
        levels += [f"stock.{name}.level" for name in self.scenario.stocks]
        used = ["utilization"] if self.scenario.resources else []
        counts = [f"{name}.count" for name in measures]
        return *times[:4], *used, *measures, *counts, *levels[:4], "number_in_queue"

    def rosters(self) -> dict[str, list[tuple[float, float]]]:
        return {
            name: [(shift.servers, shift.length) for shift in keys.shifts] or [(keys.most, inf)]
            for name, keys in self.scenario.resources.items()
        }

    def period_length(self) -> float | None:
        day = layout.periods(self.layout, self.scenario)
        return day[0] if day else None


class PathwaysRun:
    """A run of the event twin, whose ways of halting are put in the scenario's own terms."""

    def __init__(self, model: Pathways, twin: system.System) -> None:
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
        except errors.Halt as halt:
            raise self.model.halted(halt) from None

    def totals(self) -> Any:
        return self.model.summed(self.twin.totals())

    def census(self) -> list[Row]:
        rows: list[Row] = self.twin.totals()["census"]
        return rows

    def keep_times(self, sojourns: Sojourns) -> None:
        sojourns.scale = float(self.model.scale)
        self.twin.sojourns = sojourns
