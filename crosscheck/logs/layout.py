"""Finds from a file's first rows how it is split, where its table begins, and what is in it.

A *dialect* is one way to split rows into cells: at a separator such as a comma, or at spaces. The
first rows are split in every dialect, and the one that makes most sense of them wins.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from crosscheck.errors import InputError
from crosscheck.logs import headers
from crosscheck.logs.cells import normalize_number
from crosscheck.logs.column import SPREADSHEET_ERROR, quoted
from crosscheck.logs.headers import NamedColumns, Roles
from crosscheck.logs.timestamps import is_timestamp

# The table must begin within this many rows that are not empty.
TOP_ROWS = 100

# Rows are handled so many at a time, which is too few to set off the garbage collector.
BATCH_SIZE = 200
Batch = list[list[str]]

# The dialects that are not simply a separator.
SPACES = " "  # One space or more.
ALIGNED = "  "  # Two spaces or more, so that a cell may have single ones in it.
SPACED_DIALECTS = (SPACES, ALIGNED)
CELLS = "cells"  # A workbook or a Parquet file, which needs no splitting.

# A separator outside brackets, or at the end.
HAS_SEPARATOR = re.compile(r"[,;|]$|^[^(\[]*[,;|]")
LINE = re.compile(r"---|===")
RULE_CHARACTERS = re.compile(r"[-=+:| ]*+")
STARTS_AS_NUMBER = re.compile(r"[-+.]?\d")


class Row(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    dialect: str
    rows_above: int  # how many rows of the file come before the first job
    header: list[str]  # empty if there is none
    width: int
    roles: Roles
    typical_job: list[str]  # the cells of one row


class HeaderScore(NamedTuple):
    """How much a row looks like the header. Scores are compared field by field."""

    names_above_values: int
    known_names: int
    is_as_wide_as_next_row: bool


class HeaderCandidate(NamedTuple):
    score: HeaderScore
    dialect: str
    row_index: int
    cells: list[str]


def find_layout(
    top_rows: Mapping[str, list[Row]], named: NamedColumns, assign_roles: bool = True
) -> Layout:
    """Find the table, given the first rows as each dialect splits them. Earlier dialects win ties.

    Without `assign_roles` the columns get no roles, and so none need be known as the arrival.
    """
    top_rows = {
        dialect: [row for row in rows if not _is_ruled_line(row.cells)]
        for dialect, rows in top_rows.items()
    }
    if not any(top_rows.values()):
        raise InputError("there are no rows; a log needs one for each job")
    candidates = list(_header_candidates(top_rows, named))
    # Spaces lose the empty cells between tabs, so they must not win where tabs serve as well.
    tabbed = [
        each.cells
        for each in candidates
        if each.dialect == "\t" and each.score.is_as_wide_as_next_row and len(each.cells) > 1
    ]
    candidates = [each for each in candidates if each.dialect == "\t" or each.cells not in tabbed]
    if candidates:
        best = max(candidates, key=lambda candidate: candidate.score)
        layout = _layout_below_header(best, top_rows[best.dialect], named, assign_roles)
    else:
        layout = _layout_without_known_names(top_rows, named, assign_roles)
    for role, index in layout.roles.items():
        if index >= layout.width:
            raise InputError(
                f"columns.{role} is {index + 1}, but the last column is {layout.width}"
            )
    return layout


def is_value(cell: str) -> bool:
    """Say whether a cell is a number or a timestamp, or a spreadsheet's error in place of one."""
    if len(cell) >= 100:
        return False
    if normalize_number(cell.lstrip("-"), ".") is not None:
        return True
    return is_timestamp(cell, and_nothing_else=True) or bool(SPREADSHEET_ERROR.fullmatch(cell))


def _has_value(cells: list[str]) -> bool:
    return any(map(is_value, cells))


def _has_value_at(cells: list[str], index: int) -> bool:
    return index < len(cells) and is_value(cells[index])


def _filled_indices(cells: list[str]) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(cells) if cell)


def _width(cells: list[str]) -> int:
    """Return the number of the last cell that is not empty."""
    return _filled_indices(cells)[-1] + 1


def _is_ruled_line(cells: list[str]) -> bool:
    """Say whether a row is only a line, drawn under a title or a header."""
    has_line = any(map(LINE.search, cells))
    return has_line and all(map(RULE_CHARACTERS.fullmatch, cells))


def _roles_in_header(header: Row, named: NamedColumns) -> Roles:
    try:
        return headers.assign_roles(header.cells, named)
    except InputError as error:
        raise InputError(f"row {header.number}: {error}") from None


def _header_candidates(
    top_rows: Mapping[str, list[Row]], named: NamedColumns
) -> Iterator[HeaderCandidate]:
    for dialect, rows in top_rows.items():
        for index, row in enumerate(rows):
            cells = row.cells
            below = _row_below(rows, index).cells
            has_extra_cell = len(cells) == len(below) + 1
            if dialect in SPACED_DIALECTS and cells[0] == "#" and has_extra_cell:
                cells = cells[1:]  # The header is written as a comment.
            if score := _score_as_header(cells, below, dialect, named):
                yield HeaderCandidate(score, dialect, index, cells)


def _row_below(rows: list[Row], index: int) -> Row:
    """Return the next row, or after the last an empty one."""
    if index + 1 < len(rows):
        return rows[index + 1]
    return Row(rows[index].number + 1, [])


def _score_as_header(
    cells: list[str], below: list[str], dialect: str, named: NamedColumns
) -> HeaderScore | None:
    """Rate a row as the header, or return None if it is a title, a job or has no known name."""
    candidates = headers.find_candidates(cells, named)
    known = {index for indices in candidates.values() for index in indices}
    if not known:
        return None
    above_values = sum(_has_value_at(below, index) for index in known)
    is_as_wide = not below or _width(below) == _width(cells)
    is_spaced = dialect in SPACED_DIALECTS

    # One known name is weak evidence: it may be a word in a job's row, or in a title.
    if len(known) == 1:
        if _has_value(cells):
            return None
        could_be_title = is_spaced or _width(cells) == 1
        heads_a_table = is_as_wide and above_values > 0
        if could_be_title and below and not heads_a_table:
            return None
    if is_spaced and any(map(HAS_SEPARATOR.search, cells)):
        return None
    # A title such as "Arrival and service times" falls into known names at its spaces.
    if dialect == SPACES and not is_as_wide:
        reads_as_prose = "and" in cells or "&" in cells
        if reads_as_prose or len(below) == 1:
            return None
    return HeaderScore(above_values, len(known), is_as_wide)


def _layout_below_header(
    candidate: HeaderCandidate, rows: list[Row], named: NamedColumns, assign_roles: bool
) -> Layout:
    header = Row(rows[candidate.row_index].number, candidate.cells)
    width = _width(header.cells)
    roles = _roles_in_header(header, named) if assign_roles else {}
    time_indices = [roles[role] for role in ("arrival", "gap", "service") if role in roles]
    for row in rows[: candidate.row_index]:
        has_times = all(_has_value_at(row.cells, index) for index in time_indices)
        if time_indices and has_times and _width(row.cells) == width:
            raise InputError(
                f"row {row.number} looks like a job, but is above the header in row {header.number}"
            )
    first_job = _row_below(rows, candidate.row_index)
    return Layout(
        candidate.dialect, first_job.number - 1, header.cells, width, roles, first_job.cells
    )


def _layout_without_known_names(
    top_rows: Mapping[str, list[Row]], named: NamedColumns, assign_roles: bool
) -> Layout:
    """Find the table by its values. The row above them is the header, if it is as wide."""
    numbered = headers.numbered_roles(named)
    arrival_index = numbered.get("arrival", numbered.get("gap"))

    def is_job(cells: list[str]) -> bool:
        if arrival_index is not None:
            return _has_value_at(cells, arrival_index)
        return all(is_value(cell) for cell in cells if cell)

    dialect = _best_dialect(top_rows, is_job)
    rows = top_rows[dialect]
    first = _first_job_index(rows, is_job)
    typical_job = _typical_job(rows[first:])
    width = _width(typical_job)

    # A damaged first job must not pass for a title, and so be lost.
    above = rows[:first]
    while above and _starts_as_number(above[-1]):
        above.pop()
    while above and _is_partly_job(above[-1], width):
        above.pop()
    first_job = rows[len(above)]

    header: list[str] = []
    roles: Roles = {}
    if above and _could_be_header(above[-1], width):
        header = above[-1].cells
        if assign_roles:
            roles = _roles_in_header(above[-1], named)
    elif assign_roles:
        roles = _roles_by_position(typical_job, named)
    return Layout(dialect, first_job.number - 1, header, width, roles, typical_job)


def _starts_as_number(row: Row) -> bool:
    return bool(STARTS_AS_NUMBER.match("".join(row.cells)))


def _is_partly_job(row: Row, width: int) -> bool:
    return _width(row.cells) == width and _has_value(row.cells)


def _could_be_header(row: Row, width: int) -> bool:
    is_comment = row.cells[0].startswith("#")
    return _width(row.cells) == width and not is_comment


def _best_dialect(top_rows: Mapping[str, list[Row]], is_job: Callable[[list[str]], bool]) -> str:
    """Return the dialect that splits the most rows into jobs, or else into a table of values."""
    tables = {dialect: [row.cells for row in rows] for dialect, rows in top_rows.items() if rows}
    has_jobs = any(is_job(cells) for table in tables.values() for cells in table)

    def score(dialect: str) -> tuple[int, ...]:
        split_rows = [cells for cells in tables[dialect] if _width(cells) > 1]
        with_values = sum(map(_has_value, split_rows))
        if has_jobs:
            split_jobs = sum(map(is_job, split_rows))
            all_jobs = sum(map(is_job, tables[dialect]))
            return split_jobs, with_values, all_jobs
        values_are_common = with_values > len(split_rows) / 3
        # Words between spaces seldom make a rectangle that takes in the header.
        rows_by_length = Counter(map(len, split_rows))
        of_one_length = max(rows_by_length.values(), default=0)
        return values_are_common, of_one_length, dialect not in SPACED_DIALECTS, with_values

    return max(tables, key=score)


def _first_job_index(rows: list[Row], is_job: Callable[[list[str]], bool]) -> int:
    """Return the index of the first job, or failing that of the first row with any value."""
    for test in (is_job, _has_value):
        for index, row in enumerate(rows):
            if test(row.cells):
                return index
    first_row = " ".join(rows[0].cells)
    raise InputError(
        f"found no header with an arrival column, and no times, in the first {TOP_ROWS} rows; "
        f"row {rows[0].number} is {quoted(first_row)}"
    )


def _typical_job(rows: list[Row]) -> list[str]:
    """Return a row that is filled as most are, since the first may be the one with a fault."""
    patterns = [_filled_indices(row.cells) for row in rows]
    counts = Counter(patterns)
    commonest = max(counts, key=lambda pattern: (counts[pattern], len(pattern)))
    return rows[patterns.index(commonest)].cells


def _roles_by_position(typical_job: list[str], named: NamedColumns) -> Roles:
    """Give roles where there is no header. Two columns are the arrival and the service time."""
    for role, name in headers.header_names(named).items():
        raise InputError(
            f"columns.{role} is {name!r}, but no header has that name; "
            "give a column number if the file has no header"
        )
    roles = headers.numbered_roles(named)
    filled = _filled_indices(typical_job)
    if len(filled) <= 2:
        first_role = "gap" if "gap" in roles else "arrival"
        open_roles = [role for role in (first_role, "service") if role not in named]
        free_indices = [index for index in filled if index not in roles.values()]
        roles.update(zip(open_roles, free_indices, strict=False))
    if "arrival" not in roles and "gap" not in roles:
        raise InputError(
            f"there are {_width(typical_job)} columns and no header that names the arrival time; "
            "add one, or number them with columns = { arrival = 1, service = 2 }"
        )
    return roles
