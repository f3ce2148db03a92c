"""Guesses which columns hold the arrival, start, end, wait and service time."""

import re
from collections.abc import Iterable

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs import headers, plausibility
from crosscheck.logs.cells import PLAIN_NUMBER, plain_float
from crosscheck.logs.column import Column
from crosscheck.logs.durations import Floats
from crosscheck.logs.guessing.draft import Draft, Moments, mostly, seconds_between
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import unit_named
from crosscheck.logs.times import MOMENT_ROLES
from crosscheck.logs.timestamps import (
    SECOND,
    includes_time,
    is_time_of_day,
    is_timestamp,
    read_timestamps,
)

SERVICE_NAME = re.compile(
    r"(avg|total)?((ser|service|handling|consult(ation)?|treatment|bill|(agent)?interaction)"
    r"(time|duration|length|sec)|(talk(ing)?|handle)(time|duration|length|sec)?)"
)
# Parts of the names of timestamps that are no event in a job's visit, and of durations.
OTHER_EVENT_NAME = re.compile(r"appoint|appt|schedul|booked|planned|due|birth|dob|updated|modified")
DURATION_NAME = re.compile(
    r"duration|length|wait|talk|hold|wrap|handl|elapsed|delay|^ring|ring(time)?$"
)
# A start that does not say of what.
BARE_START_NAME = re.compile(r"(start(ed)?|begin)(at|(date)?time(stamp)?|ts)?")
STARTS_AS_DURATION = re.compile(r"[-.]?\d|PT?\d")


def find_moments(draft: Draft) -> Moments:
    """Find the columns that tell when something happened to a job, and read their times of day."""
    date_format = draft.keys.date_format or draft.guessed.get("date_format")
    format_has_time = date_format and includes_time(date_format)
    essential = []
    if not draft.named:
        essential += draft.candidates.get("arrival", [])
        essential += draft.possible_arrivals() + draft.usual_columns("start")

    moments = {}
    for index in draft.sample:
        column = draft.filled_sample(index)
        if not column or not _could_be_moment(draft, column):
            continue
        has_timestamps = mostly(is_timestamp, column)
        if not (has_timestamps or format_has_time):
            continue
        try:
            times = _read_times_of_day(draft, column, date_format)
        except InputError:
            # One bad cell must not leave the arrival or the start to another column.
            if has_timestamps and index in essential:
                raise
            continue
        if times is not None:
            moments[index] = times
    return _without_durations(draft, moments)


def _could_be_moment(draft: Draft, column: Column) -> bool:
    """Judge a column by its role, or by its name if it has none."""
    for role, index in draft.roles.items():
        if index == column.index:
            return role in MOMENT_ROLES
    name = heading(column.name)
    is_duration = name.colon_unit or DURATION_NAME.search(name.key)
    return not (is_duration or OTHER_EVENT_NAME.search(name.key))


def _read_times_of_day(draft: Draft, column: Column, date_format: str | None) -> Floats | None:
    """Return seconds since midnight for all the sample's rows, or None if there are only dates."""
    rows = draft.rows_of(column)
    dates = None
    if date_format and "date" in draft.candidates:
        dates = draft.sample[draft.candidates["date"][0]].select(rows)
    timestamps = read_timestamps(column, dates, draft.keys.date_order, date_format)
    if not (timestamps.has_times and timestamps.time_of_day.any()):
        return None
    seconds = np.full(len(rows), np.nan)
    seconds[rows] = timestamps.time_of_day / SECOND
    return seconds


def _without_durations(draft: Draft, moments: Moments) -> Moments:
    """Drop durations such as 0:04:30, which as times of day would keep to the small hours."""
    medians = {index: np.nanmedian(times) for index, times in moments.items()}
    latest = max(medians.values(), default=0)
    end_of_small_hours = min(3 * 3600, latest / 2)
    kept = {}
    for index, times in moments.items():
        first_cell = draft.sample[index].cells[np.isfinite(times).argmax()]
        looks_like_duration = is_time_of_day(first_cell) and medians[index] < end_of_small_hours
        has_role = index in draft.roles.values()
        is_only_arrival = draft.candidates.get("arrival") == [index]
        if has_role or is_only_arrival or not looks_like_duration:
            kept[index] = times
    return kept


def guess_time_columns(draft: Draft, moments: Moments) -> None:
    roles = draft.roles
    # A log with no timestamps gives its moments as plain numbers.
    eligible = list(moments) or _holding_durations(draft, draft.sample)
    _guess_arrival_by_name(draft, moments, eligible)
    # A wait and a service time that the description names leave nothing to look for.
    if "wait" not in roles or "service" not in roles:
        _guess_by_order(draft, moments)
        for role in ("start", "end"):
            draft.choose(role, _among(eligible, draft.usual_columns(role)))

    waits = draft.unassigned(_holding_durations(draft, draft.usual_columns("wait")))
    has_only_start = "start" in roles and "arrival" not in roles
    if has_only_start and not draft.unassigned(moments):
        _take_start_for_arrival(draft, waits)
    _require_arrival(draft, moments)
    if "arrival" in roles and "arrival" not in draft.named:
        _refuse_serial_dates(draft.sample[roles["arrival"]], draft.keys.time_unit)

    if not draft.is_arrival("start"):
        draft.choose("wait", waits, required="start" not in roles)
    if not headers.times_give_service(roles):
        # A call's duration takes in its wait, so the time spent talking goes first.
        services = headers.find_by_pattern(draft.header, SERVICE_NAME)
        services = services or draft.candidates.get("service", [])
        services = [index for index in services if index not in moments]
        draft.choose("service", _holding_durations(draft, services))
        _drop_end_beside_sum(draft)


def _drop_end_beside_sum(draft: Draft) -> None:
    """Guess no wait from an end and a service of several parts, since wrap time follows the end."""
    is_sum = headers.service_is_sum(draft.roles)
    if is_sum and "end" in draft.roles and "end" not in draft.named:
        end = draft.sample[draft.roles["end"]]
        draft.unassign("end")
        draft.remarks.append(
            f"{end} is not read, since a part of the service may come after it; "
            f"if none does, columns = {{ end = {end.number} }} gives the waits"
        )


def _among(eligible: list[int], indices: list[int]) -> list[int]:
    return [index for index in indices if index in eligible]


def _holding_durations(draft: Draft, indices: Iterable[int]) -> list[int]:
    """Return those of the columns whose cells could be durations. A blank column could be."""
    found = []
    for index in indices:
        column = draft.filled_sample(index)
        if column is None or mostly(STARTS_AS_DURATION.match, column):
            found.append(index)
    return found


def _guess_arrival_by_name(draft: Draft, moments: Moments, eligible: list[int]) -> None:
    has_only_gaps = "gap" in draft.candidates and not moments
    if has_only_gaps or draft.named.get("gap"):
        return
    known = _among(eligible, draft.candidates.get("arrival", []))
    sure = [index for index in known if headers.is_sure_arrival(draft.header[index])]
    possible = _among(eligible, draft.possible_arrivals())
    draft.choose("arrival", sure or possible or known)


def _guess_by_order(draft: Draft, moments: Moments) -> None:
    """Take three moments that nearly always come in one order for the arrival, start and end."""
    is_ruled_out = any(draft.named.get(role) == "" for role in MOMENT_ROLES)
    if len(moments) != 3 or is_ruled_out:
        return
    reference = next(iter(moments.values()))
    offsets = {index: seconds_between(reference, times) for index, times in moments.items()}
    order = sorted(offsets, key=lambda index: np.nanmedian(offsets[index]))
    _, start, end = order
    usual_starts = draft.usual_columns("start")
    usual_ends = draft.usual_columns("end")
    if start in usual_ends or end in usual_starts:
        return
    steps = np.diff([offsets[index] for index in order], axis=0)
    runs_backwards = (steps < 0).any(axis=0)
    if runs_backwards.mean() > 0.1:
        return
    proposed = dict(zip(MOMENT_ROLES, order, strict=True))
    for role, index in proposed.items():
        if role in draft.roles and draft.roles[role] != index:
            return

    for role, index in proposed.items():
        draft.choose(role, [index])
    if "start" not in draft.named and start not in usual_starts:
        draft.remarks.append(
            f"{draft.sample[start]} is taken for the start of service, only because it "
            f"lies between two other times; confirm it with columns = {{ start = {start + 1} }}"
        )


def _take_start_for_arrival(draft: Draft, waits: list[int]) -> None:
    """Let the start stand for the arrival, in a log that has no earlier moment."""
    start = draft.sample[draft.roles["start"]]
    draft.assign("arrival", start.index)
    if not waits:
        return
    # A log that has a wait, and a mere "start", most likely counts the wait from that.
    is_bare_start = BARE_START_NAME.fullmatch(heading(start.name).key)
    if is_bare_start and "start" not in draft.named:
        draft.unassign("start")
        draft.remarks.append(f"{start} is taken to be when the wait began, not the service")
    else:
        draft.remarks.append(f"{draft.sample[waits[0]]} is not read: the log has no arrivals")


def _require_arrival(draft: Draft, moments: Moments) -> None:
    known_roles = set(draft.roles)
    if not moments:
        known_roles.update(draft.candidates)
    if "arrival" in known_roles or "gap" in known_roles:
        return
    if free_moments := draft.unassigned(moments):
        problem = f"any of {draft.list_columns(free_moments)} could be the arrival time"
    else:
        problem = f"none of {draft.list_columns(draft.sample)} is known as the arrival time"
    raise InputError(f'{problem}; name it with columns = {{ arrival = "NAME" }}')


def _refuse_serial_dates(column: Column, time_unit: str | None) -> None:
    """Check the guessed arrival here, since naming it in `columns` will count as confirming it."""
    counts_in_days = time_unit and unit_named(time_unit) == "days"
    if not counts_in_days and column.all_match(PLAIN_NUMBER):
        arrivals = column.convert(plain_float, np.float64)
        plausibility.refuse_serial_dates(column, arrivals, time_unit)
