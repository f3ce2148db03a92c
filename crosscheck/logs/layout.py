"""Finds where a log's table begins, and which columns hold what."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from crosscheck.errors import InputError
from crosscheck.logs import headers
from crosscheck.logs.column import ERROR, quoted
from crosscheck.logs.headers import Columns
from crosscheck.logs.numbers import standard
from crosscheck.logs.timestamps import is_timestamp

# The table must begin within this many rows that are not empty.
TOP = 100

Row = tuple[int, list[str]]
"""A row's number, from 1, and its cells."""

# Rows are handled so many at a time, which is too few to set off the garbage collector.
BATCH = 200
Batch = list[list[str]]

SPACES = " "
ALIGNED = "  "

SEPARATED = re.compile(r"[,;|]$|^[^(\[]*[,;|]")
RULE = re.compile(r"[-=+:| ]*+")


@dataclass(frozen=True)
class Layout:
    """`dialect` is the way of splitting rows that fits. The jobs come after row `start`."""

    dialect: str
    start: int
    header: list[str]
    width: int
    places: dict[str, int]
    sample: list[str]


def find_layout(tops: Mapping[str, list[Row]], columns: Columns, assign: bool = True) -> Layout:
    """Choose among the first rows as each dialect splits them. Earlier dialects win ties.

    Without `assign`, a header need not name the arrival, and its columns get no roles.
    """
    tops = {dialect: [row for row in rows if not _is_rule(row)] for dialect, rows in tops.items()}
    if not any(tops.values()):
        raise InputError("there are no rows; a log needs one for each job")
    return _by_names(tops, columns, assign) or _by_position(tops, columns, assign)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or a timestamp, or an error in the place of one."""
    return len(cell) < 100 and (
        standard(cell.lstrip("-"), ".") is not None
        or is_timestamp(cell, whole=True)
        or bool(ERROR.fullmatch(cell))
    )


def _is_rule(row: Row) -> bool:
    """Tell whether a row is a line drawn under a title or header."""
    return any("---" in cell or "===" in cell for cell in row[1]) and all(
        map(RULE.fullmatch, row[1])
    )


def _is_job(cells: list[str]) -> bool:
    return all(map(is_value, filter(None, cells)))


def _width(cells: list[str]) -> int:
    return max(place for place, cell in enumerate(cells, 1) if cell)


def _by_names(tops: Mapping[str, list[Row]], columns: Columns, assign: bool) -> Layout | None:
    """Find the header: the row with most known names, among those that have values under them."""
    scored = []
    for preference, (dialect, rows) in enumerate(tops.items()):
        for index, (_, cells) in enumerate(rows):
            below = rows[index + 1][1] if index + 1 < len(rows) else []
            if dialect in (SPACES, ALIGNED) and cells[0] == "#" and len(cells) == len(below) + 1:
                cells = cells[1:]
            if score := _header_score(cells, below, dialect, columns):
                scored.append((score, -preference, -index, dialect, cells))
    if not scored:
        return None
    _, _, index, dialect, header = max(scored)
    rows, index = tops[dialect], -index
    number = rows[index][0]
    places = _assigned(number, header, columns) if assign else {}
    times = [places[role] for role in ("arrival", "gap", "service") if role in places]
    for above, cells in rows[:index] if times else ():
        if all(place < len(cells) and is_value(cells[place]) for place in times) and (
            _width(cells) == _width(header)
        ):
            raise InputError(
                f"row {above} looks like a job, but is above the header in row {number}"
            )
    first, sample = rows[index + 1] if index + 1 < len(rows) else (number + 1, [])
    return _checked(Layout(dialect, first - 1, header, _width(header), places, sample))


def _header_score(
    cells: list[str], below: list[str], dialect: str, columns: Columns
) -> tuple[int, int, bool] | None:
    """Rate a row as the header, or return None if it is a title, a job or has no known name."""
    known = {place for places in headers.candidates(cells, columns).values() for place in places}
    if not known:
        return None
    filled = sum(is_value(cell) for place, cell in enumerate(below) if place in known)
    fits = not below or _width(below) == _width(cells)
    if len(known) == 1:
        lone = _width(cells) == 1 or dialect in (SPACES, ALIGNED)
        if any(map(is_value, cells)) or (lone and below and not (fits and filled)):
            return None
    if dialect in (SPACES, ALIGNED) and any(map(SEPARATED.search, cells)):
        return None
    # A title such as "Arrival and service times" falls into known names at its spaces.
    if dialect == SPACES and not fits and (len(below) == 1 or {"and", "&"} & set(cells)):
        return None
    return filled, len(known), fits


def _by_position(tops: Mapping[str, list[Row]], columns: Columns, assign: bool) -> Layout:
    """Read a log with no known names: by the numbers in `columns`, or as arrival and service."""
    numbered = {role: where - 1 for role, where in columns.items() if isinstance(where, int)}
    times = [numbered[role] for role in ("arrival", "gap") if role in numbered]

    def fits(cells: list[str]) -> bool:
        return is_value("".join(cells[times[0] : times[0] + 1])) if times else _is_job(cells)

    any_fit = any(fits(cells) for rows in tops.values() for _, cells in rows)

    def quality(dialect: str) -> tuple[int, ...]:
        rows = [cells for _, cells in tops[dialect]]
        wide = [cells for cells in rows if _width(cells) > 1]
        valued = sum(any(map(is_value, cells)) for cells in wide)
        if not any_fit:
            # Words between spaces seldom make a rectangle that takes in the header.
            even = max(Counter(map(len, wide)).values(), default=0)
            return valued > len(wide) / 3, even, dialect not in (SPACES, ALIGNED), valued
        return sum(map(fits, wide)), valued, sum(map(fits, rows))

    dialect = max(filter(tops.get, tops), key=quality)
    rows = tops[dialect]
    index = next((i for i, (_, cells) in enumerate(rows) if fits(cells)), None)
    if index is None:
        index = next((i for i, (_, cells) in enumerate(rows) if any(map(is_value, cells))), None)
    if index is None:
        raise InputError(
            f"found no header with an arrival column, and no times, in the first {TOP} rows; "
            f"row {rows[0][0]} is {quoted(' '.join(rows[0][1]))}"
        )
    sample = _typical([cells for _, cells in rows[index:]])
    width = _width(sample)
    # A damaged first job must not pass for a title.
    while index and re.match(r"[-+.]?\d", "".join(rows[index - 1][1])):
        index -= 1
    while index and _width(cells := rows[index - 1][1]) == width and any(map(is_value, cells)):
        index -= 1
    header: list[str] = []
    if index and _width(rows[index - 1][1]) == width and rows[index - 1][1][0][:1] != "#":
        number, header = rows[index - 1]
        places = _assigned(number, header, columns) if assign else {}
    else:
        places = _unnamed(sample, columns, numbered) if assign else {}
    return _checked(Layout(dialect, rows[index][0] - 1, header, width, places, sample))


def _assigned(number: int, header: list[str], columns: Columns) -> dict[str, int]:
    try:
        return headers.assign(header, columns)
    except InputError as error:
        raise InputError(f"row {number}: {error}") from None


def _typical(rows: list[list[str]]) -> list[str]:
    """Return a row that is filled as most are, since the first may be the one with a fault."""
    filled = [tuple(place for place, cell in enumerate(cells) if cell) for cells in rows]
    counts = Counter(filled)
    return rows[filled.index(max(counts, key=lambda places: (counts[places], len(places))))]


def _unnamed(sample: list[str], columns: Columns, numbered: dict[str, int]) -> dict[str, int]:
    for role, where in columns.items():
        if isinstance(where, str) and where:
            raise InputError(
                f"columns.{role} is {where!r}, but no header has that name; "
                "give a column number if the file has no header"
            )
    used = [place for place, cell in enumerate(sample) if cell]
    places = dict(numbered)
    if len(used) <= 2:
        first = "gap" if "gap" in numbered else "arrival"
        free = [place for place in used if place not in numbered.values()]
        roles = [role for role in (first, "service") if role not in columns]
        places |= dict(zip(roles, free, strict=False))
    if "arrival" not in places and "gap" not in places:
        raise InputError(
            f"there are {_width(sample)} columns and no header that names the arrival time; "
            "add one, or number them with columns = { arrival = 1, service = 2 }"
        )
    return places


def _checked(layout: Layout) -> Layout:
    for role, place in layout.places.items():
        if place >= layout.width:
            raise InputError(
                f"columns.{role} is {place + 1}, but the last column is {layout.width}"
            )
    return layout
