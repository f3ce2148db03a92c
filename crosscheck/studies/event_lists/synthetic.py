"""The hold and up/down benchmarks."""

import functools
import gc
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from librt.vecs import vec

from crosscheck.runs.running import COMPILED
from crosscheck.streams.distribution import Floats
from crosscheck.studies.event_lists.baseline import HeapqLoops
from crosscheck.studies.event_lists.increments import increments, times_left
from crosscheck.studies.event_lists.stopwatch import PATIENCE, Stopwatch, TooSlow
from crosscheck.studies.garbage import garbage_collection_paused
from events.lists import EventList, Notice, workloads

BENCHMARKS = ("hold", "up_down")
FEWEST_OPERATIONS = 10_000 if COMPILED else 1_000
MOST_HOLDS = 200_000
ROUNDS = 5 if COMPILED else 1
QUICK = 0.05  # seconds; a case that has taken longer gets no further rounds
MOST_SEARCHES = 5e8 if COMPILED else 1e7
PILOT = 1000  # notices

Maker = Callable[[], EventList]


class Case(NamedTuple):
    benchmark: str
    increments: str
    size: int
    operations: int  # each an insertion and a deletion


class Figures(NamedTuple):
    nanoseconds: float
    searched_per_insert: float | None
    searched_per_delete: float | None


def case_of(benchmark: str, distribution: str, size: int, holds: int | None = None) -> Case:
    """Return a case with enough operations to time. Up/down makes whole cycles."""
    if benchmark == "hold":
        operations = holds or min(max(size, FEWEST_OPERATIONS), MOST_HOLDS)
    else:
        operations = math.ceil(FEWEST_OPERATIONS / size) * size
    return Case(benchmark, distribution, size, operations)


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


def measure(maker: Maker | None, case: Case, seed: int) -> Figures:
    """Run a case on a new list, or on the baseline if `maker` is None.

    The time is the best of a few rounds. The counts are the first round's, so they repeat exactly.
    """
    try:
        with garbage_collection_paused():
            loops = ListLoops(maker(), case.size) if maker else HeapqLoops(case.size)
            return timed(loops, case, np.random.default_rng(seed))
    finally:
        if case.size >= 100_000:  # linked notices form cycles, and would crowd the next list
            loops = HeapqLoops(0)
            gc.collect()


def timed(loops: ListLoops | HeapqLoops, case: Case, generator: np.random.Generator) -> Figures:
    stopwatch = Stopwatch(PATIENCE)
    loop, steps = loops.up_down, 2 * case.operations
    if case.benchmark == "hold":
        loops.feed(times_left(case.increments, case.size, generator))
        stopwatch.time(loops.up_down, case.size)
        loop, steps = loops.hold, case.operations

    def one_round() -> float:
        loops.feed(increments(case.increments, case.operations, generator))
        return stopwatch.time(loop, steps)

    seconds = [one_round()]
    searched = loops.searched
    while len(seconds) < ROUNDS and sum(seconds) < QUICK and case.operations >= case.size:
        seconds.append(one_round())
    return Figures(min(seconds) / case.operations * 1e9, *searched)


def refuse_linear(maker: Maker, case: Case, allowed: float = MOST_SEARCHES) -> None:
    """Raise TooSlow if two small trials foretell more searches than are `allowed`."""
    operations = case.operations + (case.size / 2 if case.benchmark == "hold" else 0)
    if case.size <= PILOT or case.size * operations <= allowed:
        return
    few, many = (pilot(maker, case.benchmark, case.increments, n) for n in (PILOT // 10, PILOT))
    searches = many * case.size / PILOT * operations
    if many > 2.5 * few and searches > allowed:  # a logarithm would have grown by half
        raise TooSlow(f"its searches grow with the size, and could come to {searches:.0e}")


@functools.lru_cache(maxsize=256)
def pilot(maker: Maker, benchmark: str, distribution: str, size: int) -> float:
    """Return the notices searched in an operation, the one that is moved included."""
    _, *searched = measure(maker, Case(benchmark, distribution, size, size), seed=0)
    return 1 + sum(count or 0 for count in searched)
