"""Timing each event list on each case."""

import functools
import itertools
from collections.abc import Callable, Collection
from typing import Any

from crosscheck.arguments import listed, whole
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.model import Model
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import event_list_maker
from crosscheck.runs.running import COMPILED
from crosscheck.studies.event_lists import synthetic
from crosscheck.studies.event_lists.baseline import BASELINE, HeapqList
from crosscheck.studies.event_lists.increments import INCREMENTS
from crosscheck.studies.event_lists.on_scenario import ScenarioBench
from crosscheck.studies.event_lists.result import Timing, Timings
from crosscheck.studies.event_lists.stopwatch import TooSlow
from crosscheck.studies.event_lists.synthetic import BENCHMARKS, Case, Figures, Maker, case_of
from events.lists import LISTS

SIZES = [10**power for power in range(1, 7 if COMPILED else 5)]
USUAL_SIZE = 1000
LARGEST = 10_000_000  # of a size, or a number of holds


def compare_on_scenario(model: Model[Any], makers: dict[str, Maker], progress: Progress) -> Timings:
    bench = ScenarioBench(model)
    case = ("scenario", None, bench.case.size, bench.case.operations)
    timings = []
    for done, (name, maker) in enumerate(makers.items()):
        progress(name, done / (len(makers) + 1))
        timings.append(attempt(name, case, functools.partial(bench.measure, maker)))
    progress(BASELINE, len(makers) / (len(makers) + 1))
    timings.append(
        attempt(
            BASELINE,
            case,
            lambda: Figures(bench.measure(event_list_maker(HeapqList)).nanoseconds, None, None),
        )
    )
    scenario = model.scenario
    return Timings(scenario._name, COMPILED, scenario.seed, timings, bench.metrics)


def compare_on_benchmarks(
    wanted: list[Case], makers: dict[str, Maker], seed: int, progress: Progress
) -> Timings:
    given_up: dict[tuple[str, str, str], int] = {}  # at which size

    def measure(name: str, case: Case) -> Figures:
        series = name, case.benchmark, case.increments
        if maker := makers.get(name):
            synthetic.refuse_linear(maker, case)
        if series in given_up:
            raise TooSlow(f"it was too slow with {given_up[series]:,} notices")
        try:
            return synthetic.measure(maker, case, seed)
        except TooSlow:
            given_up[series] = case.size
            raise

    timings = []
    work = sum(case.size + case.operations for case in wanted) * (len(makers) + 1)
    done = 0
    for case, name in itertools.product(wanted, [*makers, BASELINE]):
        progress(f"{case.benchmark}, {case.increments}, {case.size:,}: {name}", done / work)
        timings.append(attempt(name, case, functools.partial(measure, name, case)))
        done += case.size + case.operations
    metrics = {
        f"{each.benchmark}.{each.increments}.{each.size}.{each.event_list}": each.nanoseconds
        for each in timings
    }
    return Timings(None, COMPILED, seed, timings, metrics)


def attempt(
    name: str, case: tuple[str, str | None, int, int], measure: Callable[[], Figures]
) -> Timing:
    try:
        return Timing(name, *case, *measure())
    except TooSlow as reason:
        return Timing(name, *case, skipped=str(reason))


def benchmark_cases(benchmarks: Any, increments: Any, sizes: Any, holds: Any) -> list[Case]:
    """Return the cases that the options call for, the sizes of each series in increasing order."""
    if holds is not None:
        holds = whole("holds", holds, 1, LARGEST)
    numbers = SIZES if sizes is None else several("sizes", sizes)
    numbers = sorted({whole("sizes", size, 1, LARGEST) for size in numbers})
    if increments is None and sizes is None:
        pairs = [
            (name, size)
            for name in INCREMENTS
            for size in (numbers if name == "exponential" else [USUAL_SIZE])
        ]
    else:
        pairs = list(itertools.product(chosen("increments", increments, INCREMENTS), numbers))
    return [
        case_of(benchmark, name, size, holds)
        for benchmark in chosen("benchmarks", benchmarks, BENCHMARKS)
        for name, size in pairs
    ]


def list_makers(choices: Any) -> dict[str, Maker]:
    makers: dict[str, Maker] = {}
    for choice in several("event_lists", "all" if choices is None else choices):
        if choice == "all":
            makers |= LISTS
        elif choice != BASELINE:  # which is always there
            maker = event_list_maker("" if choice is None else choice)
            name = choice if isinstance(choice, str) else choice.__name__
            while not isinstance(choice, str) and name in (*makers, *LISTS, BASELINE):
                name += "'"
            makers[name] = maker
    return makers


def chosen(option: str, value: Any, known: Collection[str]) -> list[str]:
    names = list(map(str, several(option, "all" if value is None else value)))
    for name in names:
        if name not in (*known, "all"):
            raise InputError(f"{option}: found {name!r}; {suggestion(name, [*known, 'all'])}")
    return list(known if "all" in names else dict.fromkeys(names))


def several(option: str, value: Any) -> list[Any]:
    if not (values := listed(value)):
        raise InputError(f"{option}: found none; give at least one")
    return values
