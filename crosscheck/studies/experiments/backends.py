"""Where the work is done: in this process, in others through joblib, or on a Dask cluster."""

from __future__ import annotations

import importlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

from crosscheck import limits
from crosscheck.arguments import whole
from crosscheck.errors import Halted, InputError
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.tasks import (
    Outcome,
    Task,
    bundle_tasks,
    perform_bundle,
    pickle_with_code,
)

SECONDS_WORTH_WORKERS = 3.0  # of work. It takes about one second to start them.


class Pool(Protocol):
    def perform(self, bundles: Iterator[bytes]) -> Iterator[list[Outcome]]:
        """Yield each bundle's outcomes as they come, taking only a few bundles ahead."""


class Backend:
    """Performs tasks in this process until it has a pool of workers, which `stack` will close.

    With neither `workers` nor a `scheduler`, it starts a pool once that would save time.
    """

    def __init__(self, stack: ExitStack, workers: Any, scheduler: Any) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("give workers or a scheduler, not both; a cluster has its own workers")
        self.stack = stack
        self.workers = None if workers is None else whole("workers", workers, 1, limits.WORKERS)
        self.scheduler = scheduler
        self.pool: Pool | None = None
        self.warning = ""  # about the workers, which change no result

    def start_pool_if_due(self, seconds: float, most_tasks: int, sample: Subject) -> None:
        """Consider workers for so many `seconds` of work on subjects like the `sample`."""
        if self.pool is not None or self.workers == 1:
            return
        if self.scheduler is not None:
            from crosscheck.studies.experiments.cluster import Cluster

            cluster = Cluster(self.stack, self.scheduler)
            self.pool = cluster
            self.warning = cluster.warning
            return
        is_wanted = self.workers is not None or seconds > SECONDS_WORTH_WORKERS
        if not is_wanted or most_tasks <= 1:
            return
        import joblib

        try:
            pickle_with_code(sample, [])
        except InputError:
            if self.workers is not None:
                raise
            self.workers = 1  # Nobody asked for workers, so it is no error to do without.
        if self.workers is None:
            self.workers = min(joblib.cpu_count(), limits.WORKERS)
        if self.workers > 1:
            count = min(self.workers, most_tasks)
            # Old workers would still hold modules of the user's that have since been edited.
            self.pool = ProcessPool(self.stack, count, fresh=sample.runs_user_code)

    def perform(
        self, tasks: Iterable[Task], perform_locally: Callable[[Task], Outcome]
    ) -> Iterator[Outcome]:
        """Yield the tasks' outcomes in any order. A pool that starts meanwhile gets the rest."""
        remaining = iter(tasks)
        while self.pool is None:
            task = next(remaining, None)
            if task is None:
                return
            yield perform_locally(task)
        for outcomes in self.pool.perform(bundle_tasks(remaining)):
            yield from outcomes


class ProcessPool:
    """Workers on this machine. Unless they must be `fresh`, an earlier experiment's will do."""

    def __init__(self, stack: ExitStack, count: int, fresh: bool) -> None:
        import joblib

        # joblib reuses its workers only if their initializer has the same arguments.
        reuse_key = time.time_ns() if fresh else 0
        arguments = (os.getpid(), reuse_key)
        with joblib.parallel_config("loky", initializer=_initialize_worker, initargs=arguments):
            parallel = joblib.Parallel(
                count, return_as="generator_unordered", batch_size=1, max_nbytes=None
            )
        self.parallel = stack.enter_context(parallel)
        self.delayed = joblib.delayed
        self.running: Any = None
        stack.callback(self._kill_busy_workers)
        # The workers start up while this process goes on to cross-check.
        preload = self.delayed(_preload)
        with _interrupts_ignored():
            self.running = self.parallel(preload() for _ in range(count))

    def perform(self, bundles: Iterator[bytes]) -> Iterator[list[Outcome]]:
        from concurrent.futures import BrokenExecutor

        call = self.delayed(perform_bundle)
        try:
            list(self.running)  # joblib takes no new calls until the earlier ones are done.
            self.running = self.parallel(call(bundle) for bundle in bundles)
            yield from self.running
        except BrokenExecutor as error:
            raise Halted(
                "a worker process died, perhaps for lack of memory; try fewer workers"
            ) from error

    def _kill_busy_workers(self) -> None:
        if self.running is not None:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of the cancelled tasks.
                self.running.close()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Make processes that start meanwhile ignore Ctrl-C from birth. Their parent stops them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)


def _preload() -> None:
    importlib.import_module("crosscheck.studies.experiments.scenarios")


def _initialize_worker(parent_id: int, reuse_key: int) -> None:
    """Make this worker end when its parent does, even if the parent had no time to say so."""

    def exit_with_parent() -> None:
        import psutil

        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
