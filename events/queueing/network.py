"""A whole network: building it from a plan, its warm-up, its end, and its totals."""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, EventList, Notice
from events.periods import EndOfPeriods
from events.queueing.blocking import Blocking
from events.queueing.job import UNSET, Engine, Job
from events.queueing.periods import NewPeriod
from events.queueing.plan import NetworkPlan, StationPlan
from events.queueing.preemption import PreemptiveNode
from events.queueing.routing import router_for
from events.queueing.sampling import Sample, SampleObserver
from events.queueing.sharing import ClassSharing, ProcessorSharing
from events.queueing.shifts import ShiftChange
from events.queueing.sources import start_source
from events.queueing.station import DelayNode, ServiceNode, Station, StationClass
from events.queueing.statistics import ALL, UNFINISHED, Day
from events.records import Record, Rows

END_OF_WARMUP: Final = 6 * RANKS_PER_KIND


@final
class Network(Engine):
    """Runs a plan. `record` gets each visit as it ends, and `observer` each sample."""

    def __init__(
        self,
        events: EventList,
        plan: NetworkPlan,
        record: Record | None = None,
        observer: SampleObserver | None = None,
    ) -> None:
        super().__init__(events, plan, record)
        self.stations: Final[list[Station]] = []
        self.sample: Sample | None = None
        self.new_period: NewPeriod | None = None
        self.is_warm = plan.warmup == 0
        self.build_stations(plan.stations)
        self.start(plan, observer)
        events.reset_counts()

    def build_stations(self, plans: list[StationPlan]) -> None:
        for index, plan in enumerate(plans):
            self.stations.append(self.new_station(index, plan))
        for station in self.stations:
            for job_class, treatment in enumerate(plans[station.index].treatments):
                station_class = StationClass(station, job_class, treatment)
                if treatment.route is not None:
                    station_class.router = router_for(treatment.route, self.stations)
                station.classes.append(station_class)
        if any(plan.blocks for plan in plans):
            network: list[Blocking] = []
            for station in self.stations:
                blocking = Blocking(station, plans[station.index].blocks, network)
                station.blocking = blocking
                network.append(blocking)

    def new_station(self, index: i64, plan: StationPlan) -> Station:
        if plan.unlimited:
            return DelayNode(self, index, plan)
        if plan.discipline == "processor_sharing":
            return ProcessorSharing(self, index, plan)
        if plan.discipline == "class_sharing":
            return ClassSharing(self, index, plan)
        if plan.preemption is None:
            node = ServiceNode(self, index, plan)
        else:
            node = PreemptiveNode(self, index, plan)
        if plan.shifts:
            ShiftChange(node, plan.shifts).begin_shift(0.0)
        return node

    def start(self, plan: NetworkPlan, observer: SampleObserver | None) -> None:
        """Let the initial jobs in, and schedule the first event of each kind."""
        if plan.periods is not None:
            length, count = plan.periods
            close_at = plan.close_at if self.admits_more() else 0.0
            end = EndOfPeriods(length, count, plan.warmup, close_at)
            self.day = Day(length, count, end, self.queue_lengths.of(ALL, ALL))
            self.new_period = NewPeriod(self, self.stations, self.day)
            self.new_period.schedule()
        if plan.sample_times is not None:
            self.sample = Sample(self, self.stations, plan.sample_times, observer)
            self.sample.schedule()
        if not self.is_warm:
            self.events.post(EndOfWarmup(self), self.warmup, END_OF_WARMUP)
        for station in self.stations:
            self.bring_initial_jobs(station, plan.stations[station.index])
        for index, source in enumerate(plan.sources):
            entry = self.stations[source.station].classes[source.job_class]
            start_source(index, source, entry)

    def bring_initial_jobs(self, station: Station, plan: StationPlan) -> None:
        entry = station.classes[plan.initial_class]
        for _ in range(plan.initial_jobs):
            if self.admits_more():
                station.arrive(self.new_job(entry, 0.0), entry, 0.0, may_balk=False)

    def advance(self, until: float, budget: i64) -> i64:
        done = super().advance(until, budget)
        if self.has_ended_before(self.now):
            self.now = self.natural_end()
            self.over = True
        return done

    def jobs_present(self) -> list[Job]:
        return [job for job in self.jobs if job.number != 0]

    def finish(self) -> None:
        for job in self.jobs_present():
            self.record_visit(job, UNSET, UNFINISHED)
            visits = job.station_class.visits
            visits.unfinished += 1
            if job.arrival >= self.warmup:
                visits.cut_short += 1
                visits.delayed += i64(job.start != job.arrival)
            job.station_class.jobs.unfinished += 1
            if self.day is not None:
                self.day.period_at(job.entered_at).jobs.unfinished += 1

    def snapshot(self) -> list[tuple[Any, ...]]:
        """Return the records that the jobs present would have, were the run cut short now."""
        if self.over:
            return []  # they have had their records
        records: list[tuple[Any, ...]] = []
        writer = Rows(records.append)
        for job in self.jobs_present():
            job.write_record(writer, UNSET, UNFINISHED)
        return records

    def integrate(self, now: float) -> None:
        if self.new_period is not None:
            self.new_period.catch_up(now)
        for station in self.stations:
            station.integrate_all(now)
        if self.day is not None:
            self.day.integrate(now)

    def restart_time_averages(self, now: float) -> None:
        self.integrate(now)
        for station in self.stations:
            station.end_warmup()
        for tally in self.class_tallies:
            tally.end_warmup()
        self.queue_lengths.end_warmup()
        if self.day is not None:
            for period in self.day.periods:
                period.end_warmup()

    def count_measured_present(self) -> None:
        tallies = [each.visits for station in self.stations for each in station.classes]
        if self.day is not None:
            tallies += [period.jobs for period in self.day.periods]
        for tally in tallies + self.class_tallies:
            tally.measured_unfinished = 0
        for job in self.jobs_present():
            job.station_class.visits.measured_unfinished += i64(job.arrival >= self.warmup)
            if job.entered_at >= self.warmup:
                job.station_class.jobs.measured_unfinished += 1
                if self.day is not None:
                    self.day.period_at(job.entered_at).jobs.measured_unfinished += 1

    def class_totals(self, job_class: i64) -> dict[str, Any]:
        tally = self.class_tallies[job_class]
        return tally.totals() | {
            "on_target": tally.on_target,
            "jobs_waited": tally.jobs_waited,
            "most_waiting": self.queue_lengths.longest(ALL, job_class),
        }

    def totals(self) -> dict[str, Any]:
        if self.is_warm:
            self.integrate(self.now)
        else:
            self.restart_time_averages(self.now)  # nothing so far counts
        self.count_measured_present()
        job_classes = range(len(self.class_tallies))
        periods = [] if self.day is None else self.day.periods
        return {
            "end_time": self.now,
            "span": max(self.now - self.warmup, 0.0),
            "last_arrival": self.last_arrival,
            "most_waiting": self.queue_lengths.longest(ALL, ALL),
            "jobs": [self.class_totals(job_class) for job_class in job_classes],
            "stations": [station.totals() for station in self.stations],
            "periods": [period.totals() for period in periods],
            "samples": 0 if self.sample is None else self.sample.count,
            "sampled_jobs": 0 if self.sample is None else self.sample.jobs_seen,
        }


@final
class EndOfWarmup(Notice):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network: Final = network

    def describe(self) -> Description:
        return "end of warm-up", {}

    def happen(self) -> None:
        if not self.network.has_ended_before(self.time):
            self.network.restart_time_averages(self.time)
            self.network.is_warm = True
