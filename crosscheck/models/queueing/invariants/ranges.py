"""Questions about many ranges at once. Pairs are complex numbers, which NumPy orders as tuples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import Bools, Floats, Ints

Pairs = NDArray[np.complex128]


def pairs(first: NDArray[Any], second: NDArray[Any]) -> Pairs:
    joined = np.empty(len(first), dtype=np.complex128)
    joined.real, joined.imag = first, second
    return joined


def exceeded(values: NDArray[Any], low: Ints, high: Ints, limits: NDArray[Any]) -> Bools:
    """Say, for each range `values[low:high]`, whether any value in it is above its limit."""
    found = np.zeros(len(low), dtype=np.bool_)
    asked = np.flatnonzero(high > low)
    width = 1
    # `values` holds the greatest of each `width` in a row, and two such runs cover a range.
    while len(asked):
        short = high[asked] - low[asked] <= 2 * width
        now, asked = asked[short], asked[~short]
        found[now] = np.maximum(values[low[now]], values[high[now] - width]) > limits[now]
        if len(asked):
            values = np.maximum(values[:-width], values[width:])
            width *= 2
    return found


def passed_over(
    group: Ints, since: Floats, until: Floats, rank: Pairs, chosen: Bools, when: Floats
) -> Ints:
    """Return those who wait from before until after the moment when a higher rank is chosen.

    All belong to a `group`, and wait from `since` to `until`. Some are `chosen`, at `when`.
    """
    waiting = np.flatnonzero(since < until)
    moments = pairs(group, when)[chosen]
    order = np.argsort(moments, kind="stable")
    moments = moments[order]
    low = np.searchsorted(moments, pairs(group, since)[waiting], side="right")
    high = np.searchsorted(moments, pairs(group, until)[waiting])
    return waiting[exceeded(rank[chosen][order], low, high, rank[waiting])]
