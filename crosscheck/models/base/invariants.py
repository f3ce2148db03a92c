"""The frame in which a model's invariants are checked, a slice of records at a time."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError
from crosscheck.models.base.results import Metrics, Row
from crosscheck.streams import Streams

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Columns = Any  # a record's NamedTuple in which each field holds the values of many records

TOLERANCE = 1e-9  # relative, between two ways of summing a statistic
UNDERFLOW = 1e-300  # below this, floats have too few digits for a relative tolerance


@dataclass(frozen=True)
class Invariant:
    """One invariant's verdict. `detail` says where it first failed, and is empty if it holds.

    One that is not `exercised` holds only because the run never put it to the test.
    """

    name: str
    holds: bool
    detail: str
    exercised: bool = field(default=True, compare=False)  # which may depend on the slices


class TrackedInvariant:
    """An invariant while a run is being checked. It remembers its first violation.

    Any record exercises it, unless it is `conditional`. A rule about blocking, for example, is
    exercised only once `note_cases` is told of a job that was blocked.
    """

    def __init__(self, name: str, conditional: bool = False) -> None:
        self.name = name
        self.violation = ""
        self.exercised = not conditional

    def note_cases(self, cases: Bools | bool) -> None:
        """Note whether anything happened that could have violated it."""
        self.exercised = self.exercised or bool(np.any(cases))

    def fail(self, detail: str) -> None:
        self.violation = self.violation or detail

    def forbid(self, broken: Bools, describe: Callable[[int], str]) -> None:
        """Fail if any of `broken` is true, with what `describe` says of the first such index."""
        if not self.violation and broken.any():
            self.fail(describe(int(broken.argmax())))

    def match(
        self, metrics: Metrics, expected: Mapping[str, float | None], prefix: str = ""
    ) -> None:
        """Fail unless the reported `metrics` include the `expected` ones, after a `prefix`."""
        for name, value in expected.items():
            reported = metrics.get(prefix + name, math.nan)
            if isinstance(value, float) and reported is not None:
                same = math.isclose(reported, value, rel_tol=TOLERANCE, abs_tol=UNDERFLOW)
            else:
                same = reported == value
            if not same:
                self.fail(f"{prefix}{name} is reported as {reported}, but the records give {value}")


class Malformed(Exception):
    """The records are too broken for the remaining invariants to mean anything."""


class InvariantChecker(ABC):
    """Checks one run of an event twin, on the streams of replication 0.

    It sees the records a slice at a time, so its memory does not grow with the run's length.
    """

    def __init__(self, width: int) -> None:
        self.invariants: list[TrackedInvariant] = []
        self.width = width  # the number of fields in a record
        self.gathered: list[Floats] = []
        self.gathered_rows = 0
        self.has_rows = False
        self.gave_up = False

    def add_invariant(self, name: str, conditional: bool = False) -> TrackedInvariant:
        """Return a new invariant, to be listed among the verdicts."""
        invariant = TrackedInvariant(name, conditional)
        self.invariants.append(invariant)
        return invariant

    def check(self, rows: list[Row], run: Any) -> None:
        """Take the next records in order of emission, while `run` is paused just after them."""
        if self.gave_up:
            return
        self.gathered.append(self.tabulate(rows))
        self.gathered_rows += len(rows)
        self.has_rows |= bool(rows)
        if not run.over and self.gathered_rows < self.rows_to_gather():
            return
        tables, self.gathered = self.gathered, []
        self.gathered_rows = 0
        table = np.concatenate(tables) if len(tables) > 1 else tables[0]
        tables.clear()
        try:
            with np.errstate(all="ignore"):
                self.examine(table, run)
        except Malformed:
            self.gave_up = True

    def verdicts(self, metrics: Metrics) -> list[Invariant]:
        """Return the verdicts, given the metrics that the finished run reported.

        If the records were too broken to go on with, only the failures are listed.
        """
        if not self.gave_up:
            with np.errstate(all="ignore"):
                self.conclude(metrics)
        verdicts = []
        for invariant in self.invariants:
            if invariant.violation:
                verdicts.append(Invariant(invariant.name, False, invariant.violation))
            elif not self.gave_up:
                exercised = self.has_rows and invariant.exercised
                verdicts.append(Invariant(invariant.name, True, "", exercised))
        return verdicts

    def tabulate(self, rows: list[Row]) -> Floats:
        """Return records as a table, with NaN for None."""
        cells = itertools.chain.from_iterable(rows)
        flat = np.fromiter(cells, np.float64, len(rows) * self.width)
        return flat.reshape(-1, self.width)

    def rows_to_gather(self) -> int:
        """Return how many records to gather, so as to spread the fixed cost of examining them."""
        return 1

    @abstractmethod
    def examine(self, table: Floats, run: Any) -> None:
        """Check the records since the last call. Raise Malformed only after a failure."""

    @abstractmethod
    def conclude(self, metrics: Metrics) -> None:
        """Check what only the whole run shows."""


class RedrawnStream:
    """A stream's values over again, in arrays, to set beside the records that they led to.

    Past the end of a list of given values, every value is infinite.
    """

    def __init__(self, streams: Streams, name: str) -> None:
        self.refill = streams[name].refill
        self.ahead: Floats = np.empty(0)

    def peek(self, count: int) -> Floats:
        blocks, size = [self.ahead], len(self.ahead)
        while size < count:
            try:
                block = np.array(self.refill(), dtype=np.float64)
            except InputError:
                block = np.full(count, np.inf)
            blocks.append(block)
            size += len(block)
        if len(blocks) > 1:
            self.ahead = np.concatenate(blocks)
        return self.ahead[:count]

    def take(self, count: int) -> Floats:
        values = self.peek(count)
        self.ahead = self.ahead[count:]
        return values


class RedrawnTimes:
    """The times of events whose gaps a stream gives, or with `absolute` the times themselves."""

    def __init__(self, stream: RedrawnStream, absolute: bool = False) -> None:
        self.stream = stream
        self.absolute = absolute
        self.latest = 0.0

    def take(self, count: int) -> Floats:
        values = self.stream.take(count)
        if self.absolute or not count:
            return values
        # The sum starts from the latest time, so that it is rounded just as a twin's clock is.
        times = np.cumsum(np.concatenate(([self.latest], values)))[1:]
        self.latest = float(times[-1])
        return times

    def upcoming(self) -> float:
        """Return the next time, without taking it."""
        return self.latest + float(self.stream.peek(1)[0])


def as_columns(row_type: Any, table: Floats) -> Columns:
    """Return a table of records so that its columns can be read by name."""
    return row_type._make(table.T)


def previous_of(values: NDArray[Any], first: Any) -> NDArray[Any]:
    """Return the value before each: `previous_of([5, 6, 7], 0)` is `[0, 5, 6]`."""
    shifted = np.empty_like(values)
    shifted[:1] = first
    shifted[1:] = values[:-1]
    return shifted


def next_of(values: NDArray[Any], last: Any) -> NDArray[Any]:
    """Return the value after each: `next_of([5, 6, 7], 0)` is `[6, 7, 0]`."""
    return previous_of(values[::-1], last)[::-1]


def outside(codes: Floats, low: float, high: float | Floats | Ints) -> Bools:
    """Say which of `codes` are not from `low` to `high`. NaN is outside any range."""
    return ~((codes >= low) & (codes <= high))
