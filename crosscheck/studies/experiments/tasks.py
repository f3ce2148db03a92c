"""Pieces of work, and pickling them in bundles so that another process can do them."""

from __future__ import annotations

import contextlib
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

from crosscheck.errors import InputError
from crosscheck.studies.experiments.user_code import loaded_user_modules

TASK_SECONDS = 0.2  # to aim for: long beside the time to send a task, and little to lose


class Outcome(NamedTuple):
    """What a task returned, and how long it really took."""

    point: int
    value: Any
    seconds: float


@dataclass(frozen=True)
class Task:
    """A call for one design point, which is expected to take so many `seconds`."""

    point: int
    call: Callable[..., Any]
    seconds: float

    def perform(self, *arguments: Any) -> Outcome:
        start = time.perf_counter()
        value = self.call(*arguments)
        return Outcome(self.point, value, time.perf_counter() - start)


def bundle_tasks(tasks: Iterable[Task]) -> Iterator[bytes]:
    """Pickle tasks for workers. Short ones go several to a bundle."""
    modules = loaded_user_modules()
    bundle: list[Task] = []
    seconds = 0.0
    for task in tasks:
        bundle.append(task)
        seconds += task.seconds
        if seconds >= TASK_SECONDS / 2:
            yield pickle_with_code(bundle, modules)
            bundle, seconds = [], 0.0
    if bundle:
        yield pickle_with_code(bundle, modules)


def perform_bundle(bundle: bytes) -> list[Outcome]:
    return [task.perform() for task in pickle.loads(bundle)]


def pickle_with_code(value: Any, modules: list[ModuleType]) -> bytes:
    """Pickle a value together with the code that it uses from `modules`, which workers may lack."""
    import cloudpickle

    if "scipy.stats" in sys.modules:
        import crosscheck.streams.foreign  # noqa: F401 (It mends the pickling of stats.Normal.)

    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for module in modules:
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
    # The code cannot be pickled, so it is only named, for workers that can import it.
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to workers ({error}); use workers=1, or keep open files "
            "and the like inside the function"
        ) from None
