"""One run of one twin."""

from __future__ import annotations

import importlib.machinery
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field, replace
from math import inf
from typing import TYPE_CHECKING, Any

import events.variates
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.model import Metrics, Model, Record, advance_to
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.records import RecordsTo, recording
from crosscheck.streams import Streams

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["COMPILED", "TWINS", "RecordsTo", "Run", "run_model"]

TWINS = ("events", "processes")
COMPILED = events.variates.__file__.endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES))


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
        found = asdict(replace(self, records=None))
        del found["records"]
        return found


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
    pending = event_list_maker(event_list)()
    streams = watched_streams(model, replication, progress, "running")
    frames: list[pd.DataFrame] = []
    destination: AbstractContextManager[Record | None]
    if records is True:
        from crosscheck.runs.record_files import to_frame

        destination = to_frame(model, frames.append)
    else:
        destination = recording(model, None if records is False else records)
    with destination as record:
        if twin == "events":
            simulation = model.event_twin(streams, record, pending)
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
            "name": pending.name if twin == "events" else "simpy",
            "searched_per_insert": pending.searched_per_insert,
            "searched_per_delete": pending.searched_per_delete,
        },
        draws=streams.draws(),
        metrics=metrics,
        warnings=model.warnings.messages(metrics),
        records=frames[0] if frames else None,
    )


def watched_streams(
    model: Model[Any], replication: int, progress: Progress | None, task: str
) -> Streams:
    """Return the model's streams, which report progress whenever one of them is refilled."""
    if progress is None:
        return model.streams(replication)
    name, expected = max(
        model.length.expected_draws().items(), key=lambda pair: pair[1], default=("", 0)
    )
    if not 0 < expected < inf:
        return model.streams(replication)
    streams = model.streams(
        replication, lambda: progress(task, min(streams[name].draws / expected, 1.0))
    )
    return streams
