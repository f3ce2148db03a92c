"""What a scenario's rows show beyond their means: how many jobs each stands for, and how rare.

A row's *weight* for a metric is the denominator of its ratio, such as the jobs that completed.
"""

from __future__ import annotations

import functools
import re
from typing import Any

import numpy as np

from crosscheck.metrics.table import Metric, Unit, find_metric
from crosscheck.models import Model
from crosscheck.models.base.possible import MOVED_BY, Event
from crosscheck.statistics.bounded import Range
from crosscheck.statistics.estimates import ROUNDING
from crosscheck.statistics.histograms import Floats

SHARES_OF_TIME = ("utilization", "servers_busy.K", "thinking", "typing", "receiving")
PERIOD = re.compile(r"^period\.\d+\.")

# Every point of a sweep asks about the same names.
metric_of = functools.lru_cache(maxsize=4096)(find_metric)


def is_per_job(metric: Metric) -> bool:
    """Say whether it is a mean or a share of jobs, visits or values, and not one of time."""
    if metric.of_whole_run or metric.name in (*SHARES_OF_TIME, "interarrival_time"):
        return False
    return metric.unit in (Unit.TIME, Unit.SHARE) or metric.name == "measure.NAME"


def prefix_of(name: str, metric: Metric) -> str:
    """Return the part that a full name is about: "class.a." for `class.a.time_in_queue.max`."""
    part_words = name.split(".")[: -len(metric.name.split("."))]
    return "".join(f"{word}." for word in part_words)


def possible_metrics(model: Model[Any], names: list[str]) -> list[str]:
    """Return the metrics that chance can take off an end of their range, even if it never has."""
    possible = model.possible_events()
    found = []
    for name in names:
        metric = metric_of(name)
        if metric and metric.name in MOVED_BY:
            part = PERIOD.sub("", prefix_of(name, metric))
            if possible.get(part, Event.NONE) & MOVED_BY[metric.name]:
                found.append(name)
    return found


def weigh_batches(rows: Floats, weights: Floats) -> Floats:
    """Return values whose plain mean and Student's interval are those of the ratio of totals.

    A batch's distance from that ratio is scaled by its weight over the mean weight, which is the
    delta method. Columns whose weights are all equal stay as they are.
    """
    present = np.isfinite(rows)
    weights = np.where(present, weights, 0.0)
    total_weights = weights.sum(axis=0)
    with np.errstate(all="ignore"):
        ratios = np.where(present, rows * weights, 0.0).sum(axis=0) / total_weights
        relative_weights = weights * present.sum(axis=0) / total_weights
        weighed = ratios + (rows - ratios) * relative_weights
    is_unequal = present & (np.abs(relative_weights - 1) > ROUNDING)
    return np.where(is_unequal.any(axis=0), weighed, rows)


class WeightedSums:
    """Running sums of rows and their weights. As in `Moments`, the cuts change no bit of them.

    `possible` is what `possible_metrics` gives, or None if nothing in the scenario is random.
    """

    def __init__(self, names: list[str], possible: list[str] | None) -> None:
        self.columns = {name: column for column, name in enumerate(names)}
        self.is_random = possible is not None
        self.possible = set(possible or ())
        self.numerators, self.denominators = np.zeros((2, len(names)))
        self.above_0, self.below_1 = np.zeros((2, len(names)), np.int64)

    def add(self, rows: Floats, weights: Floats) -> None:
        present = np.isfinite(rows)
        self.above_0 += (rows > 0).sum(axis=0)
        self.below_1 += (rows < 1 - ROUNDING).sum(axis=0)
        with np.errstate(all="ignore"):
            for sums, terms in (self.numerators, rows * weights), (self.denominators, weights):
                terms = np.where(present, terms, 0.0)
                terms[0] += sums
                sums[:] = np.add.accumulate(terms)[-1]

    def over_all_jobs(self, name: str) -> float | None:
        """Return a mean per job, or a share of jobs, with the jobs of all the rows pooled."""
        metric = metric_of(name)
        if name not in self.columns or metric is None or not is_per_job(metric):
            return None
        return self._pooled(name)

    def range_of(self, name: str, count: int) -> Range | None:
        """Return the range of a metric that has a value in `count` rows, if it has any bound."""
        metric = metric_of(name)
        if metric is None or metric.unit is Unit.USER_DEFINED:
            return None
        least, most = metric.bounds
        if not self.is_random:  # Its batches may differ, but no event among them is rare.
            return Range(least, most, count, count)
        column = self.columns[name]
        above_least = int(self.above_0[column])
        below_most = int(self.below_1[column]) if most == 1 else count
        was_seen = above_least > 0 and below_most > 0
        event = 0.0
        if count and (name in self.possible or (was_seen and metric.name in MOVED_BY)):
            event = self._size_of_event(name, metric, count)
        return Range(least, most, above_least, below_most, event)

    def _size_of_event(self, name: str, metric: Metric, count: int) -> float:
        """Return about how much one job adds to a row when it is lost, or has to wait.

        A wait that was never seen is taken to be as long as a job's mean time in the system.
        """
        prefix = prefix_of(name, metric)
        stay = f"{prefix}time_in_system"
        if stay not in self.columns:  # as for a resource
            prefix, stay = "", "time_in_system"
        jobs = float(self.denominators[self.columns[name if is_per_job(metric) else stay]]) / count
        if metric.unit is Unit.COUNT or metric.name == "number_in_queue.max":
            has_arrivals = self._pooled(f"{prefix}arrivals")
            return 1.0 if has_arrivals else 0.0
        if metric.of_whole_run:  # the longest wait
            return self._pooled(stay) or 0.0
        if not jobs:
            return 0.0
        if metric.unit is Unit.SHARE:
            return 1 / jobs
        mean_of_all = stay if metric.unit is Unit.TIME else f"{prefix}number_in_system"
        return (self._pooled(mean_of_all) or 0.0) / jobs

    def _pooled(self, name: str) -> float | None:
        column = self.columns[name]
        denominator = float(self.denominators[column])
        return float(self.numerators[column]) / denominator if denominator else None
