"""Turning what a user's function records and returns into plain data."""

import dataclasses
import datetime
import math
from collections.abc import Collection, Iterator, Mapping, Set
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from crosscheck.checks.comparison.twin import Fields
from crosscheck.errors import InputError
from crosscheck.models.base.results import Metrics

PLAIN_TYPES = frozenset({int, float, str, bool, bytes, type(None)})
# The repr of these is the whole value.
KNOWN_BY_REPR = (Decimal, Fraction, complex, datetime.date, datetime.time, datetime.timedelta)


def make_plain(fields: Fields) -> Fields:
    """Put plain copies in place of a record's values, so that it stays as it was when recorded."""
    for name, value in fields.items():
        if type(value) not in PLAIN_TYPES or value != value:
            try:
                fields[name] = plain_copy(value)
            except RecursionError:
                raise InputError(f"record({name}=...): the value contains itself") from None
            except InputError as error:
                raise InputError(f"record({name}=...): {error}") from None
    return fields


def plain_copy(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return float(value) if value == value else math.nan  # NaNs come with either sign.
    if type(value) in PLAIN_TYPES:
        return value
    if isinstance(value, Enum):
        return plain_copy(value.value) if isinstance(value, int | str) else value.name
    if isinstance(value, KNOWN_BY_REPR):
        return repr(value)
    if hasattr(value, "__array__"):
        return plain_copy(np.asarray(value).tolist())
    if isinstance(value, int):
        return int(value)
    if isinstance(value, str):
        return str(value)
    if dataclasses.is_dataclass(value):
        value = dataclass_items(value)
    if isinstance(value, Mapping):
        items = {plain_key(key): item for key, item in value.items()}
        return {key: plain_copy(items[key]) for key in sorted(items)}
    if isinstance(value, Set):
        return sorted(map(plain_copy, value), key=repr)
    if isinstance(value, Collection):
        return [plain_copy(item) for item in value]
    raise InputError(
        f"found a {type(value).__name__}, which cannot be compared with the other twin's; "
        "record a number or a name that stands for it"
    )


def plain_key(key: Any) -> str:
    if type(key) is str:
        return key
    return repr(plain_copy(key))


def dataclass_items(value: Any) -> Fields:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def statistics_in(result: Any) -> Metrics:
    """Return the numbers in what a function returned. Those of nested mappings get dotted names."""
    return {} if result is None else dict(named_numbers(result, ""))


def named_numbers(value: Any, name: str) -> Iterator[tuple[str, float | None]]:
    if dataclasses.is_dataclass(value):
        value = dataclass_items(value)
    elif isinstance(value, tuple):
        prefix = "" if name else "result."
        indices = [f"{prefix}{index}" for index in range(len(value))]
        value = dict(zip(getattr(value, "_fields", indices), value, strict=True))
    elif getattr(value, "ndim", None) == 1 and hasattr(value, "items"):
        value = dict(value.items())  # a pandas Series
    elif is_data_frame(value) and len(value) == 1:
        value = {column: cells.iloc[0] for column, cells in value.items()}
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from named_numbers(item, f"{name}.{key}" if name else str(key))
    elif isinstance(value, Integral | np.bool_):
        yield name or "result", int(value)
    elif isinstance(value, Real):
        yield name or "result", float(value)
    elif value is None:
        yield name, None


def is_data_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "iloc")
