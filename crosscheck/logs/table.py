"""Takes the columns that matter out of a text file or a workbook, and loses no row in doing so."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from itertools import chain, islice
from math import inf
from operator import itemgetter
from pathlib import Path

import numpy as np

from crosscheck.disk.reading import decode, read_bytes
from crosscheck.errors import InputError, suggestion
from crosscheck.logs import headers
from crosscheck.logs.column import Column, quoted
from crosscheck.logs.delimited import Delimited
from crosscheck.logs.headers import Columns
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.layout import ALIGNED, SPACES, TOP, Batch, Layout, Row, find_layout, is_value
from crosscheck.logs.parquet import SIGNATURE, Parquet
from crosscheck.logs.timestamps import is_clock, is_date
from crosscheck.logs.workbook import SIGNATURES, Damaged, Sheet, Workbook

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384

TOTAL = re.compile(r"(?:grand |sub-?)?totals?|sum|summe|gesamt", re.IGNORECASE)
AVERAGE = re.compile(r"average|avg|mean|median", re.IGNORECASE)


Source = Delimited | Sheet | Parquet


@dataclass(frozen=True)
class Opened:
    """A file whose table has been found."""

    source: Source
    layout: Layout
    assumed_code_page: bool = False

    def place(self, name: str, roles: Mapping[str, int], key: str) -> int:
        """Find the column that a `key` calls by its role, its header or its number."""
        header = self.layout.header
        found = [roles[name]] if name in roles else headers.places_named(header, name)
        if not found and name.isdecimal() and 1 <= int(name) <= self.layout.width:
            return int(name) - 1
        if len(found) != 1:
            hint = "give its number" if found else suggestion(name, filter(None, [*header, *roles]))
            raise InputError(
                f"{key}: {'more than one' if found else 'no'} column is {name!r}; {hint}"
            )
        return found[0]

    def columns(self, places: Iterable[int], most: float = inf) -> dict[int, Column]:
        """Return the cells of some columns: all of them, or about the first `most`."""
        layout, places = self.layout, list(places)
        picked: dict[int, list[str]] = {place: [] for place in (0, *places)}
        rows = array("q")
        last: list[str] = []
        for numbers, batch in _jobs(self.source, layout):
            for place, cells in picked.items():
                cells += map(str.strip, map(itemgetter(place), batch))
            rows.extend(numbers)
            last = batch[-1]
            if len(rows) > MOST_ROWS:
                raise _too_long()
            if len(rows) >= most:
                break
        if not rows:
            raise InputError(f"there are no rows below the header in row {layout.start}")
        _refuse_totals(picked[0], rows, last)
        texts = {place: np.array(picked[place], object) for place in places}
        names = layout.header or [""] * layout.width
        return {
            place: Column(place + 1, names[place], cells, np.asarray(rows), cells)
            for place, cells in texts.items()
        }

    def doubts(self, columns: Mapping[int, Column]) -> Iterator[str]:
        if isinstance(self.source, Sheet) and self.source.misread is None:
            for column in columns.values():
                late = any(cell.startswith("23:") for cell in column.cells)
                if late or (np.diff(column.rows) > 1).any():
                    yield (
                        "in a workbook of this format, a row of errors reads as empty and a "
                        "negative time as a late hour; save it as xlsx to have them found"
                    )
                    return


def open_log(path: Path, keys: LogKeys, assign: bool = True) -> Opened:
    """Find a file's table and, with `assign`, the columns that have roles."""
    data, columns = read_bytes(path), keys.columns or {}
    if data.startswith(SIGNATURES):
        log = Opened(*_choose_sheet(Workbook(data), keys.sheet, columns, assign))
    elif keys.sheet is not None:
        raise InputError(
            f"sheet is {keys.sheet!r}, but the file is not a workbook; remove that key"
        )
    else:
        source: Source
        if data.startswith(SIGNATURE) and b"\0" in data:
            source, assumed = Parquet(data), False
        else:
            text, assumed = decode(data, keys.encoding)
            if text.count("\n") > 2 * MOST_ROWS:
                raise _too_long()
            source = Delimited(text)
            del text
        log = Opened(source, _layout(source, columns, assign), assumed)
    if "arrival" in log.layout.places and "date" not in {*log.layout.places, *columns}:
        _refuse_loose_dates(log.layout)
    return log


def _choose_sheet(
    book: Workbook, name: str | None, columns: Columns, assign: bool
) -> tuple[Sheet, Layout]:
    """Open the sheet that is named, or else the only visible one that holds a log."""
    names = book.visible
    if name is not None:
        names = [known for known in book.names if known.casefold() == name.casefold()]
        if not names:
            raise InputError(f"there is no sheet {name!r}; {suggestion(name, book.names)}")
    logs, problems = {}, []
    for known in names:
        sheet = Sheet(book, known)
        try:
            logs[known] = sheet, _layout(sheet, columns, assign)
        except Damaged as error:
            raise InputError(f"sheet {known!r}: {error}") from None
        except InputError as error:
            problems.append(f"sheet {known!r}: {error}")
    logs = {known: log for known, log in logs.items() if log[1].header} or logs
    if not logs:
        raise InputError(". ".join(problems[:3]) or "the workbook has no visible sheet")
    if len(logs) > 1:
        raise InputError(
            f'the sheets {", ".join(map(repr, logs))} each hold a log; choose with sheet = "NAME"'
        )
    return next(iter(logs.values()))


def _layout(source: Source, columns: Columns, assign: bool) -> Layout:
    tops: dict[str, list[Row]] = {}
    for dialect in source.dialects:
        numbered = enumerate(chain.from_iterable(source.batches(dialect)), 1)
        filled = (row for row in numbered if "".join(row[1]).strip())
        rows = tops[dialect] = []
        # What one dialect cannot split, another may. The chosen one meets its errors again.
        with suppress(InputError) if isinstance(source, Delimited) else nullcontext():
            for number, cells in islice(filled, TOP + 1):
                rows.append((number, [cell.strip() for cell in cells[:MOST_COLUMNS]]))
    return find_layout(
        {d: [row for row in rows if any(row[1])] for d, rows in tops.items()}, columns, assign
    )


def _jobs(source: Source, layout: Layout) -> Iterator[tuple[Sequence[int], Batch]]:
    """Yield the table's rows that are not empty, with their numbers. None is too short."""
    done = 0
    for batch in source.batches(layout.dialect):
        above = max(layout.start - done, 0)
        numbers: Sequence[int] = range(done + 1, done + len(batch) + 1)[above:]
        done += len(batch)
        batch = batch[above:]
        if set(map(len, batch)) != {layout.width} or not all(row[0].strip() for row in batch):
            filled = {n: row for n, row in zip(numbers, batch, strict=True) if "".join(row).strip()}
            numbers, batch = list(filled), [_fitted(n, row, layout) for n, row in filled.items()]
        if batch:
            yield numbers, batch


def _fitted(number: int, cells: list[str], layout: Layout) -> list[str]:
    """Pad a row to the table's width, or refuse it if its cells may be in the wrong columns."""
    if len(cells) == layout.width:
        return cells
    if layout.dialect in (SPACES, ALIGNED):
        # A wide number can leave one space between aligned columns. And spaces cannot mark an
        # empty cell, so in a row that is really short it is not known which one is missing.
        words = " ".join(cells).split()
        if len(words) == layout.width and all(map(is_value, words)):
            return words
    elif not "".join(cells[layout.width :]).strip():
        return cells + [""] * (layout.width - len(cells))
    raise _ragged(number, cells, layout)


def _refuse_loose_dates(layout: Layout) -> None:
    """Times of day from several days would be laid over one another."""
    if not is_clock("".join(layout.sample[layout.places["arrival"] :][:1])):
        return
    for place, cell in enumerate(layout.sample, 1):
        if is_date(cell.removesuffix(" 00:00:00")) and not cell.isdigit():
            raise InputError(
                f"row {layout.start + 1}, column {place}: {quoted(cell)} could be the date of the "
                f'arrival; set columns = {{ date = {place} }} if it is, or {{ date = "" }} if not'
            )


def _refuse_totals(labels: list[str], rows: "array[int]", last: list[str]) -> None:
    """Find a row of totals by its label, since its sums can pass for a job."""
    words = {text for text in labels if text[:1].isalpha()}
    suspects = [(rows[labels.index(text)], 1, text) for text in words if _is_total(text)]
    suspects += [(rows[-1], place, text) for place, text in enumerate(last, 1) if _is_total(text)]
    if AVERAGE.fullmatch(labels[-1].strip(" :")) and labels.count(labels[-1]) == 1:
        suspects.append((rows[-1], 1, labels[-1]))
    if suspects:
        row, place, text = min(suspects)
        raise InputError(
            f"row {row}, column {place}: {quoted(text)} marks a summary, not a job; delete the row"
        )


def _is_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(text.strip(" :")))


def _ragged(number: int, cells: list[str], layout: Layout) -> InputError:
    if len(cells) < layout.width:
        advice = f"column {len(cells) + 1} or one before it is missing"
    elif layout.dialect == ",":
        advice = "put quotation marks round a cell that has a comma in it"
    else:
        advice = f"column {layout.width + 1} needs a header, or a cell needs quotation marks"
    found = quoted((layout.dialect if len(layout.dialect) == 1 else " ").join(cells))
    return InputError(
        f"row {number}: {found} has {len(cells)} cell{'s' * (len(cells) > 1)}, "
        f"but the table has {layout.width}; {advice}"
    )


def _too_long() -> InputError:
    return InputError(f"the log has more than the limit of {MOST_ROWS:,} rows; split it")
