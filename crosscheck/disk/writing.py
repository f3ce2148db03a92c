"""Writes output files so that none is left half-written, and no input is overwritten."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol, TextIO

from crosscheck.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def escape_formula(value: Any) -> Any:
    """Return a value for a CSV file, with an apostrophe before text that would run as a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip(" ").startswith(FORMULA_STARTS)
    return "'" + value if is_formula else value


@contextmanager
def replacing(path: str | os.PathLike[str], durable: bool = False) -> Iterator[TextIO]:
    """Write a file that takes the place of `path` only once it is whole.

    If it is `durable`, it has that place even after a power cut.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    is_stream = target.exists() and not target.is_file()
    if is_stream:  # A pipe or a device cannot be replaced, and is written directly.
        final = draft = target
    else:
        final = target.resolve()  # Of a link, the file is replaced and the link is kept.
        draft = final.with_name(f".{final.name}.{os.getpid()}.part")
    try:
        file = draft.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    try:
        with file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if not is_stream:
            draft.replace(final)
        if durable:
            sync_folder(final.parent)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Have a folder's list of names reach the disk. Windows and some file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class ReadsFiles(Protocol):
    """A model or a log's description, which knows the files that it was read from."""

    def files(self) -> list[Path]: ...


def refuse_unwritable(model: ReadsFiles | None, path: str | os.PathLike[str]) -> None:
    """Refuse, before a run begins, an output that could not be written or is one of its inputs."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    folder = Path(path).parent
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {folder}")
    to_change = path if os.path.exists(path) else folder
    if not os.access(to_change, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    if model and os.path.isfile(path):
        for source in model.files():
            if os.path.isfile(source) and os.path.samefile(path, source):
                raise InputError(f"cannot write {path}: the scenario is read from that file")
