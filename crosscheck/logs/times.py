"""Turns a log's columns of times into arrivals, waits and service times, all in one unit."""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.logs import plausibility
from crosscheck.logs.cells import find_blanks, number_servers
from crosscheck.logs.column import Column, Integers, Mask
from crosscheck.logs.completions import fifo_waits, not_one_fifo_server
from crosscheck.logs.durations import (
    MILLISECONDS,
    NEEDS_UNIT,
    Floats,
    exact_difference,
    exact_sum,
)
from crosscheck.logs.headers import heading, service_is_sum, service_roles
from crosscheck.logs.keys import LogKeys, parse_clock_start
from crosscheck.logs.number_reader import NumberReader
from crosscheck.logs.timestamps import (
    DAY,
    LIFETIME,
    SECOND,
    Timestamps,
    is_time_of_day,
    is_timestamp,
    read_timestamps,
)

DURATION_ROLES = ("gap", "wait", "patience")  # and those of the service
MOMENT_ROLES = ("arrival", "start", "end")
CLOCK_SKEW = 2  # seconds by which two clocks of one system may differ


class WaitsAndServices(NamedTuple):
    waits: Floats | None
    services: Floats | None


class Times:
    """The times of a log's rows, in the order of the file.

    The arrivals are read at once, and other columns on request. Reading them adds to `warnings`,
    and marks as `impossible` the rows whose times run backwards.
    """

    def __init__(
        self,
        columns: Mapping[str, Column],
        keys: LogKeys,
        given_units: Mapping[int, str],
        dialect: str,
    ) -> None:
        self.columns = columns
        self.keys = keys
        self.warnings: list[str] = []
        # These three stay None unless the arrivals are timestamps.
        self.timestamps: Timestamps | None = None
        self.wall_clock: Floats | None = None
        self.first_day: int | None = None

        has_timestamps = "arrival" in columns and self._holds_timestamps(columns["arrival"])
        numeric_roles = [*DURATION_ROLES, *service_roles(columns)]
        if not has_timestamps:
            numeric_roles += MOMENT_ROLES
        numeric_columns = [columns[role] for role in numeric_roles if role in columns]
        self.numbers = NumberReader(numeric_columns, keys, given_units, dialect)
        self.unit = self.numbers.unit
        if has_timestamps:
            self.arrivals = self._arrivals_from_timestamps(columns["arrival"])
        else:
            self.arrivals = self._arrivals_from_numbers(columns.get("arrival") or columns["gap"])
        self.every_row = np.ones(len(self.arrivals), np.bool_)
        self.impossible = ~self.every_row
        self.order = np.argsort(self.arrivals, kind="stable")  # in which the rows become jobs
        self.assumes_one_fifo_server = False

    def _holds_timestamps(self, column: Column) -> bool:
        if self.keys.date_format:
            return True
        first = column.cells[0]
        could_be_number = first.isdigit() and len(first) == 8  # such as 20260302
        is_elapsed_time = heading(column.name).colon_unit == "minutes"
        return is_timestamp(first) and not could_be_number and not is_elapsed_time

    def _arrivals_from_numbers(self, column: Column) -> Floats:
        if self.keys.clock_start:
            raise column.error(0, "is no time of day, so clock_start means nothing; remove it")
        if "gap" in self.columns:
            arrivals = self.numbers.read(column, cumulative=True)
            self.warnings += plausibility.check_gaps(column, arrivals)
        else:
            arrivals = self.numbers.read(column)
            self.warnings += plausibility.check_numeric_arrivals(
                self.columns, arrivals, self.keys, self.unit
            )
        return arrivals

    def _arrivals_from_timestamps(self, column: Column) -> Floats:
        keys = self.keys
        named = keys.columns or {}
        if self.unit is None:
            raise column.error(0, NEEDS_UNIT)
        date_column = self.columns.get("date")
        timestamps = read_timestamps(column, date_column, keys.date_order, keys.date_format)
        counts_in_days = keys.time_unit and self.unit == "days"
        if not (timestamps.has_times or counts_in_days or "arrival" in named):
            raise column.error(
                0,
                'has no time of day; name the column that has with columns = { arrival = "NAME" }, '
                f"or confirm this one with {{ arrival = {column.number} }}",
            )
        self.timestamps = timestamps
        wall_clock = timestamps.wall_clock()
        self.wall_clock = self._from_nanoseconds(wall_clock)
        if timestamps.has_calendar and not timestamps.lacks_year:
            with suppress(InputError):  # The order of day and month may be open.
                self.first_day = int(timestamps.unambiguous(timestamps.days).min())

        utc = wall_clock - timestamps.utc_offset
        is_one_undated_day = not timestamps.has_calendar and np.ptp(wall_clock) < DAY
        if is_one_undated_day and named.get("date") != "":
            _refuse_jumps_over_midnight(column, utc)
            self.warnings += plausibility.check_overlaid_days(column, self.wall_clock)

        origin = utc.min()
        if keys.clock_start:
            first_offset = timestamps.utc_offset[utc.argmin()]
            origin = self._on_wall_clock(keys.clock_start) - first_offset
            column.require(
                utc >= origin, f"is before clock_start ({keys.clock_start}); set that earlier"
            )
        return self._from_nanoseconds(utc - origin)

    def _on_wall_clock(self, clock_start: str) -> int:
        """Return `clock_start` in nanoseconds since the log's first midnight."""
        start = parse_clock_start(clock_start)
        days = 0
        if start.day is not None:
            first_day = self.arrival_days("clock_start").min()
            days = start.day - int(first_day)
        if abs(days) > LIFETIME:
            raise InputError(f"clock_start: {clock_start} is far from the log's dates")
        return days * DAY + start.second * SECOND

    def _from_nanoseconds(self, nanoseconds: Integers) -> Floats:
        assert self.unit is not None
        # Python divides whole numbers of any size with one rounding, which NumPy does not.
        unit_length = MILLISECONDS[self.unit] * 10**6
        return np.asarray(nanoseconds.astype(object) / unit_length, np.float64)

    def arrival_days(self, key: str) -> Integers:
        """Return the date of each arrival, in days since 1970, for a `key` that needs it."""
        if self.timestamps and self.timestamps.lacks_year:
            raise InputError(
                f"{key}: the dates have no year, so their place in the calendar is not known; "
                "add the year to them and to date_format"
            )
        if not (self.timestamps and self.timestamps.has_calendar):
            raise InputError(
                f'{key}: the arrivals have no dates; name them with columns = {{ date = "NAME" }}, '
                'or for Unix times set date_format = "%s"'
            )
        return self.timestamps.unambiguous(self.timestamps.days)

    def read_role(self, role: str, rows: Mask) -> Floats:
        """Read a duration, or for a start or an end the time since arrival. Other rows get NaN."""
        values = np.full(len(rows), np.nan)
        if not rows.any():
            return values
        column = self.columns[role].select(rows)
        if role in ("start", "service"):
            _refuse_unserved(column)
        if role in MOMENT_ROLES:
            values[rows] = self._time_since_arrival(column, rows)
        elif role == "service" and service_is_sum(self.columns):
            values[rows] = self._add_service_parts(rows)
        else:
            values[rows] = self._read_duration(role, rows)
        return values

    def _add_service_parts(self, rows: Mask) -> Floats:
        """Add talk, hold and wrap time, say. Only the first must be there for every job."""
        first, *others = service_roles(self.columns)
        added = {self.columns[first].index}
        parts = [self._read_duration(first, rows)]
        for role in others:
            column = self.columns[role]
            if column.index in added:
                raise InputError(f"columns.service has {column} twice; list it once")
            added.add(column.index)
            is_blank = rows & find_blanks(column)
            if is_blank.any():
                count = counted(int(is_blank.sum()), "row")
                self.warnings.append(f"{column} has no value in {count}, where it counts as 0")
            part = np.zeros(len(rows))
            is_filled = rows & ~is_blank
            if is_filled.any():
                part[is_filled] = self._read_duration(role, is_filled)
            parts.append(part[rows])
        return exact_sum(parts)

    def _read_duration(self, role: str, rows: Mask) -> Floats:
        column = self.columns[role].select(rows)
        durations = self.numbers.read(column)
        arrivals = self.arrivals if self.wall_clock is None else self.wall_clock
        self.warnings += plausibility.check_durations(
            role, column, durations, arrivals[rows], self.keys, self.unit
        )
        return durations

    def read_other(self, name: str, column: Column) -> Floats:
        """Read a column that has no role. Timestamps, such as due dates, go on the run's clock."""
        first = column.cells[0]
        is_dated = is_timestamp(first) and not first.isdigit()
        if self.timestamps and is_dated and not is_time_of_day(first):
            since_arrival = self._time_since_arrival(column, self.every_row)
            return exact_sum([self.arrivals, since_arrival])
        return self.numbers.read_quantity(name, column)

    def _time_since_arrival(self, column: Column, rows: Mask) -> Floats:
        if self.timestamps is None:
            return exact_difference(self.numbers.read(column), self.arrivals[rows])
        later = read_timestamps(column, None, self.keys.date_order, self.keys.date_format)
        return self._from_nanoseconds(later.time_since(self.timestamps, rows))

    def waits_and_services(self, abandoned: Mask | None) -> WaitsAndServices:
        """Work out the waits and the service times from whichever columns the log has."""
        columns = self.columns
        served = self.every_row if abandoned is None else ~abandoned
        waits = services = None
        if "service" in columns:
            services = self.read_role("service", served)
        if "wait" in columns:
            waits = self.read_role("wait", served)
        elif "start" in columns:
            waits = self.read_role("start", served)

        if "end" in columns:
            waits, services = self._derive_from_end(waits, services, served)
        waits_are_from_starts = "start" in columns and "wait" not in columns
        if waits is not None and waits_are_from_starts:
            waits = self._check_order(waits, "start", "is before the arrival")
        if abandoned is not None:
            if waits is None:
                waits = np.full(len(served), np.nan)
            waits = self._add_waits_of_abandoned(waits, abandoned)
        if "start" in columns and columns["start"] is columns.get("arrival"):
            waits = None  # The log knows only when service began.
        return WaitsAndServices(waits, services)

    def _derive_from_end(
        self, waits: Floats | None, services: Floats | None, served: Mask
    ) -> WaitsAndServices:
        """Fill in whichever is missing, since the two add up to the time from arrival to end."""
        if waits is None:
            if services is None:
                return self._derive_for_one_fifo_server(served)
            ends = self.read_role("end", served)
            reason = "is too soon after the arrival for the service time"
            waits = self._check_order(exact_difference(ends, services), "end", reason)
        elif services is None:
            ends = self.read_role("end", served)
            starts = waits
            if "start" in self.columns and "wait" in self.columns:
                starts = self.read_role("start", served)
            reason = "is before the start"
            services = self._check_order(exact_difference(ends, starts), "end", reason)
        return WaitsAndServices(waits, services)

    def _derive_for_one_fifo_server(self, served: Mask) -> WaitsAndServices:
        if "server" in self.columns:
            column = self.columns["server"]
            server_of_job = number_servers(column.select(served))
            servers = server_of_job.max(initial=0) + 1
            if servers > 1:
                raise not_one_fifo_server(f"{column} names {servers:,} servers")
        stays = self._check_order(self.read_role("end", served), "end", "is before the arrival")
        stays[self.impossible] = np.nan
        waits, self.order = fifo_waits(self.arrivals, stays, self.columns["end"])
        self.assumes_one_fifo_server = True
        self.warnings.append(
            f"the service times are derived from the completions in {self.columns['end']}, as at "
            "one FIFO server: each service begins when its job has arrived and the last has left"
        )
        if self.keys.skip:
            self.warnings.append(
                "if that server also served the rows that skip left out, their time counts as "
                "the service of the jobs that waited behind them"
            )
        return WaitsAndServices(waits, exact_difference(stays, waits))

    def _add_waits_of_abandoned(self, waits: Floats, abandoned: Mask) -> Floats:
        """A job that abandoned left after its wait, or else at its end, or else at its start."""
        for role in ("wait", "end", "start"):
            if role not in self.columns:
                continue
            is_blank = find_blanks(self.columns[role], midnight_too=role in MOMENT_ROLES)
            rows = abandoned & np.isnan(waits) & ~is_blank
            left_after = self.read_role(role, rows)
            left_after = self._check_order(left_after, role, "is before the arrival")
            waits = np.where(rows, left_after, waits)
        return waits

    def _check_order(self, durations: Floats, role: str, reason: str) -> Floats:
        """Refuse negative durations, or with `skip_impossible` mark their rows as impossible.

        Those that a slight skew of the clocks explains become 0, with a warning.
        """
        column = self.columns[role]
        tolerance = 0.0
        if self.timestamps and self.unit:
            tolerance = CLOCK_SKEW * 1000 / MILLISECONDS[self.unit]
        backwards = durations < -tolerance
        if not self.keys.skip_impossible:
            count = counted(int(backwards.sum()), "such row")
            column.require(~backwards, f"{reason}; skip_impossible = true leaves out the {count}")
        self.impossible |= backwards
        skewed = (durations < 0) & ~backwards
        if skewed.any():
            count = counted(int(skewed.sum()), "row")
            self.warnings.append(
                f"{column} {reason} by up to {CLOCK_SKEW} seconds in {count}, "
                "where the two are taken as one moment"
            )
        return np.maximum(durations, 0)


def _refuse_jumps_over_midnight(column: Column, times: Integers) -> None:
    """Refuse undated times such as 23:58 and then 0:03, which may or may not be of one day."""
    steps = np.diff(times, prepend=times[0])
    is_sorted = (steps >= 0).all()
    if times.max() < DAY and not is_sorted:
        column.require(
            abs(steps) <= DAY // 2,
            "could be out of order or on another day; add a date column, "
            "or sort the rows if they are all of one day",
        )


def _refuse_unserved(column: Column) -> None:
    """Refuse an empty start or service time, which most likely belongs to a job that gave up."""
    is_empty = column.cells == ""
    if is_empty.any():
        location = column.location(int(is_empty.argmax()))
        raise InputError(
            f"{location}: the value is missing; fill it in, or if the "
            "job was never served, say so with abandoned or leave the row out with skip"
        )
