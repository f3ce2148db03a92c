"""What can be known before a run of the exact values that an expression may have.

The sum of a multiple of 1/10 and a multiple of 1/4 is a multiple of 1/20, so it can be worked out
in whole twentieths: 20 is that operator's *grid*. This module has such a rule for each operator.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache

import numpy as np

from crosscheck.streams import Distribution, Sequence
from crosscheck.streams.resolution import MOST_TICKS, resolution, written_values

FINEST_DENOMINATOR = MOST_TICKS >> 10  # so that values up to 1,000 or so still fit on the grid
LARGEST_MULTIPLE = 10**6  # past this a common multiple would only make quotients too fine
FEW = 20  # values, up to which a distribution's are looked at one by one
SCALED_GRID = 10**6  # numbers that are scaled again and again are exact to six decimal places


class Loss(IntEnum):
    """Why some values that are exact on paper have no resolution. The greater hides the less."""

    NONE = 0
    DIVIDED = 1  # by something like `job`, or written with too many digits
    SCALED = 2  # ever more finely, as when a loop repeats `x *= 0.9`


@dataclass(frozen=True)
class ExactValues:
    """A description of a set of fractions. Continuous random values are left out of it.

    Every value is a whole multiple of `resolution`, which is None if the set is empty. Every value
    but 0 goes a whole number of times into `common_multiple`, if that is known; it is needed to
    divide by them. For 0.2 and 0.3 the resolution is 1/10 and the common multiple is 3/5.
    """

    resolution: Fraction | None = None
    common_multiple: Fraction | None = None
    loss: Loss = Loss.NONE

    @property
    def is_empty(self) -> bool:
        return self.resolution is None and self.loss is Loss.NONE

    def summed(self) -> "ExactValues":
        """Describe the sums of any number of these values."""
        return replace(self, common_multiple=None)

    def __or__(self, other: "ExactValues") -> "ExactValues":
        """Describe the values of both sets."""
        loss = max(self.loss, other.loss)
        if loss is Loss.SCALED:
            return SCALED
        # An empty set, or one with only 0, leaves the other as it is.
        if other.resolution is None:
            return replace(self, loss=loss)
        if not self.resolution:
            return replace(other, loss=loss)
        if not other.resolution:
            return replace(self, loss=loss)
        multiple = None
        if self.common_multiple and other.common_multiple:
            multiple = lcm(self.common_multiple, other.common_multiple)
        return within_limits(gcd(self.resolution, other.resolution), multiple, loss)


EMPTY = ExactValues()
ZERO = ExactValues(Fraction(0))
WHOLE = ExactValues(Fraction(1))
ZERO_OR_ONE = ExactValues(Fraction(1), Fraction(1))
DIVIDED = ExactValues(loss=Loss.DIVIDED)
SCALED = ExactValues(loss=Loss.SCALED)


def gcd(a: Fraction, b: Fraction) -> Fraction:
    """Return the greatest fraction of which both are whole multiples."""
    numerator = math.gcd(a.numerator, b.numerator)
    denominator = math.lcm(a.denominator, b.denominator)
    return Fraction(numerator, denominator)


def lcm(a: Fraction, b: Fraction) -> Fraction:
    return a * b / gcd(a, b)


def within_limits(step: Fraction, multiple: Fraction | None, loss: Loss) -> ExactValues:
    """Describe the multiples of `step`, leaving out what is too large or too fine to be of use.

    Because of these limits a description can change only so many times, so the analysis ends.
    """
    if step.denominator > FINEST_DENOMINATOR:
        return SCALED
    if step.numerator > MOST_TICKS:
        step = Fraction(1, step.denominator)
    is_one_value = multiple == step
    if multiple and not is_one_value and max(multiple.as_integer_ratio()) >= LARGEST_MULTIPLE:
        multiple = None
    return ExactValues(step, multiple, loss)


@lru_cache(maxsize=4096)
def of_written(given: float | Distribution) -> ExactValues:
    """Describe a number that the user wrote, or the values of a distribution."""
    if isinstance(given, float) and abs(given) > MOST_TICKS:
        return WHOLE
    values = written_values(given)
    if not len(values):
        return EMPTY
    if isinstance(given, Distribution) and given.whole and not hasattr(given, "values"):
        if given.high - given.low > FEW:
            return WHOLE
        values = np.arange(given.low, given.high + 1)
    sizes = np.unique(np.abs(values))
    if sizes[-1] > MOST_TICKS:
        return WHOLE

    found = EMPTY
    for part in sizes.tolist() if len(sizes) <= FEW else [Sequence(sizes)]:
        step = resolution(part)
        if step is None or step.denominator > FINEST_DENOMINATOR:
            found |= DIVIDED
        else:
            found |= ExactValues(step, step if len(sizes) <= FEW else None)
    return DIVIDED if found == SCALED else found


def of_result(operator: str, left: ExactValues, right: ExactValues) -> ExactValues:
    """Describe the results of `+`, `-`, `*`, `/`, `//` or `%`."""
    if operator == "//":
        return WHOLE
    if left.is_empty or right.is_empty:
        return EMPTY
    loss = max(left.loss, right.loss)
    if left.resolution is None or right.resolution is None:
        return ExactValues(loss=loss)

    multiple = None
    if operator == "*":
        step = left.resolution * right.resolution
        if left.common_multiple and right.common_multiple:
            multiple = left.common_multiple * right.common_multiple
    elif operator == "/":
        if not right.common_multiple:
            return DIVIDED
        step = left.resolution / right.common_multiple
        if left.common_multiple:
            multiple = left.common_multiple / right.resolution
    else:
        step = gcd(left.resolution, right.resolution)
    return within_limits(step, multiple, loss)


def grid_for(left: ExactValues, right: ExactValues) -> int:
    """Return the grid of an operator with these operands, or 1 if plain floats will do."""
    if left.is_empty or right.is_empty:
        return 1
    denominators = []
    for operand in left, right:
        if operand.resolution is not None:
            denominators.append(operand.resolution.denominator)
        elif operand.loss is Loss.SCALED:
            denominators.append(SCALED_GRID)
        else:
            return 1
    grid = math.lcm(*denominators)
    is_binary = grid.bit_count() == 1  # Halves and quarters are exact as they are.
    return 1 if is_binary or grid > MOST_TICKS else grid
