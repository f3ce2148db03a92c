"""Distributions from scipy.stats. Importing this module loads it."""

import hashlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from crosscheck.errors import Halted, InputError, suggestion
from crosscheck.streams.distribution import Distribution, Floats, number, spell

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
            mean, variance = float(frozen.mean()), float(frozen.var())
        if not math.isfinite(mean):
            raise InputError(f"this scipy.stats.{frozen.dist.name} has no finite mean")
        text = _text(frozen) or _fingerprint(frozen, mean, variance)
        self._define({}, mean, 0, _text=text)
        points = np.asarray(getattr(frozen.dist, "xk", 0)) + frozen.median()
        vars(self).update(
            frozen=frozen,
            variance=variance if variance >= 0 else math.inf,
            low=float(low),
            high=float(high),
            whole=isinstance(frozen.dist, stats.rv_discrete) and not np.any(points % 1),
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
    return Foreign(value) if isinstance(getattr(value, "dist", None), FAMILIES) else None


def named(name: str, arguments: list[Any], keywords: dict[str, Any]) -> Foreign:
    """Return the distribution that is written `scipy.NAME(...)`."""
    families = {key: value for key, value in vars(stats).items() if isinstance(value, FAMILIES)}
    if name not in families:
        advice = suggestion(name, sorted(families))
        if not advice.endswith("?"):
            advice = f"write one like {Foreign.usage}"
        raise InputError(f"scipy.stats has no distribution {name!r}; {advice}")
    for key, value in [*enumerate(arguments, 1), *keywords.items()]:
        number(f"parameter {key}", value)
    family = families[name]
    try:
        frozen = family(*arguments, **keywords)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"scipy.{name} takes {', '.join(_keys(family))}") from None
    return Foreign(frozen)


def _keys(family: Any) -> list[str]:
    shapes = (family.shapes or "").replace(",", " ").split()
    return [*shapes, "loc"] + ["scale"] * isinstance(family, stats.rv_continuous)


def _text(frozen: Any) -> str | None:
    family, name = frozen.dist, frozen.dist.name
    if type(family) is not type(getattr(stats, name, None)):
        return None
    keys = _keys(family)
    given = {"loc": 0, "scale": 1} | dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) or not math.isfinite(value) for value in given.values()):
        return None
    return f"scipy.{name}({', '.join(f'{key}={spell(float(given[key]))}' for key in keys)})"


def _fingerprint(frozen: Any, mean: float, variance: float) -> str:
    figures = np.append(frozen.ppf(np.linspace(0, 1, 258)[1:-1]), [mean, variance])
    return f"<scipy.stats distribution {hashlib.sha256(figures.tobytes()).hexdigest()[:16]}>"
