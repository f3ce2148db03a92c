"""Reading the options of a comparison, and timing each event list on each case."""

import itertools
from collections.abc import Collection
from typing import Any

from crosscheck.arguments import listed, whole
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.model import Model
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.runs.running import COMPILED
from crosscheck.studies.event_lists.baseline import BASELINE, HeapqList
from crosscheck.studies.event_lists.benchmarks import (
    BENCHMARKS,
    INCREMENTS,
    Case,
    ListMaker,
    Measurement,
    ScenarioBenchmark,
    TooSlow,
    make_case,
    measure,
    refuse_linear,
)
from crosscheck.studies.event_lists.result import Timing, Timings
from events.lists import LISTS

# The bare command passes this very list, for the default cases without the long ones.
QUICK_SIZES = [10, 100, 1000, 10_000]
ALL_SIZES = [*QUICK_SIZES, 100_000, 1_000_000] if COMPILED else QUICK_SIZES
USUAL_SIZE = 1000
LARGEST = 10_000_000  # of a size, or a number of holds


def compare_on_scenario(
    model: Model[Any], makers: dict[str, ListMaker], progress: Progress
) -> Timings:
    benchmark = ScenarioBenchmark(model)
    case = ("scenario", None, benchmark.case.size, benchmark.case.operations)
    contenders = makers | {BASELINE: event_list_maker(HeapqList)}
    timings = []
    for done, (name, maker) in enumerate(contenders.items()):
        progress(name, done / len(contenders))
        try:
            measurement = benchmark.measure(maker)
        except TooSlow as reason:
            timings.append(Timing(name, *case, skipped=str(reason)))
            continue
        if name == BASELINE:  # `heapq` does not count its searches.
            measurement = Measurement(measurement.nanoseconds)
        timings.append(Timing(name, *case, *measurement))
    scenario = model.scenario
    return Timings(scenario._name, COMPILED, scenario.seed, timings, benchmark.metrics)


def compare_on_benchmarks(
    cases: list[Case], makers: dict[str, ListMaker], seed: int, progress: Progress
) -> Timings:
    """Time the lists and the baseline. One that runs out of time is not tried at larger sizes."""
    too_slow_at: dict[tuple[str, str, str], int] = {}  # by list, benchmark and increments

    def measure_or_skip(name: str, case: Case) -> Measurement:
        series = name, case.benchmark, case.increments
        maker = makers.get(name)
        if maker:
            refuse_linear(maker, case)
        if series in too_slow_at:
            raise TooSlow(f"it was too slow with {too_slow_at[series]:,} notices")
        try:
            return measure(maker, case, seed)
        except TooSlow:
            too_slow_at[series] = case.size
            raise

    names = [*makers, BASELINE]
    work_per_list = sum(case.size + case.operations for case in cases)
    total_work = work_per_list * len(names)
    work_done = 0
    timings = []
    for case, name in itertools.product(cases, names):
        task = f"{case.benchmark}, {case.increments}, {case.size:,}: {name}"
        progress(task, work_done / total_work)
        try:
            timings.append(Timing(name, *case, *measure_or_skip(name, case)))
        except TooSlow as reason:
            timings.append(Timing(name, *case, skipped=str(reason)))
        work_done += case.size + case.operations
    metrics = {
        f"{each.benchmark}.{each.increments}.{each.size}.{each.event_list}": each.nanoseconds
        for each in timings
    }
    return Timings(None, COMPILED, seed, timings, metrics)


def benchmark_cases(benchmarks: Any, increments: Any, sizes: Any, holds: Any) -> list[Case]:
    """Return the cases that the options call for, the sizes of each series in increasing order."""
    if holds is not None:
        holds = whole("holds", holds, 1, LARGEST)
    by_default = increments is None and (sizes is None or sizes is QUICK_SIZES)
    if sizes is None:
        sizes = ALL_SIZES
    sizes = sorted({whole("sizes", size, 1, LARGEST) for size in _at_least_one("sizes", sizes)})
    distributions = _chosen_names("increments", increments, INCREMENTS)
    cases = []
    for benchmark in _chosen_names("benchmarks", benchmarks, BENCHMARKS):
        for distribution in distributions:
            one_size = by_default and distribution != "exponential"
            for size in [USUAL_SIZE] if one_size else sizes:
                cases.append(make_case(benchmark, distribution, size, holds))
    return cases


def list_makers(choices: Any) -> dict[str, ListMaker]:
    """Return what makes each chosen list, by name. The baseline is left out: it is always timed."""
    makers: dict[str, ListMaker] = {}
    for choice in _at_least_one("event_lists", "all" if choices is None else choices):
        if choice == "all":
            makers |= LISTS
        elif choice != BASELINE:
            # None would stand for the default list, whereas an empty name is refused.
            maker = event_list_maker("" if choice is None else choice)
            name = choice if isinstance(choice, str) else _unused_name(choice.__name__, makers)
            makers[name] = maker
    return makers


def _unused_name(name: str, taken: Collection[str]) -> str:
    """Add primes to the name of a user's class, until no other list has it."""
    while name in (*taken, *LISTS, BASELINE):
        name += "'"
    return name


def _chosen_names(option: str, value: Any, known: Collection[str]) -> list[str]:
    """Return the names that an option gives, without repeats. None and "all" give every one."""
    if value is None:
        return list(known)
    names = [str(name) for name in _at_least_one(option, value)]
    allowed = [*known, "all"]
    for name in names:
        if name not in allowed:
            raise InputError(f"{option}: found {name!r}; {suggestion(name, allowed)}")
    if "all" in names:
        return list(known)
    return list(dict.fromkeys(names))


def _at_least_one(option: str, value: Any) -> list[Any]:
    values = listed(value)
    if not values:
        raise InputError(f"{option}: found none; give at least one")
    return values
