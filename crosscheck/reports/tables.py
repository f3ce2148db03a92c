"""The one table for output. A page sets it in HTML, and Rich sets it as text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import rich.table
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
FILE_WIDTH = 240  # of text that goes to no terminal
PROSE_WIDTH = 100  # at most, for a column of prose
NARROWEST_PROSE = 20  # when the table cannot fit anyway
GAP = 3  # between two columns

Tone = Literal["good", "bad", "doubtful", "strong", "plain"]
VERDICT_TONES: dict[str, Tone] = {
    "yes": "good",
    "hold": "good",
    "agrees": "good",
    "no": "bad",
    "broken": "bad",
    "disagrees": "bad",
    "inconclusive": "doubtful",
    "not exercised": "doubtful",
}
STYLES = {"good": "green", "bad": "bold red", "doubtful": "yellow", "strong": "bold", "plain": ""}


@dataclass(frozen=True)
class Cell:
    """A table entry with smaller lines beneath it, or a colour."""

    text: str
    below: Sequence[str] = ()
    tone: Tone = "plain"


Line = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    """A table whose first `left` columns hold words, and the rest numbers.

    If every column holds words, the last may be prose. An empty row makes a gap. The fields after
    `left` are for a page: a `folded` table opens on a click, and a `split` one is set in two halves
    side by side.
    """

    headers: Sequence[str]
    rows: Sequence[Line]
    _: KW_ONLY
    left: int = 1
    title: str = ""
    note: str = ""
    folded: bool = False
    split: bool = False
    kind = "table"


def verdict_cell(verdict: str) -> Cell:
    """Return a word such as "yes" or "broken" in the colour that suits it."""
    return Cell(verdict, tone=VERDICT_TONES.get(verdict.lower(), "plain"))


def safe_text(value: object, style: str = "") -> Text:
    """Return text that can neither be taken for markup nor command the terminal."""
    return Text(CONTROL_CHARACTERS.sub("?", str(value)), style)


def render_lines(table: Table, console: Console | None = None) -> Iterator[Text]:
    """Yield a table's lines as they suit a console, by default as for a file."""
    console = console or Console(width=FILE_WIDTH)
    for index, part in enumerate(split_to_width(table, console.width)):
        if index > 0:
            yield Text()
        options = console.options.update_width(part.width or console.width)
        for segments in console.render_lines(part, options, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()
            yield line


def split_to_width(table: Table, width: int) -> Iterator[rich.table.Table]:
    """Yield a table in parts that fit a width, each of which repeats the leading columns.

    Only headers and prose are broken, at spaces. What still does not fit makes a longer line.
    """
    rows = [[cell_text(cell) for cell in row] for row in table.rows]
    column_count = max(map(len, [table.headers, *rows]))
    headers = table.headers or [""] * column_count
    columns = [[row[index] for row in rows if row] for index in range(len(headers))]

    narrowest = list(map(narrowest_width, headers, columns))
    if table.left >= column_count > 1:
        room = width - total_width(narrowest[:-1]) - GAP
        narrowest[-1] = min(narrowest[-1], prose_width(headers[-1], columns[-1], room))

    leading_count = min(max(table.left, 1), column_count)
    for part in divide_columns(headers, narrowest, leading_count, width):
        widths = [max(narrowest[index], cell_len(headers[index])) for index in part]
        if total_width(widths) > width:  # so the headers must be broken
            widths = [narrowest[index] for index in part]

        shown = rich.table.Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=bool(table.headers)
        )
        shown.width = total_width(widths)
        for index, size in zip(part, widths, strict=True):
            shown.add_column(
                safe_text(headers[index]),
                justify="left" if index < table.left else "right",
                overflow="fold",
                min_width=size,
                max_width=size,
            )
        for row in rows:
            if row:
                shown.add_row(*(row[index] for index in part))
            else:
                shown.add_section()
        yield shown


def cell_text(cell: str | Cell) -> Text:
    if isinstance(cell, str):
        return safe_text(cell)
    return safe_text(" ".join([cell.text, *cell.below]), STYLES[cell.tone])


def total_width(column_widths: Sequence[int]) -> int:
    return sum(column_widths) + GAP * (len(column_widths) - 1)


def narrowest_width(header: str, cells: Sequence[Text]) -> int:
    """Return the width that a column needs if its header is broken and its cells are not."""
    header_words = [cell_len(word) for word in header.split()]
    return max([1, *header_words, *(cell.cell_len for cell in cells)])


def prose_width(header: str, cells: Sequence[Text], room: int) -> int:
    """Return the width at which to break a column of prose, given the `room` that is left."""
    text = " ".join([header, *(cell.plain for cell in cells)])
    longest_word = max(map(cell_len, text.split()), default=1)
    if longest_word > room:
        room = max(room, NARROWEST_PROSE)
    return min(room, PROSE_WIDTH)


def divide_columns(
    headers: Sequence[str], widths: Sequence[int], leading_count: int, width: int
) -> list[list[int]]:
    """Return the indexes of the columns in each part of a table."""
    # A header that recurs, such as "exact", means nothing without the one before it. So up to
    # three such columns stay together.
    groups: list[list[int]] = []
    for index in range(leading_count, len(headers)):
        recurs = headers.count(headers[index]) > 1
        if recurs and groups and len(groups[-1]) < 3:
            groups[-1].append(index)
        else:
            groups.append([index])

    leading = list(range(leading_count))
    parts = [leading.copy()]
    for group in groups:
        needed = total_width([widths[index] for index in parts[-1] + group])
        if needed > width and parts[-1] != leading:
            parts.append(leading.copy())
        parts[-1] += group
    return parts
