"""The jobs' times in queue and in system, from the event twin to their percentiles.

Replication (or batch) `r` is counted in section `r % SECTIONS`. A percentile is that of all the
sections together, and their spread gives its interval. One sorted array holds all the counts, under
keys whose bits are (class, kind of time, section, bucket).
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crosscheck.experiments.histogram import (
    BUCKET_BITS,
    Floats,
    Histogram,
    Integers,
    buckets_of,
    summed,
)
from events.queueing.statistics import Sojourns

KINDS = ("time_in_queue", "time_in_system")
SECTIONS = 10
KIND_SHIFT = BUCKET_BITS + 4
CLASS_SHIFT = KIND_SHIFT + 1
HELD_EVENTS = 40_000  # between two drains


def nothing() -> Integers:
    return np.empty(0, np.int64)


@dataclass
class Counts:
    keys: Integers = field(default_factory=nothing)
    counts: Integers = field(default_factory=nothing)

    def add(self, keys: Integers, counts: Integers) -> None:
        if len(keys):
            self.keys, self.counts = summed(
                np.concatenate([self.keys, keys]), np.concatenate([self.counts, counts])
            )


class Collector:
    """Gives a twin the place for each section's times, and empties those before they grow."""

    def __init__(self) -> None:
        self.sections = [Sojourns() for _ in range(SECTIONS)]
        self.counts = Counts()
        self.events = 0

    def passed(self, events: int) -> None:
        self.events += events
        if self.events > HELD_EVENTS:
            self.drain()

    def drain(self) -> Counts:
        self.events = 0
        parts = []
        for section, sojourns in enumerate(self.sections):
            if len(values := sojourns.drain()):
                jobs = np.frombuffer(values).reshape(-1, 3)
                prefix = jobs[:, 0].astype(np.int64) << CLASS_SHIFT | section << BUCKET_BITS
                parts.append(buckets_of(jobs[:, 1]) | prefix)
                parts.append(buckets_of(jobs[:, 2]) | prefix | 1 << KIND_SHIFT)
        if parts:
            self.counts.add(*np.unique(np.concatenate(parts), return_counts=True))
        return self.counts


@dataclass(frozen=True)
class Percentile:
    """Its value over all the jobs and in each section. NaN stands for no jobs."""

    pooled: float
    sections: Floats


def percentile_name(time: str, percent: float) -> str:
    return f"{time}.p{percent:.10g}"


def time_names(classes: list[str]) -> dict[str, tuple[int, int | None]]:
    """Return the (kind, class) behind each time's name. None is all the classes together."""
    prefixes = {"": None} | {f"class.{name}.": place for place, name in enumerate(classes)}
    return {
        prefix + name: (kind, place)
        for prefix, place in prefixes.items()
        for kind, name in enumerate(KINDS)
    }


def read_off(
    counts: Counts, classes: list[str], percents: list[float]
) -> tuple[dict[str, Histogram], dict[str, Percentile]]:
    """Return the histograms and the percentiles by their names."""
    histograms, percentiles = {}, {}
    for name, (kind, place) in time_names(classes).items():
        chosen: Any
        if place is None:
            chosen = (counts.keys >> KIND_SHIFT) & 1 == kind
        else:
            group = np.array([0, 1]) + 2 * place + kind
            chosen = slice(*np.searchsorted(counts.keys, group << KIND_SHIFT))
        keys, jobs = summed(counts.keys[chosen] % (1 << KIND_SHIFT), counts.counts[chosen])
        buckets = keys % (1 << BUCKET_BITS)
        histograms[name] = whole = Histogram.of_buckets(buckets, jobs)
        edges = np.searchsorted(keys, np.arange(SECTIONS + 1) << BUCKET_BITS)
        parts = [slice(*edges[section : section + 2]) for section in range(SECTIONS)]
        table = np.array([Histogram.of_sorted(buckets[p], jobs[p]).at(percents) for p in parts])
        for percent, pooled, column in zip(percents, whole.at(percents), table.T, strict=True):
            percentiles[percentile_name(name, percent)] = Percentile(float(pooled), column)
    return histograms, percentiles
