"""One run of one twin, with its records sent where the user wants them."""

from __future__ import annotations

import importlib.machinery
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import events.variates
from crosscheck.disk.outputs import PathLike, check_outputs
from crosscheck.disk.writing import replacing
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.model import Model, advance_to
from crosscheck.models.base.results import Metrics, Record, Row
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.streams import Streams

if TYPE_CHECKING:
    import pandas as pd

TWINS = ("events", "processes")
COMPILED = events.variates.__file__.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))
STANDARD_OUTPUT = "-"

RecordsTo = str | os.PathLike[str] | Callable[[dict[str, Any]], None] | None


@dataclass(frozen=True)
class Run:
    """What one run of one twin gave. `compiled` says whether compiled code ran it.

    `records` is there only if they were asked for as a frame.
    """

    scenario: str
    twin: str
    compiled: bool
    seed: int
    generator: str
    event_list: dict[str, Any]  # name, searched_per_insert, searched_per_delete
    draws: dict[str, int]
    metrics: Metrics
    warnings: list[str] = field(default_factory=list)
    records: pd.DataFrame | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(replace(self, records=None))
        del fields["records"]
        return fields


def run_model(
    model: Model[Any],
    twin: str,
    event_list: EventListLike,
    records: RecordsTo | bool,
    replication: int,
    progress: Progress | None,
) -> Run:
    if twin not in TWINS:
        raise InputError(f"there is no twin {twin!r}; {suggestion(str(twin), TWINS)}")
    if not isinstance(replication, int) or replication < 0:
        raise InputError(f"replication: found {replication!r}; it must be a whole number from 0")
    future_events = event_list_maker(event_list)()
    streams = streams_with_progress(model, replication, progress)
    frames: list[pd.DataFrame] = []
    destination: AbstractContextManager[Record | None]
    if records is True:
        from crosscheck.runs.record_files import to_frame

        destination = to_frame(model, frames.append)
    else:
        destination = recording(model, None if records is False else records)
    with destination as record:
        if twin == "events":
            simulation = model.event_twin(streams, record, future_events)
            advance_to(simulation)
            totals = simulation.totals()
        else:
            totals = model.process_twin(streams, record)
    metrics = model.metrics(totals)
    return Run(
        scenario=model.scenario._name,
        twin=twin,
        compiled=COMPILED and twin == "events",
        seed=model.scenario.seed,
        generator=model.scenario.generator,
        event_list={
            "name": future_events.name if twin == "events" else "simpy",
            "searched_per_insert": future_events.searched_per_insert,
            "searched_per_delete": future_events.searched_per_delete,
        },
        draws=streams.draws(),
        metrics=metrics,
        warnings=model.warnings.messages(metrics),
        records=frames[0] if frames else None,
    )


def streams_with_progress(
    model: Model[Any], replication: int, progress: Progress | None
) -> Streams:
    """Return the model's streams, which report progress whenever one of them is refilled.

    Progress is the share of its expected draws that the busiest stream has given.
    """
    if progress is None:
        return model.streams(replication)
    expected_draws = model.length.expected_draws()
    busiest = max(expected_draws, key=expected_draws.__getitem__, default="")
    expected = expected_draws.get(busiest, 0)
    if not 0 < expected < inf:
        return model.streams(replication)

    def report() -> None:
        progress("running", min(streams[busiest].draws / expected, 1.0))

    streams = model.streams(replication, report)
    return streams


def records_path(to: RecordsTo) -> PathLike | None:
    """Return the file that records go `to`, if they go to one."""
    return to if isinstance(to, str | os.PathLike) and to != STANDARD_OUTPUT else None


@contextmanager
def recording(model: Model[Any], to: RecordsTo) -> Iterator[Record | None]:
    """Yield what a twin should be given, so that its records go `to` a file or a function."""
    if to is None:
        yield None
    elif callable(to):

        def send(row: Row) -> None:
            if model.records.is_listed(row):
                values = model.records.with_names(row)
                to(dict(zip(model.records.fields, values, strict=True)))

        yield send
    elif isinstance(to, str | os.PathLike):
        from crosscheck.runs import record_files

        with ExitStack() as stack:
            if to == STANDARD_OUTPUT:
                if sys.stdout is None:
                    raise InputError("records: standard output is closed; give a file's path")
                sys.stdout.flush()
                file = sys.stdout
            else:
                check_outputs(model.files(), records=to)
                file = stack.enter_context(replacing(to))
            if Path(to).suffix.lower() == ".parquet":
                yield stack.enter_context(record_files.to_parquet(model, file.buffer))
            else:
                yield stack.enter_context(record_files.to_csv(model, file))
    else:
        raise InputError(
            f"records: found {to!r}; give a file's path or a function, or True to `run`"
        )
