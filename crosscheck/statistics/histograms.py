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
    """Return each duration's bucket, as the leading bits of the float that stands for it."""
    bits = np.abs(durations).view(np.int64)
    half_a_bucket = 1 << (DROPPED_BITS - 1)
    bits += half_a_bucket
    bits >>= DROPPED_BITS
    return bits


def _durations_of(buckets: Integers) -> Floats:
    return (buckets << DROPPED_BITS).view(np.float64)


def sum_by_key(keys: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Return each key once, in order, with the sum of its counts. No key may be negative."""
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
        """Make a histogram from buckets in any order, which may repeat."""
        return cls.of_sorted(*sum_by_key(buckets, counts))

    @classmethod
    def of_sorted(cls, buckets: Integers, counts: Integers) -> Histogram:
        """Make a histogram from buckets that strictly ascend."""
        return cls(_durations_of(buckets), counts)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def percentile(self, percent: float) -> float | None:
        """Return the least duration that so many percent of the jobs did not exceed."""
        if not 0 <= percent <= 100:
            raise InputError(f"percentile: found {percent!r}; give a number from 0 to 100")
        if not len(self.values):
            return None
        return float(self.at([percent])[0])

    def at(self, percents: list[float]) -> Floats:
        """Return several percentiles at once. They are NaN if there are no jobs."""
        if not len(self.values):
            return np.full(len(percents), np.nan)
        cumulative_counts = self.counts.cumsum()
        total = int(cumulative_counts[-1])
        jobs = [percent * total / 100 for percent in percents]
        # An error in the last digits must not lift a whole number of jobs to the next.
        ranks = [math.ceil(round(count, 6)) for count in jobs]
        return self.values[cumulative_counts.searchsorted(ranks)]

    def share_within(self, duration: float) -> float | None:
        """Return the share of the jobs that took no longer than `duration`."""
        bucket = buckets_of(np.array([float(duration)]))
        if not len(self.values):
            return None
        limit = math.copysign(_durations_of(bucket)[0], duration)  # A bucket has no sign.
        within = self.counts[self.values <= limit]
        return int(within.sum()) / self.total

    def __eq__(self, other: Any) -> bool:
        return (
            isinstance(other, Histogram)
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.counts, other.counts)
        )

    def __repr__(self) -> str:
        return f"<Histogram of {self.total:,} jobs>"
