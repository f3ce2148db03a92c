"""A station's `trace`, as a source of jobs."""

import functools
import math
import unicodedata
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError, suggestion
from crosscheck.logs import Trace, read_trace
from crosscheck.logs.column import quoted
from crosscheck.models.base.jobs import Stream, intern_column
from crosscheck.models.queueing.keys import StationKeys
from crosscheck.models.queueing.layout import Source
from crosscheck.streams import Sequence


def logged_source(
    keys: StationKeys,
    station: int,
    folder: Path,
    prefixes: tuple[str, str],
    declared: list[str],
    place_of: Callable[[str], int],
    drawn: Collection[str],
) -> Source:
    """Read a station's log. `prefixes` are those of its keys and of its streams.

    `drawn` says which of `service` and `patience` the scenario gives for the station.
    """
    key, streams = prefixes[0] + "trace", prefixes[1]
    path = folder / str(keys.trace)
    try:
        trace = read_trace(keys, folder, needs_service="service" not in drawn)
        patiences = trace.patiences
        if patiences is None and "patience" not in drawn:
            patiences = shown_patience(trace)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None

    def column(name: str, values: NDArray[np.float64] | None) -> Stream | None:
        return (
            None if values is None else Stream(streams + name, intern_column(Sequence(values)), key)
        )

    declared = declared or usual_spellings(trace)
    places = [
        place_of(declared_as(name, declared, f"{key}: {path}: {cell}"))
        for name, cell in zip(trace.class_names, trace.class_cells, strict=True)
    ]
    classes = None
    if trace.classes is not None:
        classes = np.array(places, dtype=np.float64)[trace.classes.astype(np.intp)]
    return Source(
        station=station,
        job_class=places[0] if places else place_of("default"),
        times=Stream(streams + "arrival_times", intern_column(Sequence(trace.arrivals)), key),
        absolute=True,
        classes=column("trace.class", classes),
        services=column("trace.service", trace.services),
        patiences=column("trace.patience", patiences),
        logged_classes=tuple(places),
        warnings=tuple(f"{key}: {text}" for text in trace.warnings),
    )


def shown_patience(trace: Trace) -> NDArray[np.float64] | None:
    """A job that abandoned waits as long as it did, and one that was served as long as it must."""
    if trace.abandoned is None or trace.waits is None or not trace.abandoned.any():
        return None
    if unknown := np.isnan(trace.waits[trace.abandoned]).sum():
        raise InputError(
            f"the log does not say how long {unknown:,} of the jobs that abandoned had waited; "
            'name the column with columns = { wait = "NAME" }, or give the scenario a patience'
        )
    work = 0.0 if trace.services is None else trace.services.sum()
    longest = trace.arrivals[-1] + work + np.nanmax(trace.waits) + 1
    return np.where(trace.abandoned, trace.waits, 10.0 ** math.ceil(math.log10(longest) + 3))


def usual_spellings(trace: Trace) -> list[str]:
    """Return the log's own classes. Of names that differ only in case, the commonest is kept."""
    if trace.classes is None:
        return []
    rarest_first = np.argsort(-np.bincount(trace.classes.astype(np.intp)), kind="stable")[::-1]
    names = [trace.class_names[place] for place in rarest_first]
    return list({folded(name): name for name in names}.values())


@functools.lru_cache(maxsize=4096)
def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def declared_as(name: str, declared: list[str], where: str) -> str:
    """Return the scenario's name for a class in the log."""
    if name in declared:
        return name
    alike = [other for other in declared if folded(other) == folded(name)]
    if len(alike) != 1:
        hint = suggestion(name, declared)
        raise InputError(f"{where}: the scenario has no class {quoted(name)}; {hint}")
    return alike[0]
