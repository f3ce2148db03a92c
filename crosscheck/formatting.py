"""How numbers, names and settings are written, in messages, tables and pages alike."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any


def number(
    value: float | None,
    margin: float | None = None,
    *,
    digits: int = 6,
    share: bool = False,
    signed: bool = False,
) -> str:
    """Return a value to so many `digits`, or else to the second digit of its `margin` of error.

    So 2.0347 with a margin of 0.28 is "2.03". A count is given in full, a `share` as a percentage,
    and a mean over nothing as a dash. A `signed` value has a plus sign if it is not negative.
    """
    if value is None or math.isnan(value):
        return "-"
    margin = margin or 0
    unit = ""
    if share:
        value, margin, unit = value * 100, margin * 100, "%"
    sign = "+" if signed else ""
    # The z writes -0.0 as 0.0.
    return f"{value:{sign}z,{_precision(value, margin, digits)}}{unit}"


def _precision(value: float, margin: float, digits: int) -> str:
    """Return the end of a format specification. Only the huge and the tiny get an exponent."""
    is_huge = abs(value) >= 1e15
    if 1e-7 < margin < 1e12 and not is_huge:
        first_digit = math.floor(math.log10(margin))
        decimals = max(0, 1 - first_digit)
        return f".{decimals}f"
    least_without_decimals = 10 ** (digits - 1)
    is_large = least_without_decimals <= abs(value) < 1e15
    if is_large or isinstance(value, int):
        return ".0f"
    return f".{digits}g"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 job" or "2,500 jobs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Iterable[str], most: int = 3, between: str = ", ") -> str:
    """Return the first few names and how many more there are, such as "a, b, c and 4 more"."""
    names = list(names)
    text = between.join(names[:most])
    left_out = len(names) - most
    return f"{text} and {left_out:,} more" if left_out > 0 else text


def clipped(text: str, width: int) -> str:
    """Cut text to `width` characters. The middle goes, since names often differ at the end."""
    if len(text) <= width:
        return text
    tail = width // 3
    head = width - tail - 1
    return f"{text[:head]}…{text[-tail:]}"


def typed(value: Any) -> str:
    """Return a key's value as a user would type it after `--set`."""
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def assignments(settings: Mapping[str, Any]) -> str:
    """Return keys as they would be typed, such as `servers=4, discipline=sjf`."""
    return ", ".join(f"{key}={typed(value)}" for key, value in settings.items())


def brief(value: object) -> str:
    """Return enough of a value to recognise it in a message."""
    text = str(value)
    return text if len(text) <= 60 else text[:57] + "..."
