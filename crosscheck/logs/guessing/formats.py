"""Guesses how a log's times are written: the format of its dates, and the units of its numbers."""

import re
from datetime import datetime

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.cells import PLAIN_NUMBER
from crosscheck.logs.column import Column
from crosscheck.logs.durations import MILLISECONDS, TIME_UNITS, Floats, Notation, read_durations
from crosscheck.logs.guessing.draft import Draft, Moments, seconds_between
from crosscheck.logs.headers import heading, service_is_sum
from crosscheck.logs.timestamps import UNIX_TIME

# The formats of dates that are only digits, by how many those are.
DIGIT_FORMATS = {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%Y%m%d", "%d%m%Y", "%m%d%Y")}
# Such as 830 for 8:30.
HHMM = re.compile(r"([01]?\d|2[0-3])?[0-5]\d|\d")
# The moments between which each duration lies.
BETWEEN = {"wait": ("arrival", "start"), "service": ("start", "end")}


def guess_date_format(draft: Draft) -> None:
    """Find the format of dates and times that are only digits. Others need none."""
    indices = draft.candidates.get("arrival") or draft.possible_arrivals()
    arrivals = None
    if indices and indices[0] in draft.sample:
        arrivals = draft.filled_sample(indices[0])
    if arrivals and arrivals.all_match(UNIX_TIME):
        draft.guessed["date_format"] = "%s"
    elif date_format := _format_of_date_column(draft):
        if arrivals and arrivals.all_match(HHMM):
            date_format += " %H%M"
        draft.guessed["date_format"] = date_format


def _format_of_date_column(draft: Draft) -> str | None:
    indices = draft.candidates.get("date", [])
    if len(indices) != 1:
        return None
    sample = draft.filled_sample(indices[0])
    if not sample or not all(map(_could_be_digit_date, sample.cells)):
        return None

    # The whole column is read, since its first rows may all be of one day.
    cells = draft.table.read_column(sample.index).distinct()
    width = max(map(len, cells))
    width += width % 2  # A leading 0 may have been dropped.
    padded = [cell.zfill(width) for cell in cells]
    spans = {}
    for date_format in DIGIT_FORMATS.get(width, ()):
        span = _days_spanned(padded, date_format)
        if span is not None:
            spans[date_format] = span
    if not spans:
        return None
    # Read in a wrong order, the days of a month become as many months or years.
    longest_plausible = 10 * min(spans.values())
    plausible = [date_format for date_format, span in spans.items() if span <= longest_plausible]
    if len(plausible) > 1:
        choices = " or ".join(f'"{date_format}"' for date_format in plausible)
        raise sample.error(0, f"could be read as {choices}; set date_format")
    return plausible[0]


def _could_be_digit_date(cell: str) -> bool:
    return cell.isdigit() and len(cell) > 4


def _days_spanned(cells: list[str], date_format: str) -> int | None:
    """Return the days from the first date to the last, or None if the format does not fit."""
    try:
        dates = [datetime.strptime(cell, date_format) for cell in cells]
    except ValueError:
        return None
    first, last = min(dates), max(dates)
    if first.year <= 1900 or last.year >= 2100:
        return None
    return (last - first).days


def guess_units(draft: Draft, moments: Moments) -> None:
    """Choose the unit of time. That of a bare number must be stated, or shown by the timestamps."""
    given_units = draft.table.units_by_index(draft.keys.units, draft.roles)
    stated_units = {
        role: given_units.get(index) or heading(draft.header[index]).unit
        for role, index in draft.roles.items()
    }
    times_of = {role: moments[index] for role, index in draft.roles.items() if index in moments}

    time_unit = draft.keys.time_unit
    known_units = [unit for unit in stated_units.values() if unit in TIME_UNITS]
    units_differ = len(set(known_units)) > 1
    if not time_unit and (times_of or units_differ):
        time_unit = known_units[0] if known_units else _resolution(times_of)
        draft.guessed["time_unit"] = time_unit
    if not times_of:
        return
    for role in BETWEEN:
        is_described = role in draft.named and draft.keys.time_unit
        if role in draft.roles and not stated_units[role] and not is_described:
            _guess_unit_of_role(draft, role, times_of, time_unit)


def _resolution(times_of: dict[str, Floats]) -> str:
    """Return "minutes" if all the times of day are whole minutes, and otherwise "seconds"."""
    for times in times_of.values():
        if np.nansum(times % 60):
            return "seconds"
    return "minutes"


def _guess_unit_of_role(
    draft: Draft, role: str, times_of: dict[str, Floats], time_unit: str | None
) -> None:
    """Find the unit of a wait or a service time from the two moments between which it lies."""
    column = draft.filled_sample(draft.roles[role])
    if not column or not PLAIN_NUMBER.fullmatch(column.cells[0]):
        return
    earlier, later = BETWEEN[role]
    is_one_part = role == "service" and service_is_sum(draft.roles)
    if earlier in times_of and later in times_of and not is_one_part:
        seconds = seconds_between(times_of[earlier], times_of[later])
        if unit := _matching_unit(column, seconds[draft.rows_of(column)]):
            if unit != time_unit:
                draft.guessed.setdefault("units", {})[role] = unit
            return
        if role not in draft.named:
            draft.unassign(role)
            draft.remarks.append(f"{column} is not read: it is not the {later} less the {earlier}")
            return
    if not draft.keys.time_unit:
        draft.guessed.pop("time_unit", None)
        raise column.error(0, 'could be in seconds or minutes; set time_unit = "..."')


def _matching_unit(column: Column, seconds: Floats) -> str | None:
    """Return the unit in which a column's numbers are about those `seconds`, if there is one."""
    try:
        numbers = read_durations(column, Notation(decimal_mark="."), unit=None)
    except InputError:
        return None
    is_known = np.isfinite(seconds)
    total = numbers[is_known].sum()
    if not total:
        return None
    total_milliseconds = seconds[is_known].sum() * 1000
    for unit, length in MILLISECONDS.items():
        if 0.8 < total_milliseconds / length / total < 1.25:
            return unit
    return None
