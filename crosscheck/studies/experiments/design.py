"""What was asked for: the grid of design points, and how much to run at each."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crosscheck import limits
from crosscheck.arguments import fraction, is_number, listed, whole
from crosscheck.errors import InputError, suggestion
from crosscheck.formatting import brief, some, typed
from crosscheck.scenarios.loading import as_plain_data
from crosscheck.statistics.estimates import Estimate
from crosscheck.streams import parse
from crosscheck.streams.parsing import has_quantiles

DEFAULT_REPLICATIONS = 10  # also how many are run before precision is first judged
DEFAULT_MAX_REPLICATIONS = 10_000
# These fields say which record is which, so their means say nothing about the system.
IDENTIFYING_FIELDS = ("job", "server", "time", "arrival", "start", "departure")


@dataclass(frozen=True)
class Plan:
    """How much to run and what to estimate. Under a `precision`, `replications` is the cap."""

    replications: int
    precision: float | None
    batches: int | None
    confidence: float
    metrics: list[str]
    percentiles: list[float]

    @property
    def max_rows(self) -> int:
        """The most observations that a point can have. Each replication or batch is one row."""
        return self.batches or self.replications


def make_plan(
    replications: Any,
    precision: Any,
    max_replications: Any,
    batches: Any,
    confidence: Any,
    metrics: Any,
    percentiles: Any,
) -> Plan:
    """Check the user's arguments, and fill in the defaults."""
    if precision is not None and replications is not None:
        raise InputError("give replications or precision, not both; max_replications is the cap")
    if precision is None and max_replications is not None:
        raise InputError("max_replications: caps a precision, and none was asked for")
    if batches is not None:
        if precision is not None or replications not in (None, 1):
            raise InputError("batches: cuts one long run, so it takes no replications or precision")
        batches = whole("batches", batches, 2, limits.BATCHES)
        count = 1
    elif precision is not None:
        precision = fraction("precision", precision, "1%")
        count = DEFAULT_MAX_REPLICATIONS if max_replications is None else max_replications
        count = whole("max_replications", count, 2, limits.REPLICATIONS)
    else:
        count = DEFAULT_REPLICATIONS if replications is None else replications
        count = whole("replications", count, 1, limits.REPLICATIONS)

    names = list(dict.fromkeys(listed(metrics)))
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"metrics: found {brief(metrics)}; give names, such as 'time_in_queue'")
    percents = set()
    for percent in listed(percentiles):
        if not (is_number(percent) and 1 <= percent < 100):
            raise InputError(f"percentiles: found {percent!r}; give numbers from 1 to below 100")
        percents.add(float(percent))
    confidence = fraction("confidence", confidence, "95%")
    return Plan(count, precision, batches, confidence, names, sorted(percents))


def margin_ratio(estimate: Estimate, precision: float) -> float | None:
    """Return an interval's margin as a multiple of the one that was asked for.

    For 50 ± 1 and a precision of 1% it is 2. A metric that is exactly 0, or null, gives None.
    """
    if estimate.mean is None or estimate.mean == estimate.high == 0:
        return None
    if estimate.margin is None or estimate.mean == 0:
        return math.inf
    return estimate.margin / abs(estimate.mean) / precision


def informative_metrics(names: Iterable[str]) -> list[str]:
    """Return a function's metrics without the identifying fields, unless it has no others."""
    all_names = list(names)
    return [name for name in all_names if name not in IDENTIFYING_FIELDS] or all_names


def to_json_value(value: Any) -> Any:
    """Return a key's value as JSON can hold it. A distribution or a function becomes text."""
    if isinstance(value, Mapping):
        return {str(key): to_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_value(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return to_json_value(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if has_quantiles(value):
        return str(parse(value))
    return getattr(value, "__qualname__", None) or str(as_plain_data(value))


def read_axes(vary: Any) -> dict[str, list[Any]]:
    """Return the values of each varied key, after checking that the grid is not too large."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError(f"vary: found {brief(vary)}; write it as {{'servers': [3, 4, 5]}}")
    axes = {}
    point_count = 1
    for key, given in vary.items():
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"vary: {key} has {brief(repr(given))}; give a list of values")
        values = list(itertools.islice(given, limits.POINTS + 1))
        if not values:
            raise InputError(f"vary: {key} has no values; give at least one")
        point_count *= len(values)
        if point_count > limits.POINTS:
            raise InputError(f"vary: makes more than the limit of {limits.POINTS:,} design points")
        axes[key] = [value.item() if isinstance(value, np.generic) else value for value in values]
    return axes


def grid_points(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Return the settings of every design point. The last key varies fastest."""
    combinations = itertools.product(*axes.values())
    return [dict(zip(axes, values, strict=True)) for values in combinations]


def baseline_index(axes: Mapping[str, list[Any]], baseline: Any) -> int:
    """Return the baseline's index in the grid. A key that it leaves out has its first value."""
    if baseline is None:
        baseline = {}
    if not isinstance(baseline, Mapping):
        raise InputError(f"baseline: found {brief(baseline)}; write it as {{'servers': 4}}")
    for key in baseline:
        if key not in axes:
            hint = suggestion(str(key), axes) if axes else "nothing is"
            raise InputError(f"baseline: {key!r} is not varied; {hint}")
    index = 0
    for key, given in axes.items():
        values = to_json_value(given)
        chosen = to_json_value(baseline.get(key, given[0]))
        if chosen not in values:
            known = some(map(typed, values), 20, "; ")
            raise InputError(f"baseline: {key} is never {typed(chosen)}; its values are {known}")
        index = index * len(values) + values.index(chosen)
    return index
