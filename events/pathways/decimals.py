"""Arithmetic that is exact for decimals, so that 0.1 + 0.2 is 0.3.

A grid is a denominator. On the grid 10, the numbers 0.1 and 0.2 have the numerators 1 and 2, and
their sum is worked out as (1 + 2) / 10. Numbers that are off the grid get plain float arithmetic.
"""

from typing import Any, Final

from mypy_extensions import i64

from events.clock import NEVER

# An operator's code is its index in OPERATORS. The three that divide come last.
ADD: Final = 0
SUBTRACT: Final = 1
MULTIPLY: Final = 2
DIVIDE: Final = 3
FLOOR_DIVIDE: Final = 4
REMAINDER: Final = 5
OPERATORS: Final = ("+", "-", "*", "/", "//", "%")

OFF_GRID: Final = 0.5  # stands for "no numerator", since a numerator is whole
FIRST_INEXACT: Final = 2.0**53  # from here on, not every whole number is a float

# A sum with this has no bits left for a fraction, so `x + ROUNDER - ROUNDER` rounds x to the
# nearest whole number, provided that |x| is below 2**51.
ROUNDER: Final = 1.5 * 2.0**52


def floor(x: float) -> float:
    """Round down to a float that is never −0. `math.floor` would make an integer object."""
    if abs(x) < 2e15:
        nearest = x + ROUNDER - ROUNDER
        return nearest - 1.0 if nearest > x else nearest
    if abs(x) < NEVER:
        return x // 1.0
    return x  # an infinity or NaN


def is_whole(x: float) -> bool:
    return x - floor(x) == 0.0


def numerator_on(x: float, grid: float) -> float:
    """Return the whole number that gives `x` when it is divided by `grid`, or else OFF_GRID."""
    scaled = x * grid
    if abs(scaled) < 1e15:
        # A number on the grid is never near a half, so it does not matter how halves are rounded.
        numerator = scaled + ROUNDER - ROUNDER
        if numerator / grid == x:
            return numerator
    return OFF_GRID


def to_ticks(time: float, scale: float) -> float:
    """Convert from the user's unit: at a scale of 100, 0.07 is 7 ticks, not 7.000000000000001."""
    if scale > 1.0:
        numerator = numerator_on(time, scale)
        if numerator != OFF_GRID:
            return numerator
    return time * scale


def calculate(operator: i64, left: float, right: float, grid: float) -> float:
    """Apply an operator, exactly if both operands lie on the grid."""
    if grid > 1.0:
        right_numerator = numerator_on(right, grid)
        left_numerator = OFF_GRID if right_numerator == OFF_GRID else numerator_on(left, grid)
        if left_numerator != OFF_GRID:
            if operator == MULTIPLY:
                return exact_product(left_numerator, right_numerator, grid)
            result = apply_operator(operator, left_numerator, right_numerator)
            if DIVIDE <= operator <= FLOOR_DIVIDE:
                return result  # the denominators cancel
            return result / grid
    return apply_operator(operator, left, right)


def exact_product(left_numerator: float, right_numerator: float, grid: float) -> float:
    """Return the float nearest to the product of two fractions whose denominator is `grid`."""
    numerator = left_numerator * right_numerator
    denominator = grid * grid
    if numerator == 0.0 or max(abs(numerator), denominator) < FIRST_INEXACT:
        return numerator / denominator
    # As `Any`, these are divided by Python itself. Compiled code would round each to a float first.
    whole_numerator: Any = int(left_numerator) * int(right_numerator)
    whole_denominator: Any = int(grid) * int(grid)
    return float(whole_numerator / whole_denominator)


def apply_operator(operator: i64, left: float, right: float) -> float:
    if operator == MULTIPLY:
        return left * right
    if operator == ADD:
        return left + right
    if operator == SUBTRACT:
        return left - right
    if operator == DIVIDE:
        return left / right
    if operator == FLOOR_DIVIDE:
        return left // right
    return left % right
