"""Distributions whose inverse is one of SciPy's special functions, imported at the first draw."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import Distribution, Floats, number, positive
from crosscheck.streams.quantiles import standard_gamma


class Lognormal(Distribution):
    """Given by its own mean and standard deviation, or by those of its logarithm."""

    name = "lognormal"
    usage = (
        "lognormal(mean=5, sd=2) with the values' own mean and sd, "
        "or lognormal(mu=1.5, sigma=0.4) with those of their logarithm"
    )
    mu: float
    sigma: float

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        mu: float | None = None,
        sigma: float | None = None,
    ) -> None:
        written = {"mean": mean, "sd": sd, "mu": mu, "sigma": sigma}
        given = [key for key, value in written.items() if value is not None]
        if given == ["mean", "sd"]:
            mean, sd = positive("mean", mean), positive("sd", sd)
            spread = math.log1p(positive("sd / mean", sd / mean) ** 2)
            mu, sigma, variance = math.log(mean) - spread / 2, math.sqrt(spread), sd * sd
        elif given == ["mu", "sigma"]:
            mu, sigma = number("mu", mu), positive("sigma", sigma)
            mean = math.exp(mu + sigma * sigma / 2)
            variance = mean * mean * math.expm1(sigma * sigma)
        else:
            raise InputError("give either mean and sd, or mu and sigma")
        self._define(written, mean, variance, mu=mu, sigma=sigma)

    def invert(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        ndtri(u, out=u)
        u *= self.sigma
        u += self.mu
        np.exp(u, u)
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        from scipy.special import ndtr

        return ndtr((np.log(np.maximum(x, 0)) - self.mu) / self.sigma)


class Gamma(Distribution):
    name = "gamma"
    usage = "gamma(mean=6, sd=2), or gamma(shape=2, scale=3) with a scale, a rate or a mean"
    shape: float
    scale: float

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        rate: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        written = {"shape": shape, "scale": scale, "rate": rate, "mean": mean, "sd": sd}
        given = {key: positive(key, value) for key, value in written.items() if value is not None}
        match list(given), list(given.values()):
            case ["shape", "scale"], [k, theta]:
                pass
            case ["shape", "rate"], [k, speed]:
                theta = 1 / speed
            case ["shape", "mean"], [k, centre]:
                theta = centre / k
            case ["mean", "sd"], [centre, spread]:
                k = positive("(mean / sd)²", (centre / spread) ** 2)
                theta = centre / k
            case _:
                raise InputError("give mean and sd, or the shape and one of scale, rate and mean")
        self._define(written, mean or k * theta, k * theta * theta, shape=k, scale=theta)

    def invert(self, u: Floats) -> Floats:
        return self._quantiles(u) * self.scale

    @cached_property
    def _quantiles(self) -> Callable[[Floats], Floats]:
        return standard_gamma(self.shape)

    def _cdf(self, x: Floats) -> ArrayLike:
        from scipy.special import gammainc

        return gammainc(self.shape, np.maximum(x, 0) / self.scale)


class TruncatedNormal(Distribution):
    """A normal of the given `mean` and `sd`, conditioned on lying between `low` and `high`.

    The attributes `mean` and `variance` are those after the cut.
    """

    name = "truncated_normal"
    usage = "truncated_normal(mean=5, sd=2), which is cut at 0, or with low= and high= as well"
    mu: float
    sigma: float

    def __init__(self, mean: float, sd: float, low: float = 0, high: float | None = None) -> None:
        mu, sigma, low = number("mean", mean), positive("sd", sd), number("low", low)
        top = math.inf if high is None else number("high", high)
        if low >= top:
            raise InputError("low must be below high")
        a, b = (low - mu) / sigma, (top - mu) / sigma
        if a > 30 or b < -30:
            raise InputError("the range from low to high must come within 30 sd of the mean")
        if b - a < 1e-6:
            raise InputError("low and high must be at least a millionth of an sd apart")
        # The closed forms cancel badly in a tail or a narrow range. Quadrature does not, and at
        # 12 sd from its peak the density is too small to count.
        peak = min(max(a, 0), b)
        start, end = max(a, peak - 12), min(b, peak + 12)
        nodes, weights = np.polynomial.legendre.leggauss(96)
        z = start + (nodes + 1) * (end - start) / 2
        weights = weights * np.exp((peak - z) * (peak + z) / 2)
        centre = float(np.average(z, weights=weights))
        self._define(
            {"mean": mu, "sd": sigma, "low": low, "high": high},
            mu + sigma * centre,
            sigma * sigma * float(np.average((z - centre) ** 2, weights=weights)),
            mu=mu,
            sigma=sigma,
            low=low,
            high=top,
        )

    def _ends(self) -> tuple[float, float, float]:
        """Return a signed sd, and the normal cdf at both ends by it.

        A range in the upper tail is mirrored into the lower, where the cdf keeps its digits.
        """
        sigma = -self.sigma if self.low > self.mu else self.sigma
        start, end = (
            math.erfc((self.mu - x) / sigma / math.sqrt(2)) / 2 for x in (self.low, self.high)
        )
        return sigma, start, end

    def invert(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        sigma, start, end = self._ends()
        z: Floats = ndtri(start * (1 - u) + end * u)
        return np.clip(self.mu + sigma * z, self.low, self.high)

    def _cdf(self, x: Floats) -> ArrayLike:
        from scipy.special import ndtr

        sigma, start, end = self._ends()
        return np.clip((ndtr((x - self.mu) / sigma) - start) / (end - start), 0, 1)
