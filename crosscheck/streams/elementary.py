"""Continuous distributions that are drawn with NumPy alone."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    check_integer,
    check_number,
    check_numbers,
    check_order,
    check_positive,
    check_probabilities,
    cumulative_shares,
    format_exactly,
)

MOST_STAGES = 1000


def to_exponentials(u: Floats, mean: float) -> Floats:
    """Turn uniforms into exponentials, −mean·ln(1 − u). It works in place, to save time."""
    np.subtract(1.0, u, u)
    np.log(u, u)
    np.multiply(u, -mean, u)
    return u


class Exponential(Distribution):
    name = "exponential"
    usage = "exponential(mean=2) or exponential(rate=0.5)"

    def __init__(self, *, mean: float | None = None, rate: float | None = None) -> None:
        if (mean is None) == (rate is None):
            raise InputError("give either the mean or the rate")
        if rate is None:
            scale = check_positive("mean", mean)
        else:
            rate = check_positive("rate", rate)
            scale = 1 / rate
        self._define({"mean": mean, "rate": rate}, scale, scale * scale, scale=scale)

    def invert(self, u: Floats) -> Floats:
        return to_exponentials(u, self.mean)

    def _cdf(self, x: Floats) -> ArrayLike:
        return -np.expm1(-np.maximum(x, 0) / self.mean)


class Uniform(Distribution):
    name = "uniform"
    usage = "uniform(1, 2)"

    def __init__(self, low: float, high: float) -> None:
        low, high = check_number("low", low), check_number("high", high)
        check_order(low, high)
        mean = (low + high) / 2
        variance = (high - low) ** 2 / 12
        self._define({}, mean, variance, low=low, high=high)

    def invert(self, u: Floats) -> Floats:
        # Many streams are uniform(0, 1), for which both steps can be skipped.
        width = self.high - self.low
        if width != 1:
            np.multiply(u, width, u)
        if self.low:
            np.add(u, self.low, u)
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        if self.low == self.high:
            return x >= self.low
        width = self.high - self.low
        return np.clip((x - self.low) / width, 0, 1)

    def __str__(self) -> str:
        return f"uniform({format_exactly(self.low)}, {format_exactly(self.high)})"


class Erlang(Distribution):
    """The sum of `stages` exponentials, one uniform each. `mean` is the mean of the sum."""

    name = "erlang"
    usage = "erlang(stages=5, mean=1.5), where mean is that of all stages together"
    stages: int
    stage_mean: float

    def __init__(self, stages: int, *, mean: float) -> None:
        stages, mean = check_integer("stages", stages), check_positive("mean", mean)
        if not 1 <= stages <= MOST_STAGES:
            raise InputError(
                f"stages must be from 1 to {MOST_STAGES}, not {stages} (gamma takes any shape)"
            )
        self._define(
            {"stages": stages, "mean": mean},
            mean,
            mean * mean / stages,
            stages=stages,
            uniforms=stages,
            stage_mean=mean / stages,
        )

    def invert(self, u: Floats) -> Floats:
        # Both ways add from left to right, and the first is faster for many stages. `sum` would
        # pair the terms, and round differently.
        stages = to_exponentials(u, self.stage_mean).reshape(-1, self.stages)
        if self.stages > 16:
            return np.cumsum(stages, axis=1)[:, -1].copy()
        total = stages[:, 0].copy()
        for stage in range(1, self.stages):
            total += stages[:, stage]
        return total

    def _cdf(self, x: Floats) -> ArrayLike:
        from scipy.special import gammainc

        return gammainc(self.stages, np.maximum(x, 0) / self.stage_mean)


class Triangular(Distribution):
    name = "triangular"
    usage = "triangular(low=1, mode=2, high=4)"
    mode: float

    def __init__(self, low: float, mode: float, high: float) -> None:
        low, mode, high = (
            check_number("low", low),
            check_number("mode", mode),
            check_number("high", high),
        )
        if not low <= mode <= high or low == high:
            raise InputError("low, mode and high must be in that order, with low below high")
        left, right = mode - low, high - mode
        parameters = {"low": low, "mode": mode, "high": high}
        mean = (low + mode + high) / 3
        variance = (left * left + left * right + right * right) / 18
        self._define(parameters, mean, variance, **parameters)

    def invert(self, u: Floats) -> Floats:
        width, left, right = self.high - self.low, self.mode - self.low, self.high - self.mode
        rising = self.low + np.sqrt(u * (width * left))
        falling = self.high - np.sqrt((1 - u) * (width * right))
        is_below_mode = u < left / width
        return np.where(is_below_mode, rising, falling).clip(self.low, self.high)

    def _cdf(self, x: Floats) -> ArrayLike:
        width, left, right = self.high - self.low, self.mode - self.low, self.high - self.mode
        x = x.clip(self.low, self.high)
        rising = (x - self.low) ** 2 / (width * left) if left else 0.0
        falling = 1 - (self.high - x) ** 2 / (width * right) if right else 1.0
        return np.where(x < self.mode, rising, falling)


class Weibull(Distribution):
    name = "weibull"
    usage = "weibull(shape=1.5, scale=2) or weibull(shape=1.5, mean=2)"
    shape: float
    scale: float

    def __init__(
        self, *, shape: float, scale: float | None = None, mean: float | None = None
    ) -> None:
        if (scale is None) == (mean is None):
            raise InputError("give the shape, and either the scale or the mean")
        written = {"shape": shape, "scale": scale, "mean": mean}
        shape = check_number("shape", shape)
        if shape < 0.02:
            raise InputError(f"shape must be at least 0.02, not {format_exactly(shape)}")
        # The moments for scale 1.
        unit_mean = math.gamma(1 + 1 / shape)
        unit_second_moment = math.gamma(1 + 2 / shape)
        unit_variance = max(unit_second_moment - unit_mean * unit_mean, 0)
        if mean is None:
            scale = check_positive("scale", scale)
            mean = scale * unit_mean
        else:
            scale = check_positive("mean", mean) / unit_mean
        self._define(written, mean, scale * scale * unit_variance, shape=shape, scale=scale)

    def invert(self, u: Floats) -> Floats:
        np.power(to_exponentials(u, 1.0), 1 / self.shape, u)
        u *= self.scale
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        cumulative_hazard = (np.maximum(x, 0) / self.scale) ** self.shape
        return -np.expm1(-cumulative_hazard)


class Hyperexponential(Distribution):
    """A mixture of exponentials. One uniform picks the branch, and the next gives the value."""

    name = "hyperexponential"
    usage = "hyperexponential(probabilities=[0.9, 0.1], means=[1, 10]), or with rates=[...]"
    uniforms = 2
    means: Floats  # of the branches
    shares: Floats  # the probability of each branch or an earlier one

    def __init__(
        self,
        *,
        probabilities: ArrayLike,
        means: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> None:
        if means is not None and rates is None:
            means = check_numbers("means", means, least=1e-100)
            scales = means
        elif rates is not None and means is None:
            rates = check_numbers("rates", rates, least=1e-100)
            scales = 1 / rates
        else:
            raise InputError("give either the means or the rates")
        probabilities = check_probabilities("probabilities", probabilities, len(scales))
        mean = math.fsum(probabilities * scales)
        second_moment = 2 * math.fsum(probabilities * scales**2)
        self._define(
            {"probabilities": probabilities, "means": means, "rates": rates},
            mean,
            second_moment - mean * mean,
            means=scales,
            shares=cumulative_shares(probabilities),
        )

    def invert(self, u: Floats) -> Floats:
        branches = self.shares.searchsorted(u[::2], side="right")
        means: Floats = self.means[branches]
        return means * to_exponentials(u[1::2].copy(), 1.0)

    def _cdf(self, x: Floats) -> ArrayLike:
        branch_cdfs = -np.expm1(-np.maximum(x, 0)[..., None] / self.means)
        probabilities = np.diff(self.shares, prepend=0)
        return np.minimum(branch_cdfs @ probabilities, 1)
