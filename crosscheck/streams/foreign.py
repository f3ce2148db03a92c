"""Distributions from scipy.stats. That is slow to load, so import this only when it is needed."""

import hashlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from crosscheck.errors import Halted, InputError, suggestion
from crosscheck.streams.distribution import Distribution, Floats, check_number, format_exactly

FAMILIES = (stats.rv_continuous, stats.rv_discrete)


class Foreign(Distribution):
    """A frozen scipy.stats distribution, drawn through its `ppf`. Its variance may be infinite.

    One of SciPy's own families is written `scipy.NAME(...)`, which parses back. Any other, such as
    a histogram, is known by a digest of its moments and quantiles, and has no text that parses.
    """

    name = "scipy"
    usage = "scipy.beta(a=2, b=5, scale=10)"
    frozen: Any
    _text: str

    def __init__(self, frozen: Any) -> None:
        with warnings.catch_warnings(action="ignore"):
            low, high = frozen.support()
            if np.ndim(low):
                raise InputError("give a scipy.stats distribution single numbers, not arrays")
            if math.isnan(low):
                raise InputError(f"scipy.stats.{frozen.dist.name} does not take these parameters")
            mean = float(frozen.mean())
            variance = float(frozen.var())
        if not math.isfinite(mean):
            raise InputError(f"this scipy.stats.{frozen.dist.name} has no finite mean")
        text = _as_call(frozen) or _as_digest(frozen, mean, variance)
        self._define({}, mean, 0, _text=text)
        self._set(
            frozen=frozen,
            variance=variance if variance >= 0 else math.inf,  # SciPy may give NaN for it.
            low=float(low),
            high=float(high),
            whole=_draws_integers(frozen),
        )

    def invert(self, u: Floats) -> Floats:
        # At u = 0 a discrete ppf is one below the support.
        values: Floats = np.clip(self.frozen.ppf(u), self.low, self.high)
        if not np.isfinite(values).all():
            raise Halted(f"{self} gave a value that is not a finite number")
        return values

    def _cdf(self, x: Floats) -> ArrayLike:
        return np.asarray(self.frozen.cdf(x))

    def __str__(self) -> str:
        return self._text


def wrap(value: Any) -> Foreign | None:
    """Return `value` as a distribution, or None if it is not one of SciPy's."""
    if isinstance(value, FAMILIES):
        if value.shapes:
            raise InputError(f"call scipy.stats.{value.name} with its parameters: {value.shapes}")
        value = value()
    family = getattr(value, "dist", None)
    return Foreign(value) if isinstance(family, FAMILIES) else None


def from_call(name: str, positional: list[Any], named: dict[str, Any]) -> Foreign:
    """Return the distribution that is written `scipy.NAME(...)`."""
    families = {key: value for key, value in vars(stats).items() if isinstance(value, FAMILIES)}
    if name not in families:
        advice = suggestion(name, sorted(families))
        if not advice.endswith("?"):  # No name is close, and there are too many to list.
            advice = f"write one like {Foreign.usage}"
        raise InputError(f"scipy.stats has no distribution {name!r}; {advice}")
    for key, value in [*enumerate(positional, 1), *named.items()]:
        check_number(f"parameter {key}", value)
    family = families[name]
    try:
        frozen = family(*positional, **named)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"scipy.{name} takes {', '.join(_parameter_names(family))}") from None
    return Foreign(frozen)


def _parameter_names(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    if isinstance(family, stats.rv_continuous):
        return [*shapes, "loc", "scale"]
    return [*shapes, "loc"]


def _draws_integers(frozen: Any) -> bool:
    """A discrete family may have fractions after all: in a table `xk` of its own, or in `loc`."""
    if not isinstance(frozen.dist, stats.rv_discrete):
        return False
    table = np.asarray(getattr(frozen.dist, "xk", 0))
    points = table + frozen.median()
    return not np.any(points % 1)


def _as_call(frozen: Any) -> str | None:
    """Return the text `scipy.NAME(...)`, or None if no such text would give this distribution."""
    family = frozen.dist
    family_name: str = family.name
    scipys_own = getattr(stats, family_name, None)
    if type(family) is not type(scipys_own):
        return None
    names = _parameter_names(family)
    values = {"loc": 0, "scale": 1}
    values.update(zip(names, frozen.args, strict=False))
    values.update(frozen.kwds)
    for value in values.values():
        if np.ndim(value) or not math.isfinite(value):
            return None
    arguments = [f"{name}={format_exactly(float(values[name]))}" for name in names]
    return f"scipy.{family_name}({', '.join(arguments)})"


def _as_digest(frozen: Any, mean: float, variance: float) -> str:
    quantiles = frozen.ppf(np.linspace(0, 1, 258)[1:-1])
    figures = np.append(quantiles, [mean, variance])
    digest = hashlib.sha256(figures.tobytes()).hexdigest()
    return f"<scipy.stats distribution {digest[:16]}>"
