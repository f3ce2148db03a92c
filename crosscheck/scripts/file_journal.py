"""Putting back the files that a run has changed, so that the next finds them as the first did.

The journal is a folder. For each path that was changed it has an entry in JSON and, if the path was
a file, a copy of that. It is kept on disk because the script's workers add to it too, and because
another process reads it.
"""

import hashlib
import json
import os
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

WRITE_FLAGS = os.O_WRONLY | os.O_RDWR
# Python's audit events that change files, and how many of their first arguments are paths.
PATH_COUNTS = {
    "open": 1,
    "os.mkdir": 1,
    "os.remove": 1,
    "os.rename": 2,
    "os.rmdir": 1,
    "os.truncate": 1,
    "shutil.rmtree": 1,
    "sqlite3.connect": 1,
}
EVENTS_WITH_DIR_FD = {"os.mkdir", "os.remove", "os.rename", "os.rmdir"}  # as their last argument
EVENTS_ON_WHOLE_FOLDERS = {"os.rename", "shutil.rmtree"}


class Entry(NamedTuple):
    """A path as it was before its first change."""

    time_ns: int
    path: str
    was_folder: bool


def start_journal(journal: Path) -> None:
    """From now on, note in `journal` the state of each path before this process changes it."""
    run_folder = os.path.realpath(journal.parent)

    def save(path: str) -> None:
        if not (path.startswith(run_folder) or "__pycache__" in path):
            save_original(journal, path)

    def on_audit_event(event: str, args: tuple[Any, ...]) -> None:
        if event not in PATH_COUNTS:
            return
        for path in changed_paths(event, args):
            with suppress(OSError):
                save(path)
                if event in EVENTS_ON_WHOLE_FOLDERS:
                    for inner in Path(path).rglob("*"):
                        save(os.path.realpath(inner))

    sys.addaudithook(on_audit_event)


def changed_paths(event: str, args: tuple[Any, ...]) -> list[str]:
    """Return the real paths that one of Python's audit events is about to change."""
    if event == "open":
        flags = args[2]
        if not flags & WRITE_FLAGS:
            return []
    if event in EVENTS_WITH_DIR_FD and args[-1] not in (None, -1):
        return []  # The path is relative to an open folder, as within rmtree.
    return [
        os.path.realpath(os.fsdecode(path))
        for path in args[: PATH_COUNTS[event]]
        if isinstance(path, str | bytes | os.PathLike)
    ]


def save_original(journal: Path, path: str) -> None:
    name = hashlib.sha256(os.fsencode(path)).hexdigest()
    entry_file = journal / f"{name}.json"
    if entry_file.exists():
        return
    if os.path.isfile(path):
        shutil.copy2(path, journal / name)
    elif os.path.exists(path) and not os.path.isdir(path):
        return  # It is a device or a pipe.
    entry = Entry(time.time_ns(), path, os.path.isdir(path))
    entry_file.write_text(json.dumps(entry), "utf-8")


def restore_files(journal: Path, redo_journal: Path | None = None) -> None:
    """Undo the changes in a journal, from the last to the first.

    The undoing is itself noted in `redo_journal`, so that restoring that one redoes the changes.
    """
    copies = {}
    for entry_file in journal.glob("*.json"):
        with suppress(ValueError):  # The writer was killed, before it had changed that path.
            fields = json.loads(entry_file.read_text("utf-8"))
            copies[Entry(*fields)] = entry_file.with_suffix("")
    for entry in sorted(copies, reverse=True):
        with suppress(OSError):
            if redo_journal:
                save_original(redo_journal, entry.path)
            restore(entry, copies[entry])


def restore(entry: Entry, copy: Path) -> None:
    if entry.was_folder:
        os.makedirs(entry.path, exist_ok=True)
    elif copy.exists():
        os.makedirs(os.path.dirname(entry.path), exist_ok=True)
        shutil.copy2(copy, entry.path)
    elif os.path.isdir(entry.path):  # In the last two cases, the run made it.
        os.rmdir(entry.path)
    else:
        os.remove(entry.path)
