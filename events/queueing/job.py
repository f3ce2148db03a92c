"""A job, and the engine that brings jobs into the system and counts them as they leave."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from events.clock import NEVER, RANKS_PER_KIND, Simulation
from events.lists.base import Description, EventList, Notice
from events.queueing.errors import Overcrowded
from events.queueing.plan import NetworkPlan
from events.queueing.selection import Server
from events.queueing.statistics import BALKED, COMPLETED, REJECTED, Day, QueueLengths, Tally
from events.records import Record, RecordWriter, writer_for
from events.sojourns import Sojourns

# A job points to its station, which points back to it. Compiled code reads a field directly only
# if it knows the class, so this import closes a circle.
if TYPE_CHECKING:
    from events.queueing.station import StationClass

UNSET: Final = -1.0  # for a time or an amount of work that there is none of yet
UNLIMITED: Final = 1 << 61  # for a number of jobs


class Population:
    """The users of a closed system, each of whom waits for a job to leave. See `sources`."""

    def begin_thinking(self, now: float) -> None:
        raise NotImplementedError


@final
class Job(Notice):
    """One job, which is also the notice of its completion or, while it waits, its abandonment.

    When the job has left the system, the object is reused for a later one.
    """

    def __init__(self, station_class: StationClass) -> None:
        super().__init__()
        self.number: i64 = 0  # 0 while the object is spare
        self.entered_at = 0.0
        self.population: Population | None = None  # if a user submitted it

        # The sums over its visits that are over.
        self.total_queue_time = 0.0
        self.total_service_time = 0.0
        self.total_blocked_time = 0.0

        # The visit under way.
        self.station_class = station_class
        self.admission: i64 = 0  # its number in the order of admission to the station
        self.arrival = 0.0
        self.start = UNSET  # of its first spell of service
        self.resumed = UNSET  # the start of its latest spell; UNSET while it waits
        self.finish = UNSET  # of its service, after which it may be blocked
        self.queued_since = 0.0
        self.queue_time = 0.0
        self.service_time = 0.0
        self.work = UNSET  # the service time as drawn
        self.remaining_work = 0.0
        self.patience = UNSET
        self.server: Server | None = None  # the last that it held, here or elsewhere

        # These belong to whichever queue or heap holds it. `behind` also links the spare jobs.
        self.ahead: Job | None = None
        self.behind: Job | None = None
        self.sort_key = 0.0
        self.tie_breaker: i64 = 0
        self.index: i64 = 0

    def describe(self) -> Description:
        about: dict[str, int] = {
            "job": self.number,
            "class": self.station_class.job_class,
            "station": self.station_class.station.index,
        }
        if self.resumed == UNSET:
            return "abandonment", about
        about["server"] = self.server_number()
        return "completion", about

    def happen(self) -> None:
        if self.resumed == UNSET:
            self.station_class.station.abandon(self)
        else:
            self.station_class.station.complete(self)

    def begin_visit(self, station_class: StationClass, now: float) -> None:
        if station_class is not self.station_class:  # comparing costs less than storing
            self.station_class = station_class
        self.arrival = now
        self.queued_since = now
        self.start = UNSET
        self.resumed = UNSET
        self.finish = UNSET
        self.queue_time = 0.0
        self.service_time = 0.0

    def begin_service(self, now: float) -> None:
        """Begin a spell of service: the first of the visit, or one after a preemption."""
        self.queue_time += now - self.queued_since
        self.resumed = now
        if self.start == UNSET:
            self.start = now

    def write_record(self, writer: RecordWriter, departure: float, outcome: i64) -> None:
        """Write the record of the visit under way. docs/rules.md lists its fields."""
        writer.write_integer(self.number)
        writer.write_integer(self.station_class.job_class)
        writer.write_integer(self.station_class.station.index)
        if self.start == UNSET:
            writer.write_blank()
        else:
            writer.write_integer(self.server_number())
        writer.write_float(self.arrival)
        write_if_set(writer, self.start)
        write_if_set(writer, departure)
        writer.write_integer(outcome)
        write_if_set(writer, UNSET if outcome in (REJECTED, BALKED) else self.work)
        write_if_set(writer, self.resumed)
        write_if_set(writer, self.finish)
        writer.end_record()

    def server_number(self) -> i64:
        """Return the number of the job's server. Shared and unlimited servers are all number 1."""
        if self.server is None or len(self.station_class.station.servers) == 0:
            return 1
        return self.server.number


def write_if_set(writer: RecordWriter, time: float) -> None:
    if time == UNSET:
        writer.write_blank()
    else:
        writer.write_float(time)


class Engine(Simulation):
    """What all stations and sources share: the clock, the door, the jobs and their tallies.

    `Network` adds the stations and sources themselves.
    """

    def __init__(self, events: EventList, plan: NetworkPlan, record: Record | None) -> None:
        super().__init__(events, plan.stop_at)
        self.writer: Final = writer_for(record)
        # This is finite, so that an arrival after an infinite gap is always too late.
        self.close_at: Final = min(plan.close_at, sys.float_info.max)
        self.close_after: Final[i64] = UNLIMITED if plan.close_after is None else plan.close_after
        self.job_limit: Final[i64] = plan.job_limit
        self.run_until: Final = plan.run_until
        self.warmup: Final = plan.warmup
        self.target: Final = plan.target

        # The order of these three kinds of event within an instant depends on the plan.
        arrival, completion, abandonment = (1, 2, 3) if plan.arrivals_first else (3, 1, 2)
        self.arrival_rank: Final[i64] = arrival * RANKS_PER_KIND
        self.completion_rank: Final[i64] = completion * RANKS_PER_KIND
        self.abandonment_rank: Final[i64] = abandonment * RANKS_PER_KIND

        self.arrivals: i64 = 0
        self.pending_arrivals: i64 = 0  # on the event list
        self.present: i64 = 0
        self.last_arrival = 0.0
        self.last_departure = 0.0
        self.jobs: Final[list[Job]] = []  # every job object, in use or spare
        self.spare_job: Job | None = None  # the first of a linked list

        class_count = len(plan.stations[0].treatments)
        self.class_tallies: Final = [Tally() for _ in range(class_count)]
        self.queue_lengths: Final = QueueLengths(len(plan.stations), class_count)
        self.day: Day | None = None  # only if statistics are kept by period
        self.sojourns: Sojourns | None = None  # only if percentiles are wanted

    def admits_more(self) -> bool:
        """Say whether fewer jobs than `close_after` have arrived."""
        return self.arrivals < self.close_after

    def new_job(self, station_class: StationClass, now: float) -> Job:
        """Bring a job into the system. It has yet to arrive at its first station."""
        job = self.spare_job
        if job is None:
            if self.present >= self.job_limit:
                raise Overcrowded(now)
            job = Job(station_class)
            self.jobs.append(job)
        else:
            self.spare_job = job.behind
        self.arrivals += 1
        self.present += 1
        self.last_arrival = now
        if self.day is not None and not self.admits_more():
            self.day.end.shut_door(now)
        job.number = self.arrivals
        job.entered_at = now
        job.total_queue_time = 0.0
        job.total_service_time = 0.0
        job.total_blocked_time = 0.0
        job.work = UNSET
        job.patience = UNSET
        return job

    def depart(self, job: Job, now: float, outcome: i64) -> None:
        """Take a job out of the system, and keep its object for reuse."""
        self.present -= 1
        self.last_departure = now
        self.count_departure(job, outcome, job.station_class.jobs)
        if outcome == COMPLETED:
            job.station_class.jobs.output += 1
            if self.sojourns is not None and job.entered_at >= self.warmup:
                system_time = now - job.entered_at
                self.sojourns.add(job.station_class.job_class, job.total_queue_time, system_time)
        if self.day is not None:
            # A job belongs to the period in which it came, but output to that in which it left.
            self.count_departure(job, outcome, self.day.period_at(job.entered_at).jobs)
            if outcome == COMPLETED:
                self.day.count_output(now)
        if job.population is not None:
            job.population.begin_thinking(now)
            job.population = None
        job.number = 0
        job.behind = self.spare_job
        self.spare_job = job

    def count_departure(self, job: Job, outcome: i64, tally: Tally) -> None:
        is_measured = job.entered_at >= self.warmup
        if outcome != COMPLETED:
            tally.count_lost(outcome, is_measured, job.total_queue_time)
            return
        tally.completed += 1
        if is_measured:
            queue_time = job.total_queue_time
            tally.measure_completed(queue_time, job.total_service_time, job.total_blocked_time)
            tally.on_target += i64(queue_time <= self.target)
            tally.jobs_waited += i64(queue_time > 0.0)

    def record_visit(self, job: Job, departure: float, outcome: i64) -> None:
        if self.writer is not None:
            job.write_record(self.writer, departure, outcome)

    def has_ended_before(self, time: float) -> bool:
        """Say whether a run without `stop_at` was over before `time`, having no jobs left.

        Events that repeat for ever, such as changes of shift, ask this before they do anything.
        """
        if self.stop_at != NEVER or self.present != 0:
            return False
        if self.pending_arrivals > 0 and self.admits_more():
            return False
        return self.natural_end() < time

    def natural_end(self) -> float:
        """Return when a run without `stop_at` ends, given that no job is left or will come."""
        return max(self.last_departure, self.run_until)
