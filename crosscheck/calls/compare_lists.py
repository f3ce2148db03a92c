"""The call `compare_lists`, which times the event lists."""

import os
from collections.abc import Iterable
from typing import Any

from crosscheck.arguments import whole
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.studies.event_lists.comparing import (
    benchmark_cases,
    compare_on_benchmarks,
    compare_on_scenario,
    list_makers,
)
from crosscheck.studies.event_lists.result import Timings
from events.lists import CustomList

DEFAULT_SEED = 123456789

ListChoice = str | type[CustomList]


class ListComparison(Timings):
    """The `timings` of the event lists, which can be plotted."""

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw times and notices searched into a .png, .svg or .pdf file."""
        from crosscheck.reports.plots.event_lists import save_comparison_plot

        save_comparison_plot(self, path)


def compare_lists(
    scenario: ScenarioLike | None = None,
    /,
    *,
    event_lists: ListChoice | Iterable[ListChoice] | None = None,
    benchmarks: str | Iterable[str] | None = None,
    increments: str | Iterable[str] | None = None,
    sizes: int | Iterable[int] | None = None,
    holds: int | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> ListComparison:
    """Measure time and notices searched for each event list, and time for `heapq` with tuples.

    With a scenario its event twin is run, and `keys` change it as in `load`. Without one, every
    combination of `benchmarks` ("hold", "up_down"), `increments` and `sizes` is run, and `seed` is
    the only key. If neither increments nor sizes are given, exponential increments are run at every
    size and the others at 1,000. `holds` is how many are timed in a round.

    `event_lists` are names or subclasses of `CustomList`; "all" stands for all the names of a kind.
    A list that would take far too long on a case is skipped, and its timing says why.
    """
    makers = list_makers(event_lists)
    progress = progress or (lambda task, share: None)
    if scenario is not None:
        options = {
            "benchmarks": benchmarks,
            "increments": increments,
            "sizes": sizes,
            "holds": holds,
        }
        for name, value in options.items():
            if value is not None:
                raise InputError(f"{name}: belongs to the benchmarks; drop it or the scenario")
        timings = compare_on_scenario(load_model(scenario, keys), makers, progress)
    else:
        seed = whole("seed", keys.pop("seed", DEFAULT_SEED), 0, 2**63 - 1)
        if keys:
            key = next(iter(keys))
            raise InputError(
                f"{key}: is for a scenario, and none is given; the benchmarks take a seed"
            )
        cases = benchmark_cases(benchmarks, increments, sizes, holds)
        timings = compare_on_benchmarks(cases, makers, seed, progress)
    return ListComparison(**vars(timings))
