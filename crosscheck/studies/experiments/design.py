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
from crosscheck.streams import parse

REPLICATIONS = 10  # by default, and before precision is first looked at
CAP = 10_000
PLACING_FIELDS = ("job", "server", "time", "arrival", "start", "departure")


@dataclass(frozen=True)
class Plan:
    """`replications` is how many to run, or under `precision` the most."""

    replications: int
    precision: float | None
    batches: int | None
    confidence: float
    metrics: list[str]
    percentiles: list[float]

    @property
    def rows(self) -> int:
        """The most observations that a point can have."""
        return self.batches or self.replications


def plan_of(
    replications: Any,
    precision: Any,
    max_replications: Any,
    batches: Any,
    confidence: Any,
    metrics: Any,
    percentiles: Any,
) -> Plan:
    if precision is not None and replications is not None:
        raise InputError("give replications or precision, not both; max_replications is the cap")
    if precision is None and max_replications is not None:
        raise InputError("max_replications: caps a precision, and none was asked for")
    if batches is not None and (precision is not None or replications not in (None, 1)):
        raise InputError("batches: cuts one long run, so it takes no replications or precision")
    if batches is not None:
        count, batches = 1, whole("batches", batches, 2, limits.BATCHES)
    elif precision is not None:
        precision = fraction("precision", precision, "1%")
        cap = CAP if max_replications is None else max_replications
        count = whole("max_replications", cap, 2, limits.REPLICATIONS)
    else:
        count = REPLICATIONS if replications is None else replications
        count = whole("replications", count, 1, limits.REPLICATIONS)
    names = list(dict.fromkeys(listed(metrics)))
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"metrics: found {brief(metrics)}; give names, such as 'time_in_queue'")
    percents = listed(percentiles)
    for percent in percents:
        if not (is_number(percent) and 1 <= percent < 100):
            raise InputError(f"percentiles: found {percent!r}; give numbers from 1 to below 100")
    confidence = fraction("confidence", confidence, "95%")
    return Plan(count, precision, batches, confidence, names, sorted(set(map(float, percents))))


def shown(value: Any) -> Any:
    """Return a key's value as JSON can hold it. A distribution or a function becomes text."""
    if isinstance(value, Mapping):
        return {str(key): shown(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [shown(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return shown(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if hasattr(value, "ppf"):
        return str(parse(value))
    return getattr(value, "__qualname__", None) or str(as_plain_data(value))


def axes_of(vary: Any) -> dict[str, list[Any]]:
    """Return the values of each key, after checking that they make a grid of a size to run."""
    if vary is None:
        return {}
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise InputError(f"vary: found {brief(vary)}; write it as {{'servers': [3, 4, 5]}}")
    axes, size = {}, 1
    for key, given in vary.items():
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"vary: {key} has {brief(repr(given))}; give a list of values")
        values = list(itertools.islice(given, limits.POINTS + 1))
        if not values:
            raise InputError(f"vary: {key} has no values; give at least one")
        size *= len(values)
        if size > limits.POINTS:
            raise InputError(f"vary: makes more than the limit of {limits.POINTS:,} design points")
        axes[key] = [value.item() if isinstance(value, np.generic) else value for value in values]
    return axes


def telling(names: Iterable[str]) -> list[str]:
    """Return a function's metrics, less the means of the fields that only place a record."""
    every = list(names)
    return [name for name in every if name not in PLACING_FIELDS] or every


def grid(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def baseline_in(axes: Mapping[str, list[Any]], baseline: Any) -> int:
    """Return the baseline's place in the grid. A key that it leaves out has its first value."""
    baseline = {} if baseline is None else baseline
    if not isinstance(baseline, Mapping):
        raise InputError(f"baseline: found {brief(baseline)}; write it as {{'servers': 4}}")
    for key in baseline:
        if key not in axes:
            hint = suggestion(str(key), axes) if axes else "nothing is"
            raise InputError(f"baseline: {key!r} is not varied; {hint}")
    place = 0
    for key, given in axes.items():
        values = shown(given)
        value = shown(baseline.get(key, given[0]))
        if value not in values:
            known = some([typed(value) for value in values], 20, "; ")
            raise InputError(f"baseline: {key} is never {typed(value)}; its values are {known}")
        place = place * len(values) + values.index(value)
    return place
