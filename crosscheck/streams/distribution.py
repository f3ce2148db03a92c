"""What every distribution offers, and the checks on parameters that they share."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crosscheck.errors import InputError

Floats = NDArray[np.float64]

# Squares and long sums of such numbers are still finite.
LARGEST = 1e100


class Distribution(ABC):
    """An immutable distribution. Two are equal if they are of one kind and draw the same values.

    `str()` gives text that `parse` turns back into an equal distribution. Every value lies in
    [`low`, `high`], and is an integer if `whole`. `length` is set if the values run out.
    """

    name: ClassVar[str]
    usage: ClassVar[str]

    mean: float
    variance: float
    low: float = 0.0
    high: float = math.inf
    length: int | None = None
    whole: bool = False
    uniforms: int = 1
    """How many uniforms one value takes. It never varies, so common random numbers stay in step."""

    _written: dict[str, Any]
    _parameters: tuple[Any, ...]

    def _define(self, written: dict[str, Any], mean: float, variance: float, **rest: Any) -> None:
        """Set the attributes. `written` has the arguments as given, and `rest` those that draw."""
        if not (abs(mean) <= LARGEST and math.isfinite(variance)):
            raise InputError(f"the values of this {self.name} are too large; use a larger unit")
        vars(self).update(
            rest,
            mean=float(mean),
            variance=float(variance),
            _written={key: value for key, value in written.items() if value is not None},
            _parameters=tuple(rest.values()),
        )

    @abstractmethod
    def invert(self, u: Floats) -> Floats:
        """Turn a block of uniforms into values, `uniforms` at a time. `u` may be overwritten."""

    @abstractmethod
    def _cdf(self, x: Floats) -> ArrayLike: ...

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value at or below each `x`."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self._cdf(np.asarray(x, dtype=np.float64)), dtype=np.float64)

    def scaled(self, factor: float) -> "Distribution":
        """Return the distribution that draws `factor` times each value, from the same uniforms."""
        return Scaled(self, factor)

    @cached_property
    def _identity(self) -> Hashable:
        return self.name, *(
            hashlib.sha256(value.tobytes()).digest() if isinstance(value, np.ndarray) else value
            for value in self._parameters
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a distribution cannot be changed; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a distribution cannot be changed; make a new one")

    def __str__(self) -> str:
        arguments = (f"{key}={spell(value)}" for key, value in self._written.items())
        return f"{self.name}({', '.join(arguments)})"

    def __repr__(self) -> str:
        return str(self) if (self.length or 0) <= 20 else f"<sequence of {self.length} values>"


class Scaled(Distribution):
    """Another distribution in a smaller unit. No scenario can name it."""

    name = "scaled"
    inner: Distribution
    factor: float

    def __init__(self, inner: Distribution, factor: float) -> None:
        product = np.multiply if inner.low < inner.high else multiply_exactly
        low, high = product(np.array([inner.low, inner.high]), factor).tolist()
        self._define({}, inner.mean * factor, 0, inner=inner, factor=factor, low=low, high=high)
        variance = inner.variance * factor**2
        vars(self).update(variance=variance, whole=inner.whole, uniforms=inner.uniforms)

    def invert(self, u: Floats) -> Floats:
        values: Floats = self.inner.invert(u) * self.factor
        return values if self.low < self.high else np.full_like(values, self.low)

    def _cdf(self, x: Floats) -> ArrayLike:
        return self.inner.cdf(x / self.factor)

    def __str__(self) -> str:
        return f"{spell(self.factor)} × {self.inner}"


def multiply_exactly(values: Any, factor: float) -> Floats:
    """Return `values` × `factor`, which is whole for each value that is a whole ÷ `factor`."""
    with np.errstate(over="ignore"):
        products = values * float(factor)
    wholes = np.rint(products)
    exact: Floats = np.where(wholes / float(factor) == values, wholes, products)
    return exact


def spell(value: float | Floats) -> str:
    """Write a number, or an array as a list, in the fewest digits that read back exactly."""
    if isinstance(value, np.ndarray):
        return f"[{', '.join(map(spell, value.tolist()))}]"
    return repr(float(value)).removesuffix(".0")


def number(key: str, value: Any) -> float:
    if isinstance(value, list):
        raise InputError(f"{key} must be one number, not a list")
    if not abs(value) <= LARGEST:
        raise InputError(f"{key} must be a finite number of size at most 1e100, not {value}")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def positive(key: str, value: Any) -> float:
    checked = number(key, value)
    if checked <= 0:
        raise InputError(f"{key} must be above 0, not {spell(checked)}")
    if checked < 1 / LARGEST:
        raise InputError(f"{key} must be at least 1e-100, not {spell(checked)}")
    return checked


def integer(key: str, value: Any) -> int:
    checked = number(key, value)
    if not checked.is_integer() or abs(checked) > 1e15:
        raise InputError(f"{key} must be a whole number of size at most 1e15, not {spell(checked)}")
    return int(checked)


def numbers(key: str, values: ArrayLike, least: float = -LARGEST) -> Floats:
    """Return a read-only copy of a non-empty list of finite numbers, none below `least`."""
    array = np.asarray(values, dtype=np.float64) + 0.0
    if array.ndim != 1 or not array.size:
        raise InputError(f"{key} must be a list of one number or more, such as [1, 2.5]")
    if not (good := (array >= least) & (array <= LARGEST)).all():
        place = int(good.argmin())
        raise InputError(
            f"{key} must be finite numbers from {spell(least)} to 1e+100, "
            f"but number {place + 1} is {spell(array[place])}"
        )
    array.flags.writeable = False
    return array


def chances(key: str, values: ArrayLike, count: int) -> Floats:
    """Check that `values` are `count` probabilities that add up to 1."""
    array = numbers(key, values, least=0)
    if len(array) != count:
        raise InputError(f"there are {len(array)} {key}, but {count} are needed")
    if abs((total := math.fsum(array)) - 1) > 1e-9:
        raise InputError(f"{key} must add up to 1, not {total:.12g}")
    return array


def cumulative(weights: Floats) -> Floats:
    """Return the running shares of `weights`. The last is exactly 1, above every uniform."""
    totals = np.cumsum(weights)
    shares: Floats = totals / totals[-1]
    return shares


def ordered(low: float, high: float) -> None:
    if low > high:
        raise InputError(f"low ({spell(low)}) must not be above high ({spell(high)})")
