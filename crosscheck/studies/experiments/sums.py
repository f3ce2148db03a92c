"""Adding up chunks of replications, to the same result in whatever order they arrive."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from crosscheck.statistics.bounded import Range, bounded_estimate, clipped_to, rare_difference
from crosscheck.statistics.estimates import Estimate
from crosscheck.statistics.histograms import Floats, Histogram
from crosscheck.statistics.moments import Moments
from crosscheck.studies.experiments.design import Plan
from crosscheck.studies.experiments.percentiles import (
    BucketCounts,
    Groups,
    Percentile,
    read_percentiles,
)
from crosscheck.studies.experiments.user_code import SourceFile
from crosscheck.studies.experiments.weighing import WeightedSums, weigh_batches


@dataclass
class Chunk:
    """The metrics of consecutive replications, or batches, from number `first` on.

    `rows` has a row for each of them and a column for each of the `names`. NaN is null. A
    scenario's chunks have the `weights` of those values, and its first says what is `possible`, as
    `WeightedSums` takes them.
    """

    first: int
    names: list[str]
    rows: Floats
    sojourns: BucketCounts = field(default_factory=BucketCounts)
    sources: dict[str, SourceFile] = field(default_factory=dict)  # the user's files that made it
    weights: Floats | None = None
    possible: list[str] | None = None

    @property
    def end(self) -> int:
        return self.first + len(self.rows)

    def observations(self, plan: Plan) -> Chunk:
        """Return only the values to be averaged. Replications weigh alike, and batches do not."""
        if plan.batches and self.weights is not None:
            return Chunk(self.first, self.names, weigh_batches(self.rows, self.weights))
        return Chunk(self.first, self.names, self.rows)


class Mean(NamedTuple):
    """A column's estimate, and the range that it was kept within, if one is known."""

    estimate: Estimate
    within: Range | None

    @property
    def is_rare(self) -> bool:
        return self.within is not None and self.within.is_rare(self.estimate.count)


class PointSums:
    """The running sums of one design point. With no `groups` of jobs it has no percentiles."""

    def __init__(self, plan: Plan, groups: Groups) -> None:
        self.plan = plan
        self.groups = groups
        self.rows_done = 0
        self.closed = False
        self.waiting: dict[int, Chunk] = {}  # by their first row, until their turn comes
        self.moments = Moments()
        # A function has none, since its metrics are its own. Nor has work saved before format 3.
        self.weighted: WeightedSums | None = None
        self._worked_out: dict[str, Mean] = {}  # since the last chunk
        self.differences = Moments()  # from the baseline, row by row
        self.sojourns = BucketCounts()
        self.histograms: dict[str, Histogram] = {}
        self.percentiles: dict[str, Percentile] = {}
        self.batch_means: Chunk | None = None

    def add(self, chunk: Chunk) -> None:
        """Add the chunk that begins at `rows_done`."""
        observations = chunk.observations(self.plan)
        self.moments.add(chunk.names, observations.rows)
        if chunk.weights is not None:
            self.weighted = self.weighted or WeightedSums(chunk.names, chunk.possible)
            self.weighted.add(chunk.rows, chunk.weights)
        self.sojourns.add(chunk.sojourns)
        self.rows_done = chunk.end
        self._worked_out.clear()
        if self.plan.batches:
            self.batch_means = observations
        if self.rows_done == self.plan.max_rows:
            self.close()

    def update_percentiles(self) -> None:
        if self.groups and not self.closed:
            self.histograms, self.percentiles = read_percentiles(
                self.sojourns, self.groups, self.plan.percentiles
            )

    def close(self) -> None:
        """Take no more chunks, and give up the memory that only they would need."""
        self.update_percentiles()
        self.sojourns = BucketCounts()
        self.closed = True

    def estimate(self, name: str, exact: float | None = None) -> Estimate | None:
        """Return a metric's estimate. A percentile's is as of the last `update_percentiles`."""
        if name in self.moments.columns:
            estimate = self._mean(name).estimate
            return estimate if exact is None else replace(estimate, exact=exact)
        if name in self.percentiles:
            estimate = self.percentiles[name].estimate(self.rows_done, self.plan.confidence)
            return replace(estimate, exact=exact)
        return None

    def _mean(self, name: str) -> Mean:
        if name not in self._worked_out:
            estimate = self.moments.estimate(name, self.plan.confidence)
            within = self.weighted.range_of(name, estimate.count) if self.weighted else None
            if within:
                estimate = bounded_estimate(estimate, within, self.plan.confidence)
            self._worked_out[name] = Mean(estimate, within)
        return self._worked_out[name]

    def estimates(self, exact: dict[str, float]) -> dict[str, Estimate]:
        estimates = {}
        for name in [*self.moments.columns, *self.percentiles]:
            if estimate := self.estimate(name, exact.get(name)):
                estimates[name] = estimate
        return estimates

    def differences_from(self, baseline: PointSums, exact: dict[str, float]) -> dict[str, Estimate]:
        """Return the paired differences, for the metrics that both points have."""
        confidence = self.plan.confidence
        estimates = {
            name: self._difference(name, baseline, exact.get(name))
            for name in self.moments.columns
            if name in self.differences.columns and name in baseline.moments.columns
        }
        for name, percentile in self.percentiles.items():
            if of_baseline := baseline.percentiles.get(name):
                difference = percentile.estimate(self.rows_done, confidence, of_baseline)
                estimates[name] = replace(difference, exact=exact.get(name))
        return estimates

    def _difference(self, name: str, baseline: PointSums, exact: float | None) -> Estimate:
        paired = self.differences.estimate(name, self.plan.confidence, exact)
        own, of_baseline = self._mean(name), baseline._mean(name)
        if self.plan.batches and self.weighted:
            paired = _centred(paired, own.estimate, of_baseline.estimate)
        if own.within is None:
            return paired
        if own.is_rare and of_baseline.is_rare:
            paired = rare_difference(paired, own.estimate, of_baseline.estimate)
        width = own.within.most - own.within.least
        return clipped_to(paired, -width, width)


def _centred(paired: Estimate, first: Estimate, second: Estimate) -> Estimate:
    """Move a difference to that of the two ratios, if it left out batches that only one has."""
    if paired.count == first.count == second.count:
        return paired
    if first.mean is None or second.mean is None or paired.margin is None:
        return paired
    mean = first.mean - second.mean
    return replace(paired, mean=mean, low=mean - paired.margin, high=mean + paired.margin)


class ExperimentSums:
    """The sums of all the points.

    A chunk waits until the earlier chunks of its point are in, and until the baseline has the same
    replications to pair it with.
    """

    def __init__(self, plan: Plan, groups: list[Groups], baseline: int) -> None:
        self.plan = plan
        self.points = [PointSums(plan, point_groups) for point_groups in groups]
        self.baseline = self.points[baseline]
        self._baseline_chunks: list[Chunk] = []  # those that another point has yet to reach

    def add(self, point: int, chunk: Chunk) -> None:
        sums = self.points[point]
        sums.waiting[chunk.first] = chunk
        self._add_waiting_chunks(sums)
        if sums is self.baseline:
            others = [other for other in self.points if other is not sums]
            for other in others:
                self._add_waiting_chunks(other)
            reached = [other.rows_done for other in others if not other.closed]
            slowest = min(reached, default=sums.rows_done)
            self._baseline_chunks = [kept for kept in self._baseline_chunks if kept.end > slowest]

    def _add_waiting_chunks(self, sums: PointSums) -> None:
        while chunk := sums.waiting.get(sums.rows_done):
            if sums is self.baseline:
                self._baseline_chunks.append(chunk.observations(self.plan))
            elif chunk.end > self.baseline.rows_done:
                return
            else:
                rows = chunk.observations(self.plan).rows
                with np.errstate(all="ignore"):
                    sums.differences.add(chunk.names, rows - self._baseline_rows(chunk))
            del sums.waiting[chunk.first]
            sums.add(chunk)

    def _baseline_rows(self, chunk: Chunk) -> Floats:
        """Return the baseline's values for a chunk's rows and metrics, or NaN if it has none."""
        values = np.full(chunk.rows.shape, np.nan)
        for kept in self._baseline_chunks:
            first = max(chunk.first, kept.first)
            end = min(chunk.end, kept.end)
            if first >= end:
                continue
            column_of = {name: column for column, name in enumerate(kept.names)}
            columns = [column for column, name in enumerate(chunk.names) if name in column_of]
            kept_columns = [column_of[chunk.names[column]] for column in columns]
            overlap = kept.rows[first - kept.first : end - kept.first, kept_columns]
            values[first - chunk.first : end - chunk.first, columns] = overlap
        return values
