"""A job, and the states through which it moves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.lists.chain import Chain
from events.pathways.errors import Halt
from events.pathways.statistics import Tally

# A job points to its engine and its requests, and they point back to it. Compiled code reads a
# field directly only if it knows the class, so these two imports close a circle.
if TYPE_CHECKING:
    from events.pathways.engine import Engine
    from events.pathways.resources import Request

END_OF_DELAY: Final = 1 * RANKS_PER_KIND
END_OF_PATIENCE: Final = 2 * RANKS_PER_KIND

NOT_QUEUED: Final = -1.0


class Step:
    """A state of the machine. It does its work for a job, and names the state that comes next.

    That is usually `following`. A step with two ways out goes to `otherwise` when its test is false
    or its request gives up.
    """

    def __init__(self, line: i64, following: Step | None, otherwise: Step | None = None) -> None:
        self.line: Final = line
        self.following = following
        self.otherwise: Final = otherwise

    def perform(self, job: Job) -> Step | None:
        """Do the step and return the next, or None if the job waits or has ended."""
        raise NotImplementedError

    def wake(self, job: Job) -> Step | None:
        """Return the next step of a job whose delay at this one is over."""
        raise NotImplementedError

    def waits_for(self) -> tuple[str, int]:
        """Name a step at which jobs wait, with the index of its resource or stock, or -1."""
        raise NotImplementedError


class ConditionWait(Notice):
    """A job's wait for the condition of a `wait_until` or an `unless`. See `conditions`."""

    def is_met(self) -> bool:
        raise NotImplementedError

    def cancel(self) -> None:
        raise NotImplementedError


@final
class Pathway:
    """What the jobs of one pathway have in common."""

    def __init__(self, index: i64, background: bool, entry: Step, size: i64, warmup: float) -> None:
        self.index: Final = index
        # This is 1 or 0, so that a count of foreground jobs can add it without a branch.
        self.foreground: Final[i64] = 0 if background else 1
        self.entry: Final = entry
        self.size: Final = size  # how many steps and operations it has
        self.counted: Final = Tally(warmup)  # the foreground jobs from outside
        self.uncounted: Final = Tally(warmup)  # background jobs, and those that other jobs start

    def integrate(self, now: float) -> None:
        self.counted.integrate(now)
        self.uncounted.integrate(now)


@final
class Holdings:
    """A job's granted requests at the resources where some step may preempt. See `preemption`."""

    def __init__(self) -> None:
        self.unlisted: Final = Chain()  # to be listed as possible victims at its next delay
        # One for each resource, in order of granting. A job that goes on releases that one last.
        self.oldest_requests: Final[list[Request]] = []

    def add(self, request: Request) -> None:
        self.add_unlisted(request)
        for oldest in self.oldest_requests:
            if oldest.resource is request.resource:
                return
        self.oldest_requests.append(request)

    def add_unlisted(self, request: Request) -> None:
        self.unlisted.link(self.unlisted.tail, request, None)

    def remove(self, request: Request) -> None:
        """Forget a request that is not listed."""
        self.unlisted.unlink(request)
        for index in range(len(self.oldest_requests)):
            if self.oldest_requests[index] is request:
                self.oldest_requests.pop(index)
                return


@final
class Job(Notice):
    """One job, which is also the event notice for the end of its delay or of its patience.

    When the job has ended, the object is reused for a later one.
    """

    def __init__(self, engine: Engine, pathway: Pathway) -> None:
        super().__init__()
        self.engine: Final = engine
        self.number: i64 = 0  # 0 while the object is spare
        self.pathway = pathway
        self.tally = pathway.uncounted
        self.period_tally: Tally | None = None  # of the period of its arrival, if it is counted
        self.created_at = 0.0
        self.queue_time = 0.0  # the sum of its waits that are over
        self.queued_since = NOT_QUEUED
        self.blocked_time = 0.0  # likewise, in `wait_until` steps
        self.blocked_since = 0.0

        # A slot for each local name, and then slots for what its loops and holds must remember.
        self.slots: Final = vec[float]([0.0] * engine.slot_count)
        self.is_set: Final = vec[bool]([False] * engine.slot_count)

        self.step = pathway.entry  # where it waits, or last waited
        self.next_step: Step | None = None  # where it will go on, while it is ready
        self.next_job: Job | None = None  # in the JobQueue that holds it, or among the spare jobs

        # The ends of a linked list of the requests that it was granted and has not released.
        self.oldest_request: Request | None = None
        self.latest_request: Request | None = None
        self.holdings: Holdings | None = None  # made when it first holds what may be preempted

        # What it waits for.
        self.waiting_request: Request | None = None
        self.condition_wait: ConditionWait | None = None
        self.amount = 0.0  # to take from a stock, or put in
        self.preempted_requests: i64 = 0
        self.remaining_delay = 0.0  # while it is preempted
        self.children: i64 = 0  # the jobs of its `together` that have not ended
        self.waiting_parent: Job | None = None  # the job whose `together` made this one

    def happen(self) -> None:
        engine = self.engine
        engine.foreground_scheduled -= self.pathway.foreground
        if self.waiting_request is not None:
            self.waiting_request.resource.withdraw(self.waiting_request)
        else:
            engine.run(self, self.step.wake(self))

    def describe(self) -> Description:
        event = "end of delay" if self.waiting_request is None else "end of patience"
        return event, {"job": self.number, "pathway": self.pathway.index, "line": self.step.line}

    def schedule(self, time: float, kind: i64) -> None:
        """Put the job on the event list, for its END_OF_DELAY or END_OF_PATIENCE."""
        self.engine.foreground_scheduled += self.pathway.foreground
        self.engine.events.post(self, time, kind + self.number)

    def unschedule(self) -> None:
        """Take the job off the event list, if it is there."""
        if self.pending:
            self.engine.foreground_scheduled -= self.pathway.foreground
            self.engine.events.cancel(self)

    def store(self, slot: i64, value: float) -> None:
        self.slots[slot] = value
        self.is_set[slot] = True

    def begin_queueing(self, now: float) -> None:
        self.queued_since = now
        self.tally.integrate(now)
        self.tally.waiting += 1.0
        self.count_waiting_in_day(now, 1.0)

    def end_queueing(self, now: float) -> None:
        self.queue_time += now - self.queued_since
        self.queued_since = NOT_QUEUED
        self.tally.integrate(now)
        self.tally.waiting -= 1.0
        self.count_waiting_in_day(now, -1.0)

    def count_waiting_in_day(self, now: float, by: float) -> None:
        if self.period_tally is not None and self.engine.day is not None:
            self.engine.day.change_waiting(now, by)

    def begin_blocking(self, now: float) -> None:
        self.blocked_since = now
        if self.engine.wait_until_in_queue:
            self.begin_queueing(now)

    def end_blocking(self, now: float) -> None:
        self.blocked_time += now - self.blocked_since
        if self.engine.wait_until_in_queue:
            self.end_queueing(now)

    def add_request(self, request: Request) -> None:
        if self.latest_request is None:
            self.oldest_request = request
        else:
            self.latest_request.later = request
            request.earlier = self.latest_request
        self.latest_request = request

    def remove_request(self, request: Request) -> None:
        if request.later is None:
            self.latest_request = request.earlier
        else:
            request.later.earlier = request.earlier
        if request.earlier is None:
            self.oldest_request = request.later
        else:
            request.earlier.later = request.later
            request.earlier = None

    def halt(self, reason: str, line: i64, index: i64 = -1, value: float = 0.0) -> Halt:
        """Return the exception to raise when this job cannot do its step."""
        return Halt(reason, self.engine.now, self.pathway.index, line, index, value)


@final
class JobQueue:
    """Jobs in order of joining. They are linked by `next_job`, so a job is in at most one queue."""

    def __init__(self) -> None:
        self.front: Job | None = None
        self.back: Job | None = None  # means nothing while the queue is empty

    def append(self, job: Job) -> None:
        if self.front is None or self.back is None:
            self.front = job
        else:
            self.back.next_job = job
        self.back = job

    def prepend(self, job: Job) -> None:
        if self.front is None:
            self.back = job
        job.next_job = self.front
        self.front = job

    def remove_front(self, front: Job) -> None:
        """Remove the first job, which the caller has in hand."""
        self.front = front.next_job
        if front.next_job is not None:  # testing is cheaper than storing None
            front.next_job = None

    def jobs(self) -> list[Job]:
        jobs = []
        job = self.front
        while job is not None:
            jobs.append(job)
            job = job.next_job
        return jobs
