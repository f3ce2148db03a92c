"""A confidence interval for one metric, which allows for skew and for rare events."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaincinv

from crosscheck.checks.against_theory.verdicts import Judged
from crosscheck.metrics.table import may_be_rare
from crosscheck.statistics.estimates import ROUNDING, t_value
from crosscheck.streams.distribution import Floats

FEW = 30  # an event that shows in fewer observations, and in under half of them, is rare
# What cannot be negative is taken to have at least this skewness for each unit of sd / mean.
# A gamma distribution has 2 and a lognormal 3 or more.
SKEW_PER_SPREAD = 4


@dataclass(frozen=True)
class Series:
    """Observations of a metric that is the sum of the `numerators` over that of `denominators`.

    Means of `batch` neighbouring observations count as independent. `slack` is the relative error
    that may hide in what the observations cannot show.
    """

    numerators: Floats
    denominators: Floats
    batch: int = 1
    slack: float = ROUNDING

    @property
    def mean(self) -> float:
        return float(self.numerators.sum() / self.denominators.sum())

    @property
    def values(self) -> Floats:
        """The metric by itself in each observation that has one."""
        some = self.denominators > 0
        return self.numerators[some] / self.denominators[some]

    @property
    def deviations(self) -> Floats:
        """What each observation adds to the error of the ratio, to first order."""
        return np.asarray(self.numerators - self.mean * self.denominators) / np.mean(
            self.denominators
        )

    def rarely_leaves(self, value: float) -> bool:
        others = np.count_nonzero(np.abs(self.values - value) > ROUNDING * value)
        return bool(others < min(FEW, len(self.numerators) / 2))

    def correlation(self) -> float:
        """Return the correlation of neighbouring observations, or 0 if they hardly vary."""
        if self.rarely_leaves(0.0) or self.rarely_leaves(1.0):
            return 0.0
        deviations = self.deviations
        if deviations.std() <= ROUNDING * abs(self.mean):
            return 0.0
        return float(deviations[1:] @ deviations[:-1] / (deviations @ deviations))


def estimate(metric: str, exact: float, series: Series, risk: float) -> Judged | None:
    """Return an interval that misses with probability `risk`, or None if too little was seen."""
    values = series.values
    if len(values) < 2:
        return None
    mean = series.mean
    found = partial(Judged, count=len(values), exact=exact, metric=metric)
    if (values == exact).all():
        return found(exact, exact, exact)
    if may_be_rare(metric) and values.min() >= 0 and values.max() <= 1 + ROUNDING:
        # A share is no greater than the probability that an observation of it is above 0.
        if series.rarely_leaves(0.0):
            return found(mean, 0.0, at_most(values > 0, risk))
        if series.rarely_leaves(1.0):
            return found(mean, 1 - at_most(values < 1 - ROUNDING, risk), 1.0)
    elif series.rarely_leaves(0.0):
        return None
    below, above = reaches(series, risk)
    slack = series.slack * max(abs(mean), abs(exact))
    return found(mean, mean - below - slack, mean + above + slack)


def at_most(happened: np.ndarray, risk: float) -> float:
    """Return Clopper and Pearson's upper bound on a probability."""
    count, trials = np.count_nonzero(happened), len(happened)
    return float(betaincinv(count + 1, trials - count, 1 - risk)) if count < trials else 1.0


def reaches(series: Series, risk: float) -> tuple[float, float]:
    """Return how far the interval goes below the mean, and above it.

    It is Student's, lengthened on the side of any skew by the first term of the Cornish-Fisher
    expansion.
    """
    deviations, count = series.deviations, len(series.numerators)
    if not (largest := float(np.abs(deviations).max())):
        return 0.0, 0.0
    scaled = deviations / largest
    means = scaled.reshape(-1, series.batch).mean(axis=1)
    error = largest * float(means.std(ddof=1)) / math.sqrt(len(means))
    quantile = t_value(1 - risk, len(means))

    # A sample that has missed a tail understates its skew, so a standard error is added each way.
    skew, doubt = float(np.mean(scaled**3) / np.mean(scaled**2) ** 1.5), math.sqrt(6 / count)
    left, right = max(doubt - skew, 0.0), max(doubt + skew, 0.0)
    if series.numerators.min() >= 0:
        right = max(right, SKEW_PER_SPREAD * largest * float(scaled.std()) / series.mean)
    # With very few observations the expansion would swamp the interval that it corrects.
    per_skew = (2 * min(quantile, 6.0) ** 2 + 1) / (6 * math.sqrt(count))
    return error * (quantile + left * per_skew), error * (quantile + right * per_skew)
