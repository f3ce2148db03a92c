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

# The largest parameter. Squares and long sums of such numbers are still finite.
LARGEST = 1e100


class Distribution(ABC):
    """An immutable distribution, which is sampled by inverting uniforms.

    Two are equal if they are of one kind and draw the same values, as `exponential(mean=2)` and
    `exponential(rate=0.5)` do. `str()` gives text that `parse` turns back into an equal one.
    """

    name: ClassVar[str]  # as a scenario writes it
    usage: ClassVar[str]  # an example, for error messages

    mean: float
    variance: float
    low: float = 0.0  # No value is below `low` or above `high`.
    high: float = math.inf
    length: int | None = None  # how many values there are, if they run out
    whole: bool = False  # Every value is an integer.
    # How many uniforms one value takes. It never varies, so common random numbers stay in step.
    uniforms: int = 1

    _written: dict[str, Any]
    _parameters: tuple[Any, ...]

    def _define(
        self, written: dict[str, Any], mean: float, variance: float, **parameters: Any
    ) -> None:
        """Set the attributes of a new distribution.

        `written` has the arguments as the user gave them, for `str()`. The `parameters` become
        attributes, and are what equality compares, so they must settle the values that are drawn.
        """
        if not (abs(mean) <= LARGEST and math.isfinite(variance)):
            raise InputError(f"the values of this {self.name} are too large; use a larger unit")
        self._set(
            **parameters,
            mean=float(mean),
            variance=float(variance),
            _written={key: value for key, value in written.items() if value is not None},
            _parameters=tuple(parameters.values()),
        )

    def _set(self, **attributes: Any) -> None:
        """Set attributes during construction, which plain assignment refuses to do."""
        vars(self).update(attributes)

    @abstractmethod
    def invert(self, u: Floats) -> Floats:
        """Turn a block of uniforms into values, `uniforms` at a time. `u` may be overwritten."""

    @abstractmethod
    def _cdf(self, x: Floats) -> ArrayLike: ...

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value at or below each `x`."""
        with np.errstate(divide="ignore", over="ignore"):
            probabilities = self._cdf(np.asarray(x, dtype=np.float64))
            return np.asarray(probabilities, dtype=np.float64)

    def scaled(self, factor: float) -> "Distribution":
        """Return the distribution that draws `factor` times each value, from the same uniforms."""
        return Scaled(self, factor)

    @cached_property
    def _identity(self) -> Hashable:
        return self.name, *map(_hashable, self._parameters)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a distribution cannot be changed; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("a distribution cannot be changed; make a new one")

    def __str__(self) -> str:
        arguments = (f"{key}={format_exactly(value)}" for key, value in self._written.items())
        return f"{self.name}({', '.join(arguments)})"

    def __repr__(self) -> str:
        if self.length is not None and self.length > 20:
            return f"<sequence of {self.length} values>"
        return str(self)


def _hashable(parameter: Any) -> Any:
    if isinstance(parameter, np.ndarray):
        return hashlib.sha256(parameter.tobytes()).digest()
    return parameter


class Scaled(Distribution):
    """Another distribution in a smaller unit, such as a clock's ticks. No scenario can name it."""

    name = "scaled"
    inner: Distribution
    factor: float

    def __init__(self, inner: Distribution, factor: float) -> None:
        ends = np.array([inner.low, inner.high])
        if inner.low < inner.high:
            low, high = (ends * factor).tolist()
        else:  # It is a constant, which must come out as a whole number of ticks.
            low, high = multiply_exactly(ends, factor).tolist()
        self._define({}, inner.mean * factor, 0, inner=inner, factor=factor, low=low, high=high)
        # The variance is set apart, since it may be infinite, which `_define` refuses.
        self._set(variance=inner.variance * factor**2, whole=inner.whole, uniforms=inner.uniforms)

    def invert(self, u: Floats) -> Floats:
        values: Floats = self.inner.invert(u) * self.factor
        return values if self.low < self.high else np.full_like(values, self.low)

    def _cdf(self, x: Floats) -> ArrayLike:
        return self.inner.cdf(x / self.factor)

    def __str__(self) -> str:
        return f"{format_exactly(self.factor)} × {self.inner}"


def multiply_exactly(values: Any, factor: float) -> Floats:
    """Return `values` × `factor`, without the rounding error where a product should be whole.

    In floats, 0.07 × 100 is 7.000000000000001. Here it is 7, because 7 ÷ 100 gives 0.07.
    """
    factor = float(factor)
    with np.errstate(over="ignore"):
        products = values * factor
    rounded = np.rint(products)
    should_be_whole = rounded / factor == values
    exact: Floats = np.where(should_be_whole, rounded, products)
    return exact


def are_whole(values: Floats) -> bool:
    return np.array_equal(values, np.floor(values))


def cumulative_shares(weights: Floats) -> Floats:
    """Return the running shares of `weights`. The last is exactly 1, above every uniform."""
    totals = np.cumsum(weights)
    shares: Floats = totals / totals[-1]
    return shares


def format_exactly(value: float | Floats) -> str:
    """Write a number, or an array as a list, in the fewest digits that read back exactly."""
    if isinstance(value, np.ndarray):
        return f"[{', '.join(map(format_exactly, value.tolist()))}]"
    return repr(float(value)).removesuffix(".0")


def check_number(key: str, value: Any) -> float:
    if isinstance(value, list):
        raise InputError(f"{key} must be one number, not a list")
    if not abs(value) <= LARGEST:
        raise InputError(f"{key} must be a finite number of size at most 1e100, not {value}")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.


def check_positive(key: str, value: Any) -> float:
    number = check_number(key, value)
    if number <= 0:
        raise InputError(f"{key} must be above 0, not {format_exactly(number)}")
    if number < 1 / LARGEST:
        raise InputError(f"{key} must be at least 1e-100, not {format_exactly(number)}")
    return number


def check_integer(key: str, value: Any) -> int:
    number = check_number(key, value)
    if abs(number) > 1e15 or not number.is_integer():
        raise InputError(
            f"{key} must be a whole number of size at most 1e15, not {format_exactly(number)}"
        )
    return int(number)


def check_numbers(key: str, values: ArrayLike, least: float = -LARGEST) -> Floats:
    """Return a read-only copy of a non-empty list of finite numbers, none below `least`."""
    array = np.asarray(values, dtype=np.float64) + 0.0
    if array.ndim != 1 or not array.size:
        raise InputError(f"{key} must be a list of one number or more, such as [1, 2.5]")
    in_range = (array >= least) & (array <= LARGEST)
    if not in_range.all():
        index = int(in_range.argmin())
        raise InputError(
            f"{key} must be finite numbers from {format_exactly(least)} to 1e+100, "
            f"but number {index + 1} is {format_exactly(array[index])}"
        )
    array.flags.writeable = False
    return array


def check_probabilities(key: str, values: ArrayLike, count: int) -> Floats:
    """Check that `values` are `count` probabilities that add up to 1."""
    array = check_numbers(key, values, least=0)
    if len(array) != count:
        raise InputError(f"there are {len(array)} {key}, but {count} are needed")
    total = math.fsum(array)
    if abs(total - 1) > 1e-9:
        raise InputError(f"{key} must add up to 1, not {total:.12g}")
    return array


def check_order(low: float, high: float) -> None:
    if low > high:
        raise InputError(
            f"low ({format_exactly(low)}) must not be above high ({format_exactly(high)})"
        )
