"""Preemption: an urgent request takes units from holders that are in a delay."""

from typing import Final, cast, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from events.pathways.holders import HolderTree
from events.pathways.job import END_OF_DELAY, Holdings, Job
from events.pathways.recorder import PREEMPT
from events.pathways.resources import PREEMPTED, PreemptionRule, Request, Resource

UNLISTED_ON_WAKING: Final = 4  # how many of a job's latest requests


@final
class Preemption(PreemptionRule):
    """Serves one resource's queue, and makes room for the requests that may preempt.

    The candidates are the granted requests whose jobs are in a delay. Those that are chosen to lose
    their units are the victims. A victim queues again, and its delay resumes where it stopped.

    Every candidate is `listed`. A listed request may have ceased to be one, because its delay is
    due now, or because its job holds too many to unlist them all whenever it wakes. Such a request
    is unlisted when a search for victims meets it.
    """

    def __init__(self, resource: Resource) -> None:
        self.resource: Final = resource
        self.listed: Final = HolderTree()
        self.victims = vec[Request]()  # chosen, but not yet evicted

    def add_holder(self, request: Request) -> None:
        job = request.job
        if job.holdings is None:
            job.holdings = Holdings()
        job.holdings.add(request)

    def release(self, request: Request, units: float) -> None:
        self.unlist(request)
        if units == request.units:
            cast(Holdings, request.job.holdings).remove(request)

    def enlist(self, request: Request) -> None:
        request.is_listed = True
        self.listed.add(request)

    def unlist(self, request: Request) -> None:
        if request.is_listed:
            request.is_listed = False
            self.listed.remove(request)
            cast(Holdings, request.job.holdings).add_unlisted(request)

    def serve(self) -> None:
        resource = self.resource
        while resource.waiting > 0.0:
            request = resource.queue.first()
            shortfall = request.units - (resource.on_duty - resource.busy)
            if shortfall > 0.0 and not self.choose_victims(request, shortfall):
                break
            if request.unless_holds():
                self.put_victims_back()
                resource.turn_away(request)
                continue
            self.evict_victims()
            resource.dequeue(request)
            if request.stage == PREEMPTED:
                self.restore(request)
            else:
                resource.grant(request)

    def choose_victims(self, request: Request, shortfall: float) -> bool:
        """Choose victims that hold `shortfall` units, or else none, and say whether it worked."""
        if not request.preempts or request.stage == PREEMPTED:
            return False
        available = self.listed.units_less_urgent_than(request.priority)
        while 0.0 < shortfall <= available:
            holder = self.listed.least_urgent()
            available -= holder.units
            if may_be_preempted(holder.job):
                self.listed.remove(holder)
                self.victims = append(self.victims, holder)
                shortfall -= holder.units
            else:
                self.unlist(holder)
        if shortfall > 0.0:
            self.put_victims_back()
            return False
        return True

    def put_victims_back(self) -> None:
        """Let the chosen victims keep their units, and be candidates again."""
        while len(self.victims) != 0:
            self.victims, victim = pop(self.victims)
            self.listed.add(victim)

    def evict_victims(self) -> None:
        for victim in self.victims:
            self.evict(victim)
        while len(self.victims) != 0:  # a new vec would be an allocation
            self.victims, _ = pop(self.victims)

    def evict(self, victim: Request) -> None:
        resource = self.resource
        engine = resource.engine
        if engine.recorder is not None:
            victim.record(engine.recorder, PREEMPT, victim.step.line, victim.units)
        victim.stage = PREEMPTED
        victim.is_listed = False
        resource.busy -= victim.units
        resource.count_use(victim, -victim.units)
        resource.enqueue(victim)
        job = victim.job
        job.preempted_requests += 1
        if job.preempted_requests == 1:
            job.remaining_delay = job.time - engine.now
            job.unschedule()
            job.begin_queueing(engine.now)

    def restore(self, victim: Request) -> None:
        """Give a victim its units back. Its delay resumes once its job has all that it lost."""
        self.resource.allocate(victim)
        self.enlist(victim)
        job = victim.job
        job.preempted_requests -= 1
        if job.preempted_requests == 0:
            now = job.engine.now
            job.end_queueing(now)
            job.schedule(now + job.remaining_delay, END_OF_DELAY)


def may_be_preempted(job: Job) -> bool:
    """Say whether a job is in a delay that is interrupted, or that is due later than now."""
    if job.preempted_requests > 0:
        return True
    return job.pending and job.waiting_request is None and job.time > job.engine.now


def allow_preemption(job: Job, holdings: Holdings) -> None:
    """List the requests of a job that begins a delay, and serve their queues.

    Only a queue in which someone may preempt can move because of this, so no other is served.
    """
    while holdings.unlisted.head is not None:
        request = cast(Request, holdings.unlisted.head)
        holdings.unlisted.unlink(request)
        cast(Preemption, request.resource.preemption).enlist(request)
    for request in holdings.oldest_requests:
        request.resource.integrate(job.engine.now)
        request.resource.serve()


def forbid_preemption(job: Job) -> None:
    """Unlist the latest requests of a job whose delay is over. Most jobs have no others."""
    request = job.latest_request
    count: i64 = 0
    while request is not None and count < UNLISTED_ON_WAKING:
        if request.is_listed:
            cast(Preemption, request.resource.preemption).unlist(request)
        request = request.earlier
        count += 1
