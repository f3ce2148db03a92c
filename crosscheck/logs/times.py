"""A log's columns of times, as arrivals, waits and service times in one unit."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.logs import doubts, rows
from crosscheck.logs.column import Column
from crosscheck.logs.durations import (
    MILLISECONDS,
    NEEDS_UNIT,
    TIME_UNITS,
    Floats,
    difference,
    read_durations,
)
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import LogKeys, parse_clock_start, unit_named
from crosscheck.logs.numbers import EITHER, marks
from crosscheck.logs.timestamps import (
    DAY,
    SECOND,
    Stamps,
    Whole,
    is_clock,
    is_timestamp,
    read_stamps,
)
from crosscheck.logs.workbook import CELLS

LENGTHS = ("gap", "wait", "service", "patience")
MOMENTS = ("arrival", "start", "end")
SKEW = 2  # seconds by which two clocks of one system may differ


class Times:
    """`units` are those that the keys give, by the place of a column. Rows stay in file order."""

    def __init__(
        self, columns: Mapping[str, Column], keys: LogKeys, units: Mapping[int, str], dialect: str
    ) -> None:
        self.columns, self.keys, self.units, self.dialect = columns, keys, units, dialect
        self.warnings: list[str] = []
        first = columns.get("arrival") or columns["gap"]
        stamped = "arrival" in columns and self.is_stamped(first)
        self.plain = [columns[r] for r in LENGTHS + MOMENTS * (not stamped) if r in columns]
        self.marks = {c.number: set() if keys.decimal else marks(set(c.cells)) for c in self.plain}
        self.unit = self.common_unit()
        self.impossible = np.zeros(len(first.cells), np.bool_)
        self.stamps: Stamps | None = None
        self.clock: Floats | None = None
        self.first_day: int | None = None
        self.arrivals = self.from_stamps(first) if stamped else self.from_numbers(first)

    def is_stamped(self, column: Column) -> bool:
        first = column.cells[0]
        if self.keys.date_format:
            return True
        elapsed = heading(column.name).colon == "minutes"
        return is_timestamp(first) and not (first.isdigit() and len(first) == 8) and not elapsed

    def stated(self, column: Column) -> str | None:
        return self.units.get(column.number - 1) or heading(column.name).unit

    def common_unit(self) -> str | None:
        """Return the unit of the result: `time_unit`, or else the one that the columns state."""
        try:
            wanted = self.keys.time_unit and unit_named(self.keys.time_unit)
        except InputError as error:
            raise InputError(f"time_unit: {error}") from None
        stated = {unit: column for column in self.plain if (unit := self.stated(column))}
        for unit, column in stated.items():
            if unit not in TIME_UNITS and (wanted or len(stated) > 1):
                known = ", ".join(TIME_UNITS)
                raise InputError(f"{column} is in {unit}; convert it to one of {known}")
        if not wanted and len(stated) > 1:
            first, second, *_ = stated.values()
            raise InputError(f"{first} and {second} are in different units; set time_unit")
        return wanted or next((unit for unit in stated if unit in TIME_UNITS), None)

    def in_unit(self, nanoseconds: Whole) -> Floats:
        # Python divides whole numbers of any size with one rounding.
        length = MILLISECONDS[str(self.unit)] * 10**6
        return np.asarray(nanoseconds.astype(object) / length, np.float64)

    def from_numbers(self, column: Column) -> Floats:
        if self.keys.clock_start:
            raise column.refusal(0, "is no time of day, so clock_start means nothing; remove it")
        arrivals = self.read(column, self.stated(column), running="gap" in self.columns)
        if "gap" in self.columns:
            gaps = np.diff(arrivals, prepend=0)
            if len(gaps) >= 10 and (np.diff(gaps) >= 0).all() and len(set(gaps)) > len(gaps) / 2:
                self.warnings.append(
                    f"{column} is taken for gaps, but never falls; if it holds arrival times, set "
                    f"columns = {{ arrival = {column.number} }}"
                )
        else:
            self.warnings += doubts.about_numbers(self.columns, arrivals, self.keys, self.unit)
            if not {"date", "arrival"} & set(self.keys.columns or {}):
                self.warnings += doubts.about_days(column, arrivals)
        return arrivals

    def from_stamps(self, column: Column) -> Floats:
        keys, named = self.keys, self.keys.columns or {}
        if self.unit is None:
            raise column.refusal(0, NEEDS_UNIT)
        stamps = read_stamps(column, self.columns.get("date"), keys.date_order, keys.date_format)
        if not (stamps.timed or "arrival" in named or (keys.time_unit and self.unit == "days")):
            raise column.refusal(
                0,
                'has no time of day; name the column that has with columns = { arrival = "NAME" }, '
                f"or confirm this one with {{ arrival = {column.number} }}",
            )
        self.stamps, wall = stamps, stamps.wall()
        self.clock, times = self.in_unit(wall), wall - stamps.offset
        with suppress(InputError):
            self.first_day = int(self.days("").min())
        if not stamps.calendar and np.ptp(wall) < DAY and named.get("date") != "":
            if times.max() < DAY and (np.diff(times) < 0).any():
                column.require(
                    abs(np.diff(times, prepend=times[0])) <= DAY // 2,
                    "could be out of order or on another day; add a date column, "
                    "or sort the rows if they are all of one day",
                )
            self.warnings += doubts.about_days(column, self.clock)
        origin = times.min()
        if keys.clock_start:
            day, second = parse_clock_start(keys.clock_start)
            day = 0 if day is None else day - int(self.days("clock_start").min())
            if abs(day) > 30_000:
                raise InputError(f"clock_start: {keys.clock_start} is far from the log's dates")
            origin = day * DAY + second * SECOND - stamps.offset[times.argmin()]
            column.require(
                times >= origin, f"is before clock_start ({keys.clock_start}); set that earlier"
            )
        return self.in_unit(times - origin)

    def days(self, key: str) -> Whole:
        """Return the date of each arrival, in days since 1970, for a `key` that needs it."""
        if not (self.stamps and self.stamps.calendar):
            raise InputError(
                f'{key}: the arrivals have no dates; name them with columns = {{ date = "NAME" }}, '
                'or for Unix times set date_format = "%s"'
            )
        return self.stamps.agreed(self.stamps.days)

    def read(
        self, column: Column, unit: str | None, running: bool = False, signed: bool = False
    ) -> Floats:
        colon = heading(column.name).colon
        colon = colon or (
            unit if self.units.get(column.number - 1) in ("minutes", "hours") else None
        )
        written = unit if unit in TIME_UNITS else self.unit
        mark = self.keys.decimal or self.mark(column)
        return read_durations(column, written, self.unit, colon, mark, running, signed)

    def mark(self, column: Column) -> str | None:
        """Return the decimal mark for cells such as 1,234, or None if the file does not show it."""
        own = self.marks[column.number] if column.number in self.marks else marks(set(column.cells))
        shown = own or set().union(*self.marks.values())
        # Cells typed as numbers say nothing of the marks in cells typed as text.
        if self.dialect == CELLS:
            shown = shown - {"."}
        if shown:
            return next(iter(shown)) if len(shown) == 1 else None
        # With nothing to go by, the mark is the customary one: a comma only between semicolons.
        custom = "," if self.dialect == ";" else "."
        doubtful = {match[1] for match in map(EITHER.fullmatch, set(column.cells)) if match}
        return custom if doubtful <= {custom} else None

    def lengths(self, role: str, wanted: rows.Mask | None = None) -> Floats:
        """Read a length of time, or for a start or an end, the time since arrival.

        A row that is not `wanted` gets NaN.
        """
        wanted = np.ones(len(self.arrivals), np.bool_) if wanted is None else wanted
        values, column = np.full(len(wanted), np.nan), self.columns[role].only(wanted)
        if not wanted.any():
            return values
        if role in ("start", "service") and (empty := column.cells == "").any():
            raise InputError(
                f"{column.place(int(empty.argmax()))}: the value is missing; fill it in, or if the "
                "job was never served, say so with abandoned or leave the row out with skip"
            )
        if role in MOMENTS:
            values[wanted] = self.since_arrival(column, wanted)
            return values
        values[wanted] = self.read(column, self.stated(column))
        moments = (self.arrivals if self.clock is None else self.clock)[wanted]
        self.warnings += doubts.about_lengths(
            role, column, values[wanted], moments, self.keys, self.unit
        )
        return values

    def since_arrival(self, column: Column, wanted: rows.Mask) -> Floats:
        if self.stamps is None:
            return difference(self.read(column, self.stated(column)), self.arrivals[wanted])
        later = read_stamps(column, None, self.keys.date_order, self.keys.date_format)
        return self.in_unit(later.since(self.stamps, wanted))

    def numbers(self, name: str, column: Column) -> Floats:
        """Read any column. The header's unit is converted, unless it is a part of the `name`."""
        first = column.cells[0]
        if self.stamps and is_timestamp(first) and not first.isdigit() and not is_clock(first):
            since = self.since_arrival(column, np.ones(len(self.arrivals), np.bool_))
            return difference(self.arrivals, -since)
        # "Length (m)" is more likely in metres than in minutes.
        kept = heading(name).unit or column.name.rstrip(")]").endswith(("(m", "[m"))
        unit = self.units.get(column.number - 1) or (None if kept else heading(column.name).unit)
        return self.read(column, unit if self.unit else None, signed=True)

    def waits_and_services(self, gone: rows.Mask | None) -> tuple[Floats | None, Floats | None]:
        """Work out both from whichever columns there are, and note the rows that cannot be."""
        columns = self.columns
        served = np.ones(len(self.arrivals), np.bool_) if gone is None else ~gone
        services = self.lengths("service", served) if "service" in columns else None
        waits = None
        if role := next((role for role in ("wait", "start") if role in columns), None):
            waits = self.lengths(role, served)
        if "end" in columns and (services is None) != (waits is None):
            ends = self.lengths("end", served)
            if waits is not None:
                starts = (
                    self.lengths("start", served)
                    if "start" in columns and role == "wait"
                    else waits
                )
                services = self.forwards(difference(ends, starts), "end", "is before the start")
            elif services is not None:
                reason = "is too soon after the arrival for the service time"
                waits = self.forwards(difference(ends, services), "end", reason)
        elif "end" in columns and waits is None:
            raise InputError(
                "columns.end gives no service time by itself, since a job may have waited; "
                "name its start or its wait too"
            )
        if waits is None and gone is not None:
            waits = np.full(len(served), np.nan)
        if waits is None:
            return None, services
        if role == "start":
            waits = self.forwards(waits, "start", "is before the arrival")
        # A job that abandoned left at the first of these that its row gives.
        for role in ("wait", "end", "start"):
            if gone is not None and role in columns:
                wanted = gone & np.isnan(waits) & ~rows.blank(columns[role], role in MOMENTS)
                left = self.forwards(self.lengths(role, wanted), role, "is before the arrival")
                waits = np.where(wanted, left, waits)
        if "start" in columns and columns["start"] is columns.get("arrival"):
            return None, services  # The log knows only when service began.
        return waits, services

    def forwards(self, lengths: Floats, role: str, reason: str) -> Floats:
        """Refuse negative lengths, or mark them as impossible, but for a slight skew of clocks."""
        slack = SKEW * 1000 / MILLISECONDS[self.unit] if self.stamps and self.unit else 0
        backwards, column = lengths < -slack, self.columns[role]
        if not self.keys.skip_impossible:
            count = counted(int(backwards.sum()), "such row")
            column.require(~backwards, f"{reason}; skip_impossible = true leaves out the {count}")
        self.impossible |= backwards
        if slight := int(((lengths < 0) & ~backwards).sum()):
            self.warnings.append(
                f"{column} {reason} by up to {SKEW} seconds in {counted(slight, 'row')}, "
                "where the two are taken as one moment"
            )
        return np.maximum(lengths, 0)
