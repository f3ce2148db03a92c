"""Stations whose servers are shared, so that each arrival or departure changes the others' pace."""

from typing import Final, final

from mypy_extensions import i64

from events.queueing.disciplines import JobHeap, LinkedQueue
from events.queueing.job import Engine, Job
from events.queueing.plan import StationPlan
from events.queueing.station import Station


class SharedStation(Station):
    """`stretch` is how much longer work takes than on a server of the job's own.

    With 5 jobs in service on 2 servers it is 2.5, and with 1 job it is 1.
    """

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        self.speed: Final = plan.speeds[0]
        self.stretch = 1.0

    def share_among(self, jobs: i64) -> None:
        self.busy = min(jobs, self.server_count)
        shares = max(jobs, self.server_count)
        self.stretch = float(shares) / float(self.server_count)


@final
class ProcessorSharing(SharedStation):
    """Serves all jobs at one rate.

    `attained` is the service that a job would have had if it had been here since the station was
    last empty. A job's tag is the value of `attained` at which it will be done, so jobs leave in
    order of their tags. Only the first is on the event list, which keeps an event at O(log n).
    """

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        self.by_tag: Final = JobHeap()
        self.attained = 0.0
        self.last_change = 0.0

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        if self.present == 1:
            self.attained = 0.0
        else:
            first = self.by_tag.first()
            self.engine.events.cancel(first)
            if first.time == now:  # so that rounding cannot put its completion off
                self.attained = first.sort_key
            else:
                self.attained += (now - self.last_change) / self.stretch
        job.begin_service(now)
        tag = self.attained + job.work / self.speed
        self.by_tag.add(job, tag, job.number)
        self.schedule_first(now)

    def free_server(self, job: Job, now: float) -> None:
        self.attained = job.sort_key
        self.by_tag.remove(job)
        self.schedule_first(now)

    def schedule_first(self, now: float) -> None:
        self.last_change = now
        self.share_among(self.present)
        if self.present > 0:
            first = self.by_tag.first()
            remaining = max(first.sort_key - self.attained, 0.0)
            self.schedule_completion(first, now + remaining * self.stretch)


@final
class ClassSharing(SharedStation):
    """Serves the first job of each class. The others wait in their class's queue."""

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        self.queues: Final = [LinkedQueue() for _ in plan.treatments]
        self.in_service: Final[list[Job]] = []

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        if job.station_class.present > 1:
            self.queues[job.station_class.job_class].add(job)
            self.begin_wait(job)
        else:
            self.reschedule_all(len(self.in_service) + 1, now)
            self.serve(job, now)

    def remove_from_queue(self, job: Job) -> None:
        self.queues[job.station_class.job_class].remove(job)

    def free_server(self, job: Job, now: float) -> None:
        self.in_service.remove(job)
        if job.station_class.waiting > 0:
            next_job = self.queues[job.station_class.job_class].take()
            self.end_wait(next_job, now)
            self.serve(next_job, now)
        else:
            self.reschedule_all(len(self.in_service), now)

    def serve(self, job: Job, now: float) -> None:
        self.in_service.append(job)
        job.begin_service(now)
        duration = job.work / self.speed * self.stretch
        self.schedule_completion(job, now + duration)

    def reschedule_all(self, classes: i64, now: float) -> None:
        """Share the servers among so many classes, and move the completions to match."""
        old_stretch = self.stretch
        self.share_among(classes)
        if self.stretch != old_stretch:
            for job in self.in_service:
                remaining = (job.time - now) * self.stretch / old_stretch
                self.engine.events.reschedule(job, now + remaining)
