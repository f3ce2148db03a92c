"""Preemption: a job takes the server of one whose priority number is greater."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER
from events.queueing.disciplines import JobHeap, LeastFirst
from events.queueing.job import UNSET, Engine, Job
from events.queueing.plan import StationPlan
from events.queueing.selection import Server
from events.queueing.station import ServiceNode
from events.queueing.statistics import PREEMPTED


@final
class PreemptiveNode(ServiceNode):
    """A service node with priorities, whose victims wait again and then resume or restart."""

    def __init__(self, engine: Engine, index: i64, plan: StationPlan) -> None:
        super().__init__(engine, index, plan)
        self.resumes: Final = plan.preemption == "resume"
        self.in_service: Final = JobHeap()  # the next victim first
        self.in_service_by_class: Final = vec[i64]([0] * len(plan.treatments))

    def serve_or_enqueue(self, job: Job, now: float) -> None:
        if self.busy >= self.on_duty and self.has_claim(job, now):
            self.admit(job)
            self.serve(job, self.preempt(now), now)
        else:
            super().serve_or_enqueue(job, now)

    def serve(self, job: Job, server: Server, now: float) -> None:
        super().serve(job, server, now)
        self.in_service.add(job, -job.station_class.priority, -job.admission)
        self.in_service_by_class[job.station_class.job_class] += 1

    def end_service(self, job: Job) -> None:
        self.in_service.remove(job)
        self.in_service_by_class[job.station_class.job_class] -= 1

    def may_start_in_overtime(self, now: float) -> bool:
        queue = self.queue
        assert isinstance(queue, LeastFirst)
        return self.has_claim(queue.heap.first(), now)

    def has_claim(self, job: Job, now: float) -> bool:
        """Say whether a job that finds no server free outranks more jobs than are in overtime."""
        if len(self.in_service.jobs) == 0:
            return False
        priority = job.station_class.priority
        victim = self.in_service.first()
        while victim.time == now and victim.sort_key != NEVER:
            # Its work is done, so it goes behind all the others until its completion removes it.
            self.in_service.remove(victim)
            self.in_service.add(victim, NEVER, victim.admission)
            victim = self.in_service.first()
        if victim.station_class.priority <= priority or victim.time == now:
            return False
        in_overtime = self.busy - self.on_duty
        if in_overtime == 0:
            return True
        outranked: i64 = 0
        for station_class in self.classes:
            if station_class.priority > priority:
                outranked += self.in_service_by_class[station_class.job_class]
        return outranked > in_overtime and self.outranks_more_than(in_overtime, priority, now)

    def outranks_more_than(self, count: i64, priority: float, now: float) -> bool:
        """Look at the jobs one by one, since the counts by class include those that are due now."""
        for job in self.in_service.jobs:
            if job.station_class.priority > priority and job.time != now:
                count -= 1
                if count < 0:
                    return True
        return False

    def preempt(self, now: float) -> Server:
        """Send the least urgent job in service back to the queue, and return its server."""
        victim = self.in_service.first()
        server = victim.server
        assert server is not None
        self.end_service(victim)
        self.engine.events.cancel(victim)
        self.engine.record_visit(victim, now, PREEMPTED)
        if self.resumes:
            victim.remaining_work = (victim.time - now) * server.speed
        victim.service_time += now - victim.resumed
        victim.resumed = UNSET
        victim.queued_since = now
        victim.patience = UNSET  # a job that has been in service never abandons
        victim.station_class.integrate(now)
        self.enqueue(victim)
        server.release(now)
        self.busy -= 1
        return server
