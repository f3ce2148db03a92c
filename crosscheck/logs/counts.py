"""Tells a report by interval from a log of jobs.

A report has a row for each interval, such as "09:00, 42 calls, 181 seconds on average". Read as
one job a row it would give plausible results that are wrong many times over, so it is refused
unless `columns.count` says what it is.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.cells import PLAIN_NUMBER, find_blanks, plain_float
from crosscheck.logs.column import Column, Integers
from crosscheck.logs.dates import is_date
from crosscheck.logs.headers import find_candidates, find_optional, heading, is_sure_arrival
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.layout import Batch
from crosscheck.logs.table import AVERAGE, TOTAL, Table, open_table
from crosscheck.logs.timestamps import SECOND, read_timestamps

SAMPLE_ROWS = 2_000
SHORTEST_USUAL_INTERVAL = 300  # seconds

THINGS = "call|contact|chat|ticket|email|interaction|arrival|customer|patient|visit|request|job"
HOW_COUNTED = "offered|received|presented|incoming|inbound|answered|handled|queued|acd|actual"
COUNT_NAME = re.compile(
    rf"(total|n|no|num|number|count)?(of)?({HOW_COUNTED})?"
    rf"(({THINGS})s({HOW_COUNTED}|count|total)?|({THINGS})?(volume|count)|{HOW_COUNTED})"
    r"|nco|anrufe|anzahl(anrufe)?|appels|llamadas|chiamate|chamadas|oproepen"
)
# The name of a mean over several jobs, which one job would not have.
MEAN_NAME = re.compile(r"aht|att|asa|(avg|average|mean).+|.+(avg|average|mean)")
# The name of a column that tells one job from another, which an interval would not have.
JOB_NAME = re.compile(rf"({THINGS}|case|order)(id|no|number|ref|name)?")
INTERVAL_NAME = re.compile(r"(time)?(interval|period|slot|halfhour|hour)(start(time)?|ofday)?")

SUMMARY = re.compile(rf"(.*\s)?({TOTAL.pattern})\b.*|({AVERAGE.pattern}):?", re.IGNORECASE)
# Such as "09:00 - 09:30" or "2026-03-02 9:00 to 9:30 AM".
RANGE = re.compile(
    r"(?P<start>.*?(?P<start_hour>\d?\d):\d\d(:\d\d)?)(?P<start_half>\s*[ap]m)?"
    r"\s*(-|\u2013|to)\s*(?P<end>(?P<end_hour>\d?\d):\d\d(:\d\d)?)\s*(?P<end_half>[ap]m)?",
    re.IGNORECASE,
)
HOUR = re.compile(r"[01]?\d|2[0-3]")
QUARTER_HOUR = re.compile(r"([01]?\d|2[0-3])?(00|15|30|45)|0")  # such as 930


class ReportTable(Table):
    """A table without its rows of totals, and with each interval written as the time it starts."""

    @classmethod
    def of(cls, table: Table) -> "ReportTable":
        return cls(**vars(table))

    def read_columns(self, indices: Iterable[int], enough_rows: float = inf) -> dict[int, Column]:
        columns = super().read_columns(indices, enough_rows)
        return {index: _as_starts(column) for index, column in columns.items()}

    def _job_batches(self) -> Iterator[tuple[Sequence[int], Batch]]:
        for numbers, batch in super()._job_batches():
            rows = zip(numbers, batch, strict=True)
            kept = {number: cells for number, cells in rows if not _is_summary(cells)}
            if kept:
                yield list(kept), list(kept.values())


def _is_summary(cells: list[str]) -> bool:
    """Know a summary by its label, such as "Total", "Monday total" or "Average"."""
    for cell in map(str.strip, cells):
        if SUMMARY.fullmatch(cell[:100]):
            # A queue may be called "Total Care". Its rows have a time, and a summary has none.
            is_bare_label = TOTAL.fullmatch(cell.strip(" :"))
            has_time = any(map(_is_round_time, cells))
            return bool(is_bare_label) or not has_time
    return False


def _is_round_time(cell: str) -> bool:
    """Say whether a cell has a time such as 9:30. The 0:05:00 of a duration does not count."""
    return bool(re.search(r"(?<![:\d])(?!0?0:)\d?\d:\d[05](?!:(?!00))|\d 00:\d[05]", cell))


def _as_starts(column: Column) -> Column:
    """Rewrite "09:00 - 09:30" as "09:00". So too 9 or 900, below a name such as "Hour"."""
    cells = [cell for cell in column.distinct() if cell]
    ranges = [match for cell in cells if (match := RANGE.fullmatch(cell[:100]))]
    name = heading(column.name).key
    are_quarters = all(map(QUARTER_HOUR.fullmatch, cells))
    are_hours = all(map(HOUR.fullmatch, cells))
    # The -05:00 of a time zone looks like the end of a range, but has two values at the most.
    if len({match["end"] for match in ranges}) > 2:
        starts = {match.string: _start_of_range(match) for match in ranges}
    elif are_quarters and INTERVAL_NAME.fullmatch(name):
        starts = {cell: f"{cell[:-2] or 0}:{cell[-2:]:0>2}" for cell in cells}
    elif are_hours and name in ("hour", "hourofday"):
        starts = {cell: f"{cell}:00" for cell in cells}
    else:
        return column
    return column.with_cells(column.convert(lambda cell: starts.get(cell, cell), object))


def _start_of_range(match: re.Match[str]) -> str:
    start, end_half = match["start"], match["end_half"]
    if match["start_half"] or not end_half:
        return start + (match["start_half"] or "")
    # "11:30 - 12:00 PM" starts in the morning.
    start_hour = int(match["start_hour"]) % 12
    end_hour = int(match["end_hour"]) % 12
    changes_half = start_hour > end_hour
    starts_after_noon = (end_half.lower() == "pm") != changes_half
    return f"{start} {'PM' if starts_after_noon else 'AM'}"


def interval_between(starts: Integers) -> int | None:
    """Return the length of the intervals with these starts, or None if they are not regular.

    Rows may be missing, so 0, 30, 90 and 120 give 30.
    """
    steps = np.diff(np.unique(starts))
    if not len(steps):
        return None
    interval = int(np.gcd.reduce(steps))
    share_adjacent = np.mean(steps == interval)
    return interval if share_adjacent >= 0.2 else None


def find_interval_columns(sample: Mapping[int, Column], keys: LogKeys) -> list[int]:
    """Find the columns whose times of day go in regular steps of whole minutes."""
    found = []
    for index, column in sample.items():
        column = column.select(~find_blanks(column))
        if MEAN_NAME.fullmatch(heading(column.name).key):
            continue
        seconds = _seconds_of_day(column, keys)
        interval = None if seconds is None else interval_between(seconds)
        if seconds is None or not interval or interval % 60:
            continue
        # A busy log that is kept to the minute has every minute too, but not once each.
        steps = abs(np.diff(seconds))
        share_regular = np.mean(steps == interval)
        has_row_for_each = len(seconds) >= 30 and share_regular > 0.9
        if interval >= SHORTEST_USUAL_INTERVAL or has_row_for_each:
            found.append(index)
    return found


def _seconds_of_day(column: Column, keys: LogKeys) -> Integers | None:
    if not len(column.cells):
        return None
    for date_format in dict.fromkeys([None, keys.date_format]):
        with suppress(InputError):
            timestamps = read_timestamps(column, None, keys.date_order, date_format)
            if timestamps.has_times:
                return np.rint(timestamps.time_of_day / SECOND).astype(np.int64)
    return None


def open_log_of_jobs(path: Path, keys: LogKeys) -> Table:
    """Open a table whose rows are to be replayed, and refuse a report by interval."""
    if count := (keys.columns or {}).get("count"):
        raise InputError(
            f"columns.count is {count!r}, so this is a report by interval, which has no jobs to "
            "replay; make a scenario from it with fit, and run that"
        )
    try:
        table = open_table(path, keys)
    except InputError as error:
        # A report may have no column that passes for the arrival, which is the lesser news.
        try:
            table = open_table(path, keys, assign_roles=False)
        except InputError:
            raise error from None
        refuse_report(table, keys)
        raise
    refuse_report(table, keys)
    return table


def refuse_report(table: Table, keys: LogKeys) -> None:
    """Refuse a table that has regular times and a count, unless `columns.count` settles it."""
    if "count" in (keys.columns or {}):
        return
    if column := _find_count(table, keys):
        name = f'"{column.name}"' if column.name.isprintable() else column.number
        raise InputError(
            f"{column} seems to count the jobs in each interval, so a row is not one job. fit and "
            f"validate can use such a report, with columns = {{ count = {name} }}, and other "
            'commands can run the scenario that fit makes. If each row is one job, set count = ""'
            " there instead"
        )


def _find_count(table: Table, keys: LogKeys) -> Column | None:
    names = [heading(cell).key for cell in table.layout.header]
    candidates = [index for index, name in enumerate(names) if COUNT_NAME.fullmatch(name)]
    has_mean = any(map(MEAN_NAME.fullmatch, names))
    if has_mean and not candidates:  # The count may have a name that is not known.
        candidates = [index for index, name in enumerate(names) if not MEAN_NAME.fullmatch(name)]
    if not candidates:
        return None
    sample = ReportTable.of(table).read_columns(range(table.layout.width), SAMPLE_ROWS)
    counts = [sample[index] for index in candidates if _holds_counts(sample[index])]
    if not counts or any(map(_identifies_jobs, sample.values())):
        return None
    regular = find_interval_columns(sample, keys)
    times = [sample[index] for index in regular]
    times += filter(_numbers_intervals, sample.values())
    header = table.layout.header
    arrivals = find_candidates(header, keys.named_columns()).get("arrival", [])
    # Where jobs have times of their own, the regular ones are something else, such as bookings.
    irregular = sample.keys() - regular
    for index in irregular & {*arrivals, *find_optional(header, "start")}:
        seconds = _seconds_of_day(sample[index].select(~find_blanks(sample[index])), keys)
        if seconds is not None and np.ptp(seconds):
            return None
    times += [sample[index] for index in arrivals if _lists_days(sample[index])]
    # Appointments are regular too, but a report seldom calls its intervals arrivals.
    counts_calls = re.search("call|offered", names[counts[0].index])
    if not (has_mean or counts_calls):
        times = [column for column in times if not is_sure_arrival(column.name)]
    time_indices = {column.index for column in times}
    counts = [column for column in counts if column.index not in time_indices]
    return counts[0] if times and counts else None


def _plain_numbers(column: Column) -> list[float]:
    """Return a column's numbers, or none if half of its cells are something else."""
    cells = column.cells[~find_blanks(column)]
    numbers = [plain_float(cell) for cell in cells if PLAIN_NUMBER.fullmatch(cell)]
    half = len(cells) / 2
    return numbers if len(numbers) > half else []


def _holds_counts(column: Column) -> bool:
    """A column of 1s is a log's own count of its jobs, and 1, 2, 3 and so on numbers its rows."""
    numbers = _plain_numbers(column)
    rises_by_one = np.diff(numbers) == 1
    numbers_rows = len(numbers) > 2 and rises_by_one.all()
    return max(numbers, default=0) > 1 and not numbers_rows


def _identifies_jobs(column: Column) -> bool:
    name = heading(column.name).key.removeprefix("arrival")  # That alone is a time.
    is_named_so = bool(JOB_NAME.fullmatch(name))
    return is_named_so and _is_unique(column)


def _lists_days(column: Column) -> bool:
    """Say whether a column has a different date in each row, and no time of day."""
    dates = [cell.removesuffix(" 00:00:00") for cell in column.cells]
    if column.cells.size < 4 or not _is_unique(column):
        return False
    return all(map(is_date, dates))


def _is_unique(column: Column) -> bool:
    return len(column.distinct()) == column.cells.size


def _numbers_intervals(column: Column) -> bool:
    """Say whether a column such as "Time" has plain numbers in equal steps, as in 0, 15, 30."""
    name = heading(column.name).key
    if name not in ("time", "timestamp", "minute") and not INTERVAL_NAME.fullmatch(name):
        return False
    steps = np.diff(_plain_numbers(column))
    if len(steps) < 3 or steps[0] <= 0:
        return False
    share_equal = np.mean(steps == steps[0])
    return bool(share_equal > 0.7)
