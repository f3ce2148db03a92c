"""Arithmetic in which the decimals that a user writes are exact.

On the grid 10, the numbers 0.1 and 0.2 are the fractions 1/10 and 2/10. Their sum is worked out
from the numerators, as 3/10, and so it equals 0.3, which the sum of the two floats does not.
"""

import operator
from collections.abc import Callable
from math import floor

Operation = Callable[[float, float], float]

LARGEST_NUMERATOR = 1e15  # Floats hold all the whole numbers up to this, and their sums, exactly.


def numerator(value: float, grid: float) -> float | None:
    """Return the whole number that gives `value` when divided by `grid`, if there is one."""
    scaled = value * grid
    if grid > 1 and abs(scaled) < LARGEST_NUMERATOR:
        nearest = float(floor(scaled + 0.5))
        if nearest / grid == value:
            return nearest
    return None


def on_grid(operation: Operation, grid: float) -> Operation:
    """Return a version of an operation that is exact when both operands lie on the grid."""
    if grid <= 1:
        return operation
    denominator = grid
    if operation in (operator.truediv, operator.floordiv):
        denominator = 1.0  # The operands' denominators cancel.

    def exact_operation(left: float, right: float) -> float:
        left_numerator = numerator(left, grid)
        right_numerator = numerator(right, grid)
        if left_numerator is None or right_numerator is None:
            return operation(left, right)
        if operation is operator.mul and left_numerator and right_numerator:
            # Integers keep every digit of the product, so that it is rounded only once.
            product = int(left_numerator) * int(right_numerator)
            return product / int(grid) ** 2
        return operation(left_numerator, right_numerator) / denominator

    return exact_operation


def to_ticks(time: float, scale: float) -> float:
    """Convert a time in the user's unit to ticks: 0.07 is exactly 7 ticks at a scale of 100."""
    whole_ticks = numerator(time, scale)
    return time * scale if whole_ticks is None else whole_ticks
