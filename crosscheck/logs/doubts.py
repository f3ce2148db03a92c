"""Signs that a column, though it reads well, is not what it was taken for.

What is beyond reasonable doubt is refused, unless `columns` names it. The rest is warned of.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from crosscheck.logs import headers
from crosscheck.logs.column import Column, quoted
from crosscheck.logs.durations import MILLISECONDS, Floats
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.timestamps import SERIAL, UNIX, is_clock, is_date

SIX_DIGIT_DATE = re.compile(r"\d\d(0[1-9]|1[0-2])[0-3]\d|[0-3]?\d[0-3]\d(19|20)?\d\d")


def about_numbers(
    columns: Mapping[str, Column], arrivals: Floats, keys: LogKeys, unit: str | None
) -> Iterator[str]:
    """Question arrivals that are plain numbers."""
    column, dates, named = columns["arrival"], columns.get("date"), keys.columns or {}
    confirm = f"confirm it with columns = {{ arrival = {column.number} }}"
    heading = headers.heading(column.name)
    if all(is_date(cell) for cell in column.cells) or (
        heading.key.endswith("date") and all(map(SIX_DIGIT_DATE.fullmatch, column.cells))
    ):
        reason = (
            "looks like a date, not a time of arrival; name the column with the time of day, as "
            'in columns = { arrival = "NAME" }, or set date_format if the dates are all there is'
        )
        if "arrival" not in named:
            raise column.refusal(0, reason)
        yield str(column.refusal(0, reason))
    if not named.get("arrival") and all(map(UNIX.fullmatch, column.cells)):
        yield (
            f'{column} looks like Unix times, so the run begins in 1970; set date_format = "%s", '
            f"or {confirm}"
        )
    if keys.time_unit and unit != "days" and "arrival" not in named:
        refuse_serial_dates(column, arrivals, unit)
    back = np.flatnonzero(np.diff(arrivals) < 0) + 1
    if len(back) and len(columns) == 1 and not column.name and not named:
        raise column.refusal(
            back[0],
            "is less than the value above, so these could be gaps or arrival times; "
            "set columns = { gap = 1 } or columns = { arrival = 1 }",
        )
    if dates and len(changes := np.flatnonzero(dates.cells[1:] != dates.cells[:-1]) + 1):
        restarts = np.array_equal(changes, back) and len(back) <= len(arrivals) // 2
        if restarts or "date" in named:
            raise column.refusal(
                changes[0],
                f"seems to count from the start of the day in {dates}; write times of day as h:mm, "
                'or set columns = { date = "" } to leave the days out',
            )
    minutes = np.unique(arrivals) % 100
    hhmm = (arrivals % 1 == 0).all() and np.ptp(arrivals) > 100 and arrivals.max() < 2400
    if hhmm and len(np.unique(minutes)) >= 15 and 40 < minutes.max() < 60:
        yield (
            f"{column}: no number ends in 60 to 99, so {quoted(column.cells[0])} may be a time of "
            'day; if so, give it a date column and a date_format such as "%Y%m%d %H%M"'
        )


def refuse_serial_dates(column: Column, arrivals: Floats, unit: str | None) -> None:
    # Spreadsheets count days from 1900, so these would be times within two years, after 2000.
    heading = headers.heading(column.name)
    serial = 36_526 <= arrivals.min() <= 60_000 and np.ptp(arrivals) < 731
    if serial and ((arrivals % 1).any() or heading.key.endswith("date")) and not heading.unit:
        raise column.refusal(
            0,
            f"{SERIAL}, or if it is in {unit or 'the unit of the other times'}, confirm it with "
            f"columns = {{ arrival = {column.number} }}",
        )


def about_days(column: Column, arrivals: Floats) -> Iterator[str]:
    """Question undated arrivals that run through their range more than once."""
    steps = np.diff(arrivals)
    if (steps < 0).sum() > (steps > 0).sum():
        steps = -steps  # The newest row is at the top.
    restarts = np.flatnonzero(steps < -np.ptp(arrivals) / 3) + 1
    if len(restarts) and (len(restarts) + 1) * 2 <= len(arrivals):
        yield (
            f"{column.place(restarts[0])}: the times start again, so the log may hold "
            f"{len(restarts) + 1:,} days, which have been laid over one another; add a date "
            'column, or set columns = { date = "" } if they are all of one day'
        )


def about_lengths(
    role: str, column: Column, lengths: Floats, moments: Floats, keys: LogKeys, unit: str | None
) -> Iterator[str]:
    """Question lengths of time that keep just ahead of the arrivals, as a start or an end does."""
    advice = (
        f"if it is, name it in columns = {{ start = ..., end = ... }}, or else confirm it with "
        f"{{ {role} = {column.number} }}"
    )
    named = role in (keys.columns or {})
    clocks = unit and all(map(is_clock, column.cells))
    if unit and clocks:
        day = MILLISECONDS["days"] / MILLISECONDS[unit]
        ahead = (lengths - moments) % day
        follows = (ahead < np.minimum(moments % day, day / 3)) & (lengths < day)
        if follows.mean() >= 0.9 and np.median(moments % day) > day / 24:
            reason = f"looks like a time of day, not a length of time; {advice}"
            if not named:
                raise column.refusal(0, reason)
            yield str(column.refusal(0, "looks like a time of day, not a length of time"))
            return
    ahead = lengths - moments
    rising = lengths[moments.argmax()] > lengths[moments.argmin()] and np.ptp(moments) > 0
    if (
        not named
        and rising
        and (ahead >= 0).all()
        and (not column.name or (len(lengths) >= 5 and ahead.std() < lengths.std() / 2))
    ):
        yield (
            f"{column} is taken for the {role} time, but no value is below its arrival's, so it "
            f"may be when the job started or reached its completion; {advice}"
        )
