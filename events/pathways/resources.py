"""A resource, the requests for its units, and the queue in which they wait."""

from __future__ import annotations

from typing import Any, Final, cast, final

from librt.vecs import append, vec
from mypy_extensions import i64

from events.lists.base import Notice, precedes
from events.lists.chain import Chain
from events.lists.heap import Heap
from events.pathways.engine import Engine
from events.pathways.job import Job, Step
from events.pathways.recorder import BLANK, GIVE_UP, GRANT, RELEASE, Recorder

# The stages of a request.
NEW: Final = 0  # its job is still performing its `seize` step
QUEUED: Final = 1
HOLDING: Final = 2
PREEMPTED: Final = 3

# The counts that a step can read. A count's code is its index in RESOURCE_COUNTS.
WAITING: Final = 0
BUSY: Final = 1
FREE: Final = 2
RESOURCE_COUNTS: Final = ("waiting", "busy", "free")

IN_CHAIN: Final = -1  # in place of a request's index in a heap


@final
class Request(Notice):
    """A job's claim to some units, from its `seize` until it releases them or gives up.

    It is never an event. It is a notice so that the event lists' structures can keep it in order.
    Afterwards the object is reused for a later request at the same resource.
    """

    def __init__(self, resource: Resource, job: Job, step: Step) -> None:
        super().__init__()
        self.resource: Final = resource
        self.job = job
        self.step = step
        self.number: i64 = 0
        self.stage: i64 = NEW
        self.user: i64 = 0  # the index of its job's pathway among the resource's users
        self.units = 0.0  # asked for, or still held
        self.priority = 0.0
        self.preempts = False
        self.created_at = 0.0
        self.is_listed = False  # as a possible victim; see `preemption`
        self.subtree_units = 0.0  # while it is listed
        # Its neighbours among the requests that its job holds. `later` also links spare requests.
        self.earlier: Request | None = None
        self.later: Request | None = None

    def unless_holds(self) -> bool:
        """Say whether the request waits with an `unless` that has come true."""
        return self.job.condition_wait is not None and self.job.condition_wait.is_met()

    def record(
        self, recorder: Recorder, event: i64, line: i64, units: float, due: float = BLANK
    ) -> None:
        resource = self.resource.index
        recorder.write(event, self.job, line, resource, self.number, units, self.priority, due)


@final
class RequestQueue:
    """Requests in order of (priority, number).

    A request that belongs behind all those in the chain is appended to it, so a queue without
    priorities costs O(1). The others go in a heap.
    """

    def __init__(self) -> None:
        self.chain: Final = Chain()
        self.heap: Final = Heap()

    def add(self, request: Request) -> None:
        # Notices are ordered by (time, rank).
        request.time = request.priority
        request.rank = request.number
        last = self.chain.tail
        if last is None or precedes(last, request):
            request.place = IN_CHAIN
            self.chain.link(last, request, None)
        else:
            self.heap.add(request)

    def first(self) -> Request:
        """Return the first request of a queue that is not empty."""
        first = self.chain.head
        if len(self.heap.notices) != 0:
            top = self.heap.notices[0]
            if first is None or precedes(top, first):
                first = top
        return cast(Request, first)

    def remove(self, request: Request) -> None:
        if request.place == IN_CHAIN:
            self.chain.unlink(request)
        else:
            self.heap.remove(request)


class PreemptionRule:
    """Serves the queue of a resource at which some step may preempt. See `preemption`."""

    def serve(self) -> None:
        raise NotImplementedError

    def add_holder(self, request: Request) -> None:
        """Note that a request has been granted for the first time."""
        raise NotImplementedError

    def release(self, request: Request, units: float) -> None:
        """Note that a request is about to give back some or all of its units."""
        raise NotImplementedError


class ResourceObserver:
    """Is told whenever a resource's counts may have changed. See `conditions`."""

    def update(self) -> None:
        raise NotImplementedError


@final
class User:
    """One pathway's share in the busy units of a resource."""

    def __init__(self, pathway: i64, warmup: float) -> None:
        self.pathway: Final = pathway
        self.busy = 0.0
        self.since = warmup
        self.busy_area = 0.0

    def change(self, now: float, by: float) -> None:
        if now > self.since:
            self.busy_area += (now - self.since) * self.busy
            self.since = now
        self.busy += by


@final
class Resource:
    """A pool of like units, with one queue.

    Its counts are floats, since steps read them and areas multiply them.
    """

    def __init__(self, engine: Engine, index: i64, on_duty: float, most_units: float) -> None:
        self.engine: Final = engine
        self.index: Final = index
        self.most_units: Final = most_units  # of any shift
        self.on_duty = on_duty
        self.busy = 0.0
        self.waiting = 0.0  # requests in the queue
        self.queue: Final = RequestQueue()
        self.spare_request: Request | None = None  # the first of a linked list
        self.preemption: PreemptionRule | None = None
        self.observer: ResourceObserver | None = None
        self.users = vec[User]()

        self.since = engine.warmup
        self.busy_area = 0.0
        self.duty_area = 0.0
        self.waiting_area = 0.0
        self.longest_queue = 0.0
        self.requests: i64 = 0
        self.waited: i64 = 0
        self.granted: i64 = 0
        self.queue_time = 0.0

        # The areas of the periods of the day that are over.
        self.earlier_busy_area = 0.0
        self.earlier_duty_area = 0.0

    # Seizing and releasing

    def new_request(self, job: Job, step: Step) -> Request:
        request = self.spare_request
        if request is None:
            return Request(self, job, step)
        self.spare_request = request.later
        request.later = None
        request.job = job
        request.step = step
        return request

    def recycle(self, request: Request) -> None:
        request.later = self.spare_request
        self.spare_request = request

    def submit(self, request: Request) -> None:
        """Grant a new request at once if that can be done, and otherwise leave it in the queue."""
        self.integrate(self.engine.now)
        if self.waiting == 0.0 and self.on_duty - self.busy >= request.units:
            self.grant(request)
            self.notify_observer()
        else:
            self.enqueue(request)
            self.serve()

    def enqueue(self, request: Request) -> None:
        self.queue.add(request)
        self.waiting += 1.0

    def dequeue(self, request: Request) -> None:
        self.queue.remove(request)
        self.waiting -= 1.0

    def serve(self) -> None:
        """Grant the first requests for as long as they fit. The areas must be up to date."""
        if self.waiting > 0.0:
            if self.preemption is None:
                self.serve_without_preemption()
            else:
                self.preemption.serve()
        self.notify_observer()

    def serve_without_preemption(self) -> None:
        while self.waiting > 0.0 and self.busy < self.on_duty:
            request = self.queue.first()
            if request.units > self.on_duty - self.busy:
                break
            if request.unless_holds():
                self.turn_away(request)
            else:
                self.dequeue(request)
                self.grant(request)

    def grant(self, request: Request) -> None:
        """Give a request its units for the first time, and let its job go on."""
        engine = self.engine
        job = request.job
        has_waited = request.stage == QUEUED
        self.allocate(request)
        job.add_request(request)
        if self.preemption is not None:
            self.preemption.add_holder(request)
        if request.created_at >= engine.warmup:
            self.granted += 1
            self.queue_time += engine.now - request.created_at
        if has_waited:
            self.end_wait(job)
            engine.make_ready(job, request.step.following)

    def allocate(self, request: Request) -> None:
        self.busy += request.units
        self.count_use(request, request.units)
        request.stage = HOLDING
        if self.engine.recorder is not None:
            request.record(self.engine.recorder, GRANT, request.step.line, request.units)

    def end_wait(self, job: Job) -> None:
        """End a job's wait in the queue, and with it its patience and its `unless`."""
        job.waiting_request = None
        job.end_queueing(self.engine.now)
        job.unschedule()
        if job.condition_wait is not None:
            job.condition_wait.cancel()

    def release(self, request: Request, units: float, line: i64) -> None:
        """Take back some or all of a request's units. The caller must then serve the queue."""
        if self.engine.recorder is not None:
            request.record(self.engine.recorder, RELEASE, line, units)
        if self.preemption is not None:
            self.preemption.release(request, units)
        self.integrate(self.engine.now)
        self.busy -= units
        self.count_use(request, -units)
        request.units -= units
        if request.units == 0.0:
            request.job.remove_request(request)
            self.recycle(request)

    # Giving up

    def withdraw(self, request: Request) -> None:
        """Let a waiting request give up, which may clear the way for those behind it."""
        self.integrate(self.engine.now)
        self.turn_away(request)
        self.serve()

    def turn_away(self, request: Request) -> None:
        """Send the job of a waiting request on without its units."""
        self.dequeue(request)
        self.end_wait(request.job)
        self.engine.make_ready(request.job, request.step.otherwise)
        self.give_up(request)

    def give_up(self, request: Request) -> None:
        """Record the end of a request that is not in the queue and was never granted."""
        if self.engine.recorder is not None:
            request.record(self.engine.recorder, GIVE_UP, request.step.line, request.units)
        self.recycle(request)

    # What steps can read

    def read_count(self, which: i64) -> float:
        if which == FREE:
            return max(self.on_duty - self.busy, 0.0)
        return self.busy if which == BUSY else self.waiting

    def notify_observer(self) -> None:
        if self.observer is not None:
            self.observer.update()

    # Statistics

    def add_user(self, pathway: i64) -> i64:
        """Return a pathway's index among the users. Pathways must come in order."""
        last: i64 = len(self.users) - 1
        if last < 0 or self.users[last].pathway != pathway:
            self.users = append(self.users, User(pathway, self.engine.warmup))
        return len(self.users) - 1

    def count_use(self, request: Request, units: float) -> None:
        if len(self.users) > 1:  # a sole user's area is the resource's own
            self.users[request.user].change(self.engine.now, units)

    def user_areas(self) -> list[float]:
        if len(self.users) == 1:
            return [self.earlier_busy_area + self.busy_area]
        for user in self.users:
            user.change(self.engine.now, 0.0)
        return [user.busy_area for user in self.users]

    def count_request(self, job: Job, waits: bool) -> None:
        if self.engine.now >= self.engine.warmup:
            self.requests += 1
            self.waited += i64(waits)
            job.tally.count_request(waits)
            if job.period_tally is not None:
                job.period_tally.count_request(waits)

    def integrate(self, now: float) -> None:
        """Bring the areas up to date, as must be done before any count changes."""
        elapsed = now - self.since
        if elapsed > 0.0:
            self.since = now
            self.busy_area += elapsed * self.busy
            self.duty_area += elapsed * max(self.on_duty, self.busy)  # overtime is time on duty
            self.waiting_area += elapsed * self.waiting
            self.longest_queue = max(self.longest_queue, self.waiting)

    def close_period(self) -> None:
        self.earlier_busy_area += self.busy_area
        self.earlier_duty_area += self.duty_area
        self.busy_area = 0.0
        self.duty_area = 0.0

    def totals(self) -> dict[str, Any]:
        return {
            "busy_area": self.earlier_busy_area + self.busy_area,
            "duty_area": self.earlier_duty_area + self.duty_area,
            "waiting_area": self.waiting_area,
            "longest_queue": int(self.longest_queue),
            "requests": self.requests,
            "waited": self.waited,
            "granted": self.granted,
            "queue_time": self.queue_time,
            "users": [{"busy_area": area} for area in self.user_areas()],
        }
