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

    A count is given in full, a `share` as a percentage, and a mean over nothing as a dash.
    """
    if value is None or math.isnan(value):
        return "-"
    scale, unit = (100, "%") if share else (1, "")
    value, margin = value * scale, (margin or 0) * scale
    if 1e-7 < margin < 1e12 and abs(value) < 1e15:
        form = f".{max(0, 1 - math.floor(math.log10(margin)))}f"
    elif isinstance(value, int) or 10 ** (digits - 1) <= abs(value) < 1e15:
        form = ".0f"
    else:
        form = f".{digits}g"
    return f"{value:{'+' * signed}z,{form}}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Iterable[str], most: int = 3, between: str = ", ") -> str:
    """Return the first few names, and how many more there are."""
    every = list(names)
    others = f" and {len(every) - most:,} more" if len(every) > most else ""
    return between.join(every[:most]) + others


def clipped(text: str, width: int) -> str:
    """Return at most `width` characters, from both ends, since names often differ at the last."""
    if len(text) <= width:
        return text
    tail = width // 3
    return f"{text[: width - tail - 1]}…{text[-tail:]}"


def typed(value: Any) -> str:
    """Return a key's value as it would be typed."""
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
