"""Continuous distributions that are drawn with NumPy alone."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    chances,
    cumulative,
    integer,
    number,
    numbers,
    ordered,
    positive,
    spell,
)

MOST_STAGES = 1000


def exponentials(u: Floats, mean: float) -> Floats:
    """Overwrite `u` with −mean·ln(1 − u)."""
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
        scale = positive("mean", mean) if rate is None else 1 / positive("rate", rate)
        self._define({"mean": mean, "rate": rate}, scale, scale * scale, scale=scale)

    def invert(self, u: Floats) -> Floats:
        return exponentials(u, self.mean)

    def _cdf(self, x: Floats) -> ArrayLike:
        return -np.expm1(-np.maximum(x, 0) / self.mean)


class Uniform(Distribution):
    name = "uniform"
    usage = "uniform(1, 2)"

    def __init__(self, low: float, high: float) -> None:
        low, high = number("low", low), number("high", high)
        ordered(low, high)
        self._define({}, (low + high) / 2, (high - low) ** 2 / 12, low=low, high=high)

    def invert(self, u: Floats) -> Floats:
        if (width := self.high - self.low) != 1:
            np.multiply(u, width, u)
        if self.low:
            np.add(u, self.low, u)
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        if self.low == self.high:
            return x >= self.low
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)

    def __str__(self) -> str:
        return f"uniform({spell(self.low)}, {spell(self.high)})"


class Erlang(Distribution):
    """The sum of `stages` exponentials, one uniform each. `mean` is the mean of the sum."""

    name = "erlang"
    usage = "erlang(stages=5, mean=1.5), where mean is that of all stages together"
    stages: int
    stage_mean: float

    def __init__(self, stages: int, *, mean: float) -> None:
        stages, mean = integer("stages", stages), positive("mean", mean)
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
        # Both ways add from left to right. `sum` would pair the terms, and round differently.
        stages = exponentials(u, self.stage_mean).reshape(-1, self.stages)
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
        low, mode, high = number("low", low), number("mode", mode), number("high", high)
        if not low <= mode <= high or low == high:
            raise InputError("low, mode and high must be in that order, with low below high")
        left, right = mode - low, high - mode
        shape = {"low": low, "mode": mode, "high": high}
        variance = (left * left + left * right + right * right) / 18
        self._define(shape, (low + mode + high) / 3, variance, **shape)

    def invert(self, u: Floats) -> Floats:
        width, left, right = self.high - self.low, self.mode - self.low, self.high - self.mode
        rising = self.low + np.sqrt(u * (width * left))
        falling = self.high - np.sqrt((1 - u) * (width * right))
        return np.where(u < left / width, rising, falling).clip(self.low, self.high)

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
        if (shape := number("shape", shape)) < 0.02:
            raise InputError(f"shape must be at least 0.02, not {spell(shape)}")
        first, second = math.gamma(1 + 1 / shape), math.gamma(1 + 2 / shape)
        scale = positive("scale", scale) if mean is None else positive("mean", mean) / first
        variance = scale * scale * max(second - first * first, 0)
        self._define(written, mean or scale * first, variance, shape=shape, scale=scale)

    def invert(self, u: Floats) -> Floats:
        np.power(exponentials(u, 1.0), 1 / self.shape, u)
        u *= self.scale
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        return -np.expm1(-((np.maximum(x, 0) / self.scale) ** self.shape))


class Hyperexponential(Distribution):
    """A mixture of exponentials. One uniform picks the branch, and the next gives the value."""

    name = "hyperexponential"
    usage = "hyperexponential(probabilities=[0.9, 0.1], means=[1, 10]), or with rates=[...]"
    uniforms = 2
    means: Floats
    shares: Floats

    def __init__(
        self,
        *,
        probabilities: ArrayLike,
        means: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> None:
        if means is not None and rates is None:
            scales = means = numbers("means", means, least=1e-100)
        elif rates is not None and means is None:
            rates = numbers("rates", rates, least=1e-100)
            scales = 1 / rates
        else:
            raise InputError("give either the means or the rates")
        probabilities = chances("probabilities", probabilities, len(scales))
        mean = math.fsum(probabilities * scales)
        self._define(
            {"probabilities": probabilities, "means": means, "rates": rates},
            mean,
            2 * math.fsum(probabilities * scales**2) - mean * mean,
            means=scales,
            shares=cumulative(probabilities),
        )

    def invert(self, u: Floats) -> Floats:
        means = self.means[self.shares.searchsorted(u[::2], side="right")]
        return means * exponentials(u[1::2].copy(), 1.0)

    def _cdf(self, x: Floats) -> ArrayLike:
        branches = -np.expm1(-np.maximum(x, 0)[..., None] / self.means)
        return np.minimum(branches @ np.diff(self.shares, prepend=0), 1)
