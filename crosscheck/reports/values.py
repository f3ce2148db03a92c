"""Estimates as a page shows them, whether one run or many replications gave them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isnan, nan

from crosscheck.reports.selection import MEASURED, with_measured_counts
from crosscheck.reports.tables import Cell
from crosscheck.reports.wording import format_number, with_true_dashes
from crosscheck.statistics.estimates import ROUNDING, Estimate

LARGEST_DRAWN = 1e300  # beyond this, working out the limits of an axis could overflow


@dataclass(frozen=True, slots=True)
class PageEstimate(Estimate):
    """An estimate in which whatever is unknown is NaN, which a plot leaves out."""

    mean: float = nan
    low: float = nan
    high: float = nan
    count: int = 0
    exact: float = nan

    @classmethod
    def of(cls, given: Estimate | float | None) -> "PageEstimate":
        """Take an estimate, or a single run's value. An interval of mere rounding is closed."""
        if not isinstance(given, Estimate):
            given = Estimate(given, None, None, 1)
        mean, low, high, exact = map(drawable, (given.mean, given.low, given.high, given.exact))
        margin = max(high - mean, mean - low)
        if margin <= ROUNDING * abs(mean):
            low = high = mean
        return cls(mean, low, high, given.count, exact)

    def without_rounding(self, size: float) -> "PageEstimate":
        """Return this difference between two values of some `size`, or 0 if it is only rounding."""
        rounding = ROUNDING * abs(size)
        if -rounding <= self.low <= self.high <= rounding:
            return replace(self, mean=0.0, low=0.0, high=0.0)
        return self

    @property
    def can_be_tested(self) -> bool:
        """Whether it has an interval, and an exact value to set against that."""
        return not isnan(self.low + self.exact)

    @property
    def is_nonzero(self) -> bool:
        """Whether its mean is known, and is other than 0."""
        return abs(self.mean) > 0

    def cell(self, share: bool) -> Cell:
        """Return the mean, with the interval and the exact value beneath it."""
        below = []
        if self.high > self.low:
            _, interval = self.written(share=share)
            below.append(with_true_dashes(interval))
        if not isnan(self.exact):
            below.append(f"exact {format_number(self.exact, share, self.margin)}")
        return Cell(format_number(self.mean, share, self.margin), below)

    def difference_cell(self, share: bool) -> Cell:
        """Return the cell of a difference: signed, and in bold if it is clearly not 0."""
        unsigned = replace(self, exact=nan).cell(share)
        sign = "+" if self.mean > 0 else ""
        excludes_zero = self.low > 0 or self.high < 0
        return Cell(sign + unsigned.text, unsigned.below, "strong" if excludes_zero else "plain")


def drawable(value: float | None) -> float:
    return value if value is not None and abs(value) < LARGEST_DRAWN else nan


class MetricSet:
    """The metrics of one run or design point. One that it lacks is all NaN.

    `values` are those that a table may list, with the measured counts in place of the others.
    """

    def __init__(self, name: str, metrics: Mapping[str, Estimate | float | None]) -> None:
        self.name = name
        self.every = {metric: PageEstimate.of(given) for metric, given in metrics.items()}
        self.values = {metric: self.every[metric] for metric in with_measured_counts(metrics)}

    def __getitem__(self, metric: str) -> PageEstimate:
        if metric not in self.every:  # With no warm-up, every job is measured.
            metric = metric.removesuffix(MEASURED)
        return self.every.get(metric, PageEstimate())
