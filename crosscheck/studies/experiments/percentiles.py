"""Percentiles of the jobs' times in queue and in system: estimated by sectioning, or from theory.

The event twin counts jobs in narrow buckets of time. Replication (or batch) `r` is counted in
section `r % SECTIONS`. A percentile is that of all the sections together, and the spread between
the sections gives its interval.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crosscheck.errors import NoFormula
from crosscheck.metrics.table import LOSS_SHARES
from crosscheck.models import Model
from crosscheck.statistics.estimates import Estimate, t_value
from crosscheck.statistics.histograms import (
    RELATIVE_ERROR,
    Floats,
    Histogram,
    Integers,
    sum_by_key,
)
from events.sojourns import BUCKET_BITS, KIND_SHIFT, PAGE, Sojourns

KINDS_OF_TIME = ("time_in_queue", "time_in_system")
SECTIONS = 10
BUCKETS_PER_SECTION = 1 << BUCKET_BITS

# For each prefix of metrics, its groups of jobs, such as {"": [0, 1], "class.a.": [0]}.
Groups = dict[str, list[int]]


def _no_integers() -> Integers:
    return np.empty(0, np.int64)


@dataclass
class BucketCounts:
    """How many jobs fell in each bucket that is not empty.

    The `keys` are sorted. From its highest bits down, a key holds the group of jobs, the kind of
    time, the section and the bucket.
    """

    keys: Integers = field(default_factory=_no_integers)
    counts: Integers = field(default_factory=_no_integers)

    @classmethod
    def of(cls, sojourns: Sojourns) -> BucketCounts:
        """Read the event twin's counts, which it keeps in pages of consecutive keys."""
        first_keys, pages = (np.frombuffer(buffer, np.int64) for buffer in sojourns.counts())
        order = first_keys.argsort()
        keys = first_keys[order, None] + np.arange(PAGE)
        counts = pages.reshape(-1, PAGE)[order]
        is_used = counts != 0
        return cls(keys[is_used], counts[is_used])

    def add(self, other: BucketCounts) -> None:
        if len(other.keys):
            keys = np.concatenate([self.keys, other.keys])
            counts = np.concatenate([self.counts, other.counts])
            self.keys, self.counts = sum_by_key(keys, counts)

    def select(self, kind: int, groups: list[int]) -> BucketCounts:
        """Add up one kind of time over some groups. The new keys hold only section and bucket."""
        keys_per_kind = 1 << KIND_SHIFT
        first_keys = (2 * np.array(groups) + kind) * keys_per_kind
        starts, ends = self.keys.searchsorted([first_keys, first_keys + keys_per_kind])
        chosen = np.concatenate(list(map(np.arange, starts, ends)))
        return BucketCounts(*sum_by_key(self.keys[chosen] % keys_per_kind, self.counts[chosen]))

    def pooled_histogram(self) -> Histogram:
        return Histogram.of_buckets(self.keys % BUCKETS_PER_SECTION, self.counts)

    def section_histograms(self) -> Iterator[Histogram]:
        """Yield the histogram of each section, from counts that `select` returned."""
        first_keys = np.arange(SECTIONS + 1) * BUCKETS_PER_SECTION
        for start, end in itertools.pairwise(self.keys.searchsorted(first_keys)):
            buckets = self.keys[start:end] % BUCKETS_PER_SECTION
            yield Histogram.of_sorted(buckets, self.counts[start:end])


@dataclass(frozen=True)
class Percentile:
    """A percentile's value over all the jobs, and in each section. NaN stands for no jobs."""

    pooled: float
    sections: Floats

    def estimate(
        self, count: int, confidence: float, baseline: Percentile | None = None
    ) -> Estimate:
        """Return the percentile, or its difference from the baseline's, over `count` rows.

        The interval is Student's on the sections, widened by the error of the buckets.
        """
        value, sections = self.pooled, self.sections
        magnitude = self.pooled
        if baseline:
            value = value - baseline.pooled
            sections = sections - baseline.sections
            magnitude += baseline.pooled
        if math.isnan(value):
            return Estimate(None, None, None, 0)
        observed = sections[~np.isnan(sections)].tolist()
        size = len(observed)
        if size < 2:
            return Estimate(value, None, None, count)
        squares = math.fsum((section - value) ** 2 for section in observed)
        variance = squares / (size - 1)
        standard_error = math.sqrt(variance / size)
        margin = t_value(confidence, size) * standard_error
        margin += RELATIVE_ERROR * magnitude
        low = value - margin
        if not baseline:  # A difference may be negative, but a time may not.
            low = max(low, 0.0)
        return Estimate(value, low, value + margin, count)


def _percentile_name(time_name: str, percent: float) -> str:
    return f"{time_name}.p{percent:.10g}"


def _times(groups: Groups) -> Iterator[tuple[str, int, list[int]]]:
    """Yield the name of each time that has percentiles, its kind, and its groups of jobs."""
    for prefix, members in groups.items():
        for kind, name in enumerate(KINDS_OF_TIME):
            yield prefix + name, kind, members


def percentile_names(groups: Groups, percents: list[float]) -> list[str]:
    """Return names such as `time_in_queue.p90` and `class.a.time_in_system.p50`."""
    time_names = [name for name, _, _ in _times(groups)]
    return [_percentile_name(name, percent) for name in time_names for percent in percents]


def read_percentiles(
    counts: BucketCounts, groups: Groups, percents: list[float]
) -> tuple[dict[str, Histogram], dict[str, Percentile]]:
    """Return the histograms by the name of their time, and the percentiles by their own names."""
    histograms, percentiles = {}, {}
    for name, kind, members in _times(groups):
        selected = counts.select(kind, members)
        histograms[name] = selected.pooled_histogram()
        pooled = histograms[name].at(percents)
        sections = selected.section_histograms()
        by_section = np.array([section.at(percents) for section in sections])
        for percent, value, column in zip(percents, pooled, by_section.T, strict=True):
            percentiles[_percentile_name(name, percent)] = Percentile(float(value), column)
    return histograms, percentiles


def exact_percentiles(model: Model[Any], percents: list[float]) -> dict[str, float]:
    """Return the percentiles of the time in queue by theory, over completed jobs of all classes.

    Theory may know the share that is served within any target. The 90th percentile is then the
    target at which 10% of the served jobs are late.
    """

    @functools.cache
    def solve(target: float) -> dict[str, float]:
        return model.changed(target=target).theory.solve().metrics

    def excess_tail(target: float, percent: float) -> float:
        """Compare the tails by their logarithms, which are nearly straight, so roots come fast."""
        metrics = solve(target)
        served = 1 - sum(metrics[name] for name in LOSS_SHARES)
        late = max(1 - metrics["served_within_target"] / served, 1e-300)
        allowed_late = 1 - percent / 100
        return math.log(late / allowed_late)

    def find(percent: float) -> float:
        if excess_tail(0.0, percent) <= 0:
            return 0.0
        from scipy.optimize import brentq

        high = solve(0.0)["time_in_queue"]
        while excess_tail(high, percent) > 0 and 0 < high < math.inf:
            high *= 4
        return float(brentq(excess_tail, 0.0, high, args=(percent,), xtol=high * 1e-12))

    try:
        return {_percentile_name("time_in_queue", percent): find(percent) for percent in percents}
    except (KeyError, NoFormula, ZeroDivisionError, ValueError):
        return {}  # Theory lacks one of those metrics, or nobody is served.
