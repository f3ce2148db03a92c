"""Reads lengths of time: plain numbers, h:mm:ss, and numbers with units.

Conversions and sums are done in decimal and rounded once, so that 6 seconds gives the same float as
0.1 minutes, and gaps of 0.1 and 0.2 the same as an arrival at 0.3.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crosscheck.limits import MAGNITUDE
from crosscheck.logs.cells import normalize_number
from crosscheck.logs.column import BadCell, Column

Floats = NDArray[np.float64]

MILLISECONDS = {
    "milliseconds": 1,
    "seconds": 1000,
    "minutes": 60_000,
    "hours": 3_600_000,
    "days": 86_400_000,
}
TIME_UNITS = tuple(MILLISECONDS)
NEEDS_UNIT = f"needs time_unit to be set, to one of {', '.join(TIME_UNITS)}"
NOT_A_TIME = "is not a time; write a number such as 4.5, or h:mm:ss"
# The unit that each word stands for.
SPELLINGS = {
    word: unit
    for unit, words in {
        "milliseconds": "ms msec msecs millis millisecond milliseconds",
        "seconds": "s sec secs second seconds sek sekunden secondes segundos",
        "minutes": "m min mins minute minutes minuten minutos",
        "hours": "h hr hrs hour hours stunden heures horas",
        "days": "d day days",
    }.items()
    for word in words.split()
}
# A logged time is a decimal, or a decimal of some unit from seconds to days. So multiplying by one
# of these makes it whole.
SCALES = sorted(base * 10**digits for base in (1, 86_400) for digits in range(10))

# Replaces full-width characters, as typed in East Asia, and the typeset minus sign.
TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
TO_ASCII[0x2212] = ord("-")
NUMBER_CHARACTERS = b"0123456789.eE+-\n"
LONG_EXPONENT = re.compile(r"e[-+]?\d{4}")
# Such as 0:04:30, or 1 day, 1:00:00.
TWO_COLONS = re.compile(
    r"(?:(\d+)(?: days?,? |\.))?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)", re.ASCII
)
# Such as 4:30.
ONE_COLON = re.compile(r"(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
# Such as PT4M30S.
ISO_DURATION = re.compile(
    r"P(?:(\d+)D)?(?:T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:[.,]\d+)?)S)?)?", re.ASCII
)
# Such as either half of 4m 30s.
NUMBER_AND_UNIT = re.compile(r"([\d.,]++)\s*+([a-z]++)\.?,?\s*+")


@dataclass(frozen=True)
class Notation:
    """How a column writes its durations. What is not known is None."""

    unit: str | None = None  # of a plain number
    colon_unit: str | None = None  # of the 4 in 4:30
    decimal_mark: str | None = None


class PlainNumbers(NamedTuple):
    texts: list[str]  # with decimal points
    values: Floats


def read_durations(
    column: Column,
    notation: Notation,
    unit: str | None,
    *,
    cumulative: bool = False,
    signed: bool = False,
) -> Floats:
    """Return a column's values in `unit`, or with `cumulative` their running totals.

    Negative values are refused unless the column is `signed`.
    """
    written_unit = _length_of(notation.unit)
    wanted_unit = _length_of(unit)
    largest = Decimal(MAGNITUDE) * wanted_unit

    def in_milliseconds(cell: str) -> Decimal:
        if not cell.isascii():
            cell = cell.translate(TO_ASCII)
        if cell.startswith("-"):
            size = in_milliseconds(cell[1:].lstrip("- "))
            if size and not signed:
                raise BadCell("is negative; times must be 0 or more")
            return -size
        if len(cell) > 100:
            raise BadCell("is too long to be a time")
        number = normalize_number(cell, notation.decimal_mark)
        if number is not None:
            value = Decimal(number) * written_unit
        else:
            value = _parse_duration(cell, notation, column.number)
            if unit is None:
                raise BadCell(NEEDS_UNIT)
        if value > largest:
            raise BadCell(f"is too large; times must be at most {MAGNITUDE:.0e}")
        return value

    def in_wanted_unit(cell: str) -> float:
        return float(in_milliseconds(cell) / wanted_unit)

    with localcontext(Context(prec=60)):
        plain = _read_plain_numbers(column, notation.decimal_mark, float(largest / written_unit))
        if plain and written_unit == wanted_unit:
            if not cumulative:
                return plain.values
            totals = accumulate(map(Decimal, plain.texts))
            return _as_floats(totals)

        milliseconds: Iterable[Decimal]
        if plain:
            milliseconds = (Decimal(text) * written_unit for text in plain.texts)
        elif cumulative:
            milliseconds = column.convert(in_milliseconds, object)
        else:
            return column.convert(in_wanted_unit, np.float64)
        if cumulative:
            milliseconds = accumulate(milliseconds)
        return _as_floats(value / wanted_unit for value in milliseconds)


def _length_of(unit: str | None) -> Decimal:
    """Return a unit in milliseconds. With no unit it is 1, which leaves numbers as they are."""
    return Decimal(MILLISECONDS[unit] if unit else 1)


def _as_floats(numbers: Iterable[str | Decimal]) -> Floats:
    return np.fromiter(map(float, numbers), np.float64) + 0.0  # Adding zero turns -0.0 into 0.0.


def _read_plain_numbers(
    column: Column, decimal_mark: str | None, largest: float
) -> PlainNumbers | None:
    """Read a column at one go if it has only bare numbers from 0 to `largest`, else return None.

    This is the usual case, and far faster than going cell by cell.
    """
    cells = column.cells.tolist()
    text = "\n".join(cells)
    if decimal_mark == "," and "." not in text:
        text = text.replace(",", ".")
    elif decimal_mark != ".":
        return None
    other_characters = text.encode().translate(None, NUMBER_CHARACTERS)
    if other_characters or LONG_EXPONENT.search(text.lower()):
        return None
    texts = cells if decimal_mark == "." else text.split("\n")
    if len(texts) != len(cells):  # A cell has a line break in it.
        return None
    try:
        values = _as_floats(texts)
    except ValueError:
        return None
    if values.min() < 0 or values.max() > largest:
        return None
    return PlainNumbers(texts, values)


def _parse_duration(cell: str, notation: Notation, column_number: int) -> Decimal:
    """Return in milliseconds a duration that shows its own units, such as 0:04:30 or 4m 30s."""
    match = TWO_COLONS.fullmatch(cell) or ISO_DURATION.fullmatch(cell)
    if match and cell != "P":
        *whole_parts, seconds = match.groups("0")
        days, hours, minutes = map(int, whole_parts)
        total_hours = days * 24 + hours
        total_minutes = total_hours * 60 + minutes
        total_seconds = total_minutes * 60 + _decimal(seconds)
        return total_seconds * 1000
    if match := ONE_COLON.fullmatch(cell):
        if notation.colon_unit is None:
            raise BadCell(
                "could be hours and minutes or minutes and seconds; write it as h:mm:ss, "
                "end the column's header with (h:mm) or (mm:ss), or give the unit before the "
                f'colon, as in units = {{ {column_number} = "minutes" }}'
            )
        before, after = match.groups()
        sixtieths = int(before) * 60 + _decimal(after)
        return sixtieths * MILLISECONDS[notation.colon_unit] / 60
    return _parse_words(cell.lower(), notation.decimal_mark)


def _decimal(text: str) -> Decimal:
    return Decimal(text.replace(",", "."))


def _parse_words(text: str, decimal_mark: str | None) -> Decimal:
    """Return in milliseconds a duration such as "4m 30s"."""
    left_over = NUMBER_AND_UNIT.sub("", text)
    if left_over or not text:
        raise BadCell(NOT_A_TIME)
    total = Decimal(0)
    for digits, word in NUMBER_AND_UNIT.findall(text):
        if word not in SPELLINGS:
            raise BadCell(NOT_A_TIME)
        number = normalize_number(digits, decimal_mark)
        if number is None:
            raise BadCell(NOT_A_TIME)
        total += Decimal(number) * MILLISECONDS[SPELLINGS[word]]
    return total


def denominator(times: Floats) -> int | None:
    """Return the least common denominator of the exact values that `times` were rounded from.

    For 0.5 and 0.2 it is 10. It is None if the times have too many digits to tell.
    """
    times = times[~np.isnan(times)]
    largest = abs(times).max(initial=0)
    for scale in SCALES:
        if largest * scale > 2**48:
            break
        # The first few times rule out most scales, at little cost.
        if _are_whole(times[:99], scale) and _are_whole(times, scale):
            numerators = np.rint(times * scale).astype(np.int64)
            common_factor = math.gcd(scale, np.gcd.reduce(numerators))
            return int(scale // common_factor)
    return None


def _are_whole(times: Floats, scale: int) -> bool:
    rounded = np.rint(times * scale) / scale
    return np.array_equal(rounded, times)


def exact_sum(parts: list[Floats]) -> Floats:
    """Add as the log's author would: 0.1 and 0.2 make 0.3."""
    total, *others = parts
    for part in others:
        total = exact_difference(total, -part)
    return total


def exact_difference(later: Floats, earlier: Floats) -> Floats:
    """Subtract as the log's author would: 0.3 less 0.1 is 0.2, and not 0.19999999999999998."""
    scale = denominator(np.concatenate([later, earlier]))
    if scale is None:
        return later - earlier
    numerators = np.rint(later * scale)
    numerators -= np.rint(earlier * scale)
    return np.asarray(numerators / scale + 0.0)  # Adding zero turns -0.0 into 0.0.
