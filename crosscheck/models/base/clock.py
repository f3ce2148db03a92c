"""Exact time: a clock on which every time that the user wrote is a whole number of ticks.

In floating point 0.1 + 0.2 is not 0.3, so a tie would be kept or missed according to the unit of
time. Whole numbers add exactly, so the twins are run on them, and know nothing of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from crosscheck.formatting import some
from crosscheck.streams import Distribution
from crosscheck.streams.distribution import multiply_exactly
from crosscheck.streams.resolution import MOST_TICKS, resolution, written_values

Unit = Literal["time", "time squared", "work"]


@dataclass(frozen=True)
class Clock:
    """Counts `scale` ticks to the user's unit of time: at a scale of 10, a time of 0.3 is 3 ticks.

    Servers' speeds are multiplied by `pace`, so that they are whole numbers too. `inexact` has the
    keys whose times should be exact and are not, each with the reason.
    """

    scale: int = 1
    pace: int = 1
    inexact: dict[str, str] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        """Whether the twins run on the user's own numbers."""
        return self.scale == self.pace == 1

    def per(self, unit: Unit) -> float:
        """Return what the twins count for one of the user's units."""
        factors = {"time": 1, "time squared": self.scale, "work": self.pace}
        return float(self.scale * factors[unit])

    def ticks(self, time: float) -> float:
        return float(multiply_exactly(np.float64(time), self.scale))

    def keys(self, table: object, *names: str) -> dict[str, Any]:
        """Return in ticks those of a table's keys that hold a time or a distribution of times."""
        in_ticks: dict[str, Any] = {}
        for name in names:
            value = getattr(table, name)
            if isinstance(value, Distribution):
                in_ticks[name] = value.scaled(self.scale)
            elif isinstance(value, int | float):
                in_ticks[name] = self.ticks(value)
        return in_ticks

    def warnings(self) -> list[str]:
        keys_by_reason: dict[str, list[str]] = {}
        for key, reason in self.inexact.items():
            keys_by_reason.setdefault(reason, []).append(key)
        return [
            f"{some(keys)}: not exact, as {reason}; rounding may then break a tie, and do so "
            "otherwise in another unit of time"
            for reason, keys in keys_by_reason.items()
        ]


class TimeKey(NamedTuple):
    """A key that gives lengths of time, or work that is done at any of some distinct `speeds`."""

    key: str
    values: float | Distribution | None
    speeds: Sequence[float] = (1.0,)


@dataclass
class Timing:
    """What the choice of a clock depends on. Continuous times may be listed, and are passed over.

    `fixed_times` are counted off from time 0, like the gaps between arrivals. `steps` are counted
    from whenever they begin, like services. `thresholds` are only compared with, like `stop_at`.
    """

    fixed_times: list[TimeKey] = field(default_factory=list)
    steps: list[TimeKey] = field(default_factory=list)
    thresholds: Sequence[float | None] = ()
    reach: float = 0.0  # roughly how far the clock goes
    from_zero: bool = False  # whether steps can begin at 0, even with no fixed time written
    forks: bool = True  # whether one random instant can begin several chains of steps
    sums: bool = False  # whether sums of steps are compared, as a wait is with a target
    divided: dict[str, str] = field(default_factory=dict)  # keys whose times are split, and how


def choose_clock(timing: Timing) -> Clock:
    """Return the clock that makes the written times exact. It is the plain one if that will do."""
    written = [
        time_key
        for time_key in timing.fixed_times + timing.steps
        if written_values(time_key.values).any()
    ]
    has_fixed_instants = timing.from_zero or any(
        len(written_values(time_key.values)) for time_key in timing.fixed_times
    )
    # Only chains of steps from the same instant can tie, and if all steps have one length, every
    # chain is rounded alike.
    forks_can_tie = timing.forks and have_several_lengths(written)
    if not (has_fixed_instants or forks_can_tie or timing.sums):
        return Clock()

    clock = Clock()
    inexact = {}
    for time_key in written:
        finer = refine(clock, time_key, timing.reach)
        if finer is not None:
            clock = finer
        elif has_fixed_instants and len(written) > 1:
            inexact[time_key.key] = "it has too many digits for a run of this length (round it)"
    for time_key in written:
        if has_fixed_instants and time_key.key in timing.divided:
            inexact[time_key.key] = timing.divided[time_key.key]

    are_powers_of_two = clock.scale.bit_count() == clock.pace.bit_count() == 1
    if are_powers_of_two:  # Halves and quarters add exactly as they are.
        return Clock(inexact=inexact)
    for threshold in timing.thresholds:
        if threshold:
            clock = refine(clock, TimeKey("", threshold), timing.reach) or clock
    return Clock(clock.scale, clock.pace, inexact)


def have_several_lengths(time_keys: list[TimeKey]) -> bool:
    """Say whether these keys can give two different times above 0. A few values of each tell."""
    lengths: set[float] = set()
    for time_key in time_keys:
        for value in written_values(time_key.values)[:3].tolist():
            lengths.update(value / speed for speed in time_key.speeds[:2])
    return len(lengths - {0.0}) > 1


def refine(clock: Clock, time_key: TimeKey, reach: float) -> Clock | None:
    """Return a clock that makes this key exact too, or None if the ticks would be too many."""
    scale, pace = clock.scale, clock.pace
    work = resolution(time_key.values)
    for speed in map(resolution, time_key.speeds):
        if work is None or speed is None:
            return None
        scale = math.lcm(scale, (work / speed).denominator)
        pace = math.lcm(pace, speed.denominator)
        if scale * pace > MOST_TICKS:
            return None
    return Clock(scale, pace) if scale * reach <= MOST_TICKS else None
