"""A pool of workers on Dask distributed."""

import importlib
import itertools
import queue
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

from crosscheck.errors import Halted, InputError
from crosscheck.formatting import counted
from crosscheck.studies.experiments.tasks import Outcome
from crosscheck.version import VERSION

SCHEDULER_TIMEOUT = 10  # seconds
WORKER_TIMEOUT = 60  # seconds with no worker at all
CONNECTION_LOST = "the connection to the Dask scheduler was lost"
START_WORKERS = "`dask worker ADDRESS --nworkers auto --nthreads 1`"


class Cluster:
    """The scheduler at an address, or the user's own client, which is left open."""

    def __init__(self, stack: ExitStack, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "scheduler: needs Dask, which is not installed; "
                "run: pip install 'des-crosscheck[dask]'"
            ) from None
        self.dask: Any = distributed
        self.client: Any = scheduler
        if isinstance(scheduler, str):
            self.client = stack.enter_context(self._connect(scheduler))
        elif not isinstance(scheduler, distributed.Client):
            raise InputError(f"scheduler: found {scheduler!r}; give an address or a Dask Client")
        elif scheduler.status != "running":
            raise InputError(f"scheduler: this client is {scheduler.status}; give a running one")
        self.pending: set[Any] = set()  # the futures whose outcomes have not been taken
        self.finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        stack.callback(self._release_pending)
        self.check_workers()
        self.warning = _warn_of_threads(list(self.client.nthreads().values()))

    def _connect(self, address: str) -> Any:
        example = "give its address, such as tcp://127.0.0.1:8786"
        if not address.strip():
            raise InputError(f"scheduler: is empty; {example}")
        try:
            return self.dask.Client(address, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"scheduler: no Dask scheduler answers at {address} ({error}); "
                f"start one with `dask scheduler`, and {example}"
            ) from None

    def check_workers(self) -> None:
        """Wait for a first worker, and refuse any that has another release of this package."""
        try:
            self.client.wait_for_workers(1, timeout=WORKER_TIMEOUT)
        except TimeoutError:
            raise InputError(_no_workers_message()) from None
        answers = self.client.run(_make_worker_function(VERSION), None, on_error="ignore")
        for address, answer in answers.items():
            _refuse_other_release(answer, f"the worker at {address}")

    def perform(self, bundles: Iterator[bytes]) -> Iterator[list[Outcome]]:
        try:
            yield from self._keep_workers_busy(bundles)
        except self.dask.KilledWorker as error:
            raise Halted(
                "one piece of work killed several workers in turn, perhaps for lack of memory"
            ) from error
        except (CancelledError, self.dask.comm.CommClosedError) as error:
            raise Halted(CONNECTION_LOST) from error
        except Exception as error:
            if self.client.status == "running":
                raise
            raise Halted(CONNECTION_LOST) from error

    def _keep_workers_busy(self, bundles: Iterator[bytes]) -> Iterator[list[Outcome]]:
        """Keep two bundles submitted for each thread, and yield the outcomes as they come."""
        worker_function = _make_worker_function(VERSION)
        for turn in itertools.count():
            if turn % 16 == 0:  # Workers come and go, so they are counted now and then.
                threads = sum(self.client.nthreads().values())
                most_pending = 2 * max(threads, 1)
            room = max(most_pending - len(self.pending), 0)
            for bundle in itertools.islice(bundles, room):
                future = self.client.submit(worker_function, bundle, pure=False)
                self.pending.add(future)
                future.add_done_callback(self.finished.put)
            if not self.pending:
                return
            future = self._wait_for(self.finished.get, queue.Empty)
            # A result is lost with its worker, and then comes only once it is made again.
            outcomes = self._wait_for(future.result, TimeoutError)
            self.pending.remove(future)
            _refuse_other_release(outcomes, "a worker that has joined")
            yield outcomes

    def _wait_for(self, get: Callable[..., Any], timeout_error: type[Exception]) -> Any:
        """Wait for what `get` returns, for as long as there is a worker or one may yet come."""
        timeout = min(WORKER_TIMEOUT / 2, SCHEDULER_TIMEOUT)
        worker_last_seen = time.monotonic()
        while (began := time.monotonic()) < worker_last_seen + WORKER_TIMEOUT:
            try:
                return get(timeout=timeout)
            except timeout_error:
                waited = time.monotonic() - began
                if waited < timeout / 2:
                    raise  # It came too soon to be the timeout, so the task itself raised it.
            if self.client.nthreads():
                worker_last_seen = time.monotonic()
        raise Halted(_no_workers_message())

    def _release_pending(self) -> None:
        for future in self.pending:
            with suppress(Exception):
                future.release()


def _make_worker_function(needed_version: str) -> Callable[[bytes | None], Any]:
    """Return what a worker runs. It gives a bundle's outcomes, or the worker's wrong version.

    A nested function is pickled with its code, so it reaches even a worker that lacks this package.
    """

    def perform(bundle: bytes | None) -> Any:
        try:
            version = str(importlib.import_module("crosscheck").__version__)
        except (ImportError, AttributeError):
            version = "none"
        if version != needed_version:
            return version
        tasks = importlib.import_module("crosscheck.studies.experiments.tasks")
        return tasks.perform_bundle(bundle) if bundle else None

    return perform


def _refuse_other_release(answer: Any, who: str) -> None:
    if isinstance(answer, str):
        raise InputError(
            f"scheduler: {who} needs des-crosscheck {VERSION}, and has {answer}; install it there"
        )


def _warn_of_threads(threads: list[int]) -> str:
    """The twins hold Python's global lock, so a worker's threads only take turns."""
    if sum(threads) <= len(threads):
        return ""
    return (
        f"the cluster has {sum(threads)} threads in {counted(len(threads), 'worker')}, but a "
        f"worker can use only one core; start them with {START_WORKERS}"
    )


def _no_workers_message() -> str:
    return (
        f"scheduler: has had no workers for {WORKER_TIMEOUT} seconds; "
        f"start some with {START_WORKERS}"
    )
