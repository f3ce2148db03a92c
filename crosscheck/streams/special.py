"""Distributions whose inverse is one of SciPy's special functions, imported at the first draw."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import Distribution, Floats, check_number, check_positive
from crosscheck.streams.quantiles import standard_gamma_quantiles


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
            mean, sd = check_positive("mean", mean), check_positive("sd", sd)
            variation = check_positive("sd / mean", sd / mean)
            sigma_squared = math.log1p(variation**2)
            mu = math.log(mean) - sigma_squared / 2
            sigma = math.sqrt(sigma_squared)
            variance = sd * sd
        elif given == ["mu", "sigma"]:
            mu, sigma = check_number("mu", mu), check_positive("sigma", sigma)
            sigma_squared = sigma * sigma
            mean = math.exp(mu + sigma_squared / 2)
            variance = mean * mean * math.expm1(sigma_squared)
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

        log_x = np.log(np.maximum(x, 0))
        return ndtr((log_x - self.mu) / self.sigma)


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
        given = {
            key: check_positive(key, value) for key, value in written.items() if value is not None
        }
        match list(given):
            case ["shape", "scale"]:
                shape, scale = given.values()
            case ["shape", "rate"]:
                shape, rate = given.values()
                scale = 1 / rate
            case ["shape", "mean"]:
                shape, mean = given.values()
                scale = mean / shape
            case ["mean", "sd"]:
                mean, sd = given.values()
                shape = check_positive("(mean / sd)²", (mean / sd) ** 2)
                scale = mean / shape
            case _:
                raise InputError("give mean and sd, or the shape and one of scale, rate and mean")
        if mean is None:
            mean = shape * scale
        self._define(written, mean, shape * scale * scale, shape=shape, scale=scale)

    def invert(self, u: Floats) -> Floats:
        return self._quantiles(u) * self.scale

    @cached_property
    def _quantiles(self) -> Callable[[Floats], Floats]:
        return standard_gamma_quantiles(self.shape)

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
        mu = check_number("mean", mean)
        sigma = check_positive("sd", sd)
        low = check_number("low", low)
        written = {"mean": mu, "sd": sigma, "low": low, "high": high}
        high = math.inf if high is None else check_number("high", high)
        if low >= high:
            raise InputError("low must be below high")
        z_low = (low - mu) / sigma
        z_high = (high - mu) / sigma
        if z_low > 30 or z_high < -30:
            raise InputError("the range from low to high must come within 30 sd of the mean")
        if z_high - z_low < 1e-6:
            raise InputError("low and high must be at least a millionth of an sd apart")
        z_mean, z_variance = _truncated_standard_moments(z_low, z_high)
        self._define(
            written,
            mu + sigma * z_mean,
            sigma * sigma * z_variance,
            mu=mu,
            sigma=sigma,
            low=low,
            high=high,
        )

    def _cdf_at_ends(self) -> tuple[float, float, float]:
        """Return a signed sd, and the uncut normal's cdf at `low` and at `high` by that sd.

        For a range in the upper tail the sd is negative. That mirrors the range into the lower
        tail, where the cdf keeps its digits.
        """
        sigma = -self.sigma if self.low > self.mu else self.sigma

        def normal_cdf(x: float) -> float:
            minus_z = (self.mu - x) / sigma
            return math.erfc(minus_z / math.sqrt(2)) / 2

        return sigma, normal_cdf(self.low), normal_cdf(self.high)

    def invert(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        sigma, at_low, at_high = self._cdf_at_ends()
        uncut_cdf = at_low * (1 - u) + at_high * u
        z: Floats = ndtri(uncut_cdf)
        return np.clip(self.mu + sigma * z, self.low, self.high)

    def _cdf(self, x: Floats) -> ArrayLike:
        from scipy.special import ndtr

        sigma, at_low, at_high = self._cdf_at_ends()
        uncut_cdf = ndtr((x - self.mu) / sigma)
        mass_in_range = at_high - at_low
        return np.clip((uncut_cdf - at_low) / mass_in_range, 0, 1)


def _truncated_standard_moments(low: float, high: float) -> tuple[float, float]:
    """Return the mean and variance of a standard normal that is cut to lie from `low` to `high`.

    The closed forms cancel badly in a tail or a narrow range, and Gauss's quadrature does not.
    """
    peak = min(max(low, 0), high)
    # At 12 sd from its peak, the density is too small to count.
    start = max(low, peak - 12)
    width = min(high, peak + 12) - start
    nodes, weights = np.polynomial.legendre.leggauss(96)
    z = start + (nodes + 1) * width / 2
    log_relative_density = (peak - z) * (peak + z) / 2
    weights = weights * np.exp(log_relative_density)
    mean = float(np.average(z, weights=weights))
    variance = np.average((z - mean) ** 2, weights=weights)
    return mean, float(variance)
