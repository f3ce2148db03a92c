"""How long a run will be, and refusing one that nobody could wait for."""

from abc import ABC, abstractmethod
from math import inf
from typing import Any, ClassVar

from crosscheck import limits
from crosscheck.errors import InputError


class RunLength(ABC):
    """Estimates the size of a run, for showing progress, dividing work and cutting a run short."""

    keys_for_no_end: ClassVar[dict[str, Any]] = {"stop_at": inf}

    @abstractmethod
    def expected_draws(self) -> dict[str, float]:
        """Return roughly how much a run draws from the streams that best show its progress."""

    def expected_events(self) -> float:
        """Return roughly how many events a run has. By default each draw leads to two."""
        return 2 * sum(draws for draws in self.expected_draws().values() if draws < inf)

    def setup_cost(self) -> int:
        """Return what a large model costs before its first event, counted in events."""
        return 0

    @abstractmethod
    def fixed_horizon(self) -> float | None:
        """Return the time at which work stops coming, if the keys fix it.

        If they do not, a run's totals must have the `last_arrival` and the `end_time`.
        """

    @abstractmethod
    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        """Return the keys that end a run after about so many events; none if it ends sooner."""


def refuse_endless(key: str, events: float) -> None:
    """Refuse a run in which `key` calls for more events than anyone could wait for."""
    if events == inf:
        raise InputError(f"{key}: takes no time, so the clock would never move")
    if events > limits.EVENTS:
        raise InputError(
            f"{key}: calls for about {events:.0e} events, and the limit is {limits.EVENTS:.0e}; "
            "shorten the run or lengthen the times"
        )


def gaps_in(span: float, gap: float) -> float:
    """Return how many gaps fit in a span of time. Gaps of 0 fit infinitely often."""
    return span / gap if gap else inf
