"""Reads timestamps and times of day, as whole nanoseconds so that their differences are exact.

The time of day is not left to pandas, which knows neither 24:00 nor the names of time zones.
"""

import re
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from crosscheck.logs.column import BadCell, Column, Integers, Mask, Texts
from crosscheck.logs.dates import (
    NOT_A_DATE,
    ONLY_ORDER,
    DateReadings,
    is_date,
    misfit,
    read_dates,
    read_wall_clock,
)

SECONDS_IN_DAY = 86_400
SECOND = 10**9  # nanoseconds
DAY = SECONDS_IN_DAY * SECOND
# In days. A few times as many nanoseconds would overflow 64 bits.
LIFETIME = 30_000

# Hours ahead of UTC. They matter only where a log changes zone, as it does for summer time.
ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6},
    **{"pst": -8, "pdt": -7, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}

# Such as 9:00 or 09:00:00.250. The groups are the time and its fraction of a second.
TIME_OF_DAY = re.compile(r"(?<!\d)(\d{1,5}:\d\d(?::\d\d)?)(?:(?<=:\d\d:\d\d)[.,](\d+))?", re.ASCII)
# Such as 20260302T090000 or 20260302090000.
COMPACT_TIMESTAMP = re.compile(
    r"(\d{8}(?=T)|(?:19|20)\d\d[01]\d[0-3]\d(?=\d{6}$))T?(\d\d)(\d\d)(\d\d)", re.ASCII
)
# Such as the end of 30-03-2026 9.02.00.
DOTTED_TIME = re.compile(r"(?<=\d) (\d\d?)\.(\d\d)(?:\.(\d\d))?$", re.ASCII)
# In seconds, with or without decimals, or in milliseconds.
UNIX_TIME = re.compile(r"([1-3]\d{9})(?:\.(\d+)|(\d{3}))?", re.ASCII)
# What may follow the time of day: AM or PM, the name of a zone, and an offset such as +01:00.
SUFFIX = re.compile(
    r"\s*(?:([ap])\.? ?m\b\.?)?\s*([a-z]{1,5})?\s*(?:([-+])([01]?\d):?([0-5]\d)?)?", re.ASCII
)
DAY_NUMBER = re.compile(r"\d{1,3}", re.ASCII)
# The years in which spreadsheets and databases put a time that has no date.
PLACEHOLDER_YEAR = re.compile(r"\b(?:1899|1900|1904|1970)\b")
AM_OR_PM = re.compile(r"(?<![a-z])([ap])m(?![a-z])", re.IGNORECASE)
# In days since 1970. strptime puts a date that has no year in 1900.
MARCH_1900 = -25_508
END_OF_1900 = -25_203


def is_time_of_day(text: str) -> bool:
    """Say whether `text` is a time of day with no date before it."""
    return bool(TIME_OF_DAY.match(text))


def includes_time(date_format: str) -> bool:
    return bool(re.search("%[HIs]", date_format))


def is_timestamp(text: str, *, and_nothing_else: bool = False) -> bool:
    """Say whether `text` begins with a date or a time of day."""
    date, time, _, suffix = _split(text)
    if and_nothing_else and not SUFFIX.fullmatch(suffix.lower()):
        return False
    return is_date(date) if date else bool(time)


@dataclass(frozen=True)
class Timestamps:
    """A column of timestamps, each taken apart into its day and its time of day."""

    time_of_day: Integers  # nanoseconds since midnight
    utc_offset: Integers  # nanoseconds, or 0 if there are no zones
    days: DateReadings  # empty if the column has no days
    date_column: Column  # where an error about the days points
    has_times: bool  # and not only dates
    has_zones: bool
    has_calendar: bool  # The days are real dates, and not labels such as day 1 and day 2.
    lacks_year: bool  # Their distances are known, but not their weekdays.

    def unambiguous(self, readings: DateReadings) -> Integers:
        """Return what the orders of day and month give, provided that they all give the same."""
        if not readings:
            raise self.date_column.error(0, "has day and month in another order than the arrival")
        first, *others = readings.values()
        for other in others:
            self.date_column.require(
                first == other,
                'could have the day or the month first; set date_order = "day_first" '
                'or date_order = "month_first"',
            )
        return first

    def wall_clock(self) -> Integers:
        """Return the times on the wall clock, counted from the first midnight."""
        if not self.days:
            return self.time_of_day
        # A log of one day may leave its date ambiguous, since only the differences count.
        since_first_row = {order: days - days[0] for order, days in self.days.items()}
        days = self.unambiguous(since_first_row)
        self.date_column.require(abs(days) < LIFETIME, "is a lifetime away from the first row")
        days = days - days.min()
        return np.asarray(days * DAY + self.time_of_day)

    def time_since(self, arrivals: "Timestamps", rows: Mask) -> Integers:
        """Return the time since the arrivals in `rows`, which are the rows that this column has."""
        elapsed = self.time_of_day - arrivals.time_of_day[rows]
        if self.has_zones and arrivals.has_zones:
            elapsed -= self.utc_offset - arrivals.utc_offset[rows]
        if not (self.has_calendar and arrivals.has_calendar):
            past_midnight = elapsed < -DAY // 2
            return np.where(past_midnight, elapsed + DAY, elapsed)
        if self.has_zones != arrivals.has_zones:
            raise self.date_column.error(
                0, "cannot be set against the arrival; give both a zone, or none"
            )
        differences = {
            order: days - arrivals.days[order][rows]
            for order, days in self.days.items()
            if order in arrivals.days
        }
        days = self.unambiguous(differences)
        self.date_column.require(days < LIFETIME, "is a lifetime after the arrival")
        days = np.maximum(days, -LIFETIME)
        return np.asarray(elapsed + days * DAY)


class Suffix(NamedTuple):
    half_of_day: str  # "a" for AM, "p" for PM, or empty
    zone: str  # "utc" for every zone whose offset is known, since those can be compared
    utc_offset: int  # seconds


def read_timestamps(
    column: Column, date_column: Column | None, date_order: str | None, date_format: str | None
) -> Timestamps:
    """Read a column of timestamps. Times of day with no date take theirs from `date_column`."""
    given_format = date_format or ""
    if includes_time(given_format):
        column = _rewrite_as_iso(column, date_column, given_format)
        date_format = None
    every_part = chain.from_iterable(map(_split, column.cells))
    parts = np.fromiter(every_part, object).reshape(-1, 4)
    dates, times, fractions, suffixes = map(column.with_cells, parts.T)

    has_date = dates.cells != ""
    has_time = times.cells != ""
    is_dated = _majority(has_date)
    if is_dated:
        column.require(has_date, NOT_A_DATE)
    else:
        column.require(has_time & ~has_date, "is not a time of day, as other rows are")

    halves_of_day, zones, utc_offsets = suffixes.convert(_parse_suffix, object).T
    column.require(
        zones == zones[0],
        f"cannot be set against the time zone of row {column.row_numbers[0]}; "
        "give every row an offset such as +01:00, or none",
    )
    seconds = _seconds_since_midnight(times, halves_of_day, is_dated)
    time_of_day = seconds * SECOND + fractions.convert(_nanoseconds, np.int64)

    days: DateReadings = {}
    if date_column and (not is_dated or PLACEHOLDER_YEAR.search(dates.cells[0])):
        dates = _dates_in(date_column)
        if not date_format and dates.all_match(DAY_NUMBER):
            days = {ONLY_ORDER: dates.convert(int, np.int64)}
            is_dated = False
        else:
            # A label that never changes, such as "Monday", is no date and does no harm.
            is_dated = bool(date_format) or is_date(dates.cells[0]) or _varies(dates)
    has_calendar = lacks_year = False
    if is_dated:
        days = read_dates(dates, date_order, date_format)
        has_calendar = not PLACEHOLDER_YEAR.search(dates.cells[0]) or _varies(dates)
        if given_format and "%y" not in given_format.lower():
            lacks_year = _check_dates_without_year(dates, days, given_format)
    return Timestamps(
        time_of_day=time_of_day,
        utc_offset=utc_offsets.astype(np.int64) * SECOND,
        days=days,
        date_column=dates,
        has_times=bool(has_time.any()),
        has_zones=bool(zones[0]),
        has_calendar=has_calendar,
        lacks_year=lacks_year,
    )


def _check_dates_without_year(column: Column, readings: DateReadings, date_format: str) -> bool:
    """Say whether the dates have no year, and refuse them if their distances depend on it."""
    days = next(iter(readings.values()))
    if days.max() > END_OF_1900:  # Unix times and a workbook's own dates do have one.
        return False
    remedy = "add the year to the dates and to date_format"
    column.require(
        abs(days - days[0]) <= 365 // 2, f"could be in another year than the first row; {remedy}"
    )
    if "%j" not in date_format:
        is_before_march = days < MARCH_1900
        column.require(
            is_before_march == is_before_march[0],
            f"could have a leap day between it and the first row; {remedy}",
        )
    return True


def _majority(flags: Mask) -> bool:
    """Return what most of the flags say. The first breaks a tie."""
    share = flags.mean()
    if share == 0.5:
        return bool(flags[0])
    return bool(share > 0.5)


def _varies(column: Column) -> bool:
    return len(set(column.cells)) > 1


def _dates_in(column: Column) -> Column:
    """Return a column of dates without any times of day that follow them."""

    def date_of(cell: str) -> str:
        date, *_ = _split(cell)
        return date

    dates = column.convert(date_of, object)
    column.require(dates != "", NOT_A_DATE)
    return column.with_cells(dates)


def _split(cell: str) -> tuple[str, str, str, str]:
    """Cut a cell into its date, time of day, fraction of a second, and suffix. Any may be empty.

    "3/14/2026 4:29:00.25 PM" gives "3/14/2026 ", "4:29:00", "25" and " PM".
    """
    if ":" not in cell[:15] and (match := COMPACT_TIMESTAMP.match(cell)):
        date, hour, minute, second = match.groups()
        cell = f"{date} {hour}:{minute}:{second}{cell[match.end() :]}"
    if match := TIME_OF_DAY.search(cell):
        time, fraction = match.groups("")
        return cell[: match.start()], time, fraction, cell[match.end() :]
    if match := DOTTED_TIME.search(cell):
        date = cell[: match.start()]
        if is_date(date):
            return date, ":".join(match.groups("00")), "", ""
    return cell, "", "", ""


def _seconds_since_midnight(times: Column, halves_of_day: Texts, is_dated: bool) -> Integers:
    """Read times of day. They may run to 12:59 with AM or PM, and to 24:00 after a date."""
    seconds = times.convert(_parse_time, np.int64)
    is_twelve_hour = halves_of_day != ""
    latest_of_twelve_hours = 13 * 3600 - 1
    latest_otherwise = SECONDS_IN_DAY if is_dated else np.inf
    latest = np.where(is_twelve_hour, latest_of_twelve_hours, latest_otherwise)
    times.require(seconds <= latest, "is not a time of day")
    noon = SECONDS_IN_DAY // 2
    seconds[is_twelve_hour] %= noon
    seconds[halves_of_day == "p"] += noon
    return seconds


def _parse_time(time: str) -> int:
    """Return "9:01" or "9:01:06" in seconds. A date with no time is at midnight."""
    if not time:
        return 0
    if time.count(":") == 1:
        time += ":00"
    hour, minute, second = map(int, time.split(":"))
    if minute > 59 or second > 59:
        raise BadCell("is not a time of day")
    return (hour * 60 + minute) * 60 + second


def _nanoseconds(decimals: str) -> int:
    return int(decimals[:9].ljust(9, "0"))


def _parse_suffix(text: str) -> Suffix:
    if re.fullmatch(r"[.,]\d", text):
        raise BadCell(
            "has lost its hour, as when a spreadsheet saves a time as mm:ss.0; export the log "
            "again, or format the column as dates before saving"
        )
    if len(text) > 40:
        raise BadCell(NOT_A_DATE)
    words = text.lower().split()
    match = SUFFIX.fullmatch(" ".join(words))
    if not match:
        raise BadCell(NOT_A_DATE)
    half_of_day, zone, sign, hours, minutes = match.groups("")
    if sign:
        offset = int(hours) * 3600
        offset += int(minutes or 0) * 60
        return Suffix(half_of_day, "utc", offset if sign == "+" else -offset)
    if zone in ZONES:
        return Suffix(half_of_day, "utc", ZONES[zone] * 3600)
    return Suffix(half_of_day, zone, 0)


def _rewrite_as_iso(column: Column, date_column: Column | None, date_format: str) -> Column:
    """Apply a `date_format` that includes the time of day, to give cells that `_split` knows.

    The format may span two columns, the date's and the time's. A start or an end has no
    `date_column`, and may be a bare time of day even though the format has a date.
    """
    import pandas as pd

    if date_format == "%s":
        return _rewrite_unix_times(column)
    cells = pd.Series(column.cells, dtype=object)
    if digits_only := re.search(r"(?:^|\s)%H%M(?P<seconds>%S)?$", date_format):
        # Spreadsheets drop the leading 0 of 0830.
        width = 6 if digits_only["seconds"] else 4
        cells = cells.where(~cells.str.isdigit(), cells.str.zfill(width))
        times = pd.to_datetime(cells, format=digits_only[0].strip(), errors="coerce")
        if date_column is None and times.notna().all():
            return column.with_cells(times.dt.strftime("%H:%M:%S").to_numpy(object))

    parsed = read_wall_clock(cells, date_format)
    if parsed.isna().all():
        if date_column:
            cells = date_column.cells + " " + cells
            parsed = read_wall_clock(cells, date_format)
        elif is_time_of_day(column.cells[0]):
            return column
    column.require(parsed.notna().to_numpy(), misfit(date_format))
    if "%p" in date_format and "%H" in date_format:
        # strptime ignores %p here, which is right for 13:39 PM but not for 01:39 PM.
        says_pm = cells.str.extract(AM_OR_PM, expand=False).str.lower() == "p"
        column.require(
            (says_pm == (parsed.dt.hour >= 12)).to_numpy(),
            "is on a clock of 12 hours, but %H counts 24; write %I for it in date_format",
        )
    texts = parsed.to_numpy().astype(str).astype(object)
    if "%z" in date_format.lower():
        utc = pd.to_datetime(cells, format=date_format, utc=True).dt.tz_localize(None)
        minutes_ahead = (parsed - utc) // pd.Timedelta(minutes=1)
        offsets = {minutes: _format_offset(minutes) for minutes in minutes_ahead.unique()}
        texts += minutes_ahead.map(offsets).to_numpy(object)
    return column.with_cells(texts)


def _format_offset(minutes_ahead: int) -> str:
    """Write -480 as "-08:00"."""
    sign = "-" if minutes_ahead < 0 else "+"
    hours, minutes = divmod(abs(minutes_ahead), 60)
    return f"{sign}{hours:02}:{minutes:02}"


def _rewrite_unix_times(column: Column) -> Column:
    import pandas as pd

    cells = pd.Series(column.cells, dtype=object)
    parts = cells.str.extract(f"^{UNIX_TIME.pattern}$")
    seconds, decimals, milliseconds = parts.to_numpy(object, na_value="").T
    column.require(seconds != "", "is not a Unix time of the years from 2001")
    timestamps = seconds.astype(np.int64).astype("datetime64[s]")
    texts = timestamps.astype(str).astype(object)
    # A cell has decimals, milliseconds or neither. The 0 keeps the fraction from being empty.
    fractions = decimals + milliseconds + "0"
    return column.with_cells(texts + "." + fractions)
