"""Timing one event list on one case: the hold benchmark, the up/down benchmark, or a scenario.

A *hold* takes the next notice and posts it again, an increment later, so the list keeps its size.
*Up/down* fills the list to its size and empties it again.
"""

import functools
import gc
import math
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from librt.vecs import vec

from crosscheck.models.base.model import Model
from crosscheck.runs.running import COMPILED
from crosscheck.streams.distribution import Floats
from crosscheck.studies.event_lists.baseline import HeapqLoops
from crosscheck.studies.garbage import garbage_collection_paused
from events.lists import EventList, Notice, new_list, workloads

BENCHMARKS = ("hold", "up_down")
FEWEST_OPERATIONS = 10_000 if COMPILED else 1_000
MOST_HOLDS = 200_000
MOST_ROUNDS = 5 if COMPILED else 1
ENOUGH_SECONDS = 0.05  # A benchmark that has taken longer gets no further rounds.
TIME_LIMIT = 60.0  # seconds, for one list on one case
MOST_SEARCHES = 5e8 if COMPILED else 1e7
PILOT_SIZE = 1000
STEPS_PER_CHECK = 2000  # between looks at the clock, which is also when Ctrl-C is noticed
EVENTS_PER_CHECK = 500  # in a scenario, between looks at the clock and at the list's size

# Processor time leaves other programs out, but on Windows it moves in steps of 16 ms.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time

ListMaker = Callable[[], EventList]


def _bimodal(uniforms: Floats) -> Floats:
    """Return increments of which nine in ten are from 0 to 1, and the others from 10 to 11."""
    short = uniforms / 0.9
    long = 10 + (uniforms - 0.9) / 0.1
    return np.where(uniforms < 0.9, short, long)


# The distributions of how far ahead a notice is posted, each as a function of uniform variates.
INCREMENTS: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda u: -np.log1p(-u),
    "uniform": lambda u: 2 * u,
    "biased": lambda u: 0.9 + 0.2 * u,
    "bimodal": _bimodal,
    "triangular": lambda u: 1.5 * np.sqrt(u),
    "constant": np.ones_like,
    "tied": lambda u: np.floor(10 * u),
}


def draw_increments(distribution: str, count: int, generator: np.random.Generator) -> Floats:
    return INCREMENTS[distribution](generator.random(count))


def draw_residual_times(distribution: str, count: int, generator: np.random.Generator) -> Floats:
    """Return how far off the notices are once holds have gone on for long.

    An increment is caught in progress in proportion to its length, and at a uniform point.
    Starting from these saves a warm-up, which for a million notices would take most of the time.
    """
    lengths = draw_increments(distribution, max(count, 1000), generator)
    ends = np.cumsum(lengths)
    points = np.sort(generator.random(count)) * ends[-1]
    next_ends = ends[np.searchsorted(ends, points)]
    residuals = generator.permutation(next_ends - points)
    return np.ceil(residuals) if distribution == "tied" else residuals


class Case(NamedTuple):
    """What to time. An operation is an insertion and a deletion."""

    benchmark: str
    increments: str
    size: int
    operations: int


class Measurement(NamedTuple):
    nanoseconds: float  # per operation
    searched_per_insert: float | None = None
    searched_per_delete: float | None = None


def make_case(benchmark: str, increments: str, size: int, holds: int | None = None) -> Case:
    """Return a case with enough operations to time. Up/down makes whole cycles."""
    if benchmark == "hold":
        operations = holds or min(max(size, FEWEST_OPERATIONS), MOST_HOLDS)
    else:
        operations = math.ceil(FEWEST_OPERATIONS / size) * size
    return Case(benchmark, increments, size, operations)


class TooSlow(Exception):
    """A list is left out of a case. The message says why."""


class Stopwatch:
    """Allows one list so many seconds on one case."""

    def __init__(self, time_limit: float) -> None:
        self.time_limit = time_limit
        self.deadline = clock() + time_limit

    def check(self) -> None:
        if clock() > self.deadline:
            raise TooSlow(f"given up after {self.time_limit:.0f} s")

    def time(self, loop: Callable[[int, int], None], steps: int) -> float:
        """Return the seconds that `loop(start, stop)` takes over so many steps."""
        began = clock()
        for start in range(0, steps, STEPS_PER_CHECK):
            loop(start, min(start + STEPS_PER_CHECK, steps))
            self.check()
        return clock() - began


class ListLoops:
    """An event list and its notices, bound to the compiled loops."""

    def __init__(self, events: EventList, size: int) -> None:
        self.events = events
        self.notices = vec[Notice]([Notice() for _ in range(size)])
        self.increments = vec[float]()

    def feed(self, increments: Floats) -> None:
        """Supply the increments for the next loop, and count searches afresh."""
        self.increments = vec[float](increments)
        self.events.reset_counts()

    def hold(self, start: int, stop: int) -> None:
        workloads.hold(self.events, self.increments, start, stop)

    def up_down(self, start: int, stop: int) -> None:
        workloads.up_down(self.events, self.notices, self.increments, start, stop)

    @property
    def searched(self) -> tuple[float | None, float | None]:
        return self.events.searched_per_insert, self.events.searched_per_delete


def measure(maker: ListMaker | None, case: Case, seed: int) -> Measurement:
    """Run a benchmark on a new list, or on the baseline if `maker` is None.

    The time is the best of a few rounds. The counts are the first round's, so they repeat exactly.
    """
    try:
        with garbage_collection_paused():
            return _time_rounds(maker, case, np.random.default_rng(seed))
    finally:
        if case.size >= 100_000:  # Linked notices form cycles, and would crowd the next list.
            gc.collect()


def _time_rounds(
    maker: ListMaker | None, case: Case, generator: np.random.Generator
) -> Measurement:
    loops = ListLoops(maker(), case.size) if maker else HeapqLoops(case.size)
    stopwatch = Stopwatch(TIME_LIMIT)
    if case.benchmark == "hold":
        # The first half of an up/down cycle fills the list.
        loops.feed(draw_residual_times(case.increments, case.size, generator))
        stopwatch.time(loops.up_down, case.size)
        loop, steps = loops.hold, case.operations
    else:
        loop, steps = loops.up_down, 2 * case.operations

    def time_round() -> float:
        loops.feed(draw_increments(case.increments, case.operations, generator))
        return stopwatch.time(loop, steps)

    seconds = [time_round()]
    searched = loops.searched
    rounds = MOST_ROUNDS if case.operations >= case.size else 1
    while _wants_another_round(seconds, rounds, ENOUGH_SECONDS):
        seconds.append(time_round())
    return Measurement(_best_nanoseconds(seconds, case), *searched)


def _wants_another_round(seconds: list[float], most_rounds: int, enough_seconds: float) -> bool:
    if len(seconds) >= most_rounds:
        return False
    return sum(seconds) < enough_seconds


def _best_nanoseconds(seconds: list[float], case: Case) -> float:
    return min(seconds) / case.operations * 1e9


def refuse_linear(maker: ListMaker, case: Case, most_searches: float = MOST_SEARCHES) -> None:
    """Raise TooSlow if two small pilot runs show a list to be linear, and the case is too large."""
    filling = case.size / 2 if case.benchmark == "hold" else 0
    operations = case.operations + filling
    if case.size <= PILOT_SIZE or case.size * operations <= most_searches:
        return
    when_small = _pilot_searches(maker, case.benchmark, case.increments, PILOT_SIZE // 10)
    when_large = _pilot_searches(maker, case.benchmark, case.increments, PILOT_SIZE)
    is_linear = when_large > 2.5 * when_small  # A logarithm would have grown by half.
    searches = when_large * case.size / PILOT_SIZE * operations
    if is_linear and searches > most_searches:
        raise TooSlow(f"its searches grow with the size, and could come to {searches:.0e}")


@functools.lru_cache(maxsize=256)
def _pilot_searches(maker: ListMaker, benchmark: str, increments: str, size: int) -> float:
    """Return the notices searched in an operation, the one that is moved included."""
    pilot = measure(maker, Case(benchmark, increments, size, size), seed=0)
    per_insert = pilot.searched_per_insert or 0
    per_delete = pilot.searched_per_delete or 0
    return 1 + (per_insert + per_delete)


class ScenarioBenchmark:
    """Times the event twin of one scenario on one list after another.

    A first run, on the default list, finds the metrics, the list's mean size and a time limit.
    """

    def __init__(self, model: Model[Any]) -> None:
        self.model = model
        events = new_list()
        began = clock()
        run = model.event_twin(model.streams(), None, events)
        total_size, samples = len(events), 1
        while run.advance(math.inf, EVENTS_PER_CHECK) >= EVENTS_PER_CHECK:
            total_size += len(events)
            samples += 1
        seconds = clock() - began
        self.time_limit = max(TIME_LIMIT, 30 * seconds)
        self.metrics = model.metrics(run.totals())
        mean_size = round(total_size / samples)
        # Pilot runs take the scenario for the hold benchmark at that size.
        self.case = Case("hold", "exponential", mean_size, max(events.posted, 1))

    def measure(self, maker: ListMaker) -> Measurement:
        """Return the whole run's time for each notice posted, the model's own work included."""
        refuse_linear(maker, self.case, 20 * MOST_SEARCHES)
        stopwatch = Stopwatch(self.time_limit)
        seconds: list[float] = []
        while _wants_another_round(seconds, MOST_ROUNDS, 4 * ENOUGH_SECONDS):
            events = maker()
            # The streams check the time too, which covers a long set-up.
            streams = self.model.streams(0, stopwatch.check)
            began = clock()
            run = self.model.event_twin(streams, None, events)
            while run.advance(math.inf, EVENTS_PER_CHECK) >= EVENTS_PER_CHECK:
                stopwatch.check()
            seconds.append(clock() - began)
        nanoseconds = _best_nanoseconds(seconds, self.case)
        return Measurement(nanoseconds, events.searched_per_insert, events.searched_per_delete)
