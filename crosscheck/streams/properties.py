"""What the formulas need to know about a distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from crosscheck import limits
from crosscheck.errors import InputError, NoFormula
from crosscheck.formatting import brief
from crosscheck.streams.discrete import Empirical
from crosscheck.streams.distribution import Distribution, Floats
from crosscheck.streams.elementary import Erlang, Exponential, Hyperexponential, Weibull
from crosscheck.streams.special import Gamma
from crosscheck.streams.timetable import Timetable

MOST_ATOMS = 20_000
LAST_UNIFORM = 1 - 2.0**-53


def is_exponential(distribution: Distribution) -> bool:
    """Say whether a distribution is exponential, under whatever name it is given."""
    match distribution:
        case Erlang(stages=shape) | Gamma(shape=shape) | Weibull(shape=shape):
            return shape == 1
        case Hyperexponential(means=means):
            return bool(means.min() == means.max())
        case Timetable(rates=rates):
            return min(rates) == max(rates)
    if distribution.name == "scipy":
        return str(distribution).startswith("scipy.expon(loc=0,")
    return isinstance(distribution, Exponential)


def is_continuous(distribution: Distribution) -> bool:
    """Say whether two draws are sure to differ."""
    if distribution.whole or isinstance(distribution, Empirical):
        return False
    from_scipy = getattr(distribution, "frozen", None)
    is_discrete = hasattr(getattr(from_scipy, "dist", None), "pmf")
    return not is_discrete and distribution.low < distribution.high


def second_moment(distribution: Distribution) -> float:
    return distribution.variance + distribution.mean**2


def refuse_bursts(key: str, gaps: Distribution, span: float) -> None:
    """Refuse gaps that are all but always tiny, though rare long ones give them a fair mean."""
    is_skewed = gaps.variance > limits.EVENTS * gaps.mean**2
    if not is_skewed or gaps.length is not None or span == np.inf:
        return
    chance_of_tiny = gaps.cdf(span / limits.EVENTS)
    if chance_of_tiny > 1 - 1 / limits.EVENTS:
        raise InputError(
            f"{key}: nearly every gap of {brief(gaps)} is tiny, so it calls for more events "
            f"than the limit of {limits.EVENTS:.0e}"
        )


def require_random(key: str, distribution: Distribution) -> None:
    if distribution.length is not None:
        raise NoFormula(f"{key} is a list of given values, which has no long run")


def require_poisson(key: str, gaps: Distribution) -> None:
    if not is_exponential(gaps):
        raise NoFormula(f"{key} is {brief(gaps)}, and the formulas need exponential gaps")


def atoms(distribution: Distribution) -> tuple[Floats, Floats] | None:
    """Return the values that can be drawn and their probabilities, or None if they are many."""
    if distribution.low == distribution.high:
        return np.array([distribution.low]), np.ones(1)
    if isinstance(distribution, Empirical):
        values = distribution.values
    elif distribution.whole:
        last = distribution.high
        if last == np.inf:
            last = distribution.invert(np.array([LAST_UNIFORM]))[0]
        count = min(last - distribution.low, MOST_ATOMS) + 1
        values = distribution.low + np.arange(count)
    else:
        return None
    if len(values) > MOST_ATOMS:
        return None
    return values, np.diff(distribution.cdf(values), prepend=0.0)


def expectation(
    distribution: Distribution, function: Callable[[float], Floats], scale: float = 0.0
) -> Floats:
    """Return the mean of a smooth, bounded function of a draw.

    It is good to about twelve digits of itself, or of `scale` if that is larger.
    """
    if isinstance(distribution, Erlang):
        distribution = Gamma(shape=distribution.stages, mean=distribution.mean)
    if isinstance(distribution, Hyperexponential):
        phases = [Exponential(mean=mean) for mean in distribution.means]
        chances = np.diff(distribution.shares, prepend=0.0)
        return np.asarray(chances @ [expectation(phase, function, scale) for phase in phases])
    if found := atoms(distribution):
        terms = (chance * function(value) for value, chance in zip(*found, strict=True))
        return np.asarray(sum(terms))
    if is_continuous(distribution):
        from scipy.integrate import quad_vec

        def at_quantile(uniform: float, /, *_: Any, **__: Any) -> Floats:
            (value,) = distribution.invert(np.array([min(uniform, LAST_UNIFORM)]))
            return function(value)

        tolerance = 1e-12 * scale + 1e-200
        mean, error = quad_vec(
            at_quantile, 0, 1, epsabs=tolerance, epsrel=1e-12, norm="max", limit=200
        )
        size = np.abs(mean).max()
        if error <= 1e-9 * size + 1000 * tolerance:
            return mean
    raise NoFormula(f"a mean over {brief(distribution)} cannot be worked out accurately")
