"""Records as Parquet, CSV or a frame, made a block of columns at a time.

Arrow's arrays are built on NumPy's buffers here, since `pyarrow.array` would load pandas.
"""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO

import numpy as np
import orjson
import pyarrow as pa

from crosscheck.disk.writing import escape_formula
from crosscheck.models.base.model import Model
from crosscheck.streams.distribution import Floats
from events.records import BLOCK_ROWS, Columns

if TYPE_CHECKING:
    import pandas as pd

FORMAT = {"crosscheck.format": "1"}
BLOCKS_IN_GROUP = 16  # of Parquet, whose footer is held until the end and grows with each group
BLANK, LINE_END = range(2)

Block = dict[str, Floats]  # by field, with NaN for a blank


@contextmanager
def in_blocks(model: Model[Any], take: Callable[[Block], object]) -> Iterator[Columns]:
    """Yield columns whose listed records go to `take`, which must copy what it keeps."""

    def hand_on(cells: Any, rows: int) -> None:
        table: Any = np.frombuffer(cells).reshape(-1, BLOCK_ROWS)[:, :rows]
        if not np.all(listed := model.records.is_listed(table)):
            table = table.compress(listed, axis=1)
        if table.size:
            take(dict(zip(model.records.fields, table, strict=True)))

    columns = Columns(len(model.records.fields), hand_on)
    yield columns
    columns.flush()


@contextmanager
def to_frame(model: Model[Any], take: Callable[[pd.DataFrame], None]) -> Iterator[Columns]:
    typed = Typed(model)
    batches: list[pa.RecordBatch] = []
    with in_blocks(model, lambda block: batches.append(typed.batch(block))) as columns:
        yield columns
    take(pa.Table.from_batches(batches, typed.schema).to_pandas(use_threads=False))


@contextmanager
def to_parquet(model: Model[Any], file: BinaryIO) -> Iterator[Columns]:
    from pyarrow.parquet import ParquetWriter

    typed = Typed(model)
    batches: list[pa.RecordBatch] = []
    names = list(typed.labels)  # times do not repeat, so a dictionary of them only costs

    def write() -> None:
        writer.write_table(pa.Table.from_batches(batches))
        batches.clear()

    def gather(block: Block) -> None:
        batches.append(typed.batch(block))
        if len(batches) == BLOCKS_IN_GROUP:
            write()

    with ParquetWriter(file, typed.schema, use_dictionary=names, write_statistics=False) as writer:
        with in_blocks(model, gather) as columns:
            yield columns
        if batches:
            write()


class Typed:
    """Gives each column its type. Names become categories."""

    def __init__(self, model: Model[Any]) -> None:
        self.wholes = model.records.whole_numbers
        self.labels: dict[str, tuple[pa.Array, Any]] = {}  # the distinct names, and each code's
        for field, names in model.records.labels.items():
            if all(isinstance(name, str) for name in names):
                places = {str(name): place for place, name in enumerate(dict.fromkeys(names))}
                codes = np.array([places[str(name)] for name in names] or [0], np.int32)
                self.labels[field] = strings(list(places)), codes
        self.truths = model.records.labels.keys() - self.labels.keys()
        empty = self.batch(dict.fromkeys(model.records.fields, np.empty(0)))
        self.schema = empty.schema.with_metadata(FORMAT)

    def batch(self, block: Block) -> pa.RecordBatch:
        return pa.RecordBatch.from_arrays([*map(self.column, block, block.values())], list(block))

    def column(self, field: str, values: Floats) -> pa.Array:
        if field in self.labels:
            names, codes = self.labels[field]
            indices = array_of(pa.int32(), values, codes.take(whole(values)))
            return pa.DictionaryArray.from_arrays(indices, names, safe=False)
        if field in self.truths:
            return array_of(pa.bool_(), values, bitmap(values == 1))
        if field in self.wholes:
            return array_of(pa.int64(), values, whole(values))
        return array_of(pa.float64(), values, values.copy())


@contextmanager
def to_csv(model: Model[Any], file: TextIO) -> Iterator[Columns]:
    """Write what `csv.writer` would, with names that no spreadsheet takes for formulas."""

    def write(text: Any) -> None:
        if hasattr(file, "buffer"):
            file.buffer.write(text)
        else:  # as in a notebook's standard output
            file.write(str(text, "utf-8"))

    write(f"{','.join(model.records.fields)}\r\n".encode())
    speller = Speller(model)
    with in_blocks(model, lambda block: write(speller.lines(block))) as columns:
        yield columns
    file.flush()


class Speller:
    """Spells out cells, each with its comma, into a pool; lines are then one pick from the pool."""

    def __init__(self, model: Model[Any]) -> None:
        self.wholes = model.records.whole_numbers
        self.first_label: dict[str, int] = {}
        texts = [",", "\n"]  # BLANK and LINE_END
        for field, names in model.records.labels.items():
            self.first_label[field] = len(texts)
            texts += map(cell, names)
        self.texts = strings(texts)

    def lines(self, block: Block) -> Any:
        self.pool = [self.texts]
        self.spelt: dict[bytes, Any] = {}  # one column of times often repeats another
        picks = np.full((len(next(iter(block.values()))), len(block) + 1), LINE_END)
        for place, (field, values) in enumerate(block.items()):
            picks[:, place] = np.where(values == values, self.places(field, values), BLANK)
        indices = pa.Array.from_buffers(pa.int64(), picks.size, [None, pa.py_buffer(picks)])
        _, offsets, text = pa.concat_arrays(self.pool).take(indices).buffers()
        ends = np.frombuffer(offsets, np.int32)[: picks.size + 1 : len(block) + 1][1:]
        characters = np.frombuffer(text, np.uint8)[: ends[-1]]
        characters[ends - 2] = ord("\r")  # in place of a line's last comma
        return characters

    def places(self, field: str, values: Floats) -> Any:
        """Return where in the pool each value's text is."""
        if field in self.first_label:
            return whole(values) + self.first_label[field]
        if field in self.wholes:
            return self.add(numerals(whole(values)))
        if (key := values.tobytes()) not in self.spelt:
            self.spelt[key] = self.add(numerals(values))
            size = np.abs(values)
            odd = (size >= 1e16) | ((size < 1e-4) & (size > 0))  # JSON has its own exponents
            if odd.any():
                self.spelt[key][odd] = self.add(strings([f"{x}," for x in values[odd].tolist()]))
        return self.spelt[key]

    def add(self, texts: pa.Array) -> Any:
        first = sum(map(len, self.pool))
        self.pool.append(texts)
        return np.arange(first, first + len(texts))


def cell(name: object) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([escape_formula(name), None])
    return line.getvalue().removesuffix("\r\n")


def numerals(values: Any) -> pa.Array:
    """Return each number with a comma. orjson gives the digits of `repr`, twenty times as fast."""
    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(",")) + 1
    return array_of(pa.string(), values, np.concatenate(([0], ends), dtype=np.int32), text)


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.array([0, *itertools.accumulate(map(len, encoded))], np.int32)
    return array_of(pa.string(), np.zeros(len(texts)), offsets, b"".join(encoded))


def array_of(kind: pa.DataType, values: Floats, *buffers: Any) -> pa.Array:
    """Return an array on these buffers, which is null wherever `values` is NaN."""
    known = values == values
    valid = None if known.all() else pa.py_buffer(bitmap(known))
    return pa.Array.from_buffers(kind, len(values), [valid, *map(pa.py_buffer, buffers)])


def bitmap(truths: Any) -> Any:
    return np.packbits(truths, bitorder="little")


def whole(values: Floats) -> Any:
    return np.where(values == values, values, 0).astype(np.int64)
