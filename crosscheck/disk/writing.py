"""Writes output files so that none is left half-written, and none that is whole is lost."""

import glob
import itertools
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from crosscheck.disk.outputs import PathLike, is_stream
from crosscheck.errors import InputError
from crosscheck.termination import on_termination

NAME_KEPT = 50  # characters of a file's name in that of its draft, which must not get too long
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def escape_formula(value: Any) -> Any:
    """Return a value for a CSV file, with an apostrophe before text that would run as a formula."""
    if not isinstance(value, str):
        return value
    is_formula = value.lstrip(" ").startswith(FORMULA_STARTS)
    return "'" + value if is_formula else value


@contextmanager
def replacing(path: PathLike, durable: bool = False) -> Iterator[TextIO]:
    """Write a file that takes the place of `path`, with its permissions, only once it is whole.

    If it is `durable`, it has that place even after a power cut. Otherwise it is a result for the
    user, and is kept under another name if the place cannot be taken.
    """
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    try:
        if is_stream(path):
            with open(path, "w", encoding="utf-8", newline="") as file:
                yield file
        else:
            final = Path(os.path.realpath(path))  # Of a link, the file is replaced.
            with drafting(final, durable) as file:
                yield file
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def drafting(final: Path, durable: bool) -> Iterator[TextIO]:
    """Write a hidden draft beside `final`, and then rename it."""
    prefix = f".{final.name[:NAME_KEPT]}."
    draft = final.with_name(f"{prefix}{os.getpid()}.part")
    is_kept = False
    try:
        with on_termination(draft.unlink), draft.open("w", encoding="utf-8", newline="") as file:
            copy_permissions(final, draft)
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        try:
            draft.replace(final)
        except OSError as error:
            if durable:
                raise
            is_kept = True
            raise InputError(
                f"cannot replace {final}: {error.strerror or error}. Is it open in another "
                f"program? The result is in {keep_beside(final, draft)}"
            ) from None
    finally:
        if not is_kept:
            draft.unlink(missing_ok=True)
    if durable:
        sync_folder(final.parent)
    else:
        remove_abandoned_drafts(final.parent, prefix)


def copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the group, owner and permissions of `old`, as far as the system allows."""
    with suppress(OSError):
        if hasattr(os, "chown"):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)
    with suppress(OSError):
        shutil.copystat(old, new)  # This takes access control lists too.
        os.utime(new)


def keep_beside(final: Path, draft: Path) -> Path:
    """Give a draft a free name, such as `day-2.csv` for `day.csv`, and return where it is."""
    names = (final.with_stem(f"{final.stem}-{number}") for number in itertools.count(2))
    free = next(name for name in names if not os.path.lexists(name))
    try:
        return draft.rename(free)
    except OSError:
        return draft


def remove_abandoned_drafts(folder: Path, prefix: str) -> None:
    """Remove the drafts of a file that were left by processes that were killed outright."""
    for draft in folder.glob(f"{glob.escape(prefix)}*.part"):
        import psutil

        writer = draft.stem.removeprefix(prefix)
        with suppress(OSError, OverflowError):
            if writer.isdecimal() and not psutil.pid_exists(int(writer)):
                draft.unlink()


def write_each(*writings: tuple[PathLike | None, Callable[[PathLike], None]]) -> None:
    """Call each function on its path, if it has one. One that fails does not cost the others."""
    failures = []
    for path, write in writings:
        try:
            if path is not None:
                write(path)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


def sync_folder(folder: Path) -> None:
    """Have a folder's list of names reach the disk. Windows and some file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
