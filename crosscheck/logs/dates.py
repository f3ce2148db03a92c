"""Recognises and reads dates, as days since 1970.

pandas reads them, by strict formats. Left to guess, it would swap day and month from row to row.
"""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.logs.column import Column, Integers
from crosscheck.logs.durations import Floats

if TYPE_CHECKING:
    import pandas as pd

# A column's dates, as each order of day and month reads them. 01/02/2026 has two readings.
DateReadings = dict[str, Integers]
ONLY_ORDER = ""  # the key of the one reading, where the order is not in question

NAMED_MONTH_FORMATS = ["%Y %b %d", "%b %d %Y", "%b %d %y", "%d %b %Y", "%d %b %y"]
FORMATS = {
    "day_first": ["%Y %m %d", "%d %m %Y", "%d %m %y", *NAMED_MONTH_FORMATS],
    "month_first": ["%Y %m %d", "%m %d %Y", "%m %d %y", *NAMED_MONTH_FORMATS],
    "year_first": ["%Y %m %d", "%y %m %d", "%y %b %d", *NAMED_MONTH_FORMATS],
}

# A weekday, the "nd" of 2nd, the T before a time, and small words.
FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t$)|\b(of|at)\b")
MONTH = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\b")
# A normalized date, with M in place of a month's name.
DATE = re.compile(r"\d{4} \d\d? \d\d?|(\d\d?|M) \d\d? (\d\d|\d{4})|\d{1,4} M \d{1,4}", re.ASCII)
# Spreadsheets keep a date as a count of days, such as 46083.
SERIAL_DATE = re.compile(r"[3-5]\d{4}([.,]\d+)?")
STARTS_WITH_DOT = re.compile(r"\D*\d+\.")
# The parts of a timestamp that could be an offset or the name of a zone.
MAY_BE_ZONE = re.compile(r"[-+][\d:]+|[A-Za-z]+")

IS_SERIAL_DATE = "looks like a spreadsheet's date saved as a number; format the column as dates"
NOT_A_DATE = "is not a date and time; write it like 2026-03-02 09:00:00, or set date_format"


def is_date(text: str) -> bool:
    if len(text) > 60:
        return False
    shape = MONTH.sub("M", _normalize(text))
    return bool(DATE.fullmatch(shape))


def _normalize(date: str) -> str:
    """Put a date's fields between single spaces: "Mon, March 2nd, 2026" becomes "mar 2 2026"."""
    text = FILLER.sub("", date.strip().lower())
    text = MONTH.sub(r"\1", text)
    text = re.sub(r"[-/.,_\s]+", " ", text).strip()
    return re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1 \2 \3", text)


def read_dates(column: Column, date_order: str | None, date_format: str | None) -> DateReadings:
    """Read the dates in each order of day and month that fits them all."""
    import pandas as pd

    if date_format:
        return {ONLY_ORDER: _read_in_format(column, date_format)}
    first_cell = column.cells[0]
    if SERIAL_DATE.fullmatch(first_cell):
        raise column.error(0, IS_SERIAL_DATE)

    codes, texts = pd.factorize(column.convert(_normalize, object))
    readings = {
        order: _parse(texts, FORMATS[order])[codes] for order in ("day_first", "month_first")
    }
    fits_either = np.isfinite(readings["day_first"]) | np.isfinite(readings["month_first"])
    column.require(fits_either, NOT_A_DATE)
    if date_order:
        readings = {date_order: readings[date_order]}
    elif STARTS_WITH_DOT.match(first_cell):  # Where dates have dots, the month never comes first.
        del readings["month_first"]

    best = max(readings.values(), key=_rows_before_first_misfit)
    column.require(
        np.isfinite(best), "has day and month in another order than date_order or the rows above"
    )
    # Read with the year last, 26-03-02 and 26-03-03 would be a year apart.
    if not date_order and np.ptp(best) > 300:
        year_first = _parse(texts, FORMATS["year_first"])
        if np.ptp(year_first) < np.ptp(best):
            raise column.error(
                0, "could have the year first; write years with four digits, or set date_order"
            )
    complete = [order for order, days in readings.items() if np.isfinite(days).all()]
    return {order: readings[order].astype(np.int64) for order in complete}


def _rows_before_first_misfit(days: Floats) -> int:
    misfits = np.flatnonzero(np.isnan(days))
    if len(misfits):
        return int(misfits[0])
    return len(days)


def _read_in_format(column: Column, date_format: str) -> Integers:
    import pandas as pd

    # Spreadsheets drop the leading 0 of 020326, so dates that are only digits are padded.
    width = 0
    if date_format[::2] == "%%%":
        width = len(date_format)
        if "%Y" in date_format:
            width += 2

    def padded(cell: str) -> str:
        return cell.strip().removesuffix("T").zfill(width)

    codes, texts = pd.factorize(column.convert(padded, object))
    # A workbook's own dates come as 2026-03-02, however they are shown.
    days = _parse(texts, [date_format, "%Y-%m-%d"])[codes]
    column.require(np.isfinite(days), misfit(date_format))
    return days.astype(np.int64)


def misfit(date_format: str) -> str:
    """Return what is said of a cell that the format cannot read."""
    problem = f"does not fit date_format, {date_format!r}"
    if "%y" not in date_format.lower():
        problem += ", which has no year and so no 29 February"
    return problem


def read_wall_clock(cells: "pd.Series[Any]", date_format: str) -> "pd.Series[pd.Timestamp]":
    """Return the dates and times as they are written, in whatever zone. A misfit gives NaT."""
    import pandas as pd

    def read(alike: "pd.Series[Any]") -> "pd.Series[pd.Timestamp]":
        try:
            return pd.to_datetime(alike, format=date_format, errors="coerce").dt.tz_localize(None)
        except ValueError:  # A zone such as Europe/Oslo has changed to or from summer time.
            if len(alike) == 1:
                raise
            middle = len(alike) // 2
            return pd.concat([read(alike.iloc[:middle]), read(alike.iloc[middle:])])

    if "%z" not in date_format.lower():
        return read(cells)
    # pandas moves a column of several zones to UTC, so each zone is read by itself.
    in_utc = pd.to_datetime(cells, format=date_format, errors="coerce", utc=True)
    fitting = cells.loc[in_utc.dropna().sort_values().index]
    if fitting.empty:
        return in_utc.dt.tz_localize(None)
    zones = fitting.str.findall(MAY_BE_ZONE).str.join("")
    return pd.concat(read(alike) for _, alike in fitting.groupby(zones)).reindex(cells.index)


def _parse(texts: NDArray[Any], formats: list[str]) -> Floats:
    """Return each date in days since 1970, by the first format that fits it, or else NaN."""
    import pandas as pd

    dates = np.full(len(texts), np.datetime64("NaT", "D"))
    for date_format in formats:
        unread = np.isnat(dates)
        if unread.any():
            parsed = read_wall_clock(pd.Series(texts[unread], dtype=object), date_format)
            dates[unread] = parsed.to_numpy()
    since_1970 = dates - np.datetime64(0, "D")
    return np.asarray(since_1970 / np.timedelta64(1, "D"))
