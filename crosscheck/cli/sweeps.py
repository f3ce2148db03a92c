"""Reading `--vary servers=3,4,6..8` and the other options that are written as KEY=VALUE."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.scenarios.settings import parse_value

NUMBER = r"\s*(-?\d{1,15}(?:\.\d{1,15})?)\s*"
RANGE = re.compile(rf"{NUMBER}\.\.{NUMBER}(?::{NUMBER})?")
MISTYPED_RANGE = re.compile(rf"{NUMBER}(?:[-–:…]|to|\.\.\.){NUMBER}")  # such as 3-6
# A token is a quoted text, or any one character.
# A quotation mark counts only where a value can begin, so that an apostrophe in a name does not.
TOKEN = re.compile(r"""(?<![^\s,=(\[{])(?:"(?:[^"\\]|\\.)*+"|'[^']*+')|.""", re.DOTALL)
DEPTH_CHANGE = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def split_pair(option: str, text: str, example: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not (key.strip() and value.strip()):
        raise InputError(f"{option}: found {text!r}; write it as in {example}")
    return key.strip(), value


def read_pairs(option: str, given: list[str] | None) -> dict[str, Any] | None:
    pairs = [split_pair(option, text, "NAME=VALUE") for text in given or []]
    return {key: parse_value(value) for key, value in pairs} or None


def read_vary(given: list[str] | None) -> dict[str, list[Any]]:
    """Return each key's values: `servers=1,3..5` gives {"servers": [1, 3, 4, 5]}."""
    axes: dict[str, list[Any]] = {}
    for text in given or []:
        key, values = split_pair("--vary", text, "servers=3,4,5")
        if key in axes:
            raise InputError(f"--vary: {key} is given twice; list all its values in one place")
        axes[key] = []
        for part in split_values(key, values):
            axes[key] += expand_range(key, part) or [parse_value(part)]
            if len(axes[key]) > limits.POINTS:
                break  # the experiment refuses it
    return axes


def split_values(key: str, text: str) -> list[str]:
    """Split at the commas that are outside all brackets and quotation marks."""
    parts: list[list[str]] = [[]]
    depth = 0
    for token in TOKEN.findall(text):
        depth += DEPTH_CHANGE.get(token, 0)
        if token == "," and not depth:
            parts.append([])
        else:
            parts[-1].append(token)
    values = ["".join(part).strip() for part in parts]
    if depth or not all(values):
        problem = "a bracket without its partner" if depth else "an empty value"
        raise InputError(f"--vary: {key} has {problem} in {text!r:.200}")
    return values


def expand_range(key: str, text: str) -> list[float] | None:
    """Return the numbers that `FIRST..LAST` or `FIRST..LAST:STEP` stands for, with both ends."""
    match = RANGE.fullmatch(text)
    if not match:
        return None
    first_text, last_text, step_text = match.groups(default="1")
    first, last, step = Decimal(first_text), Decimal(last_text), Decimal(step_text)
    if step <= 0 or last < first:
        raise InputError(
            f"--vary: {key} has {text}, but a range must go up, as 3..8 or 0..1:0.25 do"
        )
    kind = float if "." in first_text + step_text else int
    steps = int((last - first) / step)
    count = min(steps, limits.POINTS) + 1
    values = [first + index * step for index in range(count)]
    return [kind(value) for value in values]


@contextmanager
def with_range_hint(given: list[str] | None) -> Iterator[None]:
    """Say how a range is written, if a value such as `3-6` is refused. It may also be a name."""
    try:
        yield
    except InputError as error:
        for text in given or []:
            key, _, values = text.partition("=")
            for value in values.split(","):
                setting = f"{key.strip()}={value.strip()}"
                match = MISTYPED_RANGE.fullmatch(value)
                if match and setting in str(error):
                    first, last = match.groups()
                    raise InputError(f"{error}; a range is written {first}..{last}") from None
        raise
