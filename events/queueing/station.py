"""A station: its state, and the handlers of arrival, completion and abandonment."""

from __future__ import annotations

from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.queueing.disciplines import discipline_for
from events.queueing.job import UNLIMITED, UNSET, Engine, Job
from events.queueing.patience import Deadlines, balking_for
from events.queueing.plan import StationPlan, Treatment
from events.queueing.selection import Server, selection_for
from events.queueing.statistics import (
    ABANDONED,
    ALL,
    BALKED,
    COMPLETED,
    REJECTED,
    Day,
    QueueLength,
    Tally,
)


class Router:
    """Chooses where a job goes after service. See `routing`."""

    def choose(self, here: Station) -> Station | None:
        """Return the next station, or None for the way out."""
        raise NotImplementedError


class BlockingRule:
    """Moves a station's jobs on, in a network where some station may block. See `blocking`."""

    def move_or_block(self, job: Job, destination: Station | None, now: float) -> None:
        raise NotImplementedError

    def after_abandonment(self, now: float) -> None:
        raise NotImplementedError


@final
class StationClass:
    """One class of job at one station: how its jobs are treated there, and how many there are."""

    def __init__(self, station: Station, job_class: i64, plan: Treatment) -> None:
        self.station: Final = station
        self.job_class: Final = job_class
        self.service: Final = plan.service
        self.patience: Final = plan.patience
        self.priority: Final = plan.priority
        self.router: Router | None = None  # without one, jobs leave the system

        # The counts are floats because the areas multiply them, and converting is slow.
        self.present = 0.0
        self.waiting = 0.0
        self.since = 0.0
        self.visits: Final = Tally()
        self.jobs: Final = station.engine.class_tallies[job_class]  # shared by all stations

        # A job that waits here also waits at the station, in its class and in the system.
        lengths = station.engine.queue_lengths
        own = lengths.of(station.index, job_class)
        wider = {lengths.of(station.index, ALL), lengths.of(ALL, job_class), lengths.of(ALL, ALL)}
        self.queue_length: Final = own
        self.wider_lengths: Final = vec[QueueLength]([each for each in wider if each is not own])

    def change_waiting(self, now: float, by: float) -> None:
        self.waiting += by
        self.queue_length.change(now, by)
        for index in range(len(self.wider_lengths)):
            self.wider_lengths[index].change(now, by)

    def integrate(self, now: float) -> None:
        elapsed = now - self.since
        self.since = now
        self.visits.present_area += elapsed * self.present
        self.visits.waiting_area += elapsed * self.waiting

    def totals(self) -> dict[str, Any]:
        visits = self.visits
        ended = visits.measured_completed + visits.measured_abandoned
        return visits.totals() | {
            "admitted": ended + visits.cut_short,
            "delayed": visits.delayed,
            "present_area": visits.present_area,
            "waiting_area": visits.waiting_area,
            "most_waiting": int(self.queue_length.longest),
        }


class Station:
    """What all stations do. A subclass says how the jobs that are present get served."""

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        self.engine: Final = engine
        self.index: Final = index
        self.server_count: Final[i64] = 0 if plan.unlimited else len(plan.speeds)
        self.capacity: Final[i64] = UNLIMITED if plan.capacity is None else plan.capacity
        self.has_shifts: Final = bool(plan.shifts)
        self.classes: Final[list[StationClass]] = []
        self.servers: Final[list[Server]] = []  # empty if they are shared or unlimited
        self.balking: Final = balking_for(plan)
        self.deadlines: Final = Deadlines(engine)
        self.blocking: BlockingRule | None = None

        self.present: i64 = 0
        self.waiting: i64 = 0
        self.busy: i64 = 0
        self.on_duty: i64 = self.server_count

        self.since = 0.0
        # Entry n is for how long exactly n servers have been busy.
        self.busy_times: Final = vec[float]([0.0] * (self.server_count + 1))
        self.duty_area = 0.0  # kept only under shifts

    # What a subclass supplies

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        """Deal with a job that has been admitted."""
        raise NotImplementedError

    def end_service(self, job: Job) -> None:
        """Note that a job's service is over, though it may yet be blocked."""

    def free_server(self, job: Job, now: float) -> None:
        """Give the server, or the share, of a job that is leaving to the other jobs."""
        raise NotImplementedError

    def remove_from_queue(self, job: Job) -> None:
        raise NotImplementedError

    def occupied(self) -> i64:
        """Return how many servers hold a job, even where none counts toward utilization."""
        return self.busy

    # Events

    def arrive(self, job: Job, station_class: StationClass, now: float, may_balk: bool) -> None:
        job.begin_visit(station_class, now)
        if self.present >= self.capacity:
            self.lose(job, now, REJECTED)
            return
        may_balk = may_balk and self.busy >= self.on_duty
        if may_balk and self.balking is not None and self.balking.deters(self.waiting):
            self.lose(job, now, BALKED)
            return
        # A job from a log brings its own work and patience.
        if job.work == UNSET:
            assert station_class.service is not None
            job.work = station_class.service.draw()
        if station_class.patience is not None and job.patience == UNSET:
            job.patience = station_class.patience.draw()
        self.integrate(now)
        station_class.integrate(now)
        self.present += 1
        station_class.present += 1
        self.serve_or_enqueue(job, now)

    def complete(self, job: Job) -> None:
        now = job.time
        job.service_time += now - job.resumed
        job.finish = now
        self.end_service(job)
        router = job.station_class.router
        destination = None if router is None else router.choose(self)
        if self.blocking is None:
            self.move_on(job, destination, now)
        else:
            self.blocking.move_or_block(job, destination, now)

    def abandon(self, job: Job) -> None:
        now = job.time
        station_class = job.station_class
        self.integrate(now)
        station_class.integrate(now)
        self.remove_from_queue(job)
        self.deadlines.pending -= 1
        self.present -= 1
        self.waiting -= 1
        station_class.present -= 1
        station_class.change_waiting(now, -1)
        self.lose(job, now, ABANDONED)
        if self.blocking is not None:
            self.blocking.after_abandonment(now)

    # What the events have in common

    def schedule_completion(self, job: Job, time: float) -> None:
        self.engine.events.post(job, time, self.engine.completion_rank + job.number)

    def move_on(self, job: Job, destination: Station | None, now: float) -> None:
        """End the visit of a job that has been served, and send it to a station or out."""
        engine = self.engine
        station_class = job.station_class
        self.integrate(now)
        station_class.integrate(now)
        self.present -= 1
        station_class.present -= 1

        engine.record_visit(job, now, COMPLETED)
        blocked_time = now - job.finish
        visits = station_class.visits
        visits.completed += 1
        visits.output += 1
        if job.arrival >= engine.warmup:
            visits.measure_completed(job.queue_time, job.service_time, blocked_time)
            visits.delayed += i64(job.start > job.arrival)
        job.total_queue_time += job.queue_time
        job.total_service_time += job.service_time
        job.total_blocked_time += blocked_time

        self.free_server(job, now)
        job.work = UNSET
        job.patience = UNSET
        if destination is None:
            engine.depart(job, now, COMPLETED)
        else:
            next_class = destination.classes[station_class.job_class]
            destination.arrive(job, next_class, now, may_balk=False)

    def lose(self, job: Job, now: float, outcome: i64) -> None:
        """End the visit of a job that is rejected, balks or abandons. It leaves the system."""
        self.engine.record_visit(job, now, outcome)
        queue_time = now - job.arrival
        is_measured = job.arrival >= self.engine.warmup
        job.station_class.visits.count_lost(outcome, is_measured, queue_time)
        job.total_queue_time += queue_time
        self.engine.depart(job, now, outcome)

    def begin_wait(self, job: Job) -> None:
        self.waiting += 1
        job.station_class.change_waiting(job.queued_since, 1)
        if job.patience != UNSET:
            self.deadlines.schedule(job)

    def end_wait(self, job: Job, now: float) -> None:
        job.station_class.integrate(now)
        self.waiting -= 1
        job.station_class.change_waiting(now, -1)
        if job.pending:
            self.deadlines.cancel(job)

    # Statistics

    def integrate(self, now: float) -> None:
        """Bring the station's own areas up to date, as must be done before any count changes."""
        if self.engine.day is not None:
            self.add_areas_to(self.engine.day, now)
        elapsed = now - self.since
        self.since = now
        self.busy_times[self.busy] = self.busy_times[self.busy] + elapsed  # `+=` compiles to more
        if self.has_shifts:
            self.duty_area += elapsed * float(self.at_work())

    def add_areas_to(self, day: Day, now: float) -> None:
        day.note_waiting(now)
        period = day.current
        elapsed = day.time_between(self.since, now)
        period.jobs.present_area += elapsed * float(self.present)
        period.jobs.waiting_area += elapsed * float(self.waiting)
        period.busy_area += elapsed * float(self.busy)
        period.duty_area += elapsed * float(self.at_work())

    def at_work(self) -> i64:
        """Return how many servers are on duty or on overtime."""
        return max(self.on_duty, self.busy)

    def integrate_all(self, now: float) -> None:
        """Bring the statistics of the station, its classes and its servers up to date."""
        self.integrate(now)
        for station_class in self.classes:
            station_class.integrate(now)
            station_class.change_waiting(now, 0)  # the present length may be the longest
        for server in self.servers:
            server.integrate(now)

    def end_warmup(self) -> None:
        self.duty_area = 0.0
        for busy in range(self.server_count + 1):
            self.busy_times[busy] = 0.0
        for station_class in self.classes:
            station_class.visits.end_warmup()
        for server in self.servers:
            server.busy_area = 0.0

    def totals(self) -> dict[str, Any]:
        busy_times = list(self.busy_times)
        duty_area = self.duty_area
        if not self.has_shifts:
            duty_area = float(self.server_count) * sum(busy_times)
        return {
            "visits": [station_class.totals() for station_class in self.classes],
            "most_waiting": self.engine.queue_lengths.longest(self.index, ALL),
            "busy_times": busy_times if self.server_count > 0 else [],
            "duty_area": duty_area,
            "server_busy": [server.busy_area for server in self.servers],
            "server_completed": [server.completed for server in self.servers],
            "server_service": [server.service_time for server in self.servers],
        }


class ServiceNode(Station):
    """The plain station: one queue before servers that each serve one job at a time."""

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        for speed in plan.speeds:
            self.servers.append(Server(len(self.servers) + 1, speed))
        self.queue: Final = discipline_for(plan)
        self.idle_servers: Final = selection_for(plan, self.servers)
        self.admissions: i64 = 0
        self.last_started: i64 = 0  # the number of the server that last started a job

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        self.admit(job)
        if self.busy < self.on_duty:
            self.serve(job, self.idle_servers.take(self.last_started), now)
        else:
            self.enqueue(job)

    def admit(self, job: Job) -> None:
        self.admissions += 1
        job.admission = self.admissions
        job.remaining_work = job.work

    def enqueue(self, job: Job) -> None:
        self.queue.add(job)
        self.begin_wait(job)

    def dequeue(self, now: float) -> Job:
        job = self.queue.take()
        self.end_wait(job, now)
        return job

    def remove_from_queue(self, job: Job) -> None:
        self.queue.remove(job)

    def serve(self, job: Job, server: Server, now: float) -> None:
        self.busy += 1
        self.last_started = server.number
        server.occupy(now)
        job.server = server
        job.begin_service(now)
        self.schedule_completion(job, now + job.remaining_work / server.speed)

    def free_server(self, job: Job, now: float) -> None:
        server = job.server
        assert server is not None
        server.release(now)
        if job.arrival >= self.engine.warmup:
            server.completed += 1
            server.service_time += job.service_time
        self.busy -= 1
        if self.waiting > 0 and (self.busy < self.on_duty or self.may_start_in_overtime(now)):
            self.serve(self.dequeue(now), server, now)
        else:
            self.idle_servers.add(server)

    def may_start_in_overtime(self, now: float) -> bool:
        """Say whether the next job may start although as many servers are busy as are on duty."""
        return False


@final
class DelayNode(Station):
    """Unlimited servers. They count toward no utilization, so `server_count` and `busy` are 0."""

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        self.speed: Final = plan.speeds[0]

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        job.begin_service(now)
        self.schedule_completion(job, now + job.work / self.speed)

    def free_server(self, job: Job, now: float) -> None:
        pass

    def occupied(self) -> i64:
        return self.present
