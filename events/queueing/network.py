"""The system as a whole: its stations, its door, and the jobs that come and go."""

from __future__ import annotations

import sys
from typing import Any, Final, final

from mypy_extensions import i64

from events.clock import NEVER, RANKS_PER_KIND, Simulation
from events.lists.base import Description, EventList, Notice
from events.queueing.errors import Overcrowded
from events.queueing.job import COMPLETED, UNFINISHED, UNSET, Job
from events.queueing.periods import Periods
from events.queueing.plan import NetworkPlan, StationPlan
from events.queueing.routing import Router
from events.queueing.sampling import Sample, Watch
from events.queueing.sharing import ClassSharing, ProcessorSharing
from events.queueing.shifts import ShiftChange
from events.queueing.sources import Stream, User
from events.queueing.station import ALL, UNLIMITED, DelayNode, Desk, ServiceNode, Station
from events.queueing.statistics import Crowd, Tally
from events.records import Record, Rows, writer_for
from events.sojourns import Sojourns

LATEST: Final = sys.float_info.max
WARM_UP: Final = 6 * RANKS_PER_KIND


@final
class Network(Simulation):
    """Runs a plan. `record` gets each visit as it ends, and `watch` each sample."""

    def __init__(
        self,
        events: EventList,
        plan: NetworkPlan,
        record: Record | None = None,
        watch: Watch | None = None,
    ) -> None:
        super().__init__(events, plan.stop_at)
        self.records: Final = writer_for(record)
        self.close_at: Final = min(plan.close_at, LATEST)  # so that an endless gap is too late
        self.close_after: Final[i64] = UNLIMITED if plan.close_after is None else plan.close_after
        self.job_limit: Final[i64] = plan.job_limit
        self.run_until: Final = plan.run_until
        self.warmup: Final = plan.warmup
        self.target: Final = plan.target
        self.completions: Final[i64] = 2 * RANKS_PER_KIND if plan.arrivals_first else RANKS_PER_KIND
        self.abandonments: Final[i64] = self.completions + RANKS_PER_KIND
        self.arrival_ranks: Final[i64] = (
            RANKS_PER_KIND if plan.arrivals_first else 3 * RANKS_PER_KIND
        )

        self.arrivals: i64 = 0
        self.present: i64 = 0
        self.expected: i64 = 0  # arrivals on the event list
        self.last_arrival = 0.0
        self.last_departure = 0.0
        self.warm = plan.warmup == 0
        self.jobs: Final[list[Job]] = []  # every job object, in use or spare
        self.spare: Job | None = None

        self.stations: Final[list[Station]] = []
        self.tallies: Final = [Tally() for _ in plan.stations[0].treatments]
        self.one_station: Final = len(plan.stations) == 1
        self.crowds: Final[dict[tuple[int, int], Crowd]] = {}  # by station and class
        self.periods: Periods | None = None
        self.sample: Sample | None = None
        self.sojourns: Sojourns | None = None

        # What is set after a method has been called is checked at every use, once compiled.
        self.crowd: Final = self.crowd_of(ALL, ALL)
        self.class_crowds: Final = [self.crowd_of(ALL, k) for k in range(len(self.tallies))]

        self.build(plan)
        self.open(plan, watch)
        events.reset_counts()

    def build(self, plan: NetworkPlan) -> None:
        for given in plan.stations:
            self.stations.append(self.new_station(len(self.stations), given))
        for station in self.stations:
            for treatment in plan.stations[station.number].treatments:
                job_class = len(station.desks)
                desk = Desk(station, job_class, treatment)
                if treatment.route is not None:
                    desk.router = Router(treatment.route, self.stations)
                station.desks.append(desk)

    def crowd_of(self, station: i64, job_class: i64) -> Crowd:
        part = (ALL if self.one_station else station, ALL if len(self.tallies) == 1 else job_class)
        if part not in self.crowds:
            self.crowds[part] = Crowd()
        return self.crowds[part]

    def new_station(self, number: i64, plan: StationPlan) -> Station:
        if plan.unlimited:
            return DelayNode(self, number, plan)
        if plan.discipline == "processor_sharing":
            return ProcessorSharing(self, number, plan)
        if plan.discipline == "class_sharing":
            return ClassSharing(self, number, plan)
        node = ServiceNode(self, number, plan)
        if plan.shifts:
            ShiftChange(node, plan.shifts).begin_shift(0.0)
        return node

    def open(self, plan: NetworkPlan, watch: Watch | None) -> None:
        """Let the initial jobs in, and schedule the first event of each kind."""
        if plan.periods is not None:
            self.periods = Periods(self, plan.periods[0], plan.periods[1])
            self.periods.schedule()
        if plan.sample_times is not None:
            self.sample = Sample(self, plan.sample_times, watch)
            self.sample.schedule()
        if not self.warm:
            self.events.post(WarmUp(self), self.warmup, WARM_UP)
        for station in self.stations:
            given = plan.stations[station.number]
            desk = station.desks[given.initial_class]
            for _ in range(given.initial_jobs):
                if self.arrivals < self.close_after:
                    station.arrive(self.new_job(desk, 0.0), desk, 0.0, False)
        for number, source in enumerate(plan.sources):
            if source.population == 0:
                Stream(self, number, source).schedule(0.0)
            spares: list[User] = []
            for _ in range(source.population):
                User(self, number, source, spares).schedule(0.0)

    def new_job(self, desk: Desk, now: float) -> Job:
        job = self.spare
        if job is None:
            if self.present >= self.job_limit:
                raise Overcrowded(now)
            job = Job(desk)
            self.jobs.append(job)
        else:
            self.spare = job.behind
        self.arrivals += 1
        self.present += 1
        self.last_arrival = now
        job.number = self.arrivals
        job.entered = now
        job.queue_time = 0.0
        job.service_time = 0.0
        job.blocked_time = 0.0
        job.work = UNSET
        job.patience = UNSET
        return job

    def depart(self, job: Job, now: float, outcome: i64) -> None:
        self.present -= 1
        self.last_departure = now
        self.count(job, outcome, job.desk.jobs)
        if outcome == COMPLETED:
            job.desk.jobs.output += 1
            if self.sojourns is not None and job.entered >= self.warmup:
                self.sojourns.add(job.desk.job_class, job.queue_time, now - job.entered)
        if self.periods is not None:
            self.count(job, outcome, self.periods.at(job.entered).jobs)
            self.periods.at(now).jobs.output += i64(outcome == COMPLETED)
        if job.users is not None:
            job.users.pop().schedule(now)
            job.users = None
        job.number = 0
        job.behind = self.spare
        self.spare = job

    def count(self, job: Job, outcome: i64, tally: Tally) -> None:
        if outcome != COMPLETED:
            tally.lose(outcome, job.entered >= self.warmup, job.queue_time)
            return
        tally.completed += 1
        if job.entered >= self.warmup:
            tally.measure(job.queue_time, job.service_time, job.blocked_time)
            tally.on_target += i64(job.queue_time <= self.target)

    def note(self, job: Job, now: float, outcome: i64) -> None:
        if self.records is not None:
            job.write(self.records, now, outcome)

    def has_ended_before(self, time: float) -> bool:
        """Say whether a run that ends once it is empty has done so before `time`."""
        more_come = self.expected > 0 and self.arrivals < self.close_after
        drained = self.present == 0 and not more_come
        return drained and self.stop_at == NEVER and self.natural_end() < time

    def natural_end(self) -> float:
        return max(self.last_departure, self.run_until)

    def advance(self, until: float, budget: i64) -> i64:
        done = super().advance(until, budget)
        if self.has_ended_before(self.now):
            self.now = self.natural_end()
            self.over = True
        return done

    def finish(self) -> None:
        for job in self.jobs:
            if job.number != 0:
                self.note(job, UNSET, UNFINISHED)
                job.desk.visits.unfinished += 1
                if job.arrival >= self.warmup:
                    job.desk.visits.measured_unfinished += 1
                    job.desk.visits.delayed += i64(job.start != job.arrival)
                job.desk.jobs.unfinished += 1
                if self.periods is not None:
                    self.periods.at(job.entered).jobs.unfinished += 1

    def census(self) -> list[tuple[Any, ...]]:
        """Return the records that the jobs present would have, were the run cut short now."""
        found: list[tuple[Any, ...]] = []
        rows = Rows(found.append)
        for job in self.jobs:
            if job.number != 0 and not self.over:
                job.write(rows, UNSET, UNFINISHED)
        return found

    def integrate(self, now: float) -> None:
        for station in self.stations:
            station.integrate_all(now)
        if self.periods is not None:
            self.periods.integrate(now)

    def warm_up(self, now: float) -> None:
        """Start the time averages afresh."""
        self.integrate(now)
        for station in self.stations:
            station.warm_up()
        for tally in self.tallies:
            tally.warm_up()
        for crowd in self.crowds.values():
            crowd.warm_up()
        if self.periods is not None:
            for period in self.periods.day:
                period.warm_up()

    def class_totals(self, job_class: i64) -> dict[str, Any]:
        totals = self.tallies[job_class].totals()
        totals["on_target"] = self.tallies[job_class].on_target
        totals["most_waiting"] = int(self.class_crowds[job_class].most)
        return totals

    def totals(self) -> dict[str, Any]:
        if self.warm:
            self.integrate(self.now)
        else:
            self.warm_up(self.now)
        return {
            "end_time": self.now,
            "span": max(self.now - self.warmup, 0.0),
            "last_arrival": self.last_arrival,
            "most_waiting": int(self.crowd.most),
            "jobs": [self.class_totals(k) for k in range(len(self.tallies))],
            "stations": [station.totals() for station in self.stations],
            "periods": [] if self.periods is None else [p.totals() for p in self.periods.day],
            "samples": 0 if self.sample is None else self.sample.count,
            "sampled_jobs": 0 if self.sample is None else self.sample.jobs_seen,
        }


@final
class WarmUp(Notice):
    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network: Final = network

    def describe(self) -> Description:
        return "end of warm-up", {}

    def happen(self) -> None:
        if not self.network.has_ended_before(self.time):
            self.network.warm_up(self.time)
            self.network.warm = True
