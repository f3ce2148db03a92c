"""The temporary folder of a script's runs, and the tidying that follows however the audit ends.

A process that is killed outright can tidy nothing. So a second process, the guard, waits on a pipe
from ours, which the system closes when we die, and then does the tidying in our place.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from crosscheck.scripts.file_journal import restore_files
from crosscheck.scripts.launching import RunFolder, kill_descendants
from crosscheck.termination import on_termination

GUARD_PROGRAM = """import pathlib, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.stdin.read()
from crosscheck.scripts.workspace import Workspace
Workspace(pathlib.Path(sys.argv[1])).abandon()
"""
SECONDS_TO_DIE = 0.5  # that a killed script is given, before its files are put back


class Workspace:
    """Holds a `RunFolder` for each run, and a copy of the files that the first run wrote."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.first_results = path / "first-results"  # the journal of undoing the first run

    def run_folder(self, number: int) -> Path:
        return self.path / f"run-{number}"

    def runs(self) -> list[RunFolder]:
        return [RunFolder(path) for path in sorted(self.path.glob("run-*"))]

    def undo_last_run(self) -> None:
        """Put the files that the script has changed back as they were."""
        *earlier, last = self.runs()
        if earlier:
            restore_files(last.journal)
        else:
            self.first_results.mkdir()
            restore_files(last.journal, self.first_results)

    def restore_first_results(self) -> None:
        """Leave the script's files as its first run left them, if a later run has begun."""
        if not self.first_results.exists():
            return
        *earlier, last = self.runs()
        if earlier:
            restore_files(last.journal)
        restore_files(self.first_results)

    def abandon(self) -> None:
        """End the script if it is running, and leave neither half its results nor this folder."""
        for run in self.runs():
            with suppress(OSError, ValueError, psutil.Error):
                script = psutil.Process(int(run.pid.read_text("utf-8")))
                kill_descendants(script.pid)
                script.kill()
                script.wait(SECONDS_TO_DIE)
        self.restore_first_results()
        self.remove()

    def remove(self) -> None:
        # Half a journal would undo too much, so it first loses the name by which it is found.
        with suppress(OSError):
            self.first_results.rename(self.path / "spent")
        shutil.rmtree(self.path, ignore_errors=True)


@contextmanager
def open_workspace() -> Iterator[Workspace]:
    workspace = Workspace(Path(tempfile.mkdtemp(prefix="crosscheck-")))
    with (
        subprocess.Popen(
            [sys.executable, "-P", "-c", GUARD_PROGRAM, workspace.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # out of reach of a signal to our whole group
        ) as guard,
        on_termination(workspace.abandon),
    ):
        try:
            yield workspace
            workspace.remove()
        except BaseException:
            workspace.abandon()  # If a second Ctrl-C cuts this short, the guard finishes it.
            guard.kill()
            raise
        guard.kill()
