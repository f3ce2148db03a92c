"""From a log's description to its jobs."""

import functools
import os
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.disk.reading import GARBLED
from crosscheck.errors import InputError
from crosscheck.formatting import counted, some
from crosscheck.limits import CLASSES
from crosscheck.logs import headers, rows
from crosscheck.logs.column import ERROR, BadCell, Column, quoted
from crosscheck.logs.durations import Floats
from crosscheck.logs.keys import EPOCH, WEEKDAYS, LogKeys
from crosscheck.logs.table import Opened, open_log
from crosscheck.logs.times import Times
from crosscheck.logs.trace import Trace


def read_trace(
    keys: LogKeys, folder: Path = Path(), numbers: Collection[str] = (), needs_service: bool = False
) -> Trace:
    """Read the log that `keys` describe. Each row is empty, left out by a key, a job or refused.

    Those of `numbers` that are headers are read too. With `needs_service`, a log with no service
    column may give a start and an end by their usual names. A file that has not changed is read
    once, since a sweep loads its scenario for each point.
    """
    path = folder / str(keys.trace)
    written = keys.model_dump_json(include=set(LogKeys.model_fields), exclude_none=True)
    version: object = object()
    if os.path.isfile(path):
        status = path.stat()
        version = status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size
    return _read(path, version, written, tuple(sorted(numbers)), needs_service)


@functools.lru_cache(maxsize=4)
def _read(path: Path, _: object, written: str, numbers: tuple[str], needs_service: bool) -> Trace:
    keys = LogKeys.model_validate_json(written)
    try:
        trace = Reader(open_log(path, keys), keys, numbers, needs_service).trace()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for array in [*vars(trace).values(), *trace.numbers.values()]:
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return replace(trace, warnings=tuple(f"{path.name}: {text}" for text in trace.warnings))


class Reader:
    """Holds the columns that are wanted, by role or by name, as rows are left out of them."""

    def __init__(
        self, log: Opened, keys: LogKeys, numbers: Collection[str], needs_service: bool
    ) -> None:
        self.log, self.keys = log, keys
        header, named = log.layout.header, keys.columns or {}
        roles = headers.completed(header, log.layout.places, named, keys.abandoned, needs_service)
        skipped_by = {name: log.place(name, roles, "skip") for t in keys.skip or [] for name in t}
        places = {name: headers.places_named(header, name) for name in numbers}
        if twice := next((name for name in places if len(places[name]) > 1), None):
            raise InputError(f"more than one column is called {twice!r}; rename one")
        self.roles, self.skipped_by = roles, skipped_by
        self.numbers = {name: found[0] for name, found in places.items() if found}
        self.columns = log.columns({*roles.values(), *skipped_by.values(), *self.numbers.values()})
        self.rows = len(next(iter(self.columns.values())).cells)
        self.left_out: dict[str, int] = {}
        self.warnings = list(log.doubts(self.columns))

    def by(self, places: dict[str, int]) -> dict[str, Column]:
        return {name: self.columns[place] for name, place in places.items()}

    def times(self) -> Times:
        units = {
            self.log.place(name, self.roles, "units"): unit
            for name, unit in (self.keys.units or {}).items()
        }
        return Times(self.by(self.roles), self.keys, units, self.log.layout.dialect)

    def leave_out(self, key: str, unwanted: rows.Mask) -> None:
        if unwanted.all():
            raise InputError(f"{key} leaves out every row")
        self.left_out[key] = self.left_out.get(key, 0) + int(unwanted.sum())
        self.columns = {place: column.only(~unwanted) for place, column in self.columns.items()}

    def trace(self) -> Trace:
        keys = self.keys
        if keys.skip:
            self.skip(keys.skip)
        times = self.times()
        if keys.dates or keys.weekdays:
            self.choose_days(times.days("dates" if keys.dates else "weekdays"))
            times = self.times()
        gone = self.abandoned()
        waits, services = times.waits_and_services(gone)
        if times.impossible.any():
            count = counted(int(times.impossible.sum()), "row")
            self.warnings.append(f"skip_impossible left out {count} whose times run backwards")
            self.leave_out("skip_impossible", times.impossible)
            gone = gone if gone is None else gone[~times.impossible]
            times = self.times()
            waits, services = times.waits_and_services(gone)

        columns = self.by(self.roles)
        order = np.argsort(times.arrivals, kind="stable")
        classes, found = self.classes(order) if "class" in columns else (None, {})
        arrays: dict[str, Any] = {
            "arrivals": times.arrivals,
            "clock": times.clock,
            "waits": waits,
            "services": services,
            "patiences": times.lengths("patience") if "patience" in columns else None,
            "abandoned": gone,
            "servers": rows.numbered_servers(columns["server"]) if "server" in columns else None,
        }
        arrays = {name: array[order] for name, array in arrays.items() if array is not None}
        if gone is not None and services is not None:
            arrays["services"] = _borrowed(arrays["services"], classes)
        return Trace(
            **arrays,
            classes=classes,
            class_names=tuple(found),
            class_cells=tuple(found.values()),
            numbers={n: times.numbers(n, c)[order] for n, c in self.by(self.numbers).items()},
            unit=times.unit,
            first_day=times.first_day,
            headers=tuple(self.log.layout.header),
            rows=self.rows,
            left_out=self.left_out,
            warnings=(*self.warnings, *times.warnings),
        )

    def skip(self, rules: list[dict[str, list[Any]]]) -> None:
        matches = [rows.matching(self.by(self.skipped_by), rule) for rule in rules]
        self.leave_out("skip", np.asarray(np.any(matches, axis=0)))
        each = ", ".join(f"table {k} matches {m.sum():,}" for k, m in enumerate(matches, 1))
        self.warnings.append(
            f"skip left out {self.left_out['skip']:,} of {counted(self.rows, 'row')}"
            + f" ({each})" * (len(rules) > 1)
        )

    def choose_days(self, days: Any) -> None:
        keys, wanted = self.keys, np.ones(len(days), np.bool_)
        span = " to ".join(str(np.datetime64(int(day), "D")) for day in (days.min(), days.max()))
        if keys.dates:
            first, last = ((date.fromisoformat(text) - EPOCH).days for text in keys.dates)
            wanted &= (first <= days) & (days <= last)
        if keys.weekdays:
            numbers = list(map(WEEKDAYS.index, keys.weekdays))
            wanted &= np.isin((days + EPOCH.weekday()) % 7, numbers)
        given = " and ".join(key for key in ("dates", "weekdays") if getattr(keys, key))
        if not wanted.any():
            raise InputError(f"{given}: no row is left; the log runs from {span}")
        self.leave_out(given, ~wanted)

    def abandoned(self) -> rows.Mask | None:
        if not self.keys.abandoned:
            return None
        column = self.by(self.roles)["outcome"]
        column.convert(lambda cell: cell and _label(cell), object)
        gone = rows.holds(column, self.keys.abandoned)
        if not gone.any():
            seen = some(map(quoted, dict.fromkeys(column.cells)), 8)
            self.warnings.append(f"abandoned matches no row; {column} holds {seen}")
        return gone

    def classes(self, order: Any) -> tuple[Floats, dict[str, str]]:
        """Return each job's class as a number, and for each class the cell of its first job."""
        column = self.by(self.roles)["class"]
        labels = column.convert(_western if self.log.assumed_code_page else _label, object)[order]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(labels))}
        classes = np.fromiter(map(numbers.__getitem__, labels), np.float64)
        firsts = order[np.unique(classes, return_index=True)[1]]
        if len(firsts) > CLASSES:
            advice = 'set columns = { class = "" } to leave the column unread'
            reason = f"is past the limit of {CLASSES:,} classes; {advice}"
            raise column.refusal(firsts[CLASSES], reason)
        return classes, dict(zip(numbers, map(column.place, firsts), strict=True))


def _borrowed(services: Floats, classes: Floats | None) -> Floats:
    """Give a job that was never served the time of its class's last served job, or its next."""
    known = np.flatnonzero(~np.isnan(services))
    if not len(known):
        raise InputError("abandoned matches every row, so no job shows a service time")
    filled = services.copy()
    for kind in [None] if classes is None else np.unique(classes):
        own = np.ones(len(services), np.bool_) if classes is None else classes == kind
        lenders = known[own[known]] if own[known].any() else known
        wanting = np.flatnonzero(own & np.isnan(services))
        filled[wanting] = services[lenders[np.maximum(lenders.searchsorted(wanting) - 1, 0)]]
    return filled


def _western(cell: str) -> str:
    if GARBLED.search(cell):
        raise BadCell(
            "is not in UTF-8 or Windows-1252; save the file as UTF-8, "
            'or name its code page, as in encoding = "cp1251"'
        )
    return _label(cell)


def _label(cell: str) -> str:
    if not cell or ERROR.fullmatch(cell):
        raise BadCell
    return unicodedata.normalize("NFC", cell)
