"""Preemption: an urgent request takes units from holders that are in a delay."""

from typing import Final, cast, final

from librt.vecs import append, pop, vec

from events.clock import NEVER
from events.lists.heap import Heap
from events.pathways.job import END_OF_DELAY, Job
from events.pathways.recorder import PREEMPT
from events.pathways.resources import PREEMPTED, PreemptionRule, Request, Resource


@final
class Preemption(PreemptionRule):
    """Serves one resource's queue, and makes room for the requests that may preempt.

    The candidates are the granted requests whose jobs are in a delay. Those that are chosen to lose
    their units are the victims. A victim queues again, and its delay resumes where it stopped.
    """

    def __init__(self, resource: Resource) -> None:
        self.resource: Final = resource
        self.candidates: Final = Heap()  # the least urgent first
        self.victims = vec[Request]()  # chosen, but not yet evicted

    def add_candidate(self, request: Request) -> None:
        # Notices are ordered by (time, rank).
        request.time = -request.priority
        request.rank = -request.number
        self.candidates.add(request)

    def remove_candidate(self, request: Request) -> None:
        self.candidates.remove(request)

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
        while shortfall > 0.0 and len(self.candidates.notices) != 0:
            victim = cast(Request, self.candidates.notices[0])
            if victim.priority <= request.priority or victim.time == NEVER:
                break
            self.candidates.remove(victim)
            if victim.job.pending and victim.job.time == self.resource.engine.now:
                # Its work is done, so it goes behind all the others until its job wakes.
                victim.time = NEVER
                self.candidates.add(victim)
                continue
            self.victims = append(self.victims, victim)
            shortfall -= victim.units
        if shortfall > 0.0:
            self.put_victims_back()
            return False
        return True

    def put_victims_back(self) -> None:
        """Let the chosen victims keep their units, and be candidates again."""
        while len(self.victims) != 0:
            self.victims, victim = pop(self.victims)
            self.candidates.add(victim)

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
        self.add_candidate(victim)
        job = victim.job
        job.preempted_requests -= 1
        if job.preempted_requests == 0:
            now = job.engine.now
            job.end_queueing(now)
            job.schedule(now + job.remaining_delay, END_OF_DELAY)


def allow_preemption(job: Job) -> None:
    """Make candidates of the requests of a job that begins a delay, and serve their queues.

    Only a queue in which someone may preempt can move because of this, so no other is served.
    """
    request = job.oldest_request
    while request is not None:
        if request.resource.preemption is not None:
            request.resource.preemption.add_candidate(request)
        request = request.later
    request = job.oldest_request
    while request is not None:
        resource = request.resource
        if resource.preemption is not None:
            resource.integrate(job.engine.now)
            resource.serve()
        request = request.later


def forbid_preemption(job: Job) -> None:
    """Keep others from preempting a job whose delay is over."""
    request = job.oldest_request
    while request is not None:
        if request.resource.preemption is not None:
            request.resource.preemption.remove_candidate(request)
        request = request.later
