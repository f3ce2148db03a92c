"""Running a twin a slice at a time, so that no run is ever held in memory."""

import contextvars
import io
import marshal
import tempfile
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from greenlet import GreenletExit, getcurrent, greenlet

from crosscheck.checks.comparison.twin import Emit, Twin
from crosscheck.errors import Halted
from crosscheck.models.base.results import Metrics
from crosscheck.streams import Streams

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

SLICE = 2048  # records
# A twin that takes so many blocks of variates pauses too, even if it records nothing.
BLOCKS_PER_SLICE = 8
# How many blocks a twin may draw beyond what is expected of it: about half a million variates.
ALLOWANCE = 64


class Spool:
    """A queue of slices, kept in a temporary file."""

    def __init__(self) -> None:
        self.file: IO[bytes] | None = None
        self.extents: deque[tuple[int, int]] = deque()  # each slice's offset and size

    def __bool__(self) -> bool:
        return bool(self.extents)

    def put(self, rows: list[Any]) -> None:
        if self.file is None:
            self.file = tempfile.SpooledTemporaryFile(2**16)  # noqa: SIM115 (see `close`)
        start = self.file.seek(0, io.SEEK_END)
        size = self.file.write(marshal.dumps(rows))
        self.extents.append((start, size))

    def take(self) -> list[Any]:
        assert self.file is not None
        start, size = self.extents.popleft()
        self.file.seek(start)
        rows: list[Any] = marshal.loads(self.file.read(size))
        if not self.extents:
            self.close()
        return rows

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
            self.file = None


class Runner(ABC):
    """One run of a twin. Once it has `ended`, it has either `statistics` or a `halt`."""

    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        self.streams = twin.streams(self.count_block)
        self.blocks = 0  # of variates: a measure of the draws that is far cheaper to keep
        self.ended = False
        self.halt: Halted | None = None
        self.statistics: Metrics = {}
        self.rows: list[Any] = []
        self.spool = Spool()

    @property
    def over(self) -> bool:
        """Whether the last record has been pulled."""
        return self.ended and not self.spool

    def count_block(self) -> None:
        self.blocks += 1

    @abstractmethod
    def step(self) -> list[Any]:
        """Run on for one slice, and return its records."""

    def pull(self) -> list[Any]:
        """Return the next records. There are none if the twin has only been drawing."""
        if not self.spool:
            small_blocks = 4 * len(self.twin.inputs)  # A stream's first blocks are small.
            limit = self.blocks + ALLOWANCE + small_blocks
            for _ in range(self.twin.head_start):
                if self.ended or self.blocks > limit:
                    break
                self.run_ahead()
        if self.spool:
            return self.spool.take()
        return [] if self.ended else self.step()

    def run_ahead(self) -> None:
        """Run one slice, and keep its records for a later `pull`."""
        if rows := self.step():
            self.spool.put(rows)

    def take_rows(self) -> list[Any]:
        rows = self.rows.copy()
        self.rows.clear()
        return rows

    @contextmanager
    def running(self) -> Iterator[None]:
        """Take note of a halt, and put the twin's name on any other exception."""
        try:
            yield
        except Halted as halt:
            self.halt, self.ended = halt, True
        except BaseException as error:
            error.add_note(f"This happened in the {self.twin.ordinal}twin {self.twin.name!r}.")
            raise

    def close(self) -> None:
        self.spool.close()


class FunctionRunner(Runner):
    """Runs a twin that knows nothing of pausing, in a greenlet that can be suspended."""

    def __init__(self, twin: Twin) -> None:
        super().__init__(twin)
        self.caller = getcurrent()
        self.paused = self.root = greenlet(self.main)
        self.root.gr_context = contextvars.copy_context()
        self.slice_size = SLICE
        self.pause_at = BLOCKS_PER_SLICE
        self.exits_left = 0  # While it is being closed, how often a pause still raises instead.

    def main(self) -> None:
        rows = self.rows

        def emit(row: Any) -> None:
            rows.append(row)
            if len(rows) >= self.slice_size:
                self.pause()

        try:
            self.statistics = self.run_twin(self.streams, emit)
        except GreenletExit:
            return
        self.ended = True

    def run_twin(self, streams: Streams, emit: Emit) -> Metrics:
        return self.twin.run(streams, emit)

    def count_block(self) -> None:
        self.blocks += 1
        if self.blocks >= self.pause_at:
            self.pause()

    def pause(self) -> None:
        if self.exits_left:
            self.exits_left -= 1
            raise GreenletExit
        # This is not the root if the twin uses greenlets itself, as salabim does.
        self.paused = getcurrent()
        self.caller.switch()

    def step(self) -> list[Any]:
        self.pause_at = self.blocks + BLOCKS_PER_SLICE
        with self.running():
            self.paused.switch()
        return self.take_rows()

    def close(self) -> None:
        """Unwind an unfinished twin, so that its `finally` blocks run now."""
        super().close()
        # SimPy lets other processes run before it passes an exception on, so one may not do.
        # A twin that swallows them all is left where it is.
        self.exits_left, self.pause_at = 100, 0
        for stack in dict.fromkeys((self.paused, self.root)):
            if stack:
                with suppress(Exception):
                    stack.throw()
