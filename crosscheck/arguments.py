"""Checking the arguments of the public calls."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

from crosscheck.errors import InputError


def listed(given: Any) -> list[Any]:
    """Return as a list an argument that may be None, one value, or several values."""
    if given is None:
        return []
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_several else [given]


def is_number(value: Any) -> bool:
    """Say whether a value is a real number, of Python or of NumPy. True and False are not."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole(key: str, value: Any, least: int, most: int) -> int:
    """Return the argument `key` as an integer, or refuse it. 3.0 will do for 3."""
    is_in_range = is_number(value) and least <= value <= most
    if not is_in_range or value != int(value):
        raise InputError(
            f"{key}: found {value!r}; it must be a whole number from {least} to {most:,}"
        )
    return int(value)


def fraction(key: str, value: Any, example: str) -> float:
    """Return the argument `key` as a share between 0 and 1. It may be "1%", "0.01" or 0.01."""
    try:
        text = str(value).strip()
        share = float(text.removesuffix("%"))
        if text.endswith("%"):
            share /= 100
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise InputError(f"{key}: found {value!r}; give a share between 0 and 1, such as {example}")
    return share
