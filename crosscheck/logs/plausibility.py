"""Looks for signs that a column, though it reads well, is not what it was taken for.

What is beyond reasonable doubt is refused, unless the `columns` key names the column. The rest is
yielded as warnings. A `unit` is that of the times passed in: the `time_unit` key, or else the unit
that the columns state, or else None.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from crosscheck.logs.column import Column, Integers, Mask, quoted
from crosscheck.logs.dates import IS_SERIAL_DATE, is_date
from crosscheck.logs.durations import MILLISECONDS, Floats
from crosscheck.logs.headers import NamedColumns, heading
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.timestamps import UNIX_TIME, is_time_of_day

SIX_DIGIT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d|[0-3]?\d[0-3]\d(19|20)?\d\d")


def check_gaps(column: Column, arrivals: Floats) -> Iterator[str]:
    """Question gaps that keep growing, as arrival times do."""
    gaps = np.diff(arrivals, prepend=0)
    never_falls = (np.diff(gaps) >= 0).all()
    if len(gaps) < 10 or not never_falls:
        return
    different_gaps = len(set(gaps))
    if different_gaps > len(gaps) / 2:
        yield (
            f"{column} is taken for gaps, but never falls; if it holds arrival times, set "
            f"columns = {{ arrival = {column.number} }}"
        )


def check_numeric_arrivals(
    columns: Mapping[str, Column], arrivals: Floats, keys: LogKeys, unit: str | None
) -> Iterator[str]:
    """Question arrivals that are plain numbers. They may be dates, gaps or times of day."""
    column = columns["arrival"]
    named = keys.columns or {}
    is_confirmed = "arrival" in named
    if _looks_like_dates(column):
        error = column.error(
            0,
            "looks like a date, not a time of arrival; name the column with the time of day, as "
            'in columns = { arrival = "NAME" }, or set date_format if the dates are all there is',
        )
        if not is_confirmed:
            raise error
        yield str(error)
    if not named.get("arrival") and column.all_match(UNIX_TIME):
        yield (
            f'{column} looks like Unix times, so the run begins in 1970; set date_format = "%s", '
            f"or confirm it with columns = {{ arrival = {column.number} }}"
        )
    if keys.time_unit and unit != "days" and not is_confirmed:
        refuse_serial_dates(column, arrivals, unit)

    falls = _rows_after(np.diff(arrivals) < 0)
    is_undescribed = len(columns) == 1 and not column.name and not named
    if len(falls) and is_undescribed:
        raise column.error(
            falls[0],
            "is less than the value above, so these could be gaps or arrival times; "
            "set columns = { gap = 1 } or columns = { arrival = 1 }",
        )
    if "date" in columns:
        _refuse_daily_restarts(column, falls, columns["date"], named)
    if _looks_like_hhmm(arrivals):
        yield (
            f"{column}: no number ends in 60 to 99, so {quoted(column.cells[0])} may be a time of "
            'day; if so, give it a date column and a date_format such as "%Y%m%d %H%M"'
        )
    if "date" not in named and not is_confirmed:
        yield from check_overlaid_days(column, arrivals)


def _rows_after(steps: Mask) -> Integers:
    """Return the rows that end the flagged `steps`. Step 0 leads from row 0 to row 1."""
    return np.flatnonzero(steps) + 1


def _is_named_as_date(column: Column) -> bool:
    return heading(column.name).key.endswith("date")


def _looks_like_dates(column: Column) -> bool:
    if all(map(is_date, column.cells)):
        return True
    return _is_named_as_date(column) and column.all_match(SIX_DIGIT_DATE)


def _looks_like_hhmm(arrivals: Floats) -> bool:
    """Say whether the numbers look like 830 for 8:30. Their last two digits then stay below 60."""
    are_whole = (arrivals % 1 == 0).all()
    spans_an_hour = np.ptp(arrivals) > 100
    fits_in_a_day = arrivals.max() < 2400
    if not (are_whole and spans_an_hour and fits_in_a_day):
        return False
    minutes = np.unique(arrivals % 100)
    stops_short_of_60 = bool(40 < minutes[-1] < 60)
    return stops_short_of_60 and len(minutes) >= 15


def _refuse_daily_restarts(
    column: Column, falls: Integers, dates: Column, named: NamedColumns
) -> None:
    """Refuse numbers that count from the start of each day, since no date is added to a number."""
    new_days = _rows_after(dates.cells[1:] != dates.cells[:-1])
    if not len(new_days):
        return
    falls_are_few = len(falls) <= len(column.cells) // 2
    restarts_daily = falls_are_few and np.array_equal(new_days, falls)
    if restarts_daily or "date" in named:
        raise column.error(
            new_days[0],
            f"seems to count from the start of the day in {dates}; write times of day as h:mm, "
            'or set columns = { date = "" } to leave the days out',
        )


def refuse_serial_dates(column: Column, arrivals: Floats, unit: str | None) -> None:
    """Refuse arrivals such as 46083.375, which is how a spreadsheet keeps 2 March 2026 at 9:00."""
    # Spreadsheets count days from 1900, so these would be times within two years, after 2000.
    starts_after_2000 = 36_526 <= arrivals.min() <= 60_000
    within_two_years = np.ptp(arrivals) < 731
    if not (starts_after_2000 and within_two_years) or heading(column.name).unit:
        return
    has_fractions = (arrivals % 1).any()
    if has_fractions or _is_named_as_date(column):
        raise column.error(
            0,
            f"{IS_SERIAL_DATE}, or if it is in {unit or 'the unit of the other times'}, "
            f"confirm it with columns = {{ arrival = {column.number} }}",
        )


def check_overlaid_days(column: Column, arrivals: Floats) -> Iterator[str]:
    """Question undated arrivals that run through their range more than once."""
    steps = np.diff(arrivals)
    falls = np.count_nonzero(steps < 0)
    rises = np.count_nonzero(steps > 0)
    if falls > rises:  # The newest row is at the top.
        steps = -steps
    large_fall = np.ptp(arrivals) / 3
    restarts = _rows_after(steps < -large_fall)
    days = len(restarts) + 1
    if 1 < days <= len(arrivals) / 2:
        yield (
            f"{column.location(restarts[0])}: the times start again, so the log may hold "
            f"{days:,} days, which have been laid over one another; add a date "
            'column, or set columns = { date = "" } if they are all of one day'
        )


def check_durations(
    role: str, column: Column, durations: Floats, arrivals: Floats, keys: LogKeys, unit: str | None
) -> Iterator[str]:
    """Question waits, services or patiences that follow the arrivals, as a start or an end does."""
    is_confirmed = role in keys.named_columns()
    advice = (
        f"if it is, name it in columns = {{ start = ... }} or {{ end = ... }}, or else confirm it "
        f"with {{ {role} = {column.number} }}"
    )
    if unit and _look_like_times_of_day(column, durations, arrivals, unit):
        reason = "looks like a time of day, not a length of time"
        if not is_confirmed:
            raise column.error(0, f"{reason}; {advice}")
        yield str(column.error(0, reason))
    elif not is_confirmed and _look_like_later_moments(column, durations, arrivals):
        yield (
            f"{column} is taken for the {role} time, but no value is below its arrival's, so it "
            f"may be when the job started or reached its completion; {advice}"
        )


def _look_like_times_of_day(column: Column, durations: Floats, arrivals: Floats, unit: str) -> bool:
    """Say whether nearly all durations, read as times of day, come soon after their arrivals."""
    if not all(map(is_time_of_day, column.cells)):
        return False
    day = MILLISECONDS["days"] / MILLISECONDS[unit]
    arrival_times = arrivals % day
    lead = (durations - arrivals) % day
    comes_soon_after = lead < np.minimum(arrival_times, day / 3)
    follows_arrival = comes_soon_after & (durations < day)
    # In the first hour of a day, true durations would follow the arrivals just as well.
    is_after_first_hour = np.median(arrival_times) > day / 24
    nearly_all_follow = follows_arrival.mean() >= 0.9
    return bool(is_after_first_hour and nearly_all_follow)


def _look_like_later_moments(column: Column, durations: Floats, arrivals: Floats) -> bool:
    """Say whether the durations rise with the arrivals, and are never below them."""
    lead = durations - arrivals
    rise_together = durations[arrivals.argmax()] > durations[arrivals.argmin()]
    if not (rise_together and (lead >= 0).all()):
        return False
    if not column.name:
        return True
    # A name in the header is evidence too, so it takes more to overrule one.
    lead_is_steady = lead.std() < durations.std() / 2
    return len(durations) >= 5 and bool(lead_is_steady)
