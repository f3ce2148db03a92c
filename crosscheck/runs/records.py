"""Sending a run's records where the user wants them."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from crosscheck.disk.writing import refuse_unwritable, replacing
from crosscheck.errors import InputError
from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Record, Row

STANDARD_OUTPUT = "-"

RecordsTo = str | os.PathLike[str] | Callable[[dict[str, Any]], None] | None


@contextmanager
def recording(model: Model[Any], to: RecordsTo) -> Iterator[Record | None]:
    """Yield what a twin should be given, so that its records go `to` a file or a function."""
    if to is None:
        yield None
    elif callable(to):

        def send(row: Row) -> None:
            if model.records.is_listed(row):
                to(dict(zip(model.records.fields, model.records.with_names(row), strict=True)))

        yield send
    elif isinstance(to, str | os.PathLike):
        from crosscheck.runs import record_files

        with ExitStack() as stack:
            if to == STANDARD_OUTPUT:
                sys.stdout.flush()
                file = sys.stdout
            else:
                refuse_unwritable(model, to)
                file = stack.enter_context(replacing(to))
            if Path(to).suffix.lower() == ".parquet":
                yield stack.enter_context(record_files.to_parquet(model, file.buffer))
            else:
                yield stack.enter_context(record_files.to_csv(model, file))
    else:
        raise InputError(
            f"records: found {to!r}; give a file's path or a function, or True to `run`"
        )
