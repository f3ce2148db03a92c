"""Timeouts in the order that the rules give, and a delay that can be interrupted."""

from collections.abc import Callable
from typing import Any

import simpy

from processes.clock import Alarm, Environment, rank

# The ranks of one instant, first to last. SimPy's own events, which are the jobs that have been
# made ready, come before them all. The first three are stages within one event of the rules.
CONDITIONS = rank(0, 0)  # Test the waiting conditions.
SETTLED = rank(0, 1)  # Make the next job of a batch.
END_TEST = rank(0, 2)  # See whether the run is over.
# To the next four is added the index of the resource or pathway, or the number of the job.
SHIFT = rank(1, 0)
DELAY = rank(2, 0)
PATIENCE = rank(3, 0)
ARRIVAL = rank(4, 0)
CLOSING = rank(5, 0)
STOP = rank(6, 0)


class Timers:
    """Counts the pending timers, so that a run can tell when nothing more will happen."""

    def __init__(self, env: Environment) -> None:
        self.env = env
        self.pending = 0
        self.pending_foreground = 0  # the delays and patiences of foreground jobs
        self.listener: simpy.Event | None = None

    def next_expiry(self) -> simpy.Event:
        """Return an event that happens when the next timer expires."""
        self.listener = self.env.event()
        return self.listener


class Timer(Alarm):
    """One of the events that move the clock. It may be cancelled until it expires."""

    def __init__(
        self,
        timers: Timers,
        due: float,
        rank: int,
        action: Callable[[], object] | None = None,
        foreground: bool = False,
    ) -> None:
        super().__init__(timers.env, due, rank)
        self.timers = timers
        self.due = due
        self.action = action
        self.foreground = foreground
        self.callbacks.append(self._expire)
        timers.pending += 1
        timers.pending_foreground += foreground

    def cancel(self) -> None:
        """Call the timer off, unless it has expired or been cancelled already."""
        if self.callbacks:
            self.callbacks.clear()
            self._stop_counting()
            self.timers.env.cancel(self)

    def _expire(self, _: Any) -> None:
        self._stop_counting()
        if self.timers.listener:
            self.timers.listener.succeed()
            self.timers.listener = None
        if self.action:
            self.action()

    def _stop_counting(self) -> None:
        self.timers.pending -= 1
        self.timers.pending_foreground -= self.foreground


class Delay(simpy.Event):
    """A timeout whose clock can be stopped and started again, without waking its process."""

    def __init__(self, timers: Timers, length: float, job_number: int, foreground: bool) -> None:
        super().__init__(timers.env)
        self.timers = timers
        self.rank = DELAY + job_number
        self.foreground = foreground
        self.remaining = length
        self.resume()

    def resume(self) -> None:
        due = self.env.now + self.remaining
        self.timer = Timer(self.timers, due, self.rank, self.succeed, self.foreground)

    def interrupt(self) -> None:
        self.timer.cancel()
        self.remaining = self.timer.due - self.env.now
