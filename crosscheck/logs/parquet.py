"""Reads a Parquet file as rows of text, with the names of its columns as the first row."""

from collections.abc import Iterator
from typing import Any

from crosscheck.errors import InputError
from crosscheck.logs.layout import BATCH_SIZE, CELLS, Batch
from crosscheck.logs.workbook import LARGEST_UNPACKED, MOST_CELLS, cell_text


def is_parquet(data: bytes) -> bool:
    """Recognise the format. A text file could begin alike, but has no zero bytes."""
    return data.startswith(b"PAR1") and b"\0" in data


class ParquetTable:
    dialects = (CELLS,)

    def __init__(self, data: bytes) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            file = pq.ParquetFile(pa.BufferReader(data))
            _refuse_oversized(file.metadata)
            table = file.read()
            self.table = pa.table([_as_text(column) for column in table], table.column_names)
        except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(f"the file is not Parquet that can be read ({error})") from None

    def batches(self, dialect: str) -> Iterator[Batch]:
        yield [self.table.column_names]
        for batch in self.table.to_batches(BATCH_SIZE):
            columns = [column.to_pylist() for column in batch.columns]
            yield list(map(list, zip(*columns, strict=True)))


def _refuse_oversized(metadata: Any) -> None:
    row_groups = map(metadata.row_group, range(metadata.num_row_groups))
    unpacked_size = sum(group.total_byte_size for group in row_groups)
    cells = metadata.num_rows * metadata.num_columns
    if cells > MOST_CELLS or unpacked_size > LARGEST_UNPACKED:
        raise InputError(
            f"the table is past the limit of {MOST_CELLS:,} cells or 1 GiB; "
            "save fewer rows or columns"
        )


def _as_text(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_duration(column.type):
        durations = column.cast(pa.duration("us"), safe=False).to_pylist()
        texts = ["" if duration is None else cell_text(duration) for duration in durations]
        return pa.array(texts, pa.string())
    try:
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:  # Lists and bytes, which are no part of a job.
        return pa.repeat("?", len(column))
