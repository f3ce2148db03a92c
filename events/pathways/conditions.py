"""Waiting for a condition, as `wait_until` and `unless` do.

The rules say that every waiting condition is tested after every event, oldest first. To get the
same result cheaply, only those are tested that may have come true.

The jobs that wait at one step share a `Condition`. Its cursor stands at the first of them for
which it is not known to be false, and goes back to the front when a value that it reads changes.
A condition that reads nothing of the job is false for all of them if it is false for one.
"""

from __future__ import annotations

from typing import Final, cast, final

from librt.vecs import append, pop, vec
from mypy_extensions import i64

from events.lists.base import Notice
from events.lists.chain import Chain
from events.lists.heap import Heap
from events.pathways.expressions import Expression
from events.pathways.job import ConditionWait, Job, Step
from events.pathways.resources import BUSY, FREE, WAITING, Resource, ResourceObserver


@final
class WaitUntil(Step):
    def __init__(self, line: i64, following: Step, condition: Condition) -> None:
        super().__init__(line, following)
        self.condition: Final = condition

    def perform(self, job: Job) -> Step | None:
        if self.condition.holds(job):
            return self.following
        job.step = self
        job.begin_blocking(job.engine.now)
        self.condition.monitor.add_waiter(job, self.condition)
        return None

    def waits_for(self) -> tuple[str, int]:
        return "wait_until", -1


@final
class Condition(Notice):
    """The condition of one step, with the jobs that wait for it.

    It is a notice so that a heap can order it. Its rank is that of the waiter at its cursor.
    """

    def __init__(
        self, monitor: ConditionMonitor, test: Expression, reads_job: bool, size: i64
    ) -> None:
        super().__init__()
        self.monitor: Final = monitor
        self.test: Final = test
        self.reads_job: Final = reads_job  # a local name, or the job's number
        self.size: Final = size  # how many operations the test has
        self.waiters: Final = Chain()
        self.cursor: Notice | None = None

    def depend_on(self, value: WatchedValue) -> None:
        value.readers = append(value.readers, self)

    def holds(self, job: Job) -> bool:
        return self.test.evaluate(job) != 0.0


@final
class Waiter(ConditionWait):
    """One job's wait for a condition. Waiters are ranked in the order in which they began."""

    def __init__(self, job: Job, condition: Condition) -> None:
        super().__init__()
        self.job = job
        self.condition = condition

    def is_met(self) -> bool:
        return self.condition.holds(self.job)

    def cancel(self) -> None:
        self.condition.monitor.remove_waiter(self)


@final
class WatchedValue:
    """A number that conditions may read: a variable, a stock's level or a resource's count.

    If it changes and changes back before the monitor looks, it counts as unchanged.
    """

    def __init__(self, monitor: ConditionMonitor, value: float) -> None:
        self.monitor: Final = monitor
        self.value = value
        self.last_seen = value  # by the monitor
        self.is_reported = False  # whether it is in the monitor's `changed`
        self.readers = vec[Condition]()

    def update(self, value: float) -> None:
        self.value = value
        if value == self.last_seen or self.is_reported:
            return
        if len(self.readers) != 0:
            self.is_reported = True
            self.monitor.changed = append(self.monitor.changed, self)


@final
class WatchedResource(ResourceObserver):
    """Keeps a watched value for each of a resource's counts."""

    def __init__(self, monitor: ConditionMonitor, resource: Resource) -> None:
        self.resource: Final = resource
        self.waiting: Final = WatchedValue(monitor, resource.read_count(WAITING))
        self.busy: Final = WatchedValue(monitor, resource.read_count(BUSY))
        self.free: Final = WatchedValue(monitor, resource.read_count(FREE))

    def update(self) -> None:
        self.waiting.update(self.resource.read_count(WAITING))
        self.busy.update(self.resource.read_count(BUSY))
        self.free.update(self.resource.read_count(FREE))


@final
class ConditionMonitor:
    """Knows which of a system's waiting conditions may have come true, and tests them."""

    def __init__(self) -> None:
        self.changed = vec[WatchedValue]()
        self.untested: Final = Heap()  # the conditions that have a cursor, oldest waiter first
        self.waits_begun: i64 = 0
        self.spare_waiters = vec[Waiter]()

    def watch_count(self, resource: Resource, which: i64) -> WatchedValue:
        """Return a value that follows one of a resource's counts."""
        if resource.observer is None:
            resource.observer = WatchedResource(self, resource)
        watched = cast(WatchedResource, resource.observer)
        return [watched.waiting, watched.busy, watched.free][which]

    def add_waiter(self, job: Job, condition: Condition) -> None:
        if len(self.spare_waiters) == 0:
            waiter = Waiter(job, condition)
        else:
            self.spare_waiters, waiter = pop(self.spare_waiters)
            waiter.job = job
            waiter.condition = condition
        self.waits_begun += 1
        waiter.rank = self.waits_begun
        job.condition_wait = waiter
        condition.waiters.link(condition.waiters.tail, waiter, None)
        # It was false just now, but perhaps only through a change that will be undone before the
        # monitor looks. So it must be tested once more.
        if condition.cursor is None:
            self.move_cursor(condition, waiter)

    def remove_waiter(self, waiter: Waiter) -> None:
        condition = waiter.condition
        if condition.cursor is waiter:
            self.move_cursor(condition, waiter.right)
        condition.waiters.unlink(waiter)
        waiter.job.condition_wait = None
        self.spare_waiters = append(self.spare_waiters, waiter)

    def move_cursor(self, condition: Condition, cursor: Notice | None) -> None:
        """Say from which waiter on a condition needs testing, or with None that it needs none."""
        if condition.cursor is not None:
            self.untested.remove(condition)
        condition.cursor = cursor
        if cursor is not None:
            condition.rank = cursor.rank
            self.untested.add(condition)

    def has_untested(self) -> bool:
        """Say whether any waiting condition may hold."""
        if len(self.changed) != 0:
            self.rewind_cursors()
        return len(self.untested.notices) != 0

    def rewind_cursors(self) -> None:
        """Have every condition that reads a changed value tested again, from its first waiter."""
        while len(self.changed) != 0:
            self.changed, watched = pop(self.changed)
            watched.is_reported = False
            if watched.value != watched.last_seen:
                watched.last_seen = watched.value
                for condition in watched.readers:
                    self.move_cursor(condition, condition.waiters.head)

    def test_next(self) -> None:
        """Test the oldest wait that may be over, and let its job go on if it is."""
        condition = cast(Condition, self.untested.notices[0])
        waiter = cast(Waiter, condition.cursor)
        job = waiter.job
        job.engine.effort += condition.size
        if not condition.holds(job):
            self.move_cursor(condition, waiter.right if condition.reads_job else None)
        elif job.waiting_request is not None:  # the condition is its `unless`
            job.waiting_request.resource.withdraw(job.waiting_request)
        else:
            self.remove_waiter(waiter)
            job.end_blocking(job.engine.now)
            job.engine.make_ready(job, job.step.following)
