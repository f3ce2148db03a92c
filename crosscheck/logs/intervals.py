"""Reads a report by interval, for `fit` and `validate`."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.logs.cells import AMBIGUOUS_NUMBER, find_blanks, normalize_number
from crosscheck.logs.column import Column, Integers
from crosscheck.logs.counts import MEAN_NAME, ReportTable, interval_between
from crosscheck.logs.durations import MILLISECONDS, Floats
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.number_reader import NumberReader
from crosscheck.logs.reading import TraceReader
from crosscheck.logs.table import MOST_ROWS, open_table
from crosscheck.logs.times import Times
from crosscheck.logs.timestamps import SECONDS_IN_DAY
from crosscheck.logs.trace import Trace

ROLES_OF_ONE_JOB = ("gap", "start", "end", "wait", "patience", "outcome", "server")
END_NAME = re.compile(r"(interval|period|hour|time)?end(ing|time)?")


def read_report(keys: LogKeys, folder: Path) -> Trace:
    """Return stand-ins for the jobs that a report counts.

    They are spread evenly over their interval, and each has its mean service time. So their counts
    and means are the report's, but their gaps and the spread of their times say nothing.
    """
    path = folder / str(keys.trace)
    try:
        given = [f"columns.{role}" for role in ROLES_OF_ONE_JOB if (keys.columns or {}).get(role)]
        if given or keys.abandoned:
            key = given[0] if given else "abandoned"
            raise InputError(f"{key} is about single jobs, which a report with a count lacks")
        table = ReportTable.of(open_table(path, keys))
        trace = ReportReader(table, keys, (), needs_service=False).read()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(trace, warnings=tuple(f"{path.name}: {text}" for text in trace.warnings))


class ReportReader(TraceReader):
    def read(self) -> Trace:
        keys = self.keys
        self._leave_out_unlabelled_total()
        if keys.skip:
            self._skip_rows(keys.skip)
        if keys.dates or keys.weekdays:
            self._choose_days()
        times = self._read_times()
        column = self._column("arrival")
        if times.wall_clock is None or times.unit is None:
            raise column.error(0, "is no time of day; write the start of each interval as in 09:30")
        second = 1000 / MILLISECONDS[times.unit]
        starts = np.rint(times.wall_clock / second).astype(np.int64)
        interval = interval_between(starts)
        if not interval or not 60 <= interval < SECONDS_IN_DAY:
            raise InputError(
                f"{column} does not go in regular intervals, of a minute or more and less than "
                "a day, as the times beside a count must"
            )
        if END_NAME.fullmatch(heading(column.name).key):
            starts -= interval
        counts = self._read_counts()
        means = self._read_means(times, counts)
        self.warnings += _warn_of_irregular_rows(starts, interval, "class" in self.roles)

        row_of_job = np.repeat(np.arange(len(counts)), counts)
        jobs_above = np.cumsum(counts) - counts
        index_in_row = np.arange(len(row_of_job)) - jobs_above[row_of_job]
        into_interval = (index_in_row + 0.5) / counts[row_of_job] * interval
        clock = (starts[row_of_job] + into_interval) * second
        order = np.argsort(clock, kind="stable")
        clock, row_of_job = clock[order], row_of_job[order]
        classes = self._read_classes(row_of_job)
        return Trace(
            arrivals=clock - clock[0],
            services=None if means is None else means[row_of_job],
            classes=classes.indices,
            clock=clock,
            class_names=classes.names,
            class_cells=classes.first_cells,
            unit=times.unit,
            first_day=times.first_day,
            headers=tuple(self.table.layout.header),
            rows=self.row_count,
            left_out=self.left_out,
            warnings=(*self.warnings, *times.warnings),
            interval=interval * second,
            first_interval=float(starts.min() * second),
        )

    def _leave_out_unlabelled_total(self) -> None:
        """Leave out a row that has no time, if its count is the sum of the others."""
        has_no_time = self._column("arrival").cells == ""
        if has_no_time.sum() != 1:
            return
        counts = self._counts()
        if counts[has_no_time].sum() == counts[~has_no_time].sum():
            self.columns = {
                index: each.select(~has_no_time) for index, each in self.columns.items()
            }
            self.row_count -= 1

    def _counts(self) -> Integers:
        column = self._column("count")
        column = column.with_cells(np.where(find_blanks(column), "0", column.cells))
        reason = "is not a count, which is a whole number from 0"
        is_number = column.convert(lambda cell: normalize_number(cell, "."), np.bool_)
        column.require(is_number, reason)
        column = _without_thousands_marks(column)
        numbers = NumberReader([column], self.keys, {}, self.table.layout.dialect).read(column)
        column.require(numbers % 1 == 0, reason)
        column.require(numbers < 1e12, reason)
        return numbers.astype(np.int64)

    def _read_counts(self) -> Integers:
        column = self._column("count")
        counts = self._counts()
        if not counts.any():
            raise InputError(f"{column} counts no job at all")
        if counts.sum() > MOST_ROWS:
            raise InputError(
                f"{column} counts {counts.sum():,} jobs, and the limit is {MOST_ROWS:,}; "
                "choose some of the days with dates or weekdays"
            )
        blanks = int(find_blanks(column).sum())
        if blanks:
            self.warnings.append(f"{column} is blank in {counted(blanks, 'row')}, and taken for 0")
        return counts

    def _read_means(self, times: Times, counts: Integers) -> Floats | None:
        """Return each row's mean service time. It is NaN where nobody came, or none was served."""
        if "service" not in self.roles:
            return None
        column = self._column("service")
        is_filled = ~find_blanks(column)
        values = times.read_role("service", is_filled & (counts > 0))
        is_known = values > 0
        values = np.where(is_known, values, np.nan)
        if unknown := int(counts[~is_known].sum()):
            jobs = counted(unknown, "job")
            self.warnings.append(f"{column} is blank or 0 for {jobs}, which its mean leaves out")
        name = heading(column.name).key
        if MEAN_NAME.fullmatch(name):
            return values
        grows = _grows_with(values[is_known], counts[is_known])
        if grows or name.startswith(("total", "sum")):
            reason = "it grows with the count" if grows else "its name says so"
            self.warnings.append(f"{column} is taken for each interval's total, as {reason}")
            return np.asarray(values / counts.clip(1))
        return values


def _without_thousands_marks(column: Column) -> Column:
    """A count is whole, so the mark in 1,234 comes between thousands. That of 5.000 may not."""
    marked = filter(AMBIGUOUS_NUMBER.fullmatch, column.distinct())
    whole = {cell: re.sub("[.,]", "", cell) for cell in marked}
    if all(cell.endswith("000") for cell in whole):
        return column
    return column.with_cells(column.convert(lambda cell: whole.get(cell, cell), object))


def _grows_with(values: Floats, counts: Integers) -> bool:
    """Tell totals from means. Against the counts, on log-log axes, their slopes are 1 and 0."""
    if counts.size < 5 or not np.ptp(counts):
        return False
    (slope, _), covariance = np.polyfit(np.log(counts), np.log(values), 1, cov=True)
    standard_error = abs(covariance[0, 0]) ** 0.5
    by_chance = 4 * standard_error
    return bool(slope > max(0.5, by_chance))


def _warn_of_irregular_rows(starts: Integers, interval: int, has_classes: bool) -> Iterator[str]:
    """Warn of intervals with several rows, and of those with none that most other days have."""
    distinct = np.unique(starts)
    has_repeats = len(distinct) < len(starts)
    if has_repeats and not has_classes:
        yield (
            f"{len(starts):,} rows are of {len(distinct):,} intervals, so the rows of an interval "
            "are added up; if they are of several queues, choose one with skip, or name "
            'their column with columns = { class = "NAME" }'
        )
    days, times_of_day = np.divmod(distinct, SECONDS_IN_DAY)
    day_count = len(np.unique(days))
    if day_count == 1:
        intervals_in_step = np.diff(distinct) // interval
        missing = int(np.sum(intervals_in_step - 1))
    else:
        _, days_with_row = np.unique(times_of_day, return_counts=True)
        is_usual = days_with_row >= day_count / 2
        missing = int((day_count - days_with_row[is_usual]).sum())
    if missing:
        yield (
            f"there is no row for {counted(missing, 'interval')} of the usual day, so no job is "
            "taken to have come then; if the rows were lost, the rates are too low"
        )
