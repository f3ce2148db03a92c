"""What the invariants of queues have in common: a base class, and searches over many records."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from crosscheck.models.base.invariants import Bools, Floats, Ints, TrackedInvariant
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.sums import RunSums
from crosscheck.models.queueing.invariants.window import Window

Pairs = NDArray[np.complex128]


class Check(TrackedInvariant):
    """One invariant. It counts as exercised only once `note_cases` has been given a case."""

    title: ClassVar[str]

    def __init__(self, scenario: ScenarioArrays, sums: RunSums) -> None:
        super().__init__(self.title, conditional=True)
        self.scenario = scenario
        self.sums = sums
        self.prepare()

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        """Say whether the scenario has the feature that this invariant is about."""
        return True

    def prepare(self) -> None:
        """Set up whatever the check keeps from one window to the next."""

    def examine(self, window: Window) -> None:
        """Check the next stretch of the run."""

    def conclude(self, metrics: Metrics, end: float) -> None:
        """Check what the run reported."""

    def blame(self, window: Window, culprits: Bools | Ints, times: Floats, fault: str) -> None:
        """Fail if there are `culprits`, given as a mask over the records or as their indices.

        The message names the one with the earliest of `times`: "job 3 at time 7.0", and the fault.
        """
        indices = np.flatnonzero(culprits) if culprits.dtype == np.bool_ else culprits
        if len(indices) and not self.violation:
            earliest = indices[times[indices].argmin()]
            self.fail(f"{window.describe(earliest, times[earliest])} {fault}")


def pairs(first: NDArray[Any], second: NDArray[Any]) -> Pairs:
    """Join two columns as complex numbers, which NumPy sorts and compares as Python does tuples."""
    joined = np.empty(len(first), dtype=np.complex128)
    joined.real, joined.imag = first, second
    return joined


def any_above(values: NDArray[Any], low: Ints, high: Ints, limits: NDArray[Any]) -> Bools:
    """Say, for each range `values[low:high]`, whether any value in it is above its limit.

    This is the sparse table for range maxima, built one level at a time. At each level, `maxima`
    holds the greatest of every `width` values in a row. Two such runs, one from each end, cover any
    range that is up to twice as long.
    """
    found = np.zeros(len(low), dtype=np.bool_)
    pending = np.flatnonzero(high > low)
    maxima, width = values, 1
    while len(pending):
        is_covered = high[pending] - low[pending] <= 2 * width
        covered, pending = pending[is_covered], pending[~is_covered]
        greatest = np.maximum(maxima[low[covered]], maxima[high[covered] - width])
        found[covered] = greatest > limits[covered]
        if len(pending):
            maxima = np.maximum(maxima[:-width], maxima[width:])
            width *= 2
    return found


def passed_over(
    *, queue: Ints, since: Floats, until: Floats, rank: Pairs, chosen: Bools, chosen_at: Floats
) -> Ints:
    """Return the indices of those who are kept waiting while one with a worse rank is chosen.

    Each member waits in a `queue` from `since` to `until`, and the least `rank` should go first.
    A choice at the very start or end of a wait does not count, since records do not show the order
    of events within an instant.
    """
    waiting = np.flatnonzero(since < until)
    choices = pairs(queue, chosen_at)[chosen]
    order = np.argsort(choices, kind="stable")
    choices = choices[order]
    low = np.searchsorted(choices, pairs(queue, since)[waiting], side="right")
    high = np.searchsorted(choices, pairs(queue, until)[waiting])
    return waiting[any_above(rank[chosen][order], low, high, rank[waiting])]
