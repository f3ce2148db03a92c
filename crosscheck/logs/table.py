"""Opens a log of any format, and takes columns out of its table without ever losing a row."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from math import inf
from operator import itemgetter
from pathlib import Path

import numpy as np

from crosscheck.disk.reading import decode, read_bytes, unpack
from crosscheck.errors import InputError, suggestion
from crosscheck.logs import headers
from crosscheck.logs.column import Column, quoted
from crosscheck.logs.dates import is_date
from crosscheck.logs.delimited import DelimitedText
from crosscheck.logs.headers import NamedColumns, Roles
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.layout import (
    SPACED_DIALECTS,
    TOP_ROWS,
    Batch,
    Layout,
    Row,
    find_layout,
    is_value,
)
from crosscheck.logs.parquet import ParquetTable, is_parquet
from crosscheck.logs.timestamps import is_time_of_day
from crosscheck.logs.workbook import DamagedFile, Sheet, Workbook, is_workbook

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384

TOTAL = re.compile(r"(?:grand |sub-?)?totals?|sum|summe|gesamt", re.IGNORECASE)
AVERAGE = re.compile(r"average|avg|mean|median", re.IGNORECASE)

# Each has `dialects`, and yields its rows from `batches(dialect)`.
Source = DelimitedText | Sheet | ParquetTable


@dataclass(frozen=True)
class Table:
    """A file whose table has been found."""

    source: Source
    layout: Layout
    assumed_code_page: bool = False  # The file is not Unicode, and was read as Windows-1252.

    @property
    def column_names(self) -> list[str]:
        """The header, or empty names if there is none."""
        return self.layout.header or [""] * self.layout.width

    def find_column(self, name: str, roles: Roles, key: str) -> int:
        """Return the index of the column that `key` calls by its role, its header or its number."""
        if name == "service" and headers.service_is_sum(roles):
            raise InputError(f"{key}: service is several columns; give one's header or number")
        if name in roles:
            return roles[name]
        header = self.layout.header
        indices = headers.find_by_name(header, name)
        if len(indices) == 1:
            return indices[0]
        if indices:
            raise InputError(f"{key}: more than one column is {name!r}; give its number")
        if name.isdecimal() and 1 <= int(name) <= self.layout.width:
            return int(name) - 1
        advice = suggestion(name, filter(None, [*header, *roles]))
        raise InputError(f"{key}: no column is {name!r}; {advice}")

    def units_by_index(self, units: Mapping[str, str] | None, roles: Roles) -> dict[int, str]:
        """Return the `units` key with the index of each column in place of its name."""
        if units is None:
            return {}
        by_name = dict(units)
        found = {}
        if "service" in by_name and headers.service_is_sum(roles):
            # The unit of a sum is that of the parts which have none of their own.
            unit = by_name.pop("service")
            for role in headers.service_roles(roles):
                index = roles[role]
                if not headers.heading(self.column_names[index]).unit:
                    found[index] = unit
        for name, unit in by_name.items():
            found[self.find_column(name, roles, "units")] = unit
        return found

    def read_columns(self, indices: Iterable[int], enough_rows: float = inf) -> dict[int, Column]:
        """Return columns by their indices, with all rows or about the first `enough_rows`."""
        indices = list(indices)
        # The first column is always read, since it is where a row of totals has its label.
        cells_of: dict[int, list[str]] = {index: [] for index in (0, *indices)}
        row_numbers = array("q")
        last_row: list[str] = []
        for numbers, batch in self._job_batches():
            for index, cells in cells_of.items():
                cells += map(str.strip, map(itemgetter(index), batch))
            row_numbers.extend(numbers)
            last_row = batch[-1]
            if len(row_numbers) > MOST_ROWS:
                raise _too_many_rows()
            if len(row_numbers) >= enough_rows:
                break
        if not row_numbers:
            raise InputError(f"there are no rows below the header in row {self.layout.rows_above}")
        _refuse_summary_rows(cells_of[0], row_numbers, last_row)

        names = self.column_names
        columns = {}
        for index in indices:
            texts = np.array(cells_of[index], object)
            columns[index] = Column(index + 1, names[index], texts, np.asarray(row_numbers), texts)
        return columns

    def read_column(self, index: int) -> Column:
        return self.read_columns([index])[index]

    def _job_batches(self) -> Iterator[tuple[Sequence[int], Batch]]:
        """Yield the table's rows that are not empty, with their numbers. None is too short."""
        layout = self.layout
        rows_read = 0
        for batch in self.source.batches(layout.dialect):
            first_number = rows_read + 1
            rows_to_skip = max(layout.rows_above - rows_read, 0)
            rows_read += len(batch)
            numbers: Sequence[int] = range(first_number + rows_to_skip, rows_read + 1)
            batch = batch[rows_to_skip:]
            if not _is_regular(batch, layout.width):
                rows = zip(numbers, batch, strict=True)
                filled = {number: cells for number, cells in rows if "".join(cells).strip()}
                numbers = list(filled)
                batch = [_fit_to_width(number, cells, layout) for number, cells in filled.items()]
            if batch:
                yield numbers, batch

    def format_warnings(self, columns: Iterable[Column]) -> list[str]:
        """Warn if the columns show signs of cells that this format of workbook lets us misread."""
        if not isinstance(self.source, Sheet) or self.source.is_corrected:
            return []
        for column in columns:
            has_late_hour = any(cell.startswith("23:") for cell in column.cells)
            has_empty_row = (np.diff(column.row_numbers) > 1).any()
            if has_late_hour or has_empty_row:
                return [
                    "in a workbook of this format, a row of errors reads as empty and a "
                    "negative time as a late hour; save it as xlsx to have them found"
                ]
        return []


def open_table(path: Path, keys: LogKeys, assign_roles: bool = True) -> Table:
    """Find a file's table and, with `assign_roles`, which of its columns has which role."""
    data = unpack(read_bytes(path))
    named = keys.named_columns()
    if is_workbook(data):
        table = _choose_sheet(Workbook(data), keys.sheet, named, assign_roles)
    elif keys.sheet is not None:
        raise InputError(
            f"sheet is {keys.sheet!r}, but the file is not a workbook; remove that key"
        )
    elif is_parquet(data):
        table = _find_table(ParquetTable(data), named, assign_roles)
    else:
        text, assumed_code_page = decode(data, keys.encoding)
        if text.count("\n") > 2 * MOST_ROWS:
            raise _too_many_rows()
        source = DelimitedText(text)
        del text  # The source has its own copy, and a file may be large.
        table = _find_table(source, named, assign_roles, assumed_code_page)
    roles = table.layout.roles
    date_is_settled = "date" in roles or "date" in named
    if "arrival" in roles and not date_is_settled:
        _refuse_unread_dates(table.layout)
    return table


def _choose_sheet(
    workbook: Workbook, wanted: str | None, named: NamedColumns, assign_roles: bool
) -> Table:
    """Open the sheet that is `wanted`, or else the only visible one that holds a log."""
    names = workbook.visible_names
    if wanted is not None:
        any_case = wanted.casefold()
        names = [name for name in workbook.sheet_names if name.casefold() == any_case]
        if not names:
            advice = suggestion(wanted, workbook.sheet_names)
            raise InputError(f"there is no sheet {wanted!r}; {advice}")
    tables = {}
    problems = []
    for name in names:
        sheet = Sheet(workbook, name)
        try:
            tables[name] = _find_table(sheet, named, assign_roles)
        except DamagedFile as error:
            raise InputError(f"sheet {name!r}: {error}") from None
        except InputError as error:
            problems.append(f"sheet {name!r}: {error}")
    if not tables:
        raise InputError(". ".join(problems[:3]) or "the workbook has no visible sheet")
    with_header = [name for name, table in tables.items() if table.layout.header]
    best = with_header or list(tables)
    if len(best) > 1:
        raise InputError(
            f'the sheets {", ".join(map(repr, best))} each hold a log; choose with sheet = "NAME"'
        )
    return tables[best[0]]


def _find_table(
    source: Source, named: NamedColumns, assign_roles: bool, assumed_code_page: bool = False
) -> Table:
    top_rows = {dialect: _read_top_rows(source, dialect) for dialect in source.dialects}
    return Table(source, find_layout(top_rows, named, assign_roles), assumed_code_page)


def _read_top_rows(source: Source, dialect: str) -> list[Row]:
    """Return the first rows that are not empty."""
    every_row = enumerate(chain.from_iterable(source.batches(dialect)), 1)
    filled = ((number, cells) for number, cells in every_row if "".join(cells).strip())
    rows = []
    try:
        for number, cells in islice(filled, TOP_ROWS + 1):
            trimmed = [cell.strip() for cell in cells[:MOST_COLUMNS]]
            if any(trimmed):
                rows.append(Row(number, trimmed))
    except InputError:
        # What one dialect of text cannot split, another may. The chosen one meets its error again.
        if not isinstance(source, DelimitedText):
            raise
    return rows


def _is_regular(batch: Batch, width: int) -> bool:
    """Say quickly whether all rows have the right width and none can be empty, as is usual."""
    widths = set(map(len, batch))
    if widths != {width}:
        return False
    return all(cells[0].strip() for cells in batch)


def _fit_to_width(number: int, cells: list[str], layout: Layout) -> list[str]:
    """Pad a row to the table's width, or refuse it if its cells may be in the wrong columns."""
    width = layout.width
    if len(cells) == width:
        return cells
    if layout.dialect in SPACED_DIALECTS:
        # A wide number can leave one space between aligned columns. And spaces cannot mark an
        # empty cell, so in a row that is really short it is not known which one is missing.
        words = " ".join(cells).split()
        if len(words) == width and all(map(is_value, words)):
            return words
    elif not "".join(cells[width:]).strip():
        padding = [""] * (width - len(cells))
        return cells + padding

    if len(cells) < width:
        advice = f"column {len(cells) + 1} or one before it is missing"
    elif layout.dialect == ",":
        advice = "put quotation marks round a cell that has a comma in it"
    else:
        advice = f"column {width + 1} needs a header, or a cell needs quotation marks"
    separator = layout.dialect if len(layout.dialect) == 1 else " "
    noun = "cells" if len(cells) > 1 else "cell"
    raise InputError(
        f"row {number}: {quoted(separator.join(cells))} has {len(cells)} {noun}, "
        f"but the table has {width}; {advice}"
    )


def _refuse_unread_dates(layout: Layout) -> None:
    """Refuse times of day beside dates that have no role, or the days would overlie one another."""
    cells = layout.typical_job
    arrival_index = layout.roles["arrival"]
    if arrival_index >= len(cells) or not is_time_of_day(cells[arrival_index]):
        return
    for number, cell in enumerate(cells, 1):
        without_midnight = cell.removesuffix(" 00:00:00")
        if is_date(without_midnight) and not cell.isdigit():
            raise InputError(
                f"row {layout.rows_above + 1}, column {number}: {quoted(cell)} could be the date "
                f"of the arrival; set columns = {{ date = {number} }} if it is, "
                'or { date = "" } if not'
            )


def _refuse_summary_rows(
    first_cells: list[str], row_numbers: Sequence[int], last_row: list[str]
) -> None:
    """Find a row of totals or averages by its label, since its numbers can pass for a job."""
    labels = []  # each with its row and column
    words = {text for text in first_cells if text[:1].isalpha()}
    for text in filter(_is_total, words):
        labels.append((row_numbers[first_cells.index(text)], 1, text))
    for column, text in enumerate(last_row, 1):
        if _is_total(text):
            labels.append((row_numbers[-1], column, text))
    # "Average" could be a class or a rating, so it counts only if the last row alone has it.
    last_label = first_cells[-1]
    is_average = AVERAGE.fullmatch(last_label.strip(" :"))
    if is_average and first_cells.count(last_label) == 1:
        labels.append((row_numbers[-1], 1, last_label))
    if labels:
        row, column, text = min(labels)
        raise InputError(
            f"row {row}, column {column}: {quoted(text)} marks a summary, not a job; delete the row"
        )


def _is_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(text.strip(" :")))


def _too_many_rows() -> InputError:
    return InputError(f"the log has more than the limit of {MOST_ROWS:,} rows; split it")
