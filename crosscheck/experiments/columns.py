"""Working out the metrics of many short runs at once, which is several times faster."""

from operator import itemgetter
from typing import Any

import numpy as np

from crosscheck.experiments.histogram import Floats
from crosscheck.models import Model


class Column(np.ndarray[Any, Any]):
    """One total in many runs. It counts as true, so `ratio` divides, and null comes out as NaN."""

    def __bool__(self) -> bool:
        return True


def stacked(totals: list[Any]) -> Any:
    """Return totals of the same shape as each of these, with a column in place of each number."""
    first = totals[0]
    if isinstance(first, dict):
        return {key: stacked(list(map(itemgetter(key), totals))) for key in first}
    if isinstance(first, list):
        return [stacked(list(part)) for part in zip(*totals, strict=True)]
    return np.fromiter(totals, np.float64, len(totals)).view(Column)


def by_columns(model: Model[Any], totals: list[Any]) -> tuple[list[str], Floats]:
    """Return the metrics' names and a row for each run. `model.metrics` may only add and divide."""
    with np.errstate(all="ignore"):
        metrics = model.metrics(stacked(totals))
    rows = np.empty((len(totals), len(metrics)))
    for place, column in enumerate(metrics.values()):
        rows[:, place] = column
    rows[np.isinf(rows)] = np.nan
    return list(metrics), rows


def by_rows(model: Model[Any], totals: list[Any]) -> tuple[list[str], Floats]:
    """Do what `by_columns` does, one run at a time."""
    return as_table([model.metrics(one) for one in totals])


def as_table(runs: list[dict[str, float | None]]) -> tuple[list[str], Floats]:
    """Return the names in order of appearance, and the values. What a run lacks is NaN."""
    names = list({name: None for metrics in runs for name in metrics})
    return names, np.array([list(map(metrics.get, names)) for metrics in runs], np.float64)
