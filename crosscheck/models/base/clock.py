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
    """It has `scale` ticks to the user's unit of time. Speeds are multiplied by `pace`.

    `inexact` has the keys whose times should be exact and are not, each with the reason.
    """

    scale: int = 1
    pace: int = 1
    inexact: dict[str, str] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        return self.scale == self.pace == 1

    def per(self, unit: Unit) -> float:
        """Return what the twins count for one of the user's."""
        return float(self.scale * {"time": 1, "time squared": self.scale, "work": self.pace}[unit])

    def ticks(self, time: float) -> float:
        return float(multiply_exactly(np.float64(time), self.scale))

    def keys(self, table: object, *names: str) -> dict[str, Any]:
        """Return in ticks those of a table's keys that hold a time or a distribution of times."""
        given = {name: getattr(table, name) for name in names}
        return {
            name: value.scaled(self.scale) if isinstance(value, Distribution) else self.ticks(value)
            for name, value in given.items()
            if isinstance(value, Distribution | int | float)
        }

    def warnings(self) -> list[str]:
        return [
            f"{some([key for key in self.inexact if self.inexact[key] == reason])}: not exact, as "
            f"{reason}; rounding may then break a tie, and do so otherwise in another unit of time"
            for reason in dict.fromkeys(self.inexact.values())
        ]


class Written(NamedTuple):
    """A key that gives lengths of time, or work that is done at any of some distinct `speeds`."""

    key: str
    values: float | Distribution | None
    speeds: Sequence[float] = (1.0,)


@dataclass
class Timing:
    """A scenario's times. Continuous ones may be listed too, and are passed over.

    `beats` are counted off from time 0, like the gaps between arrivals, and `steps` from whenever
    they begin, like services. `marks` are times that others are only compared with.
    """

    beats: list[Written] = field(default_factory=list)
    steps: list[Written] = field(default_factory=list)
    marks: Sequence[float | None] = ()
    reach: float = 0.0  # roughly how far the clock goes
    from_zero: bool = False  # whether steps can begin at 0, even if no beat is written
    forks: bool = True  # whether one random instant can begin several chains of steps
    sums: bool = False  # whether sums of steps are compared, as a wait is with a target
    divided: dict[str, str] = field(default_factory=dict)  # keys whose times are split, and how


def choose_clock(timing: Timing) -> Clock:
    """Return the clock that makes the written times exact. It is the plain one if that will do."""
    meets = timing.from_zero or any(len(written_values(beat.values)) for beat in timing.beats)
    given = [each for each in timing.beats + timing.steps if written_values(each.values).any()]
    lengths = {
        value / speed
        for each in given
        for value in written_values(each.values)[:3].tolist()
        for speed in each.speeds[:2]
    }
    # Only chains from the same instant can tie, and those of one length of step are added alike.
    if not (meets or timing.sums or (timing.forks and len(lengths - {0.0}) > 1)):
        return Clock()

    scale, pace, inexact = 1, 1, {}
    for each in given:
        finer = refined(scale, pace, each, timing.reach)
        scale, pace = finer or (scale, pace)
        if meets and finer is None and len(given) > 1:
            inexact[each.key] = "it has too many digits for a run of this length (round it)"
    if meets:
        inexact |= {e.key: timing.divided[e.key] for e in given if e.key in timing.divided}
    if scale.bit_count() == pace.bit_count() == 1:  # Halves and quarters add exactly as they are.
        return Clock(inexact=inexact)
    for mark in filter(None, timing.marks):
        scale, pace = refined(scale, pace, Written("", mark), timing.reach) or (scale, pace)
    return Clock(scale, pace, inexact)


def refined(scale: int, pace: int, written: Written, reach: float) -> tuple[int, int] | None:
    """Return the scale and pace that serve for this key too, or None if ticks would be too many."""
    work = resolution(written.values)
    for speed in map(resolution, written.speeds):
        if work is None or speed is None:
            return None
        scale = math.lcm(scale, (work / speed).denominator)
        pace = math.lcm(pace, speed.denominator)
        if scale * pace > MOST_TICKS:
            return None
    return (scale, pace) if scale * reach <= MOST_TICKS else None
