"""Reads the log that some keys describe: leaves out rows, sorts the jobs and makes the Trace."""

import functools
import os
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crosscheck.disk.reading import GARBLED
from crosscheck.errors import InputError
from crosscheck.formatting import counted, some
from crosscheck.limits import CLASSES
from crosscheck.logs import headers, work
from crosscheck.logs.cells import find_values, number_servers
from crosscheck.logs.column import SPREADSHEET_ERROR, BadCell, Column, Integers, Mask, quoted
from crosscheck.logs.counts import open_log_of_jobs
from crosscheck.logs.durations import Floats
from crosscheck.logs.keys import EPOCH, WEEKDAYS, LogKeys, days_since_1970
from crosscheck.logs.table import Table
from crosscheck.logs.times import Times
from crosscheck.logs.trace import Trace


def read_trace(
    keys: LogKeys, folder: Path = Path(), numbers: Collection[str] = (), needs_service: bool = False
) -> Trace:
    """Read the log that `keys` describe. Each row is empty, left out by a key, a job or refused.

    `numbers` names further columns to read, of which the log need not have all. With
    `needs_service`, a log with no service column may give a start and an end by their usual names.
    A file that has not changed is read only once, since a sweep loads its scenario for each point.
    """
    path = folder / str(keys.trace)
    keys_json = keys.model_dump_json(include=set(LogKeys.model_fields), exclude_none=True)
    names = tuple(sorted(numbers))
    return _read_cached(path, _file_version(path), keys_json, names, needs_service)


def read_with_service(keys: LogKeys, folder: Path, numbers: Collection[str] = ()) -> Trace:
    """Read a log that alone can give the service times. A lone end by its usual name will do."""
    trace = read_trace(keys, folder, numbers, needs_service=True)
    named = keys.columns or {}
    header = list(trace.headers)
    ends = headers.find_optional(header, "end")
    shows_start = any(headers.find_optional(header, role) for role in ("start", "wait"))
    is_settled = trace.services is not None or "service" in named or "end" in named
    if is_settled or shows_start or len(ends) != 1:
        return trace
    keys = keys.model_copy(update={"columns": named | {"end": ends[0] + 1}})
    return read_trace(keys, folder, numbers, needs_service=True)


def _file_version(path: Path) -> object:
    """Return a value that changes when the file does. For a pipe it is new each time."""
    if not os.path.isfile(path):
        return object()
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size


@functools.lru_cache(maxsize=4)
def _read_cached(
    path: Path, _version: object, keys_json: str, numbers: tuple[str, ...], needs_service: bool
) -> Trace:
    keys = LogKeys.model_validate_json(keys_json)
    try:
        table = open_log_of_jobs(path, keys)
        trace = TraceReader(table, keys, numbers, needs_service).read()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # All callers get these same arrays.
    for value in [*vars(trace).values(), *trace.numbers.values()]:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    warnings = tuple(f"{path.name}: {warning}" for warning in trace.warnings)
    return replace(trace, warnings=warnings)


class JobClasses(NamedTuple):
    indices: Floats | None = None  # for each job, into `names`
    names: tuple[str, ...] = ()
    first_cells: tuple[str, ...] = ()  # where the first job of each class is


class TraceReader:
    """Holds the columns that are needed, while the keys leave out one set of rows after another."""

    def __init__(
        self, table: Table, keys: LogKeys, numbers: Collection[str], needs_service: bool
    ) -> None:
        self.table = table
        self.keys = keys
        header = table.layout.header
        # These three give the index of each column: by role, by its name in `skip`, and by its name
        # in `numbers`.
        self.roles = headers.add_needed_roles(
            header,
            table.layout.roles,
            keys.named_columns(),
            needs_outcome=bool(keys.abandoned),
            needs_service=needs_service,
        )
        self.skip_indices = {
            name: table.find_column(name, self.roles, "skip")
            for rule in keys.skip or []
            for name in rule
        }
        self.number_indices = _find_number_columns(header, numbers)
        self.uses_service = needs_service or "service" in numbers
        needed = {*self.roles.values(), *self.skip_indices.values(), *self.number_indices.values()}
        self.columns = table.read_columns(needed | work.telling_columns(header))
        any_column = next(iter(self.columns.values()))
        self.row_count = len(any_column.cells)
        self.left_out: dict[str, int] = {}
        self.warnings = table.format_warnings(self.columns[index] for index in needed)

    def read(self) -> Trace:
        keys = self.keys
        if keys.skip:
            self._skip_rows(keys.skip)
        if keys.dates or keys.weekdays:
            self._choose_days()
        times = self._read_times()
        abandoned = self._find_abandoned()
        waits, services = times.waits_and_services(abandoned)
        if times.impossible.any():
            count = counted(int(times.impossible.sum()), "row")
            self.warnings.append(f"skip_impossible left out {count} whose times run backwards")
            self._leave_out("skip_impossible", times.impossible)
            if abandoned is not None:
                abandoned = abandoned[~times.impossible]
            # The clock starts at the first arrival, which may be one of those rows.
            times = self._read_times()
            waits, services = times.waits_and_services(abandoned)

        self.warnings += self._check_work(times, waits, services)
        order = times.order

        def in_order(values: Any) -> Any:
            return None if values is None else values[order]

        classes = self._read_classes(order)
        patiences = servers = None
        if "patience" in self.roles:
            patiences = times.read_role("patience", times.every_row)
        if "server" in self.roles:
            servers = number_servers(self._column("server"))
        services = in_order(services)
        if services is not None and abandoned is not None:
            services = _fill_unserved(services, classes.indices)
        numbers = {
            name: times.read_other(name, self.columns[index])[order]
            for name, index in self.number_indices.items()
        }
        return Trace(
            arrivals=in_order(times.arrivals),
            services=services,
            patiences=in_order(patiences),
            classes=classes.indices,
            waits=in_order(waits),
            abandoned=in_order(abandoned),
            servers=in_order(servers),
            clock=in_order(times.wall_clock),
            numbers=numbers,
            class_names=classes.names,
            class_cells=classes.first_cells,
            unit=times.unit,
            first_day=times.first_day,
            headers=tuple(self.table.layout.header),
            assumes_one_fifo_server=times.assumes_one_fifo_server,
            rows=self.row_count,
            left_out=self.left_out,
            warnings=(*self.warnings, *times.warnings),
        )

    def _column(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    def _read_times(self) -> Times:
        """Read the times of the rows that are left."""
        columns = {role: self._column(role) for role in self.roles}
        given_units = self.table.units_by_index(self.keys.units, self.roles)
        return Times(columns, self.keys, given_units, self.table.layout.dialect)

    def _check_work(
        self, times: Times, waits: Floats | None, services: Floats | None
    ) -> Iterator[str]:
        """Warn if the rows may not be jobs, or their service times not the work that they took."""
        columns = [self.columns[index] for index in sorted(self.columns)]
        yield from work.check_cases(columns)
        if services is None or not self.uses_service:
            return
        read = {*self.roles.values(), *self.number_indices.values()}
        unread = [column for column in columns if column.index not in read]
        if not times.assumes_one_fifo_server:  # All of a busy server's time is counted then.
            yield from work.check_parts_left_out(times.columns, unread)
        if times.wall_clock is not None and times.unit:
            starts = times.wall_clock if waits is None else times.wall_clock + waits
            yield from work.check_nights(starts, services, times.unit)

    def _leave_out(self, key: str, rows: Mask) -> None:
        if rows.all():
            raise InputError(f"{key} leaves out every row")
        self.left_out[key] = int(rows.sum())
        self.columns = {index: column.select(~rows) for index, column in self.columns.items()}

    def _skip_rows(self, rules: list[dict[str, list[Any]]]) -> None:
        """Leave out the rows that match all the parts of any one rule."""
        matches = [self._match_rule(rule) for rule in rules]
        self._leave_out("skip", np.logical_or.reduce(matches))
        warning = f"skip left out {self.left_out['skip']:,} of {counted(self.row_count, 'row')}"
        if len(rules) > 1:
            counts = [f"table {n} matches {rows.sum():,}" for n, rows in enumerate(matches, 1)]
            warning += f" ({', '.join(counts)})"
        self.warnings.append(warning)

    def _match_rule(self, rule: dict[str, list[Any]]) -> Mask:
        matches = np.ones(self.row_count, np.bool_)
        for name, values in rule.items():
            matches &= find_values(self.columns[self.skip_indices[name]], values)
        return matches

    def _choose_days(self) -> None:
        """Leave out the rows that are outside the keys `dates` and `weekdays`."""
        keys = self.keys
        given_keys = [key for key in ("dates", "weekdays") if getattr(keys, key)]
        days = self._read_times().arrival_days(given_keys[0])
        chosen = np.ones(len(days), np.bool_)
        if keys.dates:
            first, last = map(days_since_1970, keys.dates)
            chosen &= (first <= days) & (days <= last)
        if keys.weekdays:
            weekday_of_row = (days + EPOCH.weekday()) % 7
            chosen &= np.isin(weekday_of_row, [WEEKDAYS.index(day) for day in keys.weekdays])
        label = " and ".join(given_keys)
        if not chosen.any():
            dates = days.astype("datetime64[D]")
            raise InputError(
                f"{label}: no row is left; the log runs from {dates.min()} to {dates.max()}"
            )
        self._leave_out(label, ~chosen)

    def _find_abandoned(self) -> Mask | None:
        if not self.keys.abandoned:
            return None
        column = self._column("outcome")
        column.convert(_refuse_spreadsheet_error, object)
        abandoned = find_values(column, self.keys.abandoned)
        if not abandoned.any():
            outcomes = some(map(quoted, column.distinct()), 8)
            self.warnings.append(f"abandoned matches no row; {column} holds {outcomes}")
        return abandoned

    def _read_classes(self, order: Integers) -> JobClasses:
        """Number the classes in order of first arrival. `order` sorts the rows by arrival."""
        if "class" not in self.roles:
            return JobClasses()
        column = self._column("class")
        read_name = _western_class_name if self.table.assumed_code_page else _class_name
        name_of_job = column.convert(read_name, object)[order]
        names = tuple(dict.fromkeys(name_of_job))
        index_of = {name: index for index, name in enumerate(names)}
        indices = np.fromiter(map(index_of.__getitem__, name_of_job), np.float64)
        _, first_jobs = np.unique(indices, return_index=True)
        first_rows = order[first_jobs]
        if len(names) > CLASSES:
            raise column.error(
                first_rows[CLASSES],
                f"is past the limit of {CLASSES:,} classes; "
                'set columns = { class = "" } to leave the column unread',
            )
        return JobClasses(indices, names, tuple(map(column.location, first_rows)))


def _find_number_columns(header: list[str], names: Collection[str]) -> dict[str, int]:
    found = {}
    for name in names:
        indices = headers.find_by_name(header, name)
        if len(indices) > 1:
            raise InputError(f"more than one column is called {name!r}; rename one")
        if indices:
            found[name] = indices[0]
    return found


def _fill_unserved(services: Floats, classes: Floats | None) -> Floats:
    """Give each job that was never served the service time of the last served job of its class.

    If there is none before it, the next will do. If its class has none at all, any class will do.
    """
    is_served = ~np.isnan(services)
    if not is_served.any():
        raise InputError("abandoned matches every row, so no job shows a service time")
    if classes is None:
        classes = np.zeros(len(services))
    filled = services.copy()
    for job_class in np.unique(classes):
        in_class = classes == job_class
        served = np.flatnonzero(in_class & is_served)
        if not len(served):
            served = np.flatnonzero(is_served)
        unserved = np.flatnonzero(in_class & ~is_served)
        previous = np.maximum(served.searchsorted(unserved) - 1, 0)
        filled[unserved] = services[served[previous]]
    return filled


def _refuse_spreadsheet_error(cell: str) -> None:
    if SPREADSHEET_ERROR.fullmatch(cell):
        raise BadCell  # The column has its own message for this, as it has for an empty cell.


def _class_name(cell: str) -> str:
    if not cell:
        raise BadCell
    _refuse_spreadsheet_error(cell)
    return unicodedata.normalize("NFC", cell)


def _western_class_name(cell: str) -> str:
    """Read a name from a file that was only assumed to be in Windows-1252."""
    if GARBLED.search(cell):
        raise BadCell(
            "is not in UTF-8 or Windows-1252; save the file as UTF-8, "
            'or name its code page, as in encoding = "cp1251"'
        )
    return _class_name(cell)
