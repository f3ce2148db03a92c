"""Running a script under watch, in a process of its own.

The two processes talk through the files of a `RunFolder`, which the script's workers can reach too.
"""

import codecs
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

import psutil

from crosscheck.scripts.observations import Observation

FOLDER_VARIABLE = "CROSSCHECK_RUN_FOLDER"  # the environment variable that names a child's RunFolder
CHILD_PROGRAM = "from crosscheck.scripts import child; child.main()"
# Each Python that the script starts runs this first. The resource tracker is not a worker.
SITECUSTOMIZE = """import sys
if "resource_tracker" not in str(sys.orig_argv):
    from crosscheck.scripts import child
    child.watch_worker()
"""
OUTPUT_KEPT = 2**20  # bytes, at its end
LINES_BEFORE_CRASH = 10  # of output, which are shown if Python itself dies
POLL_SECONDS = 0.1

Echo = Callable[[str], None]  # It gets a script's output as that comes.


class Cell(NamedTuple):
    """A piece of Python that is run as a whole: a script, or one cell of a notebook."""

    name: str  # what tracebacks give as its file
    code: str


@dataclass(frozen=True)
class RunSettings:
    """What the child process is to run, and how."""

    script: str  # its path as the user gave it
    args: list[str]
    cells: list[Cell]
    is_notebook: bool
    script_folder: str
    seconds: float  # after which it is stopped
    entropy: int  # the source of hash seeds, and of whatever the script leaves unseeded
    tie_order: int = 0  # simultaneous timeouts: 0 in SimPy's order, 1 by line, -1 by line reversed


class RunFolder:
    """The files of one run."""

    WORKER_SUFFIX = ".worker"  # of the Observation of one environment in a worker, pickled

    def __init__(self, path: Path) -> None:
        self.path = path
        self.settings = path / "settings"  # the RunSettings, pickled
        self.input = path / "input"  # what is offered as standard input
        self.input_read = path / "input-read"  # what the script has read of standard input
        self.output = path / "output"  # standard output and standard error together
        self.journal = path / "journal"
        self.pid = path / "pid"  # the child's process id, for as long as it runs
        self.observation = path / "observation"  # the child's own Observation, pickled


class ScriptRun:
    """One run of a script, whose files are kept in `folder`. With `stdin` None it reads ours."""

    def __init__(self, folder: Path, settings: RunSettings, stdin: bytes | None) -> None:
        self.folder = RunFolder(folder)
        self.settings = settings
        self.stdin = stdin
        self.folder.journal.mkdir(parents=True)
        self.folder.settings.write_bytes(pickle.dumps(settings))
        self.folder.input.write_bytes(stdin or b"")
        self.folder.input_read.touch()
        (folder / "sitecustomize.py").write_text(SITECUSTOMIZE, "utf-8")

    def observe(self, echo: Echo | None = None) -> Observation:
        """Run the script until it ends or its time is up, and return what was seen."""
        settings, folder = self.settings, self.folder
        with (
            folder.input.open("rb") as input_file,
            folder.output.open("ab") as output_writer,
            folder.output.open("rb") as output_reader,
            subprocess.Popen(
                [sys.executable, "-P", "-c", CHILD_PROGRAM],
                stdin=None if self.stdin is None else input_file,
                stdout=output_writer,
                stderr=output_writer,
                cwd=settings.script_folder if settings.is_notebook else None,
                env=self.environment_variables(),
            ) as child,
        ):
            try:
                folder.pid.write_text(str(child.pid), "utf-8")
                wait_and_echo(child, output_reader, echo)
            finally:
                if child.poll() is None:
                    kill_descendants(child.pid)
                    child.kill()
                    child.wait()
                folder.pid.unlink(missing_ok=True)
        if not folder.observation.exists():
            return Observation(error=self.describe_crash(child.returncode))
        return self.collect_observations()

    def environment_variables(self) -> dict[str, str]:
        return {
            "PYTHONHASHSEED": str(self.settings.entropy % 2**32),  # unless the user has set one
            **os.environ,
            FOLDER_VARIABLE: str(self.folder.path),
            "MPLBACKEND": "Agg",  # Plots open no window.
            "PYTHONIOENCODING": "utf-8",
        }

    def describe_crash(self, status: int) -> str:
        last_lines = self.read_output().splitlines()[-LINES_BEFORE_CRASH:]
        return "\n".join([*last_lines, f"Python ended abruptly, with status {status}"]).strip()

    def collect_observations(self) -> Observation:
        """Return what the child saw, together with what its workers saw."""
        observation: Observation = pickle.loads(self.folder.observation.read_bytes())
        files = self.folder.path.glob(f"*{RunFolder.WORKER_SUFFIX}")
        from_workers: list[Observation] = [pickle.loads(file.read_bytes()) for file in files]
        # Which worker got which task is chance, so they are put in an order that is not.
        from_workers.sort(key=lambda part: (part.histories[0].arguments, part.histories[0].digest))
        seedings = set()
        for part in from_workers:
            observation.histories += part.histories
            observation.asked_for_fresh_seed |= part.asked_for_fresh_seed
            seedings.update(part.seedings)
        observation.seedings += sorted(seedings)
        return observation

    def read_input(self) -> bytes:
        """Return what the script has read from standard input, for another run to read too."""
        return self.folder.input_read.read_bytes()

    def read_output(self) -> str:
        """Return the end of what the script has written."""
        size = self.folder.output.stat().st_size
        with self.folder.output.open("rb") as file:
            file.seek(max(size - OUTPUT_KEPT, 0))
            return file.read().decode(errors="replace")


def wait_and_echo(child: subprocess.Popen[bytes], output: IO[bytes], echo: Echo | None) -> None:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    while child.returncode is None:
        with suppress(subprocess.TimeoutExpired):
            child.wait(POLL_SECONDS)
        while echo and (data := output.read(OUTPUT_KEPT)):
            echo(decoder.decode(data))


def kill_descendants(pid: int) -> None:
    """End all that a process has started. Any of them may end by itself meanwhile."""
    with suppress(psutil.Error):
        for descendant in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                descendant.kill()
