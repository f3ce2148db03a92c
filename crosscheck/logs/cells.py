"""What the text in a cell stands for: a number, nothing at all, or the same as another cell."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from crosscheck.logs.column import BadCell, Column, Integers, Mask

# Such as 4.5, 4,5 or 1e3.
PLAIN_NUMBER = re.compile(r"\+?(?:\d*+[.,]\d++|\d++\.?)(?:[eE][-+]?\d{1,3})?", re.ASCII)
# Such as 1,500.25 or 1 500,25.
GROUPED_NUMBER = re.compile(
    r"\+?(?P<whole>[1-9]\d{0,2}(?P<separator>[.,'\u2019 \xa0\u202f\u2009])"
    r"(?:\d{2,3}(?P=separator))*\d{3})"
    r"(?:(?!(?P=separator))[.,](?P<decimals>\d+))?",
    re.ASCII,
)
# Such as 1,234, whose mark may come before decimals or between thousands.
AMBIGUOUS_NUMBER = re.compile(r"\+?[1-9]\d{0,2}(?P<mark>[.,])\d{3}", re.ASCII)

# What programs write where they have no value, no time and no server.
NO_VALUE = re.compile(r"|-+|n/?a|na[nt]|null|none|\\n", re.IGNORECASE)
NO_TIME = re.compile(r"0?0:00(:00)?|0000-00-00.*")
NO_SERVER = re.compile(
    r"\W?(no[ _]?(server|agent|one)|none|nobody|unknown|unassigned)\W?", re.IGNORECASE
)


def normalize_number(text: str, decimal_mark: str | None) -> str | None:
    """Rewrite a number as Python writes it, or return None if `text` is not a number.

    Most numbers show their own decimal mark: 1.500,25 becomes 1500.25. `decimal_mark` settles the
    rest, such as 1,234.
    """
    if ambiguous := AMBIGUOUS_NUMBER.fullmatch(text):
        as_decimals = text.replace(",", ".")
        as_thousands = text.replace(ambiguous["mark"], "")
        if decimal_mark is None:
            raise BadCell(
                f"could be {as_decimals} or {as_thousands}; "
                'set decimal = "." or decimal = "," to say which is the decimal mark'
            )
        return as_decimals if ambiguous["mark"] == decimal_mark else as_thousands
    if PLAIN_NUMBER.fullmatch(text):
        return text.replace(",", ".")
    if grouped := GROUPED_NUMBER.fullmatch(text):
        whole = grouped["whole"].replace(grouped["separator"], "")
        return f"{whole}.{grouped['decimals'] or 0}"
    return None


def plain_float(text: str) -> float:
    """Read a plain number, taking a comma in it for the decimal mark."""
    return float(text.replace(",", "."))


def decimal_marks_in(column: Column) -> set[str]:
    """Return the decimal marks that a column's numbers show beyond doubt."""
    marks = set()
    for cell in set(column.cells):
        has_point, has_comma = "." in cell, "," in cell
        if has_point and has_comma:
            if GROUPED_NUMBER.fullmatch(cell):
                last_mark = max(".,", key=cell.rfind)
                marks.add(last_mark)
        elif has_point or has_comma:
            mark = "." if has_point else ","
            if mark not in marks and _is_decimal_mark(mark, cell):
                marks.add(mark)
    return marks


def _is_decimal_mark(mark: str, cell: str) -> bool:
    if cell.count(mark) != 1 or AMBIGUOUS_NUMBER.fullmatch(cell):
        return False
    number = PLAIN_NUMBER.fullmatch(cell) or GROUPED_NUMBER.fullmatch(cell)
    return number is not None


def find_values(column: Column, values: Iterable[Any]) -> Mask:
    """Find the cells that equal one of `values`: text in any case, and numbers however written."""
    wanted = {_comparable(str(value)) for value in values}
    return column.convert(lambda cell: _comparable(cell) in wanted, np.bool_)


def _comparable(text: str) -> str | float:
    """Return what makes "Hang" equal to "HANG", and "1,0" to "1" and "true"."""
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    is_number = PLAIN_NUMBER.fullmatch(text.removeprefix("-"))
    # Longer numbers are identifiers, which could differ in digits that a float does not keep.
    if is_number and len(text) < 16:
        return plain_float(text)
    return {"true": 1.0, "false": 0.0}.get(text, text)


def find_blanks(column: Column, *, midnight_too: bool = False) -> Mask:
    """Find the cells with no value. In a column of moments, 0:00:00 often means "never"."""

    def is_blank(cell: str) -> bool:
        if NO_VALUE.fullmatch(cell):
            return True
        return midnight_too and bool(NO_TIME.fullmatch(cell))

    return column.convert(is_blank, np.bool_)


def number_servers(column: Column) -> Integers:
    """Number the servers from 0 as they first appear. A cell that names nobody gets -1."""
    numbers: dict[str | float, int] = {}

    def number_of(cell: str) -> int:
        if NO_VALUE.fullmatch(cell) or NO_SERVER.fullmatch(cell):
            return -1
        return numbers.setdefault(_comparable(cell), len(numbers))

    return column.convert(number_of, np.int64)
