"""Distributions from scipy.stats. That is slow to load, so import this only when it is needed."""

import copyreg
import hashlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from crosscheck.errors import Halted, InputError, suggestion
from crosscheck.formatting import brief
from crosscheck.streams.distribution import Distribution, Floats, check_number, format_exactly

FAMILIES = (stats.rv_continuous, stats.rv_discrete)
# The distances from the mean, in units of its size, at which the density of a tail is looked at.
FAR_OUT = np.array([1e30, 1e50, 1e70])


class RandomVariable:
    """One of SciPy's newer kind, such as `stats.Normal(mu=5)`, with the methods of a frozen one."""

    dist = None  # It belongs to no family.

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        # SciPy does not export this class, whose variables take only whole numbers.
        bases = [base.__name__ for base in type(variable).__mro__]
        self.is_discrete = "DiscreteDistribution" in bases

    def support(self) -> Any:
        return self.variable.support()

    def mean(self) -> Any:
        return self.variable.mean()

    def var(self) -> Any:
        return self.variable.variance()

    def ppf(self, u: Floats) -> Any:
        return self.variable.icdf(u)

    def cdf(self, x: Floats) -> Any:
        # Between two whole numbers, SciPy may interpolate.
        return self.variable.cdf(np.floor(x) if self.is_discrete else x)

    def logpdf(self, x: Floats) -> Any:
        return self.variable.logpdf(x)

    def __str__(self) -> str:
        return brief(" ".join(str(self.variable).split()))


class Foreign(Distribution):
    """A frozen scipy.stats distribution, drawn through its `ppf`. Its variance may be infinite.

    One of SciPy's own families is written `scipy.NAME(...)`, which parses back. Any other, such as
    a histogram or a RandomVariable, is known by a digest of its moments and quantiles, and has no
    text that parses.
    """

    name = "scipy"
    usage = "scipy.beta(a=2, b=5, scale=10)"
    frozen: Any
    _text: str

    def __init__(self, frozen: Any) -> None:
        title = f"scipy.stats.{frozen.dist.name}" if frozen.dist else str(frozen)
        with warnings.catch_warnings(action="ignore"):
            low, high = frozen.support()
            if np.ndim(low):
                raise InputError("give a scipy.stats distribution single numbers, not arrays")
            if math.isnan(low):
                raise InputError(f"{title} does not take these parameters")
            mean = float(frozen.mean())
            variance = float(frozen.var())
            tail_index = _tail_index(frozen, mean)
        if not math.isfinite(mean) or tail_index <= 1:
            raise InputError(f"this {title} has no finite mean")
        text = _as_call(frozen) or _as_digest(frozen, mean, variance)
        has_variance = variance >= 0 and tail_index > 2  # SciPy may give NaN if there is none.
        self._define({}, mean, 0, _text=text)
        self._set(
            frozen=frozen,
            variance=variance if has_variance else math.inf,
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
    if hasattr(value, "icdf") and hasattr(value, "iccdf"):  # SciPy exports no base class for these.
        if isinstance(value, type):
            raise InputError(f"call {value.__name__} with its parameters")
        return Foreign(RandomVariable(value))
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


def _is_discrete(frozen: Any) -> bool:
    if isinstance(frozen, RandomVariable):
        return frozen.is_discrete
    return isinstance(frozen.dist, stats.rv_discrete)


def _tail_index(frozen: Any, mean: float) -> float:
    """Return the order from which moments are infinite, or infinity if no tail shows one.

    A density that falls as x^-(1 + a) has moments only below the order a. Beyond it, SciPy may
    still give a number, from a formula that no longer holds or an integral that did not converge.
    """
    index = math.inf
    if _is_discrete(frozen):
        return index
    for end in filter(math.isinf, frozen.support()):
        points = math.copysign(1 + abs(mean), end) * FAR_OUT
        try:
            slopes = np.diff(frozen.logpdf(points)) / np.diff(np.log(FAR_OUT))
        except (ArithmeticError, ValueError):  # Not every density can be worked out so far away.
            continue
        nearer, farther = -slopes - 1
        is_power_law = farther > 0 and abs(nearer - farther) < 0.02
        if is_power_law:
            index = min(index, round(farther, 9))
    return index


def _draws_integers(frozen: Any) -> bool:
    """A discrete family may have fractions after all: in a table `xk` of its own, or in `loc`."""
    if not _is_discrete(frozen):
        return False
    table = np.asarray(getattr(frozen.dist, "xk", 0))
    points = table + frozen.ppf(0.5)
    return not np.any(points % 1)


def _as_call(frozen: Any) -> str | None:
    """Return the text `scipy.NAME(...)`, or None if no such text would give this distribution."""
    family = frozen.dist
    if family is None:
        return None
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
    title = frozen if isinstance(frozen, RandomVariable) else "scipy.stats distribution"
    return f"<{title} {digest[:16]}>"


def _reduce_normal(normal: Any) -> tuple[Any, ...]:
    return object.__new__, (type(normal),), vars(normal)


# `Normal.__new__` with no arguments makes a StandardNormal, and pickle and copy call it so.
# Left to them, Normal(mu=5) would reach a worker with a median of 0.
if hasattr(stats, "Normal"):
    copyreg.pickle(stats.Normal, _reduce_normal)
