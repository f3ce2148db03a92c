"""A confidence interval for one metric, which allows for skew and for rare events."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from crosscheck.checks.against_theory.verdicts import Judged
from crosscheck.metrics.table import may_be_rare
from crosscheck.statistics.estimates import ROUNDING, t_value
from crosscheck.streams.distribution import Floats

RARE_BELOW = 30  # an event that shows in fewer observations, and in under half of them, is rare
# What cannot be negative is taken to have at least this skewness for each unit of sd / mean.
# A gamma distribution has 2 and a lognormal 3 or more.
SKEW_PER_SPREAD = 4


@dataclass(frozen=True)
class Series:
    """Observations of a metric that is the sum of the `numerators` over that of `denominators`.

    Means of `batch` neighbouring observations count as independent. `slack` is the relative error
    that the observations cannot show, such as that of rounding; it widens the interval.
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
        defined = self.denominators > 0
        return self.numerators[defined] / self.denominators[defined]

    @property
    def deviations(self) -> Floats:
        """What each observation adds to the error of the ratio, to first order."""
        residuals = self.numerators - self.mean * self.denominators
        return np.asarray(residuals) / np.mean(self.denominators)

    def is_nearly_always(self, value: float) -> bool:
        """Say whether it is rare for an observation to have any other value."""
        differs = np.abs(self.values - value) > ROUNDING * value
        threshold = min(RARE_BELOW, len(self.numerators) / 2)
        return bool(np.count_nonzero(differs) < threshold)

    def autocorrelation(self) -> float:
        """Return the correlation of neighbouring observations, or 0 if they hardly vary."""
        if self.is_nearly_always(0.0) or self.is_nearly_always(1.0):
            return 0.0
        deviations = self.deviations
        if deviations.std() <= ROUNDING * abs(self.mean):
            return 0.0
        lagged_products = deviations[1:] @ deviations[:-1]
        return float(lagged_products / (deviations @ deviations))


def estimate(metric: str, exact: float, series: Series, risk: float) -> Judged | None:
    """Return an interval that misses with probability `risk`, or None if too little was seen."""
    values = series.values
    count = len(values)
    if count < 2:
        return None
    mean = series.mean
    if (values == exact).all():
        return Judged(exact, exact, exact, count, exact, metric)

    in_unit_range = values.min() >= 0 and values.max() <= 1 + ROUNDING
    is_share = may_be_rare(metric) and in_unit_range
    if series.is_nearly_always(0.0):
        if not is_share:
            return None
        # A share is no greater than the probability that an observation of it is above 0.
        low, high = 0.0, probability_bound(values > 0, risk)
    elif is_share and series.is_nearly_always(1.0):
        low, high = 1 - probability_bound(values < 1 - ROUNDING, risk), 1.0
    else:
        below, above = half_widths(series, risk)
        slack = series.slack * max(abs(mean), abs(exact))
        low = mean - below - slack
        high = mean + above + slack
    return Judged(mean, low, high, count, exact, metric)


def probability_bound(happened: np.ndarray, risk: float) -> float:
    """Return Clopper and Pearson's upper bound on the probability of an event."""
    count, trials = np.count_nonzero(happened), len(happened)
    if count == trials:
        return 1.0
    bound = betaincinv(count + 1, trials - count, 1 - risk)
    return float(bound)


def half_widths(series: Series, risk: float) -> tuple[float, float]:
    """Return how far the interval goes below the mean, and above it.

    It is Student's, lengthened on the side of any skew by the first term of the Cornish-Fisher
    expansion.
    """
    deviations, count = series.deviations, len(series.numerators)
    largest = float(np.abs(deviations).max())
    if not largest:
        return 0.0, 0.0
    scaled = deviations / largest  # so that their powers neither overflow nor underflow
    batch_means = scaled.reshape(-1, series.batch).mean(axis=1)
    batches = len(batch_means)
    spread = largest * float(batch_means.std(ddof=1))
    standard_error = spread / math.sqrt(batches)
    quantile = t_value(1 - risk, batches)

    # A sample that has missed a tail understates its skew, so a standard error is added each way.
    skew = float(np.mean(scaled**3) / np.mean(scaled**2) ** 1.5)
    skew_error = math.sqrt(6 / count)
    left_skew = max(skew_error - skew, 0.0)
    right_skew = max(skew_error + skew, 0.0)
    if series.numerators.min() >= 0:
        least_skew = SKEW_PER_SPREAD * largest * float(scaled.std()) / series.mean
        right_skew = max(right_skew, least_skew)
    # With very few observations the expansion would swamp the interval that it corrects.
    capped_quantile = min(quantile, 6.0)
    per_skew = (2 * capped_quantile**2 + 1) / (6 * math.sqrt(count))
    below = standard_error * (quantile + left_skew * per_skew)
    above = standard_error * (quantile + right_skew * per_skew)
    return below, above
