"""Ranked timeouts, which give simultaneous events an order that the model chooses.

SimPy orders events by (time, priority, scheduling order), and its own have priority 0 or 1. A
timeout with priority 2 + rank therefore fires only when all that the last event caused has
settled, and before any timeout of the same time and a higher rank.

This is the only module that reaches into SimPy's private attributes.
"""

from collections.abc import Generator
from heapq import heapify, heappush
from operator import index
from typing import Any, Self, TypeAlias

import simpy
from simpy.events import NORMAL, EventPriority

__all__ = ["rank", "timeout", "timeout_at"]

Steps: TypeAlias = Generator[simpy.Event, Any, None]  # the body of a process, or a part of one

FIRST_PRIORITY = 2  # that of rank 0, which comes after SimPy's own URGENT and NORMAL


def rank(kind: int, number: int) -> int:
    """The rank that orders by `kind` and then by `number`. Both are integers from 0."""
    kind, number = index(kind), index(number)
    if kind < 0 or not 0 <= number < 2**64:
        raise ValueError(
            f"a rank needs a kind from 0 and a number from 0 to 2**64 - 1, not {kind} and {number}"
        )
    return kind << 64 | number


def timeout(
    env: simpy.Environment, delay: float, rank: int = 0, value: Any = None
) -> simpy.Timeout:
    """Like `env.timeout`, but timeouts of one instant fire by `rank`, lowest first.

    Each fires after SimPy's own events of that instant, and equal ranks fire in the order in which
    they were made. A negative or NaN delay raises ValueError.
    """
    if not delay >= 0:
        raise ValueError(f"a delay must be 0 or more, not {delay}")
    return RankedTimeout(env, delay, rank, value)


def timeout_at(
    env: simpy.Environment, time: float, rank: int = 0, value: Any = None
) -> simpy.Timeout:
    """A ranked timeout at exactly `time`, which a delay of `time - env.now` can miss.

    A time that is past or NaN raises ValueError.
    """
    if not time >= env.now:
        raise ValueError(f"a time must be now ({env.now}) or later, not {time}")
    return RankedTimeout(env, DelayUntil(time, env.now), rank, value)


class DelayUntil(float):
    """The delay from `now` to `time`. Added to a clock, it gives `time` with no rounding."""

    __array_ufunc__ = None  # so that a clock which holds a NumPy float leaves the sum to us
    time: float
    now: float

    def __new__(cls, time: float, now: float) -> Self:
        delay = super().__new__(cls, time - now)
        delay.time, delay.now = time, now
        return delay

    def __radd__(self, other: float) -> float:
        return self.time if other == self.now else other + float(self)


class RankedTimeout(simpy.Timeout):
    """A timeout that goes through `env.schedule` as SimPy's own do, where monitors can see it."""

    def __init__(self, env: simpy.Environment, delay: float, rank: int, value: Any) -> None:
        rank = index(rank)
        if rank < 0:
            raise ValueError(f"a rank must be 0 or more, not {rank}")
        simpy.Event.__init__(self, env)
        self._ok = True
        self._value = value
        self._delay = delay
        env.schedule(self, EventPriority(FIRST_PRIORITY + rank), delay)


class Alarm(simpy.Timeout):
    """The twins' own timeout at an exact time: quicker, as it goes straight into the queue."""

    cancelled = False

    def __init__(self, env: simpy.Environment, time: float, rank: int, value: Any = None) -> None:
        now = env._now
        if not time >= now:
            raise ValueError(f"a time must be now ({now}) or later, not {time}")
        # Timeout.__init__ and env.schedule accept only a delay, so their work is done here.
        self.env = env
        self.callbacks = []
        self._value = value
        self._delay = time - now
        self._ok = True
        priority: Any = FIRST_PRIORITY + rank
        heappush(env._queue, (time, priority, next(env._eid), self))


class Environment(simpy.Environment):
    """An environment that drops cancelled alarms, and stops the moment that a process fails."""

    def __init__(self) -> None:
        super().__init__(0.0)
        self._cancellations = 0

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        if not event._ok and isinstance(event, simpy.Process):
            # SimPy would let other processes run first, and then raise a copy made from `args`.
            raise _as_raised(event._value)
        heappush(self._queue, (self._now + delay, priority, next(self._eid), event))

    def cancel(self, alarm: Alarm) -> None:
        """Forget an alarm that no process waits for any more, in amortized constant time.

        It stays in the queue, marked, until the marked ones may be the majority.
        """
        alarm.cancelled = True
        self._cancellations += 1
        if 2 * self._cancellations > len(self._queue) + 64:
            # An entry is (time, priority, id, event), and only alarms have `cancelled`.
            self._queue[:] = [
                entry for entry in self._queue if not getattr(entry[-1], "cancelled", False)
            ]
            heapify(self._queue)
            self._cancellations = 0


def _as_raised(error: BaseException) -> BaseException:
    """Return the original error, as Python wraps a StopIteration that leaves a generator."""
    cause = error.__cause__
    if isinstance(cause, StopIteration) and error.args == ("generator raised StopIteration",):
        return cause
    return error
