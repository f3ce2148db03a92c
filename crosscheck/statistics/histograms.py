"""Durations counted in buckets, from which percentiles are read in bounded memory.

A duration's bucket is the nearest float that has 8 significant bits. That is within 1/256 of it,
keeps 0 and the whole numbers up to 256 exact, and takes only integer arithmetic, so every machine
counts alike.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError
from events.sojourns import DROPPED_BITS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

RELATIVE_ERROR = 1 / 256


def buckets_of(durations: Floats) -> Integers:
    bits = np.abs(durations).view(np.int64)
    bits += 1 << (DROPPED_BITS - 1)
    bits >>= DROPPED_BITS
    return bits


def sum_by_key(keys: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Return each key once, in order, with the sum of its counts."""
    if not len(keys):
        return keys, counts
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[starts], np.add.reduceat(counts[order], starts)


@dataclass(frozen=True, eq=False, repr=False)
class Histogram:
    """`counts[i]` jobs took `values[i]`, to within 0.4%. The values ascend, and 0 is exact."""

    values: Floats
    counts: Integers

    @classmethod
    def of_buckets(cls, buckets: Integers, counts: Integers) -> Histogram:
        return cls.of_sorted(*sum_by_key(buckets, counts))

    @classmethod
    def of_sorted(cls, buckets: Integers, counts: Integers) -> Histogram:
        return cls((buckets << DROPPED_BITS).view(np.float64), counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def percentile(self, percent: float) -> float | None:
        """Return the least duration that so many percent of the jobs did not exceed."""
        if not 0 <= percent <= 100:
            raise InputError(f"percentile: found {percent!r}; give a number from 0 to 100")
        return float(self.at([percent])[0]) if len(self.values) else None

    def at(self, percents: list[float]) -> Floats:
        """Return several percentiles at once, which over no jobs are NaN."""
        if not len(self.values):
            return np.full(len(percents), np.nan)
        running = self.counts.cumsum()
        total = int(running[-1])
        ranks = [math.ceil(round(percent * total / 100, 6)) for percent in percents]
        return self.values[running.searchsorted(ranks)]

    def share_within(self, duration: float) -> float | None:
        """Return the share of the jobs that took no longer than `duration`."""
        last = (buckets_of(np.array([float(duration)])) << DROPPED_BITS).view(np.float64)[0]
        within = self.counts[self.values <= math.copysign(last, duration)]
        return int(within.sum()) / self.total if len(self.values) else None

    def __eq__(self, other: Any) -> bool:
        return (
            isinstance(other, Histogram)
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.counts, other.counts)
        )

    def __repr__(self) -> str:
        return f"<Histogram of {self.total:,} jobs>"
