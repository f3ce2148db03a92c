"""How numbers, sentences and a scenario's values are written on a page."""

import os
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

from crosscheck.formatting import clipped, number

MOST_ITEMS = 24  # that are shown of a list or a table in a scenario
MOST_NESTING = 2


def format_number(value: float | None, share: bool = False, margin: float | None = None) -> str:
    """Return a number as a page shows it: to fewer digits than the terminal, with true dashes.

    3.91656 gives "3.917", or "3.92" if its `margin` of error is 0.25.
    """
    digits = 3 if share else 4
    has_margin = margin is not None and margin > 0
    if value and not has_margin and (share or value % 1):
        # Rounding to a margin keeps trailing zeros, so that 2.5 is "2.500" beside "3.917".
        margin = abs(value) / 10 ** (digits - 2)
    return with_true_dashes(number(value, margin, digits=digits, share=share))


def with_true_dashes(text: str) -> str:
    """Put an en dash for a missing value, and a minus sign for any other hyphen."""
    return "–" if text == "-" else text.replace("-", "−")


def format_setting(value: Any, depth: int = 0) -> str:
    """Return a scenario's value much as its file has it, cut short if it is long."""
    if value is None:
        return "none"
    if not isinstance(value, Mapping | list | tuple):
        text = value.strip("\n") if isinstance(value, str) else repr(value)
        return clipped(text, 8000 if "\n" in text else 240)  # a pathway's steps are given whole
    if depth > MOST_NESTING:
        return "…"

    if isinstance(value, Mapping):
        pairs = islice(value.items(), MOST_ITEMS)
        items = [f"{key} = {format_setting(item, depth + 1)}" for key, item in pairs]
    else:
        items = [format_setting(item, depth + 1) for item in value[:MOST_ITEMS]]
    if len(value) > MOST_ITEMS:
        items.append("…")
    text = clipped(", ".join(items), 600)
    return f"{{ {text} }}" if isinstance(value, Mapping) else f"[{text}]"


def file_name(scenario: str) -> str:
    """Return a scenario's name without its folders, which mean nothing to the page's readers."""
    return clipped(os.path.basename(scenario), 120)


def cut_short_note(shown: int, count: int, what: str) -> str:
    """Return the note for a table or plot that shows only some of its items, or else ""."""
    return f"Only the first {shown:,} of {count:,} {what} are shown." if count > shown else ""


def join_sentences(*sentences: str) -> str:
    """Join those that are not empty."""
    return " ".join(filter(None, sentences))


def capitalize_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def as_sentence(message: str, width: int) -> str:
    """Return a message as a sentence. One that begins with a key or a name keeps its spelling."""
    text = clipped(message, width).removesuffix(".") + "."
    begins_with_a_word = re.match(r"[a-z]+ ", text)
    return capitalize_first(text) if begins_with_a_word else text
