"""The jobs' times in queue and in system, from the event twin to their percentiles.

Replication (or batch) `r` is counted in section `r % SECTIONS`. A percentile is that of all the
sections together, and their spread gives its interval. One sorted array holds all the counts, under
keys whose bits are (group of jobs, kind of time, section, bucket).
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from crosscheck.statistics.histograms import Floats, Histogram, Integers, sum_by_key
from events.sojourns import BUCKET_BITS, KIND_SHIFT, PAGE, Sojourns

KINDS = ("time_in_queue", "time_in_system")
SECTIONS = 10


Groups = dict[str, list[int]]  # as `Model.timed_groups` gives them


def nothing() -> Integers:
    return np.empty(0, np.int64)


@dataclass
class Counts:
    keys: Integers = field(default_factory=nothing)
    counts: Integers = field(default_factory=nothing)

    @classmethod
    def of(cls, sojourns: Sojourns) -> Counts:
        firsts, pages = (np.frombuffer(buffer, np.int64) for buffer in sojourns.counts())
        order = firsts.argsort()
        counts = pages.reshape(-1, PAGE)[order]
        used = counts != 0
        return cls((firsts[order, None] + np.arange(PAGE))[used], counts[used])

    def add(self, keys: Integers, counts: Integers) -> None:
        if len(keys):
            self.keys, self.counts = sum_by_key(
                np.concatenate([self.keys, keys]), np.concatenate([self.counts, counts])
            )


@dataclass(frozen=True)
class Percentile:
    """Its value over all the jobs and in each section. NaN stands for no jobs."""

    pooled: float
    sections: Floats


def percentile_name(time: str, percent: float) -> str:
    return f"{time}.p{percent:.10g}"


def time_names(groups: Groups) -> dict[str, tuple[int, list[int]]]:
    """Return the kind of time and the groups of jobs behind each time's name."""
    return {
        prefix + name: (kind, places)
        for prefix, places in groups.items()
        for kind, name in enumerate(KINDS)
    }


def read_off(
    counts: Counts, groups: Groups, percents: list[float]
) -> tuple[dict[str, Histogram], dict[str, Percentile]]:
    """Return the histograms and the percentiles by their names."""
    histograms, percentiles = {}, {}
    for name, (kind, places) in time_names(groups).items():
        firsts = (2 * np.array(places) + kind) << KIND_SHIFT
        starts, ends = counts.keys.searchsorted([firsts, firsts + (1 << KIND_SHIFT)])
        chosen = np.concatenate(list(map(np.arange, starts, ends)))
        keys, jobs = sum_by_key(counts.keys[chosen] % (1 << KIND_SHIFT), counts.counts[chosen])
        buckets = keys % (1 << BUCKET_BITS)
        histograms[name] = whole = Histogram.of_buckets(buckets, jobs)
        edges = np.searchsorted(keys, np.arange(SECTIONS + 1) << BUCKET_BITS)
        parts = [slice(*edges[section : section + 2]) for section in range(SECTIONS)]
        table = np.array([Histogram.of_sorted(buckets[p], jobs[p]).at(percents) for p in parts])
        for percent, pooled, column in zip(percents, whole.at(percents), table.T, strict=True):
            percentiles[percentile_name(name, percent)] = Percentile(float(pooled), column)
    return histograms, percentiles
