"""Writing files whole, and cells that are safe to open in a spreadsheet."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol, TextIO

from crosscheck.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def escape_formula(value: Any) -> Any:
    """Return a cell that no spreadsheet will run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return "'" + value
    return value


@contextmanager
def replacing(path: str | os.PathLike[str], durable: bool = False) -> Iterator[TextIO]:
    """Write a file that takes the place of `path` only once it is whole.

    If it is `durable`, it has that place even after a power cut.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    is_stream = target.exists() and not target.is_file()
    final = target if is_stream else target.resolve()
    draft = final if is_stream else final.with_name(f".{final.name}.{os.getpid()}.part")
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


class Reader(Protocol):
    def files(self) -> list[Path]: ...


def refuse_unwritable(model: Reader | None, path: str | os.PathLike[str]) -> None:
    """Refuse, before a run begins, an output that could not be written or is one of its inputs."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder := Path(path).parent):
        raise InputError(f"cannot write {path}: there is no folder {folder}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    for source in model.files() if model else ():
        if os.path.isfile(path) and os.path.isfile(source) and os.path.samefile(path, source):
            raise InputError(f"cannot write {path}: the scenario is read from that file")
