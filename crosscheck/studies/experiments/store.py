"""Saving an experiment's work in a folder as it is done, so that a later run can go on from it."""

from __future__ import annotations

import itertools
import json
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from crosscheck.disk.writing import replacing, sync_folder
from crosscheck.errors import InputError
from crosscheck.studies.experiments.folder_format import (
    JOURNAL,
    LOCK,
    MANIFEST,
    RESULT,
    decode_chunk,
    make_line,
    read_json,
    read_line,
    write_json,
)
from crosscheck.studies.experiments.sources import Sources
from crosscheck.studies.experiments.sums import Chunk
from crosscheck.studies.experiments.user_code import SourceFile

SECONDS_BETWEEN_SYNCS = 2.0
LEFT_ALONE = "so it is left as it is; name another folder, or remove this one"


class SavedLine(NamedTuple):
    first_row: int
    offset: int  # in the journal


class Store:
    """An open folder. Its journal only grows, and a line that is not whole counts for nothing."""

    def __init__(
        self, folder: Path, journal: BinaryIO, manifest: dict[str, Any], sources: Sources | None
    ) -> None:
        self.folder = folder
        self.journal = journal
        self.manifest = manifest  # as it is on disk
        self.sources = sources
        self.source_files = {
            path: SourceFile(*fields) for path, fields in manifest.get("sources", {}).items()
        }
        self.last_sync = time.monotonic()
        self.saved_lines = self._scan_journal()

    def _scan_journal(self) -> list[SavedLine]:
        """Find the line of each saved chunk, and cut off a last line that has no line break."""
        lines: dict[tuple[int, int], SavedLine] = {}
        offset = 0
        self.journal.seek(0)
        for line in self.journal:
            if entry := read_line(line):
                point, first = entry["point"], entry["first"]
                lines.setdefault((point, first), SavedLine(first, offset))
            if line.endswith(b"\n"):
                offset += len(line)
        self.journal.truncate(offset)
        return list(lines.values())

    def saved_chunks(self, start: int = 0, end: float = math.inf) -> Iterator[tuple[int, Chunk]]:
        """Yield the chunks from earlier runs that begin in a range of rows, with their points."""
        for line in self.saved_lines:
            if start <= line.first_row < end:
                self.journal.seek(line.offset)
                if entry := read_line(self.journal.readline()):
                    yield entry["point"], decode_chunk(entry)

    def save(self, point: int, chunk: Chunk) -> None:
        self.add_sources(chunk)
        if self._sources_to_store() != self.manifest.get("sources"):
            self.write_manifest(self.manifest)
        try:
            with open(self.folder / JOURNAL, "ab") as file:
                file.write(make_line(point, chunk))
                if time.monotonic() > self.last_sync + SECONDS_BETWEEN_SYNCS:
                    file.flush()
                    os.fsync(file.fileno())
                    self.last_sync = time.monotonic()
        except OSError as error:
            raise InputError(
                f"cannot write to {self.folder}: {error.strerror}; once that is mended, the same "
                "command goes on from here"
            ) from None

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        """Write a manifest, with all the source files that are known so far."""
        manifest = manifest | {"sources": self._sources_to_store()}
        write_json(self.folder / MANIFEST, manifest)
        self.manifest = manifest

    def _sources_to_store(self) -> dict[str, list[str]]:
        return {path: list(file) for path, file in self.source_files.items()}

    def tracking_sources(self, simulate: Callable[..., Chunk]) -> Callable[..., Chunk]:
        """Wrap a call so that its chunk names the user's files that it used, if it can use any."""
        return partial(self.sources.track, simulate) if self.sources else simulate

    def add_sources(self, chunk: Chunk) -> None:
        """Remember the source files behind a chunk, and refuse a second version of one."""
        if self.sources is None:
            return
        # Workers are sent code from here, so the files that are loaded here count too.
        loaded_here = self.sources.loaded_files()
        for path, file in [*loaded_here.items(), *chunk.sources.items()]:
            if path not in self.source_files:
                # A file that only a worker has could not be checked later, so it is left out.
                if self.sources.current_digest(path, file.import_path):
                    self.source_files[path] = file
            elif self.source_files[path].digest != file.digest:
                raise InputError(
                    f"{path}: has changed since it was loaded, so results would come from two "
                    "versions of it; undo that, or start Python anew and name another folder"
                )

    def set_aside(self) -> Path:
        """Copy the saved work into a new subfolder, and only then start afresh."""
        candidates = (self.folder / f"earlier-{number}" for number in itertools.count(1))
        subfolder = next(folder for folder in candidates if not folder.exists())
        try:
            subfolder.mkdir()
            for name in (JOURNAL, RESULT, MANIFEST):
                path = self.folder / name
                if path.exists():
                    with replacing(subfolder / name, durable=True) as copy, path.open("rb") as file:
                        shutil.copyfileobj(file, copy.buffer)
            sync_folder(self.folder)
            (self.folder / RESULT).unlink(missing_ok=True)
            self.journal.truncate(0)
            os.fsync(self.journal.fileno())
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}") from None
        self.saved_lines = []
        return subfolder


@contextmanager
def open_store(
    path: str | os.PathLike[str], manifest: dict[str, Any], sources: Sources | None
) -> Iterator[Store]:
    """Open a folder for one run alone. The system frees its lock however that run ends."""
    import filelock

    folder = Path(path)
    with ExitStack() as stack:
        try:
            # The first check keeps a lock file out of a foreign folder. The second is the one that
            # counts, since another run may write until the lock is held.
            _check_folder(folder, manifest, sources)
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(folder / LOCK, timeout=0))
            stored = _check_folder(folder, manifest, sources)
            if stored is None:
                write_json(folder / MANIFEST, manifest)
            journal = stack.enter_context(open(folder / JOURNAL, "a+b"))
            store = Store(folder, journal, stored or manifest, sources)
            sync_folder(folder)
            sync_folder(folder.resolve().parent)
        except filelock.Timeout:
            raise InputError(f"{folder}: another run is using it; wait for that to end") from None
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        try:
            yield store
        except Exception:
            # With nothing saved, the folder stays free for the experiment once it is corrected.
            if stored is None and not (folder / JOURNAL).stat().st_size:
                journal.close()
                (folder / JOURNAL).unlink()
                (folder / MANIFEST).unlink()
            raise


def _check_folder(
    folder: Path, manifest: dict[str, Any], sources: Sources | None
) -> dict[str, Any] | None:
    """Refuse a folder that holds anything but this experiment. Return its manifest, if any."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder for the results")
    if not (folder / MANIFEST).exists():
        for name in os.listdir(folder):
            is_unfinished_manifest = name.startswith(f".{MANIFEST}.")
            if name not in (LOCK, ".DS_Store") and not is_unfinished_manifest:
                raise InputError(f"{folder}: holds {name} and no experiment, {LEFT_ALONE}")
        return None
    stored = read_json(folder / MANIFEST)
    try:
        change = _find_change(stored, manifest, sources)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(f"{folder}: its files have been changed or damaged") from None
    if change:
        raise different_experiment(folder, change)
    return stored


def _find_change(
    stored: dict[str, Any], manifest: dict[str, Any], sources: Sources | None
) -> str | None:
    """Describe the first way in which the stored experiment is not this one, if there is any."""
    # Another release or Python may give the same code another digest. `upgrade` then judges it.
    can_compare_code = all(
        stored["versions"].get(name) == manifest["versions"][name]
        for name in ("crosscheck", "python")
    )
    for key, value in manifest["identity"].items():
        stored_value = stored["identity"].get(key)
        if key == "code" and not can_compare_code:
            continue
        if json.dumps(stored_value) != json.dumps(value):
            return describe_change(key, stored_value, value)
    for path, (digest, import_path) in stored.get("sources", {}).items():
        if sources and sources.current_digest(path, import_path) != digest:
            return f"{path} has changed"
    return None


def describe_change(key: str, old: Any, new: Any) -> str:
    """Name the innermost key that differs, as in "seed is 1 there and 2 here"."""
    if isinstance(old, dict) and isinstance(new, dict):
        for inner_key in old | new:
            inner_old, inner_new = old.get(inner_key), new.get(inner_key)
            if json.dumps(inner_old) != json.dumps(inner_new):
                if key in ("files", "code"):  # The digests would tell the user nothing.
                    return f"{inner_key} has changed"
                return describe_change(inner_key, inner_old, inner_new)
    old_text, new_text = json.dumps(old), json.dumps(new)
    longest = max(len(old_text), len(new_text))
    if longest > 80:
        return f"{key} has changed"
    return f"{key} is {old_text} there and {new_text} here"


def different_experiment(folder: Path, change: str) -> InputError:
    return InputError(f"{folder}: holds a different experiment ({change}), {LEFT_ALONE}")
