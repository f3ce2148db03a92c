"""How names, numbers and scenario values are written on a page."""

import os
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

from crosscheck.formatting import clipped, number
from crosscheck.metrics.table import METRICS, Unit


def unmet_fates(metrics: Mapping[str, float | None]) -> tuple[set[str], str]:
    """Return the metrics to leave out of a table, and the note that takes their place.

    Theory has no counts, so there a fate's probability decides.
    """
    about_outcomes = [metric for metric in METRICS.values() if metric.outcome]
    shares = {each.outcome: each.name for each in about_outcomes if each.unit is Unit.SHARE}
    outcomes = [each.name for each in about_outcomes if each.name == each.outcome]
    unmet = []
    for outcome in outcomes:
        deciding = outcome if outcome in metrics else shares.get(outcome, outcome)
        if metrics.get(deciding) == 0:
            unmet.append(outcome)
    if not unmet:
        return set(), ""
    tense = "was" if any(outcome in metrics for outcome in outcomes) else "is"
    hidden = {metric.name for metric in about_outcomes if metric.outcome in unmet}
    return hidden, f"No job {tense} {' or '.join(unmet)}."


def file_name(scenario: str) -> str:
    """Return a scenario's name without its folders, which mean nothing to the page's readers."""
    return clipped(os.path.basename(scenario), 120)


def first_of(shown: int, count: int, what: str) -> str:
    """Return the note that goes under a table or plot that has been cut short, if it has."""
    return f"Only the first {shown:,} of {count:,} {what} are shown." if count > shown else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(text: str, width: int) -> str:
    """Return a message as a sentence. One that begins with a key or a name keeps its spelling."""
    text = clipped(text, width).removesuffix(".") + "."
    return capitalised(text) if re.match(r"[a-z]+ ", text) else text


def spelled(value: Any, depth: int = 0) -> str:
    """Return a scenario's value much as its file has it, cut short if it is long."""
    if value is None:
        return "none"
    if not isinstance(value, Mapping | list | tuple):
        text = value.strip("\n") if isinstance(value, str) else repr(value)
        return clipped(text, 8000 if "\n" in text else 240)  # a pathway's steps are given whole
    if depth > 2:
        return "…"
    if isinstance(value, Mapping):
        parts = [f"{key} = {spelled(item, depth + 1)}" for key, item in islice(value.items(), 24)]
    else:
        parts = [spelled(item, depth + 1) for item in value[:24]]
    text = clipped(", ".join(parts + ["…"] * (len(value) > 24)), 600)
    return f"{{ {text} }}" if isinstance(value, Mapping) else f"[{text}]"


def figure(value: float | None, share: bool = False, margin: float | None = None) -> str:
    """Return a number as a page has it: to fewer digits than the terminal, and with true dashes."""
    digits = 4 - share
    if value and (share or value % 1) and not (margin or 0) > 0:
        margin = abs(value) / 10 ** (digits - 2)  # which keeps trailing zeros
    return typeset(number(value, margin, digits=digits, share=share))


def typeset(text: str) -> str:
    return "–" if text == "-" else text.replace("-", "−")
