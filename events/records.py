"""Where a model writes its records.

It writes a field at a time, so that compiled code need not make a tuple, or an object for a number.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

Record = Callable[[tuple[Any, ...]], None]

BLOCK_ROWS: Final = 8_200  # not a power of two, or the columns would contend for the same cache


class RecordWriter:
    """A model gives each field of a record in turn, and then calls `end_record`."""

    def write_integer(self, number: i64) -> None:
        raise NotImplementedError

    def write_float(self, value: float) -> None:
        raise NotImplementedError

    def write_blank(self) -> None:
        raise NotImplementedError

    def end_record(self) -> None:
        raise NotImplementedError


@final
class Columns(RecordWriter):
    """Gathers records in a block of floats, with NaN for a blank, and makes no object for any.

    `consume` is given the block, which is `width` columns of BLOCK_ROWS floats each, and the number
    of rows that are filled. It must copy what it keeps. The owner must call `flush` at the end.
    """

    def __init__(self, width: i64, consume: Callable[[Any, int], None]) -> None:
        self.consume: Final = consume
        self.cells: Final = vec[float]([math.nan] * (width * BLOCK_ROWS))
        self.divisors: list[tuple[int, float]] = []  # (a column's index, what to divide it by)
        self.rows: i64 = 0
        self.next_cell: i64 = 0

    def write_integer(self, number: i64) -> None:
        self.write_float(float(number))

    def write_float(self, value: float) -> None:
        self.cells[self.next_cell] = value
        self.next_cell += BLOCK_ROWS

    def write_blank(self) -> None:
        self.write_float(math.nan)

    def end_record(self) -> None:
        self.rows += 1
        self.next_cell = self.rows
        if self.rows == BLOCK_ROWS:
            self.flush()

    def flush(self) -> None:
        """Hand over the rows so far, and begin the block again."""
        rows = self.rows
        self.rows = 0
        self.next_cell = 0
        for column, divisor in self.divisors:
            first = i64(column) * BLOCK_ROWS
            for cell in range(first, first + rows):
                self.cells[cell] /= divisor
        if rows > 0:
            self.consume(self.cells, rows)

    def __call__(self, row: tuple[Any, ...]) -> None:
        """Take a whole record, as any `Record` does."""
        for value in row:
            self.write_float(math.nan if value is None else float(value))
        self.end_record()


@final
class Rows(RecordWriter):
    """Hands each record to a function at once, as a tuple with None for a blank."""

    def __init__(self, record: Record) -> None:
        self.record: Final = record
        self.fields: Final[list[object]] = []

    def write_integer(self, number: i64) -> None:
        self.fields.append(number)

    def write_float(self, value: float) -> None:
        self.fields.append(value)

    def write_blank(self) -> None:
        self.fields.append(None)

    def end_record(self) -> None:
        row = tuple(self.fields)
        self.fields.clear()
        self.record(row)


def writer_for(record: Record | None) -> RecordWriter | None:
    """Return what a model writes to, so that its records reach `record`."""
    if isinstance(record, Columns):
        return record
    return None if record is None else Rows(record)
