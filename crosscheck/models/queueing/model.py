"""How the two queueing twins are called."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, Self

from crosscheck.errors import Halted
from crosscheck.models.base.clock import Clock, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.model import PART_COUNTS, PERIOD, Model, Part, Starter
from crosscheck.models.base.possible import Possible
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import Metrics, Record
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.views import Views
from crosscheck.models.queueing import plans, refusals
from crosscheck.models.queueing.keys import NetworkScenario, QueueScenario
from crosscheck.models.queueing.length import QueueingLength
from crosscheck.models.queueing.metrics import Tabulator
from crosscheck.models.queueing.possible import possible_events
from crosscheck.models.queueing.records import OUTCOMES, VisitRecords
from crosscheck.models.queueing.resolving import resolve
from crosscheck.models.queueing.timing import UNITS, describe_timing, layout_in_ticks, run_in_ticks
from crosscheck.models.queueing.views import QueueingViews
from crosscheck.models.queueing.warnings import QueueingWarnings
from crosscheck.streams import Input, Streams
from events.lists import EventList
from events.queueing import errors, network, plan
from events.sojourns import Sojourns

Watch = Callable[[float, int, int], None]  # at each sample: ticks, jobs present, servers busy

JOBS_PER_EVENT = 20  # So many jobs of a batch take about as long as one event.
WAITS = ("time_in_queue", "time_blocked")


class Queueing(Model[QueueScenario | NetworkScenario]):
    units = UNITS
    parts: ClassVar = {
        "class": Part(
            (
                *PART_COUNTS,
                "time_in_system",
                *WAITS,
                "share_of_jobs_waiting",
                "served_within_target",
            )
        ),
        "station": Part(
            (*PART_COUNTS, "throughput", "number_in_system", *WAITS, "utilization"),
            ranked=("utilization", "time_in_queue"),
        ),
        "period": PERIOD,
        "server": Part(("utilization", "service_time", "share"), minor=True),
        "servers_busy": Part(()),
    }

    def __init__(self, scenario: QueueScenario | NetworkScenario) -> None:
        super().__init__(scenario)
        self.layout = resolve(scenario)
        self.tabulator = Tabulator(self.layout, scenario)
        # A batch is one event however large, so where they are large fewer events make a slice.
        mean_batch = max((source.mean_batch for source in self.layout.sources), default=0)
        self.event_cost = 1 + int(mean_batch) // JOBS_PER_EVENT

    def check(self) -> None:
        refusals.check_combinations(self.layout, self.scenario)
        refusals.check_ending(self.layout, self.scenario)
        refusals.check_visit_counts(self.layout, self.scenario)

    def check_system(self) -> None:
        one_job = self.changed(close_after=1).scenario
        refusals.check_combinations(self.layout, one_job)
        refusals.check_ending(self.layout, one_job)

    def inputs(self) -> dict[str, Input]:
        return plans.inputs(self.layout, self.scenario)

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.queueing import errors, network, plan

        built = plans.build(self.layout, self.scenario, plan, lambda name: streams[name].draw)
        try:
            return network.simulate(built, record)
        except errors.Deadlock as error:
            raise self.deadlock(error.time, error.stations) from None
        except errors.Overcrowded as error:
            raise self.overcrowded(error.time) from None

    def prepare_events(self, streams: Streams) -> Starter:
        built = plans.build(self.layout, self.scenario, plan, streams.__getitem__)

        def start(record: Record | None, events: EventList, watch: Watch | None = None) -> Any:
            return NetworkRun(self, network.Network(events, built, record, watch))

        return start

    def timing(self) -> Timing:
        return describe_timing(self.layout, self.scenario)

    def with_ticks(self, clock: Clock) -> Self:
        other = self.changed(**run_in_ticks(self.layout, self.scenario, clock))
        other.layout = layout_in_ticks(self.layout, clock)
        return other

    def deadlock(self, time: float, stations: list[int]) -> Halted:
        names = ", ".join(self.layout.stations[index].name for index in stations)
        return Halted(
            f"{self.scenario._name}: deadlock at time {time / self.clock.scale:.10g}: "
            f"the stations {names} are held "
            'by blocked jobs that wait for each other; raise a capacity, or let one "reject"'
        )

    def overcrowded(self, time: float) -> Halted:
        return Halted(
            f"{self.scenario._name}: {self.scenario.job_limit:,} jobs are in the system at time "
            f"{time / self.clock.scale:.10g}, so it is overloaded and its queue would fill the "
            "memory; add servers, set a capacity, shorten the run or raise job_limit"
        )

    def changed(self, **keys: Any) -> Self:
        other = super().changed(**keys)
        other.tabulator = Tabulator(other.layout, other.scenario)
        return other

    def metrics(self, totals: Any) -> Metrics:
        return self.tabulator.metrics(totals)

    def files(self) -> list[Path]:
        logs = [station.keys.trace for station in self.layout.stations]
        return [*super().files(), *(self.scenario._folder / log for log in logs if log)]

    def idle_inputs(self) -> set[str]:
        routes = [each.route for station in self.layout.stations for each in station.treatments]
        certain = [route for route in routes if route and 1 in route.probabilities]
        return {route.uniforms.name for route in certain if route.uniforms}

    def possible_events(self) -> Possible:
        return possible_events(self.layout)

    def timed_groups(self) -> dict[str, list[int]]:
        names = self.layout.classes
        groups = {"": list(range(len(names)))}
        if self.layout.has_classes:
            groups |= {f"class.{name}.": [index] for index, name in enumerate(names)}
        return groups

    def presence(self, totals: Any) -> tuple[float, float]:
        visits = [visit for station in totals["stations"] for visit in station["visits"]]
        return sum(visit["present_area"] for visit in visits), totals["span"]

    def record_format(self) -> RecordFormat:
        stations = [station.name for station in self.layout.stations]
        labels = {"class": self.layout.classes, "station": stations, "outcome": OUTCOMES}
        return VisitRecords(labels)

    @property
    def length(self) -> QueueingLength:
        return QueueingLength(self.layout, self.scenario)

    @property
    def warnings(self) -> QueueingWarnings:
        return QueueingWarnings(self.scenario, self.inputs(), self.clock, self.layout, self)

    @property
    def views(self) -> Views:
        return QueueingViews(self.layout, self.scenario)

    # A plain run starts sooner for not loading the invariants and the formulas.

    @property
    def theory(self) -> Theory:
        from crosscheck.models.queueing.estimators import QueueingTheory

        return QueueingTheory(self.layout, self.scenario)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.queueing.invariants import QueueingChecker

        return QueueingChecker(self.layout, self.scenario, self.streams())


class Queue(Queueing):
    schema = QueueScenario


class Network(Queueing):
    schema = NetworkScenario


class NetworkRun:
    """A run of the event twin, whose ways of halting are put in the scenario's own terms."""

    def __init__(self, model: Queueing, twin: network.Network) -> None:
        self.model = model
        self.twin = twin

    @property
    def now(self) -> float:
        return self.twin.now

    @property
    def over(self) -> bool:
        return self.twin.over

    @property
    def backlog(self) -> int:
        """The most jobs that have been in the system at once, which is what a snapshot costs."""
        return len(self.twin.jobs)

    def advance(self, until: float, budget: int) -> int:
        cost = self.model.event_cost
        events = (budget + cost - 1) // cost  # rounded up
        try:
            return cost * self.twin.advance(until, events)
        except errors.Deadlock as error:
            raise self.model.deadlock(error.time, error.stations) from None
        except errors.Overcrowded as error:
            raise self.model.overcrowded(error.time) from None

    def totals(self) -> Any:
        return self.twin.totals()

    def keep_times(self, sojourns: Sojourns) -> None:
        sojourns.scale = float(self.model.clock.scale)
        self.twin.sojourns = sojourns
