"""Estimates of a mean, with confidence intervals from Student's t distribution."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from crosscheck.formatting import number

ROUNDING = 1e-9  # the relative difference within which two statistics are the same


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean and its interval, from the `count` replications or batches that had a value.

    With no values, the mean is None. With fewer than two, `low` and `high` are None. `exact` is the
    true value, where theory gives one.
    """

    mean: float | None
    low: float | None
    high: float | None
    count: int
    exact: float | None = None

    @property
    def margin(self) -> float | None:
        """The distance from the mean to the further end of the interval."""
        if self.mean is None or self.low is None or self.high is None:
            return None
        return max(self.high - self.mean, self.mean - self.low)

    def holds(self, value: float) -> bool:
        """Say whether there is an interval, and the value lies in it to within rounding."""
        if self.low is None or self.high is None:
            return False
        tolerance = ROUNDING * abs(value)
        return self.low - tolerance <= value <= self.high + tolerance

    def written(self, **style: Any) -> tuple[str, str]:
        """Return the mean and the interval as text, such as "2.03" and "± 0.28".

        A lopsided interval is given by its ends, as in "(1.90 to 2.31)". `style` has keywords for
        `formatting.number`.
        """
        margin = self.margin
        mean = number(self.mean, margin, **style)
        if not margin or self.low is None or self.high is None:
            return mean, ""
        difference_of_sides = 2 * margin - (self.high - self.low)
        tolerance = margin / 100 + ROUNDING * abs(self.high)
        if difference_of_sides > tolerance:
            low = number(self.low, margin, **style)
            high = number(self.high, margin, **style)
            return mean, f"({low} to {high})"
        return mean, f"± {number(margin, margin, digits=2, share=style.get('share', False))}"

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("mean", "low", "high", "count", "exact")}


@functools.lru_cache(maxsize=1024)
def t_value(confidence: float, count: int) -> float:
    """Return how many standard errors Student's interval reaches, on `count` observations.

    For 95% confidence and 10 observations it is 2.262.
    """
    from scipy.special import stdtrit

    probability_below = (1 + confidence) / 2
    return float(stdtrit(count - 1, probability_below))


def student(mean: float, squares: float, count: int, confidence: float) -> Estimate:
    """Return the interval about a mean, given the sum of the `squares` of deviations from it."""
    if count == 0:
        return Estimate(None, None, None, count)
    if count < 2 or not math.isfinite(squares):
        return Estimate(mean, None, None, count)
    variance = max(squares, 0.0) / (count - 1)  # Rounding may have left the sum below 0.
    standard_error = math.sqrt(variance / count)
    margin = t_value(confidence, count) * standard_error
    return Estimate(mean, mean - margin, mean + margin, count)


def estimate_of(values: Iterable[float | None], confidence: float = 0.95) -> Estimate:
    """Return the mean of independent observations, with its interval. None and NaN are left out."""
    numbers = (float(value) for value in values if value is not None)
    observations = [value for value in numbers if not math.isnan(value)]
    count = len(observations)
    mean = math.fsum(observations) / max(count, 1)
    squares = math.fsum((value - mean) ** 2 for value in observations)
    return student(mean, squares, count, confidence)
