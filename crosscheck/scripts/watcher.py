"""The hooks in SimPy, which pass what a script does to the monitor of its environment.

They only look, unless another order of simultaneous timeouts is asked for.
"""

import linecache
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from heapq import heappush
from types import FrameType
from typing import Any

import simpy
from simpy.core import EmptySchedule, StopSimulation
from simpy.events import NORMAL, Process, Timeout
from simpy.resources.base import BaseResource, Get, Put

from crosscheck.scripts.environment_monitor import NOTE, EnvironmentMonitor
from crosscheck.scripts.observations import Call, History
from crosscheck.scripts.reachability import Hidden
from crosscheck.scripts.rng_tracker import Patch, RngTracker
from crosscheck.scripts.source import SITES, is_user_code, site_at, walk_stack
from crosscheck.scripts.static_analysis import StaticAnalysis
from crosscheck.scripts.summary import summarize

TRACE_LENGTH = 5000
TRACED_ENVIRONMENTS = 20  # Only the first ones keep a trace.
# Once the script has turned to an environment so often, its draws are no longer told from others'.
MOST_ACTIVATIONS = 20
MOST_ATTRIBUTES = 100  # that are read from one argument
# An argument with a name like this numbers the replications, and does not set the scenario.
COUNTER_NAME = re.compile(
    r"seed|rep(?!air|len|ort)|run|trial|iter|index|idx|sim|^.$", re.IGNORECASE
)


class Watcher(Hidden):
    """Observes every SimPy environment that is used within `with watcher.watching()`.

    With a `tie_order` of 1, the timeouts of one instant fire in the order of their lines, and with
    -1 in the reverse order. Each process then also gets random numbers of its own. With 0, SimPy's
    order and the script's numbers are left alone. Without an `rng_tracker`, RNGs are not followed.
    """

    def __init__(self, rng_tracker: RngTracker | None = None, tie_order: int = 0) -> None:
        self.rng_tracker = rng_tracker
        self.tie_order = tie_order
        self.environment_count = 0
        self.current: EnvironmentMonitor | None = None
        self.steps_under_way = 0  # It is above 1 if a process runs an environment of its own.
        # Older environments are summarized and let go, so that memory stays flat.
        self.recent: dict[int, EnvironmentMonitor] = {}  # by number, oldest first
        self.recent_limit = 4
        self.summaries: dict[int, History] = {}  # by number
        self.analysis: StaticAnalysis | None = None
        self.before_step: Callable[[], None] | None = None
        self.after_run: Callable[[EnvironmentMonitor], None] | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Put the hooks in place for the length of a `with` block."""
        SITES.clear()
        linecache.checkcache()  # A file may have been edited and reloaded.
        with ExitStack() as undo:

            def patch(owner: Any, name: str, value: Any) -> None:
                undo.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)

            self.hook_environments(patch)
            self.hook_processes_and_resources(patch)
            if self.rng_tracker:
                self.rng_tracker.before_seeding = self.deactivate
                self.rng_tracker.install(patch)
            yield

    def histories(self) -> list[History]:
        """Return the history of each environment that has run, in the order of their first use."""
        if self.rng_tracker:
            self.rng_tracker.switch_to(None)
        for monitor in list(self.recent.values()):
            self.summarize(monitor)
        return [self.summaries[number] for number in sorted(self.summaries)]

    def summarize(self, monitor: EnvironmentMonitor) -> History:
        if self.analysis is None or self.analysis.is_out_of_date:
            self.analysis = StaticAnalysis()
        history = self.summaries[monitor.number] = summarize(monitor, self.analysis)
        return history

    def monitor_of(self, env: Any) -> EnvironmentMonitor:
        """Return an environment's monitor, which is made on first sight."""
        monitor: EnvironmentMonitor | None = getattr(env, NOTE, None)
        if monitor is not None:
            return monitor
        self.deactivate()
        self.environment_count += 1
        number = self.environment_count
        trace_length = TRACE_LENGTH if number <= TRACED_ENVIRONMENTS else 0
        monitor = EnvironmentMonitor(env, number, trace_length)
        setattr(env, NOTE, monitor)
        if self.tie_order and self.rng_tracker:
            reseed = self.rng_tracker.reseed
            monitor.reseed = lambda key: reseed(key + number)
        return monitor

    def activate(self, monitor: EnvironmentMonitor) -> None:
        """Note that the script turns to an environment, for the first time or again."""
        self.current = monitor
        monitor.activations += 1
        history = monitor.history
        if not history.events:
            history.call_stack, history.arguments = describe_calls(sys._getframe())
        if self.rng_tracker and monitor.activations <= MOST_ACTIVATIONS:
            self.rng_tracker.switch_to(monitor.rng_use)

        was_let_go = monitor.number in self.summaries and monitor.number not in self.recent
        if was_let_go:  # The script takes turns among more environments than were kept.
            self.recent_limit += 1
        self.recent[monitor.number] = monitor
        if len(self.recent) > self.recent_limit:
            oldest = next(iter(self.recent))
            self.summarize(self.recent.pop(oldest))

    def deactivate(self) -> None:
        """Note that no environment is running, unless one is in the middle of a step."""
        if self.current is None or self.steps_under_way:
            return
        if self.current.reseed:
            self.current.reseed(0)  # Later draws must not depend on which process ran last.
        if self.rng_tracker and self.current.activations < MOST_ACTIVATIONS:
            self.rng_tracker.switch_to(None)
        self.current = None

    def hook_environments(self, patch: Patch) -> None:
        plain_step = simpy.Environment.step
        plain_run = simpy.Environment.run
        plain_schedule = simpy.Environment.schedule

        @wraps(plain_step)
        def step(env: Any) -> None:
            if env._queue:
                monitor = self.monitor_of(env)
                if monitor is not self.current:
                    self.activate(monitor)
                if self.before_step:
                    self.before_step()
                time, priority, _, event = env._queue[0]
                monitor.on_step(time, priority, event)
            self.steps_under_way += 1
            try:
                plain_step(env)
            except Exception as error:
                if not isinstance(error, StopSimulation | EmptySchedule):
                    self.monitor_of(env).history.failed = True
                raise
            finally:
                self.steps_under_way -= 1

        @wraps(plain_run)
        def run(env: Any, until: Any = None) -> Any:
            result = plain_run(env, until)
            self.deactivate()
            if self.after_run:
                self.after_run(self.monitor_of(env))
            return result

        @wraps(plain_schedule)
        def schedule(env: Any, event: Any, priority: Any = NORMAL, delay: Any = 0) -> None:
            if delay and isinstance(event, Timeout):
                site = self.monitor_of(env).on_new_timeout(event, delay, sys._getframe(1))
                if self.tie_order and priority == NORMAL:
                    event_id = reordered_id(next(env._eid), self.tie_order * site.line_id)
                    heappush(env._queue, (env.now + delay, priority, event_id, event))
                    return
            plain_schedule(env, event, priority, delay)

        patch(simpy.Environment, "step", step)
        patch(simpy.RealtimeEnvironment, "step", step)  # It need not wait for the wall clock.
        patch(simpy.Environment, "run", run)
        patch(simpy.Environment, "schedule", schedule)

    def hook_processes_and_resources(self, patch: Patch) -> None:
        def call_after(owner: type, name: str, callback: Callable[[Any], None]) -> None:
            plain_method = getattr(owner, name)

            @wraps(plain_method)
            def method(instance: Any, /, *args: Any, **keywords: Any) -> None:
                plain_method(instance, *args, **keywords)
                callback(instance)

            patch(owner, name, method)

        # In these callbacks, frame 1 is `method`, and frame 2 is whoever called that.
        def on_new_process(process: Any) -> None:
            self.monitor_of(process.env).on_new_process(process)

        def on_new_resource(resource: Any) -> None:
            if isinstance(resource._env, simpy.Environment):
                self.monitor_of(resource._env).on_new_resource(resource, sys._getframe(2))

        def on_new_resource_event(event: Any) -> None:
            self.monitor_of(event.env).on_new_resource_event(event, sys._getframe(2))

        def on_cancel(event: Any) -> None:
            self.monitor_of(event.env).on_cancel(event)

        call_after(Process, "__init__", on_new_process)
        call_after(BaseResource, "__init__", on_new_resource)
        for event_class in (Put, Get):
            call_after(event_class, "__init__", on_new_resource_event)
            call_after(event_class, "cancel", on_cancel)


def reordered_id(event_id: int, rank: int) -> int:
    """Return an id that puts the timeouts of one instant in order of `rank`, and then of creation.

    SimPy breaks ties by id. These are far below 0, so that the timeouts stay ahead of the events
    that the instant itself brings about.
    """
    return (rank << 48) - 2**100 + event_id


def describe_calls(innermost: FrameType) -> tuple[tuple[Call, ...], str]:
    """Return the script's calls that are under way, and those arguments that may set a scenario.

    Environments for which both are the same are taken to be replications of one scenario.
    """
    calls = []
    arguments: list[tuple[object, object]] = []
    for frame in walk_stack(innermost):
        if is_user_code(frame.f_code.co_filename):
            calls.append(Call(site_at(frame).location, frame.f_lasti))
            arguments += scenario_arguments(frame)
    return tuple(calls), repr(arguments)


def scenario_arguments(frame: FrameType) -> Iterator[tuple[object, object]]:
    """Yield by name the numbers and strings among a call's arguments, and directly within them."""
    code = frame.f_code
    for parameter in code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]:
        argument = frame.f_locals.get(parameter)
        contents = argument if type(argument) is dict else getattr(argument, "__dict__", {})
        attributes = list(contents.items())[:MOST_ATTRIBUTES]
        for name, value in [(parameter, argument), *attributes]:
            is_simple = isinstance(value, int | float | str)
            if is_simple and not COUNTER_NAME.search(str(name)):
                yield name, value
