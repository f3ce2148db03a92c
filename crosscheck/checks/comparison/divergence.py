"""The first difference between two twins, as data and as text."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from textwrap import fill
from typing import Any

from crosscheck.checks.comparison.twin import Fields
from crosscheck.formatting import brief, counted

WIDTH = 96
MOST_ROWS = 12  # of streams or statistics that are printed


@dataclass(frozen=True)
class Cause:
    """A confirmed cause: a `kind` for programs to test, and the evidence in words."""

    kind: str
    text: str


Finding = Cause | str  # A plain text is an observation: it is true, and may not be the cause.


@dataclass(frozen=True)
class Side:
    """One twin at the divergence. Without a `record`, the draws are those at its end."""

    name: str
    record: Fields | None
    draws: dict[str, int]
    location: list[str]  # the line that emitted the record, and then its caller if that is of use
    statistics: dict[str, float | None]  # those that differ
    halt: str | None


@dataclass(frozen=True)
class Divergence:
    """Where two twins first differ, and why. Print it for the whole diagnosis.

    `kind` is "record", "length", "halt", "draws" or "statistics". `index` is that of the
    differing record, from 0, or else the number of records. `fields` names the fields, streams or
    statistics that differ, and `before` holds the last records on which the twins agree.
    `causes` are confirmed by an experiment, and `observations` are only what was seen.
    """

    kind: str
    index: int
    fields: list[str]
    first: Side
    second: Side
    before: list[Fields]
    causes: list[Cause]
    remarks: list[str]
    observations: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Return it as data that JSON can hold."""
        data: dict[str, Any] = for_json(asdict(self))
        return data

    def __str__(self) -> str:
        parts = [
            self._headline(),
            self._values(),
            self._causes(),
            self._history(),
            self._draws(),
            self._locations(),
            "\n".join(map(wrap, self.remarks)),
        ]
        return "\n\n".join(filter(None, parts))

    def __repr__(self) -> str:
        return str(self)

    def _headline(self) -> str:
        twins = f"{self.first.name} and {self.second.name}"
        if self.kind in ("record", "length"):
            named = f", in {', '.join(self.fields)}" if self.fields else ""
            return f"{twins} differ at record {self.index + 1:,}{named}."
        what = {"halt": "how they end", "draws": "their draws", "statistics": "their statistics"}
        return f"{twins} agree on {counted(self.index, 'record')}, but differ in {what[self.kind]}."

    def _values(self) -> str:
        if self.kind == "statistics":
            return self._table("statistic", self.first.statistics, self.second.statistics)
        if self.first.record is None and self.second.record is None:
            return ""
        return self._table("field", self.first.record or {}, self.second.record or {})

    def _table(self, title: str, first: Fields, second: Fields) -> str:
        names = list(first | second)
        most = len(names) if title == "field" else MOST_ROWS
        marked = self.fields
        if title == "stream":
            marked = [name for name in names[:most] if first[name] != second[name]]
        rows = [(title, self.first.name, self.second.name, "")]
        for name in names[:most]:
            marker = "<--" if name in marked else ""
            rows.append((name, cell(first, name), cell(second, name), marker))
        table = align_columns(rows)
        if len(names) > most:
            table += f"\n  and {len(names) - most:,} more"
        return table

    def _causes(self) -> str:
        causes = [f"Cause: {cause.text}" for cause in self.causes] or ["No cause is confirmed."]
        seen = [f"Seen: {text}" for text in self.observations]
        return "\n".join(map(wrap, causes + seen))

    def _history(self) -> str:
        if not self.before:
            return ""
        names = tuple({name: None for record in self.before for name in record})
        rows = [[cell(record, name) for name in names] for record in self.before]
        return "The records just before, on which they agree:\n" + align_columns([names, *rows])

    def _draws(self) -> str:
        first, second = self.first.draws, self.second.draws
        if not first:
            return ""
        ordered = {name: first[name] for name in unequal_first(first, second)}
        return "Draws so far:\n" + self._table("stream", ordered, second)

    def _locations(self) -> str:
        lines = []
        for side in (self.first, self.second):
            if side.location:
                line, *callers = side.location
                lines.append(f"{side.name} recorded it at {line}")
                lines += [f"  called from {caller}" for caller in callers]
        return "\n".join(lines)


def unequal_first(draws: dict[str, int], other_draws: dict[str, int]) -> list[str]:
    """Return the names of the streams, beginning with those whose counts differ."""
    return sorted(draws, key=lambda name: draws[name] == other_draws[name])


def align_columns(rows: Sequence[Sequence[str]]) -> str:
    columns = zip(*rows, strict=True)
    widths = [max(map(len, column)) for column in columns]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in rows]
    return "\n".join(f"  {line.rstrip()}" for line in lines)


def cell(record: Fields, name: str) -> str:
    if name not in record:
        return "(missing)" if record else "(no record)"
    return brief(repr(record[name]))


def wrap(text: str) -> str:
    return fill(text, WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    return value
