"""Running sums that give intervals, and take the same memory however many rows they have seen."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from crosscheck.statistics.estimates import Estimate, student
from crosscheck.statistics.histograms import Floats


class Moments:
    """The count, sum and sum of squares of each named column. NaN is a missing value.

    Rows are added strictly one after another, so the sums do not depend, even in their last bit, on
    how the rows were cut into blocks. They are taken about an origin, the column's first value,
    which keeps the variance accurate and makes that of a constant exactly 0.
    """

    def __init__(self) -> None:
        self.columns: dict[str, int] = {}  # the index of each name in the arrays below
        self.origins = np.empty(0)  # NaN until the column has had a value
        self.sums = np.empty((3, 0))  # Row k sums the deviations from the origin to the power k.

    def add(self, names: list[str], rows: Floats) -> None:
        """Add a block of rows, whose columns have these `names`. New names are welcome."""
        indices = self._indices_of(names)
        present = np.isfinite(rows)
        origins = self.origins[indices]
        origins = np.where(np.isnan(origins), _first_values(rows, present), origins)
        self.origins[indices] = origins
        self.sums[0, indices] += present.sum(axis=0)
        with np.errstate(all="ignore"):
            deviations = np.where(present, rows - origins, 0.0)
            squares = deviations * deviations
            for power, terms in ((1, deviations), (2, squares)):
                # `accumulate` adds from first to last, where `sum` would add in pairs.
                terms[0] += self.sums[power, indices]
                self.sums[power, indices] = np.add.accumulate(terms)[-1]

    def _indices_of(self, names: list[str]) -> list[int]:
        """Return the index of each name, and make room for those that are new."""
        indices = [self.columns.setdefault(name, len(self.columns)) for name in names]
        new_columns = len(self.columns) - len(self.origins)
        if new_columns:
            self.origins = np.append(self.origins, np.full(new_columns, np.nan))
            self.sums = np.append(self.sums, np.zeros((3, new_columns)), axis=1)
        return indices

    def variance(self, name: str) -> float:
        """Return the mean squared deviation of a column that has values."""
        count, total, squares = self.sums[:, self.columns[name]].tolist()
        return float(max(squares / count - (total / count) ** 2, 0.0))

    def estimate(self, name: str, confidence: float, exact: float | None = None) -> Estimate:
        """Return a column's mean with Student's interval, and with what theory says is `exact`."""
        index = self.columns[name]
        count, total, squares = self.sums[:, index].tolist()
        mean_deviation = total / max(count, 1)
        mean = float(self.origins[index]) + mean_deviation
        squares_about_mean = squares - mean_deviation * total
        estimate = student(mean, squares_about_mean, int(count), confidence)
        return estimate if exact is None else replace(estimate, exact=exact)


def _first_values(rows: Floats, present: NDArray[np.bool_]) -> Floats:
    """Return the first value that is present in each column, or NaN if it has none."""
    first_rows = present.argmax(axis=0)
    every_column = np.arange(rows.shape[1])
    values = np.where(present, rows, np.nan)
    return np.asarray(values[first_rows, every_column])
