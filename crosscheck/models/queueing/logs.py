"""A station's `trace`, as a source of jobs."""

import functools
import math
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError, suggestion
from crosscheck.logs import Trace, read_trace, read_with_service
from crosscheck.logs.column import quoted
from crosscheck.logs.completions import not_one_fifo_server
from crosscheck.models.base.jobs import Stream, intern_column
from crosscheck.models.queueing.keys import DEFAULT_CLASS, StationKeys
from crosscheck.models.queueing.layout import Source
from crosscheck.streams import Sequence


def logged_source(
    keys: StationKeys,
    station: int,
    folder: Path,
    *,
    key: str,
    stream_prefix: str,
    declared: list[str],
    class_index: Callable[[str], int],
    drawn: Collection[str],
) -> Source:
    """Read a station's log, which the scenario names under `key`.

    `declared` has the classes that the scenario names, and `class_index` numbers any class.
    `drawn` says which of `service` and `patience` the scenario gives for the station.
    """
    try:
        trace = read_trace(keys, folder) if "service" in drawn else read_with_service(keys, folder)
        if trace.assumes_one_fifo_server:
            require_one_fifo_server(keys)
        patiences = trace.patiences
        if patiences is None and "patience" not in drawn:
            patiences = implied_patience(trace)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None

    def stream(name: str, values: NDArray[np.float64]) -> Stream:
        return Stream(stream_prefix + name, intern_column(Sequence(values)), key)

    path = folder / str(keys.trace)
    declared = declared or usual_spellings(trace)
    indices = [
        class_index(declared_as(name, declared, f"{key}: {path}: {cell}"))
        for name, cell in zip(trace.class_names, trace.class_cells, strict=True)
    ]
    classes = None
    if trace.classes is not None:
        classes = np.array(indices, dtype=np.float64)[trace.classes.astype(np.intp)]
    return Source(
        station=station,
        job_class=indices[0] if indices else class_index(DEFAULT_CLASS),
        times=stream("arrival_times", trace.arrivals),
        absolute=True,
        classes=None if classes is None else stream("trace.class", classes),
        services=None if trace.services is None else stream("trace.service", trace.services),
        patiences=None if patiences is None else stream("trace.patience", patiences),
        logged_classes=tuple(indices),
        warnings=tuple(f"{key}: {text}" for text in trace.warnings),
    )


def require_one_fifo_server(keys: StationKeys) -> None:
    """Refuse a station unlike the one for which a log's service times were derived."""
    on_shifts = [shift.servers for shift in keys.shifts]
    servers = max(keys.servers or 1, len(keys.speeds or ()), *on_shifts)
    if servers > 1:
        count = "unlimited" if servers == math.inf else f"{servers:,}"
        raise not_one_fifo_server(f"the scenario has {count} servers")
    if keys.discipline != "fifo":
        raise not_one_fifo_server(f'the scenario has discipline = "{keys.discipline}"')


def implied_patience(trace: Trace) -> NDArray[np.float64] | None:
    """Return a patience for each job of a log that shows who abandoned.

    A job that abandoned gets the time that it waited. One that was served gets a round number far
    beyond any wait that the run could have.
    """
    if trace.abandoned is None or trace.waits is None or not trace.abandoned.any():
        return None
    if unknown := np.isnan(trace.waits[trace.abandoned]).sum():
        raise InputError(
            f"the log does not say how long {unknown:,} of the jobs that abandoned had waited; "
            'name the column with columns = { wait = "NAME" }, or give the scenario a patience'
        )
    work = 0.0 if trace.services is None else trace.services.sum()
    longest_run = trace.arrivals[-1] + work + np.nanmax(trace.waits) + 1
    digits = math.ceil(math.log10(longest_run) + 3)
    return np.where(trace.abandoned, trace.waits, 10.0**digits)


def usual_spellings(trace: Trace) -> list[str]:
    """Return the log's own classes. Of names that differ only in case, the commonest is kept."""
    if trace.classes is None:
        return []
    counts = np.bincount(trace.classes.astype(np.intp))
    spellings = {}
    for index in np.argsort(-counts, kind="stable")[::-1]:  # The commonest comes last, and stays.
        name = trace.class_names[index]
        spellings[fold_case(name)] = name
    return list(spellings.values())


@functools.lru_cache(maxsize=4096)
def fold_case(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def declared_as(name: str, declared: list[str], where: str) -> str:
    """Return the scenario's name for a class in the log."""
    if name in declared:
        return name
    alike = [other for other in declared if fold_case(other) == fold_case(name)]
    if len(alike) != 1:
        hint = suggestion(name, declared)
        raise InputError(f"{where}: the scenario has no class {quoted(name)}; {hint}")
    return alike[0]
