"""The process in which a script runs under watch, and the workers that the script starts."""

import builtins
import io
import itertools
import linecache
import os
import pickle
import sys
import threading
import time
import traceback
import warnings
from collections import Counter, deque
from contextlib import ExitStack, suppress
from functools import wraps
from importlib.machinery import PathFinder
from math import inf
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from crosscheck.scripts.environment_monitor import EnvironmentMonitor
from crosscheck.scripts.file_journal import start_journal
from crosscheck.scripts.launching import (
    FOLDER_VARIABLE,
    POLL_SECONDS,
    RunFolder,
    RunSettings,
    kill_descendants,
)
from crosscheck.scripts.observations import Observation
from crosscheck.scripts.rng_tracker import RngTracker
from crosscheck.scripts.source import (
    FRAMEWORK_FOLDERS,
    SCRIPT_FILES,
    is_user_code,
    site_at,
    walk_stack,
)
from crosscheck.scripts.watcher import Watcher

GRACE_SECONDS = 2.0  # in which a script whose time is up must come to an event
WRITES_KEPT = 20_000  # the last ones to standard output
LONGEST_WRITE = 2000  # characters that are kept of each
FRAMES_SHOWN = 20  # the last ones of a traceback
# A script may call `env.run()` for every unit of time. From so many calls on, a worker saves the
# environment only when its count of events has grown by this factor.
MANY_RUN_CALLS = 20
GROWTH_BETWEEN_SAVES = 1.1

HOOKS = ExitStack()  # It is never closed, so they stay until the process ends.


def main() -> None:
    """Run the script, as the process that `ScriptRun` has started."""
    process = WatchedProcess()
    # Any Python that the script starts will find the sitecustomize.py in the run's folder.
    search_path = str(process.folder.path)
    if inherited := os.environ.get("PYTHONPATH"):
        search_path += os.pathsep + inherited
    os.environ["PYTHONPATH"] = search_path
    process.run_script()


def watch_worker() -> None:
    """Watch a new Python that the script has started. A forked one is watched already."""
    process = WatchedProcess()
    process.become_worker()
    process.rng_tracker.reset_shared_rngs()


class WatchedProcess:
    """This Python process, with the hooks in place, and the reporting of what they see."""

    def __init__(self) -> None:
        self.folder = RunFolder(Path(os.environ[FOLDER_VARIABLE]))
        self.settings: RunSettings = pickle.loads(self.folder.settings.read_bytes())
        self.rng_tracker = RngTracker(self.settings.entropy)
        self.watcher = Watcher(self.rng_tracker, self.settings.tie_order)
        self.deadline = time.monotonic() + self.settings.seconds
        self.printed: deque[str] = deque(maxlen=WRITES_KEPT)
        self.warnings: list[str] = []
        self.reporting = threading.Lock()  # It is never released: only one thread may report.
        # A worker keeps these two, by the number of the environment.
        self.run_calls: Counter[int] = Counter()
        self.events_saved: Counter[int] = Counter()

        start_journal(self.folder.journal)
        HOOKS.enter_context(self.watcher.watching())
        skip_plot_pauses()
        if self.settings.tie_order:
            fake_wall_clocks()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.become_worker)

    def run_script(self) -> None:
        pid = os.getpid()
        namespace = become_main_program(self.settings)
        sys.stdin = io.TextIOWrapper(io.BufferedReader(RecordedInput(self)), sys.stdin.encoding)
        self.record_printing(sys.stdout)
        warnings.filterwarnings("ignore", ".*is non-interactive, and thus cannot be shown")
        threading.Thread(target=self.enforce_deadline, daemon=True).start()
        error = self.run_cells(namespace)
        if not error:
            join_script_threads()
        if os.getpid() == pid:  # If the script has forked, both processes may get here.
            self.report(error)

    def run_cells(self, namespace: dict[str, Any]) -> str | None:
        """Run the script's code, and return the error that ended it, if any."""
        try:
            for name, code in self.settings.cells:
                # Tracebacks and the analysis of the source both read the lines from this cache.
                linecache.cache[name] = len(code), None, code.splitlines(keepends=True), name
                SCRIPT_FILES.append(name)
            for name, code in self.settings.cells:
                exec(compile(code, name, "exec", dont_inherit=True), namespace)
        except SystemExit as exit:
            if exit.code not in (None, 0):
                self.warnings.append(f"It ended with sys.exit({exit.code!r:.200}).")
        except BaseException as error:
            return describe_error(error)
        return None

    def record_printing(self, stream: Any) -> None:
        """Keep what is printed while no environment runs: the results, and not the running log."""
        plain_write = stream.write

        def write(text: str) -> Any:
            if not self.watcher.steps_under_way:
                self.printed.append(text[:LONGEST_WRITE])
            return plain_write(text)

        stream.write = write

    def enforce_deadline(self) -> None:
        """Stop the script when its time is up: between two events, or else wherever it is."""
        while time.monotonic() < self.deadline:
            time.sleep(POLL_SECONDS)
        self.watcher.before_step = self.stop
        time.sleep(GRACE_SECONDS)
        if self.reporting.locked():
            return
        main_thread_id = threading.main_thread().ident or 0
        for frame in walk_stack(sys._current_frames().get(main_thread_id)):
            if is_user_code(frame.f_code.co_filename):
                self.warnings.append(f"It was at {site_at(frame).location}, and no event came.")
                break
        self.stop()

    def stop(self) -> NoReturn:
        """End at once. An exception could be caught, and would run the script's own handlers."""
        self.report(timed_out=True)
        with suppress(Exception):
            sys.stdout.flush()
        kill_descendants(os.getpid())
        os._exit(0)

    def report(self, error: str | None = None, timed_out: bool = False) -> None:
        """Save all that was seen, for the parent process to read."""
        if not self.reporting.acquire(blocking=False):
            return
        histories = self.watcher.histories()
        seedings = self.rng_tracker.seedings
        if histories:  # A seed that is set after the last event says nothing of the simulation.
            seedings = seedings[: self.rng_tracker.seedings_before_last_event]
        observation = Observation(
            histories=histories,
            seedings=seedings,
            asked_for_fresh_seed=self.rng_tracker.asked_for_fresh_seed,
            printed="".join(self.printed).splitlines(),
            error=error,
            timed_out=timed_out,
            warnings=self.warnings,
        )
        save(observation, self.folder.observation)

    def become_worker(self) -> None:
        """Forget what the parent saw, and report each environment by itself from now on."""
        watcher = self.watcher
        watcher.recent.clear()
        watcher.summaries.clear()
        watcher.before_step = None
        watcher.after_run = self.report_from_worker
        self.rng_tracker.become_worker()

    def report_from_worker(self, monitor: EnvironmentMonitor) -> None:
        """Save an environment as soon as it has run, since workers are killed without notice."""
        number, events = monitor.number, monitor.history.events
        self.run_calls[number] += 1
        is_run_often = self.run_calls[number] >= MANY_RUN_CALLS
        has_grown = events > GROWTH_BETWEEN_SAVES * self.events_saved[number]
        if not events or (is_run_often and not has_grown):
            return
        self.events_saved[number] = events
        history = self.watcher.summarize(monitor)
        history.in_worker = True
        tracker = self.rng_tracker
        observation = Observation([history], tracker.seedings, tracker.asked_for_fresh_seed)
        save(observation, self.folder.path / f"{os.getpid()}-{number}{RunFolder.WORKER_SUFFIX}")


class RecordedInput(io.RawIOBase):
    """Standard input, with a copy for later runs. Time spent waiting for it does not count."""

    def __init__(self, process: WatchedProcess) -> None:
        self.process = process

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 0

    def readinto(self, buffer: Any) -> int:
        process = self.process
        seconds_left = process.deadline - time.monotonic()
        process.deadline = inf
        data = os.read(0, len(buffer))
        process.deadline = time.monotonic() + seconds_left
        with process.folder.input_read.open("ab") as file:
            file.write(data)
        buffer[: len(data)] = data
        return len(data)


def save(observation: Observation, path: Path) -> None:
    """Write an observation whole or not at all, since the process may be killed meanwhile."""
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(pickle.dumps(observation))
    partial.replace(path)


def become_main_program(settings: RunSettings) -> dict[str, Any]:
    """Set Python up as if it had been started on the script, and return the script's globals."""
    module = sys.modules["__main__"] = ModuleType("__main__")
    namespace = vars(module)
    namespace["__builtins__"] = builtins
    if settings.is_notebook:
        namespace["display"] = print
    else:
        namespace["__file__"] = settings.cells[0].name
    sys.argv = [settings.script, *settings.args]
    sys.path.insert(0, settings.script_folder)
    forget_shadowed_modules(settings.script_folder)
    return namespace


def forget_shadowed_modules(script_folder: str) -> None:
    """Forget the standard modules that we imported, where the script has its own of that name."""
    for name in sys.stdlib_module_names & sys.modules.keys():
        local = PathFinder.find_spec(name, [script_folder])
        standard = getattr(sys.modules[name], "__spec__", None)
        if local and local.has_location and standard and standard.has_location:
            del sys.modules[name]


def join_script_threads() -> None:
    """Wait for the threads that the script has started, as Python does before it exits."""
    for thread in threading.enumerate():
        is_from_library = type(thread).__module__ not in ("threading", "__main__")
        if not (thread.daemon or is_from_library):
            with suppress(RuntimeError):  # This thread cannot wait for itself.
                thread.join()


def skip_plot_pauses() -> None:
    """Make `plt.pause` return at once, as there is no window to look at."""
    plain_sleep = time.sleep

    @wraps(plain_sleep)
    def sleep(seconds: float) -> None:
        caller = sys._getframe(1).f_globals.get("__name__", "")
        if not caller.startswith("matplotlib."):
            plain_sleep(seconds)

    time.sleep = sleep  # type: ignore[assignment]


def fake_wall_clocks() -> None:
    """Make the clocks tick once for each reading, so that no timing passes for a result."""
    ticks = itertools.count()

    def read_clock() -> float:
        return 2e9 + next(ticks) / 1024

    for name in ("time", "perf_counter", "process_time"):
        setattr(time, name, read_clock)


def describe_error(error: BaseException) -> str:
    """Return an exception with the script's own frames, and without ours or SimPy's."""
    # SimPy raises a copy of what a process raised, with the original as its cause.
    while type(error.__cause__) is type(error) and error.__cause__.__traceback__:
        error = error.__cause__
    stack = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in stack if not frame.filename.startswith(FRAMEWORK_FOLDERS)]
    lines = traceback.format_list(frames[-FRAMES_SHOWN:]) + traceback.format_exception_only(error)
    return "".join(lines).rstrip()
