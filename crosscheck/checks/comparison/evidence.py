"""What can be learnt about a twin at a divergence, mostly by running it again on its own."""

import inspect
import linecache
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.checks.comparison.divergence import Cause, Finding
from crosscheck.checks.comparison.lockstep import HISTORY, RowBuffer
from crosscheck.checks.comparison.runners import ALLOWANCE, FunctionRunner, Runner
from crosscheck.checks.comparison.twin import Emit, Fields, Twin, exact_bytes
from crosscheck.errors import InputError
from crosscheck.formatting import counted
from crosscheck.models.base.results import Metrics
from crosscheck.streams import Streams

PACKAGE = str(Path(__file__).parents[2]) + os.sep
AHEAD = 256  # records after the divergence that are examined
MOST_RECORDS = (
    100_000  # A longer run is not followed to its end, so no experiment confirms a cause.
)
OTHER_SEEDS = 3  # on which a changed twin must agree too
SAMPLED = 2000  # records after the divergence that are compared on each of those
CLOCK_FIELDS = ("time", "arrival", "start", "finish", "departure")


@dataclass(frozen=True, eq=False)
class Sample:
    """A run's first records, or if `complete` all of them, with the draws and blocks so far."""

    records: list[Fields]
    complete: bool
    statistics: Metrics
    draws: dict[str, int]
    blocks: int
    replication: int = 0  # of the streams, if they are not those that were compared

    @property
    def extent(self) -> str:
        which = "all" if self.complete else "the first"
        return f"{which} {counted(len(self.records), 'record')}"

    def finding(self, kind: str, text: str) -> Finding:
        """Return what agreeing with these records shows: a cause only if they are the whole run."""
        return Cause(kind, text) if self.complete else text


class TracingRunner(FunctionRunner):
    """A run that notes the draws so far, and the line of code, when it emits the record `index`."""

    def __init__(self, twin: Twin, index: int) -> None:
        super().__init__(twin)
        self.index = index
        self.emitted = 0
        self.draws: dict[str, int] | None = None
        self.location: list[str] = []

    def run_twin(self, streams: Streams, emit: Emit) -> Metrics:
        def trace(row: Any) -> None:
            if self.emitted == self.index:
                self.draws, self.location = streams.draws(), emitting_lines()
            self.emitted += 1
            emit(row)

        return self.twin.run(streams, trace)


class Observer:
    """One side of a divergence: the twin's records around it, and what a second run shows.

    The differing record is number `index` in the whole run, and `local_index` among `records`. A
    twin that has no such record has a `record` of None, and its `draws` are those at its end.
    """

    def __init__(self, runner: Runner, buffer: RowBuffer, matched: int, pending_index: int) -> None:
        self.runner = runner
        self.twin = runner.twin
        self.name = runner.twin.name
        self.index = matched + pending_index
        buffered = buffer.history + buffer.pending
        rows_before = len(buffer.history) + pending_index
        self.local_index = min(rows_before, HISTORY)
        self.first_index = self.index - self.local_index  # of rows[0] in the whole run
        start, stop = rows_before - self.local_index, rows_before + AHEAD
        self.rows = buffered[start:stop]
        self.complete = runner.over and len(buffered) <= stop
        self.records = [self.twin.fields(row) for row in self.rows]
        self.record: Fields | None = next(iter(self.records[self.local_index :]), None)
        self.draws = runner.streams.draws()
        self.location: list[str] = []
        self.generators: list[str] = []  # the global random generators that it uses
        with watching_generators(self.generators):
            self.repeatable = self.run_again()

    @property
    def row(self) -> Any:
        return self.rows[self.local_index]

    @cached_property
    def encoded(self) -> list[bytes]:
        return list(self.twin.encode(self.rows))

    @cached_property
    def sample(self) -> Sample | None:
        """Its whole run, or as much of it as is followed, if that includes the divergence."""
        if self.index > MOST_RECORDS:
            return None
        return take_sample(FunctionRunner(self.twin), MOST_RECORDS, self.runner.blocks)

    @cached_property
    def other_seeds(self) -> list[Sample]:
        """Its first records on other random numbers, which tell a cause from a coincidence."""
        samples = []
        for replication in range(1, OTHER_SEEDS + 1):
            with suppress(InputError):  # The Lehmer generator may have no more streams.
                runner = FunctionRunner(self.twin)
                runner.streams.restart(replication)
                count = self.index + SAMPLED
                if sample := take_sample(runner, count, self.runner.blocks):
                    samples.append(replace(sample, replication=replication))
        return samples

    def run_again(self) -> bool:
        """Note where the twin emits the differing record, and say whether it repeats itself."""
        stop = self.first_index + len(self.rows)
        if self.complete:
            stop += 1  # Asking for one more record runs it to its end.
        again = TracingRunner(self.twin, self.index)
        rows = rerun(again, range(self.first_index, stop), self.runner.blocks)
        if self.record is not None and again.draws is not None:
            self.draws, self.location = again.draws, again.location
        if rows is None:
            return False
        if list(self.twin.encode(rows)) != self.encoded:
            return False
        if not self.complete:
            return True
        return final_state(again) == final_state(self.runner)


@dataclass(frozen=True)
class Mismatch:
    """A divergence whose cause is sought. `kind` and `fields` are as in `Divergence`."""

    kind: str
    fields: list[str]
    first: Observer
    second: Observer

    @property
    def both_ways(self) -> list[tuple[Observer, Observer]]:
        """Each side, with the other."""
        return [(self.first, self.second), (self.second, self.first)]

    @property
    def values(self) -> dict[str, tuple[Any, Any]]:
        """Both twins' values of the fields that differ, with NaN for one that is missing."""
        first, second = self.first.record, self.second.record
        if first is None or second is None:
            return {}
        return {name: (first.get(name, nan), second.get(name, nan)) for name in self.fields}


def rerun(runner: Runner, wanted: range, blocks: int) -> list[Any] | None:
    """Return the `wanted` rows of a run that should need so many blocks, or None if it fails."""
    rows: list[Any] = []
    seen, most_blocks = 0, blocks + ALLOWANCE
    try:
        while not runner.ended and seen < wanted.stop and runner.blocks <= most_blocks:
            more = runner.step()
            rows += more[max(wanted.start - seen, 0) : wanted.stop - seen]
            seen += len(more)
    except Exception:
        return None  # The first run got this far, so the failure is evidence and no more.
    finally:
        runner.close()
    return rows


def take_sample(runner: Runner, count: int, blocks: int) -> Sample | None:
    """Return the first `count` records of a run that has not begun, unless it fails."""
    rows = rerun(runner, range(count + 1), blocks)
    if not rows:
        return None
    complete = runner.ended and not runner.halt and len(rows) <= count
    records = [runner.twin.fields(row) for row in rows if not runner.twin.may_omit([row])]
    return Sample(records, complete, runner.statistics, runner.streams.draws(), runner.blocks)


def final_state(runner: Runner) -> tuple[Any, ...]:
    return runner.ended, runner.streams.draws(), exact_bytes(runner.statistics), str(runner.halt)


@contextmanager
def watching_generators(used: list[str]) -> Iterator[None]:
    """Add to `used` the global generators that the block touches, and then restore them."""

    def states() -> dict[str, Any]:
        return {"random": random.getstate(), "numpy.random": np.random.get_state(legacy=False)}

    def fingerprints() -> dict[str, str]:
        with np.printoptions(threshold=10_000):
            return {name: repr(state) for name, state in states().items()}

    saved = states()
    # A twin that seeds them would otherwise leave them just as its first run did.
    random.random()
    np.random.random()
    before = fingerprints()
    try:
        yield
        after = fingerprints()
        used += [name for name in after if after[name] != before[name]]
    finally:
        random.setstate(saved["random"])
        np.random.set_state(saved["numpy.random"])


def emitting_lines() -> list[str]:
    """Return the line that is emitting a record, and its caller if that is in the same file."""
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
    if frame is None:
        return []  # Compiled code leaves no frames.
    file, caller = frame.f_code.co_filename, frame.f_back
    line_numbers = [frame.f_lineno]
    if caller and caller.f_code.co_filename == file:
        line_numbers.append(caller.f_lineno)
    linecache.checkcache(file)  # It may have been edited and reloaded.
    shown = file
    with suppress(ValueError):
        shown = str(Path(file).relative_to(Path.cwd()))
    lines = []
    for line in line_numbers:
        code = linecache.getline(file, line).strip()
        lines.append(f"{shown}:{line}\n    {code}" if code else f"{shown}:{line}")
    return lines
