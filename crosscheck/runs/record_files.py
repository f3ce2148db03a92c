"""Records as Parquet, CSV or a frame, made a block of columns at a time.

Arrow's arrays are built on NumPy's buffers here, since `pyarrow.array` would load pandas.
"""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, TextIO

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
BLANK, LINE_END = range(2)  # the first two texts in the pool of a `CsvEncoder`

Block = dict[str, Floats]  # by field, with NaN for a blank


@contextmanager
def in_blocks(model: Model[Any], take: Callable[[Block], object]) -> Iterator[Columns]:
    """Yield columns whose listed records go to `take`, which must copy what it keeps."""

    def pass_on_block(cells: Any, rows: int) -> None:
        table: Any = np.frombuffer(cells).reshape(-1, BLOCK_ROWS)[:, :rows]
        listed = model.records.is_listed(table)
        if not np.all(listed):
            table = table.compress(listed, axis=1)
        if table.size:
            take(dict(zip(model.records.fields, table, strict=True)))

    columns = Columns(len(model.records.fields), pass_on_block)
    yield columns
    columns.flush()


@contextmanager
def to_frame(model: Model[Any], take: Callable[[pd.DataFrame], None]) -> Iterator[Columns]:
    encoder = ArrowEncoder(model)
    batches: list[pa.RecordBatch] = []
    with in_blocks(model, lambda block: batches.append(encoder.encode(block))) as columns:
        yield columns
    take(pa.Table.from_batches(batches, encoder.schema).to_pandas(use_threads=False))


@contextmanager
def to_parquet(model: Model[Any], file: BinaryIO) -> Iterator[Columns]:
    from pyarrow.parquet import ParquetWriter

    encoder = ArrowEncoder(model)
    batches: list[pa.RecordBatch] = []
    named = list(encoder.categories)  # Times do not repeat, so a dictionary of them only costs.

    def write_group() -> None:
        writer.write_table(pa.Table.from_batches(batches))
        batches.clear()

    def gather(block: Block) -> None:
        batches.append(encoder.encode(block))
        if len(batches) == BLOCKS_IN_GROUP:
            write_group()

    with ParquetWriter(
        file, encoder.schema, use_dictionary=named, write_statistics=False
    ) as writer:
        with in_blocks(model, gather) as columns:
            yield columns
        if batches:
            write_group()


class Categories(NamedTuple):
    """The distinct names of a coded field, and for each code the index of its name."""

    names: pa.Array
    index_by_code: Any


class ArrowEncoder:
    """Turns blocks of floats into columns of the right types. Names become categories."""

    def __init__(self, model: Model[Any]) -> None:
        self.whole_numbers = model.records.whole_numbers
        self.categories: dict[str, Categories] = {}
        self.booleans: set[str] = set()
        for field, labels in model.records.labels.items():
            names = [label for label in labels if isinstance(label, str)]
            if len(names) < len(labels):
                self.booleans.add(field)
                continue
            distinct = list(dict.fromkeys(names))
            index_of = {name: index for index, name in enumerate(distinct)}
            indices = [index_of[name] for name in names] or [0]  # A blank is looked up as code 0.
            self.categories[field] = Categories(string_array(distinct), np.array(indices, np.int32))
        no_rows = dict.fromkeys(model.records.fields, np.empty(0))
        self.schema = self.encode(no_rows).schema.with_metadata(FORMAT)

    def encode(self, block: Block) -> pa.RecordBatch:
        columns = [self.encode_column(field, values) for field, values in block.items()]
        return pa.RecordBatch.from_arrays(columns, list(block))

    def encode_column(self, field: str, values: Floats) -> pa.Array:
        if field in self.categories:
            names, index_by_code = self.categories[field]
            indices = index_by_code.take(as_integers(values))
            column = nullable_array(pa.int32(), values, indices)
            return pa.DictionaryArray.from_arrays(column, names, safe=False)
        if field in self.booleans:
            return nullable_array(pa.bool_(), values, bitmap(values == 1))
        if field in self.whole_numbers:
            return nullable_array(pa.int64(), values, as_integers(values))
        return nullable_array(pa.float64(), values, values.copy())


@contextmanager
def to_csv(model: Model[Any], file: TextIO) -> Iterator[Columns]:
    """Write what `csv.writer` would, with names that no spreadsheet takes for formulas."""

    def write(text: Any) -> None:
        if hasattr(file, "buffer"):
            file.buffer.write(text)
        else:  # as in a notebook's standard output
            file.write(str(text, "utf-8"))

    write(f"{','.join(model.records.fields)}\r\n".encode())
    encoder = CsvEncoder(model)
    with in_blocks(model, lambda block: write(encoder.encode(block))) as columns:
        yield columns
    file.flush()


class CsvEncoder:
    """Turns blocks into lines of CSV, with no loop in Python over their rows.

    The text of every cell, with its comma, is first put into a pool. A table holds each cell's
    index in the pool, and one call of Arrow's `take` then joins the texts in order.
    """

    def __init__(self, model: Model[Any]) -> None:
        self.whole_numbers = model.records.whole_numbers
        self.first_label: dict[str, int] = {}  # the index of each coded field's code 0
        texts = [",", "\n"]  # BLANK and LINE_END
        for field, labels in model.records.labels.items():
            self.first_label[field] = len(texts)
            texts += map(csv_cell, labels)
        self.fixed_texts = string_array(texts)

    def encode(self, block: Block) -> Any:
        """Return the bytes of a block's lines."""
        self.pool = [self.fixed_texts]
        self.pooled_floats: dict[bytes, Any] = {}  # One column of times often repeats another.
        first_column = next(iter(block.values()))
        texts_per_line = len(block) + 1
        table = np.full((len(first_column), texts_per_line), LINE_END)
        for column, (field, values) in enumerate(block.items()):
            table[:, column] = np.where(np.isnan(values), BLANK, self.pool_column(field, values))
        indices = pa.Array.from_buffers(pa.int64(), table.size, [None, pa.py_buffer(table)])
        _, offsets, text = pa.concat_arrays(self.pool).take(indices).buffers()
        text_ends = np.frombuffer(offsets, np.int32)[: table.size + 1]
        line_ends = text_ends[texts_per_line::texts_per_line]
        characters = np.frombuffer(text, np.uint8)[: line_ends[-1]]
        characters[line_ends - 2] = ord("\r")  # in place of a line's last comma
        return characters

    def pool_column(self, field: str, values: Floats) -> Any:
        """Make sure that the pool has each value's text, and return their indices."""
        if field in self.first_label:
            return as_integers(values) + self.first_label[field]
        if field in self.whole_numbers:
            return self.add_to_pool(number_cells(as_integers(values)))
        key = values.tobytes()
        if key not in self.pooled_floats:
            self.pooled_floats[key] = self.pool_floats(values)
        return self.pooled_floats[key]

    def pool_floats(self, values: Floats) -> Any:
        indices = self.add_to_pool(number_cells(values))
        # JSON writes exponents in its own way, so Python writes the numbers that have one.
        sizes = np.abs(values)
        is_tiny = (sizes > 0) & (sizes < 1e-4)
        has_exponent = is_tiny | (sizes >= 1e16)
        if has_exponent.any():
            texts = [f"{value}," for value in values[has_exponent].tolist()]
            indices[has_exponent] = self.add_to_pool(string_array(texts))
        return indices

    def add_to_pool(self, texts: pa.Array) -> Any:
        first = sum(map(len, self.pool))
        self.pool.append(texts)
        return np.arange(first, first + len(texts))


def csv_cell(name: object) -> str:
    """Return a name as a cell of CSV, with the comma that follows it."""
    line = io.StringIO()
    csv.writer(line).writerow([escape_formula(name), None])
    return line.getvalue().removesuffix("\r\n")


def number_cells(values: Any) -> pa.Array:
    """Return each number with a comma. orjson gives the digits of `repr`, twenty times as fast."""
    json_list = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    text = json_list[1:-1] + b","
    is_comma = np.frombuffer(text, np.uint8) == ord(",")
    ends = np.flatnonzero(is_comma) + 1
    offsets = np.concatenate(([0], ends), dtype=np.int32)
    return nullable_array(pa.string(), values, offsets, text)


def string_array(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    ends = itertools.accumulate(map(len, encoded))
    offsets = pa.py_buffer(np.array([0, *ends], np.int32))
    characters = pa.py_buffer(b"".join(encoded))
    return pa.Array.from_buffers(pa.string(), len(texts), [None, offsets, characters])


def nullable_array(kind: pa.DataType, values: Floats, *buffers: Any) -> pa.Array:
    """Return an array on these buffers, which is null wherever `values` is NaN."""
    blank = np.isnan(values)
    validity = None
    if blank.any():
        validity = pa.py_buffer(bitmap(~blank))
    return pa.Array.from_buffers(kind, len(values), [validity, *map(pa.py_buffer, buffers)])


def bitmap(booleans: Any) -> Any:
    return np.packbits(booleans, bitorder="little")


def as_integers(values: Floats) -> Any:
    """Return whole numbers as integers, with 0 for a blank."""
    return np.where(np.isnan(values), 0, values).astype(np.int64)
