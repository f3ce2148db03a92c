"""Reading a log, with guesses for what its description leaves out, and laying it on days."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crosscheck.errors import InputError
from crosscheck.logs import Trace, read_trace
from crosscheck.logs.durations import Floats
from crosscheck.logs.guessing import Guesser
from crosscheck.logs.headers import heading
from crosscheck.logs.intervals import read_report
from crosscheck.logs.keys import parse_clock_start
from crosscheck.models.queueing.keys import QueueScenario
from crosscheck.models.queueing.logs import declared_as, require_one_fifo_server, usual_spellings
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike, read_scenario
from crosscheck.scenarios.writing import toml_lines
from crosscheck.studies.fitting import counts
from crosscheck.studies.fitting.day import (
    Day,
    Integers,
    cut_into_periods,
    find_opening_hours,
    hour_in,
    single_stretch,
)
from crosscheck.studies.fitting.jobs import Jobs, locate_jobs


@dataclass(frozen=True)
class Log:
    """A log that has been read. Its `description` includes the keys that were `guesses`."""

    description: QueueScenario
    trace: Trace
    guesses: dict[str, Any]
    warnings: list[str]

    def files(self) -> list[Path]:
        """Return the description and the log itself, which no output may overwrite."""
        folder = self.description._folder
        description_file = Path(self.description._name).name
        return [folder / description_file, folder / str(self.description.trace)]

    @property
    def classes(self) -> list[str]:
        return sorted(usual_spellings(self.trace))

    def jobs(self, classes: list[str], scale: float = 1.0) -> Jobs:
        """Return the jobs in order of arrival, with every time multiplied by `scale`."""
        trace = self.trace
        count = len(trace.arrivals)

        def scaled(times: Floats | None) -> Floats:
            return np.full(count, np.nan) if times is None else times * scale

        abandoned = np.zeros(count, np.bool_) if trace.abandoned is None else trace.abandoned
        columns = {
            "arrival": scaled(trace.arrivals if trace.clock is None else trace.clock),
            "wait": scaled(trace.waits),
            "service": np.where(abandoned, np.nan, scaled(trace.services)),
            "patience": scaled(trace.patiences),
            "job_class": self._class_indices(classes),
            "server": np.full(count, -1) if trace.servers is None else trace.servers,
            "served": ~abandoned,
            "abandoned": abandoned,
            "departed": True,
        }
        return pd.DataFrame(columns).sort_values("arrival", kind="stable", ignore_index=True)

    def _class_indices(self, classes: list[str]) -> Integers:
        """Return the index in `classes` of each job's class, or 0 if there are none."""
        trace = self.trace
        if not classes or trace.classes is None:
            return np.zeros(len(trace.arrivals), np.int64)
        indices = []
        for name, cell in zip(trace.class_names, trace.class_cells, strict=True):
            declared = declared_as(name, classes, f"{self.description.trace}: {cell}")
            indices.append(classes.index(declared))
        return np.array(indices)[trace.classes.astype(np.intp)]

    def find_day(
        self, jobs: Jobs, unit: str | None, period_length: float | None, scale: float = 1.0
    ) -> Day:
        """Find the log's working day. Plain numbers make days only if they span more than one."""
        arrivals = jobs["arrival"].to_numpy()
        extent = float(np.ptp(arrivals))
        has_clock = self.trace.clock is not None
        if periods := self.description.periods:
            period_length = period_length or periods.length * scale
            cycle = periods.length * scale * periods.count
            if not has_clock and extent > 1.5 * cycle:
                return cut_into_periods(0.0, cycle, period_length, cycle, None)
        hour = hour_in(unit)
        if hour and self.trace.interval:
            start = opening_time(self.description.clock_start, hour)
            return counts.find_day(self.trace, arrivals, hour, start, period_length, scale)
        if hour and (has_clock or extent > 36 * hour):
            start = opening_time(self.description.clock_start, hour)
            return find_opening_hours(arrivals, hour, start, period_length)
        return single_stretch(arrivals, hour, period_length)

    def date_of(self, day: int) -> str:
        """Return the date of a day, or a name such as "day 1" if the log has no dates."""
        if self.trace.first_day is None:
            return f"day {day + 1}"
        days_since_epoch = self.trace.first_day + int(day)
        return str(np.datetime64(days_since_epoch, "D"))

    def summary(self, days: Integers) -> dict[str, Any]:
        """Return what a result says about its log."""
        summary: dict[str, Any] = {
            "file": self.description.trace,
            "rows": self.trace.rows,
            "left_out": dict(self.trace.left_out),
            "jobs": len(self.trace.arrivals),
            "days": len(days),
            "first": self.date_of(days[0]),
            "last": self.date_of(days[-1]),
        }
        if self.trace.interval:
            summary["interval_minutes"] = counts.minutes_in_interval(self.trace)
        return summary


def read_log(source: ScenarioLike, changes: Mapping[str, Any], progress: Progress) -> Log:
    """Read a description, or a bare log, and guess the keys that it lacks."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    is_bare = path is not None and not path.lower().endswith(".toml")
    keys = read_scenario({"trace": path} if is_bare else source, changes, model="queue")
    prefix = "" if is_bare else f"{keys._name}: "
    if not isinstance(keys, QueueScenario) or keys.trace is None:
        raise InputError(f'{prefix}a log\'s description has model = "queue", and a trace')
    folder = Path(os.path.relpath(keys._folder)) if is_bare else keys._folder
    guesser = Guesser(keys, folder)
    try:
        return _guess_and_read(keys, folder, guesser, progress)
    except InputError as error:
        lines = [f"{prefix}{error}"]
        if guesser.found:
            lines += ["Guessed so far, for a description or for --set:", *toml_lines(guesser.found)]
        raise InputError("\n  ".join(lines)) from None


def _guess_and_read(keys: QueueScenario, folder: Path, guesser: Guesser, progress: Progress) -> Log:
    try:
        progress("reading the log", 0)
        guesser.guess()
        progress("reading the log", 0.3)
    except InputError as error:
        raise InputError(f"{keys.trace}: {error}") from None

    guesses = dict(guesser.found)
    columns = guesses.get("columns", {})
    guessed_timestamps = "start" in columns or "end" in columns
    may_skip = keys.skip_impossible is None and guessed_timestamps
    additions = dict(guesses)
    for table in ("columns", "units"):
        if table in guesses:
            additions[table] = (getattr(keys, table) or {}) | guesses[table]
    if may_skip:
        additions["skip_impossible"] = True
    keys = keys.model_copy(update=additions)

    # Here the clock's start only says when the day opens, and a job may arrive before it.
    reading = keys.model_copy(update={"clock_start": None})
    if (keys.columns or {}).get("count"):
        report = read_report(reading, folder)
        return Log(keys, report, guesses, [*report.warnings, *guesser.remarks])
    trace = read_trace(reading, folder, (), True)
    if trace.assumes_one_fifo_server:
        require_one_fifo_server(keys)
        if not keys.shifts:
            keys = keys.model_copy(update={"servers": 1})
    impossible = trace.left_out.get("skip_impossible", 0)
    if may_skip and impossible:
        if impossible > trace.rows / 10:
            raise InputError(
                f"{keys.trace}: times run backwards in {impossible:,} of {trace.rows:,} rows; name "
                "the right columns, or set skip_impossible = true to leave those rows out"
            )
        guesses["skip_impossible"] = True
    warnings = [*trace.warnings, *guesser.remarks, *_warn_of_vague_duration(trace, columns)]
    return Log(keys, trace, guesses, warnings)


def _warn_of_vague_duration(trace: Trace, guessed_columns: Mapping[str, Any]) -> Iterator[str]:
    """Warn if a "duration" that was taken for the service time may include the wait."""
    name = str(guessed_columns.get("service"))
    waits, services = trace.waits, trace.services
    if waits is None or services is None:
        return
    if heading(name).key not in ("duration", "callduration"):
        return
    served = waits > 0 if trace.abandoned is None else ~trace.abandoned
    never_shorter = (services >= waits)[served].all()
    if never_shorter and waits[served].any():
        yield (
            f"{name!r} is taken for the service time, but is never below the wait, so it may "
            f'take that in; if not, confirm it with columns = {{ service = "{name}" }}'
        )


def opening_time(clock_start: str | None, hour: float | None) -> float | None:
    """Return `clock_start` as a time since midnight, such as 480 for "08:00" in minutes."""
    if not (clock_start and hour):
        return None
    _, seconds = parse_clock_start(clock_start)
    return seconds * hour / 3600


def assign_days(jobs: Jobs, day: Day) -> Jobs:
    """Locate a log's jobs. A day with only a few strays is counted with the nearest real day."""
    jobs = locate_jobs(jobs, day)
    days, counts = np.unique(jobs["day"], return_counts=True)
    real_days = days[counts >= np.median(counts) / 50]
    midpoints = (real_days[1:] + real_days[:-1]) / 2
    return jobs.assign(day=real_days[midpoints.searchsorted(jobs["day"])])


def drop_partial_days(jobs: Jobs, log: Log) -> tuple[Jobs, list[str]]:
    """Leave out a first or last day in the middle of which the export began or ended.

    Such a day lacks hours in which the other days have many of their jobs. Return the jobs that
    are left, and a warning for each day that was dropped.
    """
    warnings = []
    # Turning the offsets round makes the end of the last day look like the start of the first.
    for row, direction in ((0, 1), (-1, -1)):
        outer_day = jobs["day"].iloc[row]
        on_outer_day = (jobs["day"] == outer_day).to_numpy()
        other_days = jobs["day"][~on_outer_day].nunique()
        if not other_days:
            continue
        offsets = direction * jobs["offset"]
        in_missing_hours = offsets[~on_outer_day] < offsets[on_outer_day].min()
        is_large_share = in_missing_hours.mean() > 0.1
        is_large_number = in_missing_hours.sum() > 12 * other_days
        if is_large_share and is_large_number:
            date = log.date_of(outer_day)
            warnings.append(f"the log has only a part of {date}, so that is not counted as a day")
            jobs = jobs[~on_outer_day]
    return jobs, warnings
