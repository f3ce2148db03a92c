"""Turning the totals of many runs into a table of metrics, with a row for each run.

A scenario's formulas are applied once, to whole columns. For many short runs that is several times
faster, and it shows what each metric was divided by.
"""

import struct
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from crosscheck.models import Model
from crosscheck.statistics.histograms import Floats


class Table(NamedTuple):
    names: list[str]
    rows: Floats


class WeightedTable(NamedTuple):
    """The `weights` are the denominators of the metrics that are ratios, and 1 for the others."""

    names: list[str]
    rows: Floats
    weights: Floats


class Column(np.ndarray[Any, Any]):
    """One total in many runs. It counts as true, so `ratio` divides, and null comes out as NaN."""

    denominator: Any = 1.0

    def __bool__(self) -> bool:
        return True

    def __truediv__(self, denominator: Any) -> Any:
        quotient: Any = np.divide(self, denominator)
        quotient.denominator = denominator
        return quotient


def make_table(runs: list[dict[str, float | None]]) -> Table:
    """Put the metrics in their order of appearance. What a run lacks is NaN."""
    names = list(dict.fromkeys(chain.from_iterable(runs)))
    rows = [list(map(metrics.get, names)) for metrics in runs]
    return Table(names, np.array(rows, np.float64))


def by_columns(model: Model[Any], totals: list[Any]) -> WeightedTable:
    """Work out the metrics of all runs at once."""
    with np.errstate(all="ignore"):
        metrics = model.metrics(_stack(totals))
    rows, weights = np.empty((2, len(totals), len(metrics)))
    for index, values in enumerate(metrics.values()):
        rows[:, index] = values
        weights[:, index] = getattr(values, "denominator", 1.0)
    rows[np.isinf(rows)] = np.nan
    return WeightedTable(list(metrics), rows, weights)


def _stack(totals: list[Any]) -> Any:
    """Return totals of the same shape as each of these, with a column in place of each number.

    For example, `[{"jobs": 3}, {"jobs": 5}]` becomes `{"jobs": Column([3, 5])}`.
    """
    first = totals[0]
    if not isinstance(first, dict | list):
        return _make_column(totals)
    width = len(first)
    is_dict = isinstance(first, dict)
    values_by_run = map(dict.values, totals) if is_dict else totals
    values = list(chain.from_iterable(values_by_run))
    if any(isinstance(value, dict | list) for value in values[:width]):
        columns = [_stack(values[index::width]) for index in range(width)]
    else:
        matrix = _make_column(values).reshape(len(totals), width)
        columns = list(matrix.T)
    return dict(zip(first, columns, strict=True)) if is_dict else columns


def _make_column(numbers: list[float]) -> Any:
    packed = struct.pack(f"{len(numbers)}d", *numbers)
    return np.frombuffer(packed).view(Column)
