"""A described log, as jobs on the clock."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crosscheck.errors import InputError
from crosscheck.logs import Trace, read_trace
from crosscheck.logs.guessing import Guesser
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import parse_clock_start
from crosscheck.models.queueing.keys import QueueScenario
from crosscheck.models.queueing.logs import declared_as, usual_spellings
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike, checked_keys
from crosscheck.scenarios.writing import toml_lines
from crosscheck.studies.fitting.day import Day, Whole, find_day, hour_in
from crosscheck.studies.fitting.jobs import Jobs, placed


@dataclass(frozen=True)
class Logged:
    """`guesses` are the keys that were added to make the `description`, and `remarks` say more."""

    description: QueueScenario
    trace: Trace
    guesses: dict[str, Any]
    remarks: list[str]

    def files(self) -> list[Path]:
        folder = self.description._folder
        return [folder / Path(self.description._name).name, folder / str(self.description.trace)]

    @property
    def warnings(self) -> list[str]:
        return [*self.trace.warnings, *self.remarks]

    @property
    def classes(self) -> list[str]:
        return sorted(usual_spellings(self.trace))

    def jobs(self, classes: list[str], scale: float = 1.0) -> Jobs:
        """Return the jobs in order, with their kinds among `classes`, and times times `scale`."""
        trace, count = self.trace, len(self.trace.arrivals)
        unknown = np.full(count, np.nan)
        abandoned = np.zeros(count, np.bool_) if trace.abandoned is None else trace.abandoned
        kinds = np.zeros(count, np.int64)
        if classes and trace.classes is not None:
            places = [
                classes.index(declared_as(name, classes, f"{self.description.trace}: {cell}"))
                for name, cell in zip(trace.class_names, trace.class_cells, strict=True)
            ]
            kinds = np.array(places)[trace.classes.astype(np.intp)]
        services = (
            unknown if trace.services is None else np.where(abandoned, np.nan, trace.services)
        )
        jobs = {
            "time": (trace.arrivals if trace.clock is None else trace.clock) * scale,
            "wait": (unknown if trace.waits is None else trace.waits) * scale,
            "service": services * scale,
            "patience": (unknown if trace.patiences is None else trace.patiences) * scale,
            "kind": kinds,
            "server": np.full(count, -1) if trace.servers is None else trace.servers,
            "served": ~abandoned,
            "abandoned": abandoned,
            "gone": True,
        }
        return pd.DataFrame(jobs).sort_values("time", kind="stable", ignore_index=True)

    def day(self, jobs: Jobs, unit: str | None, length: float | None, scale: float = 1.0) -> Day:
        """Find the log's day. Plain numbers make days if they span more than one."""
        keys, times, hour = self.description, jobs["time"].to_numpy(), hour_in(unit)
        extent, periods = float(np.ptp(times)), keys.periods
        length = length or (periods and periods.length * scale) or None
        start = opening(keys.clock_start, hour)
        cycle = periods.length * scale * periods.count if periods else math.inf
        if self.trace.clock is None and extent > 1.5 * cycle:
            return find_day(times, None, cycle, 0.0, length)
        if hour and (self.trace.clock is not None or extent > 36 * hour):
            return find_day(times, hour, 24 * hour, start, length)
        return find_day(times, hour, math.inf, None, length)

    def dates(self, days: Whole) -> list[str]:
        first = self.trace.first_day
        return [
            f"day {d + 1}" if first is None else str(np.datetime64(first + int(d), "D"))
            for d in days
        ]

    def summary(self, days: Whole) -> dict[str, Any]:
        first, last = self.dates(days[[0, -1]])
        return {
            "file": self.description.trace,
            "rows": self.trace.rows,
            "left_out": dict(self.trace.left_out),
            "jobs": len(self.trace.arrivals),
            "days": len(days),
            "first": first,
            "last": last,
        }


def read_log(source: ScenarioLike, changes: Mapping[str, Any], progress: Progress) -> Logged:
    """Read a description, or a bare log, and guess the keys that it lacks."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if bare := name is not None and not name.lower().endswith(".toml"):
        source = {"trace": name}
    keys = checked_keys(source, changes, model="queue")
    prefix = "" if bare else f"{keys._name}: "
    if not isinstance(keys, QueueScenario) or keys.trace is None:
        raise InputError(f'{prefix}a log\'s description has model = "queue", and a trace')
    folder = Path(os.path.relpath(keys._folder)) if bare else keys._folder
    guesser = Guesser(keys, folder)
    found = guesser.found
    try:
        try:
            progress("reading the log", 0)
            guesser.guess()
            progress("reading the log", 0.3)
        except InputError as error:
            raise InputError(f"{keys.trace}: {error}") from None
        if keys.skip_impossible is None and {"start", "end"} & set(found.get("columns", ())):
            found["skip_impossible"] = True
        merged = {
            key: (getattr(keys, key) or {}) | found[key]
            for key in ("columns", "units")
            if key in found
        }
        keys = keys.model_copy(update=found | merged)
        # Here the clock's start only says where the day opens, and a stray may come before it.
        trace = read_trace(keys.model_copy(update={"clock_start": None}), folder, (), True)
        impossible = trace.left_out.get("skip_impossible", 0)
        if "skip_impossible" in found and impossible > trace.rows / 10:
            del found["skip_impossible"]
            raise InputError(
                f"{keys.trace}: times run backwards in {impossible:,} of {trace.rows:,} rows; name "
                "the right columns, or set skip_impossible = true to leave those rows out"
            )
    except InputError as error:
        found.pop("skip_impossible", None)
        guessed = ["", "Guessed so far, for a description or for --set:", *toml_lines(found)]
        raise InputError(f"{prefix}{error}" + "\n  ".join(guessed) * bool(found)) from None
    if not impossible:
        found.pop("skip_impossible", None)
    return Logged(keys, trace, found, [*guesser.remarks, *_with_waits(trace, found)])


def _with_waits(trace: Trace, guesses: Mapping[str, Any]) -> Iterator[str]:
    """Question a guessed "duration" that is never shorter than the wait."""
    name = str(guesses.get("columns", {}).get("service"))
    vague = heading(name).key in ("duration", "callduration")
    waits, services = trace.waits, trace.services
    if waits is not None and services is not None and vague:
        served = waits > 0 if trace.abandoned is None else ~trace.abandoned
        if waits[served].any() and (services >= waits)[served].all():
            yield (
                f"{name!r} is taken for the service time, but is never below the wait, so it may "
                f'take that in; if not, confirm it with columns = {{ service = "{name}" }}'
            )


def opening(clock_start: str | None, hour: float | None) -> float | None:
    return parse_clock_start(clock_start)[1] * hour / 3600 if clock_start and hour else None


def on_days(jobs: Jobs, day: Day) -> Jobs:
    """Place the log's jobs. A day with only a few strays is counted with the nearest real one."""
    jobs = placed(jobs, day)
    days, counts = np.unique(jobs["day"], return_counts=True)
    real = days[counts >= np.median(counts) / 50]
    return jobs.assign(day=real[((real[1:] + real[:-1]) / 2).searchsorted(jobs["day"])])


def whole_days(jobs: Jobs, logged: Logged) -> tuple[Jobs, list[str]]:
    """Leave out a first or last day in the middle of which the export began or ended."""
    notes = []
    for end, side in ((0, 1), (-1, -1)):
        own, offset = (jobs["day"] == jobs["day"].iloc[end]).to_numpy(), side * jobs["offset"]
        missed = offset[~own] < offset[own].min()
        if len(missed) and missed.mean() > 0.1 and missed.sum() > 12 * jobs["day"][~own].nunique():
            (date,) = logged.dates(jobs["day"].to_numpy()[[end]])
            notes.append(f"the log has only a part of {date}, so that is not counted as a day")
            jobs = jobs[~own]
    return jobs, notes
