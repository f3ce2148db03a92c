"""The command `crosscheck lists`."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, progress_bar, say, show, warn_if_interpreted
from crosscheck.disk.outputs import check_outputs
from crosscheck.errors import InputError
from crosscheck.reports.tables import Table
from crosscheck.scenarios.settings import parse_value

if TYPE_CHECKING:
    from crosscheck.studies.event_lists.result import Timing


def command(
    scenario: Annotated[
        str | None,
        typer.Argument(metavar="[SCENARIO]", help="Time this in place of the benchmarks."),
    ] = None,
    event_lists: Annotated[
        list[str] | None,
        typer.Option("--event-list", metavar="NAMES", help="Only these lists, and heapq."),
    ] = None,
    benchmarks: Annotated[
        list[str] | None, typer.Option("--benchmark", metavar="NAMES", help="hold, up_down.")
    ] = None,
    increments: Annotated[
        list[str] | None,
        typer.Option(
            "--increments",
            metavar="NAMES",
            help="exponential, uniform, biased, bimodal, triangular, constant, tied, or all.",
        ),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option("--sizes", metavar="N,N", help="Notices pending, as in 10,1000,1e6."),
    ] = None,
    holds: Annotated[
        int | None, typer.Option("--holds", metavar="N", help="How many holds to time.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf.")
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    json: options.JsonOption = False,
) -> None:
    """Compare the event lists in time and in notices searched.

    With no scenario, it runs the hold and up/down benchmarks: exponential
    increments from 10 to 10,000 notices, and six other kinds at 1,000.
    With --increments exponential it goes on to a million, which takes longer.
    """
    from crosscheck.calls.compare_lists import compare_lists
    from crosscheck.studies.event_lists.comparing import QUICK_SIZES

    if plot is not None:
        from crosscheck.reports.plots.style import check_picture_format

        check_picture_format(plot)
        check_outputs([], plot=plot)
    chosen: dict[str, Any] = {
        "event_lists": options.split_commas(event_lists) or None,
        "benchmarks": options.split_commas(benchmarks) or None,
        "increments": options.split_commas(increments) or None,
        "sizes": [parse_value(size) for size in options.split_commas(sizes)] or None,
        "holds": holds,
    }
    is_bare = scenario is None and not (increments or sizes)
    if is_bare:
        chosen["sizes"] = QUICK_SIZES
    keys = options.read_keys(settings, seed, generator)
    for key in keys:
        if key in chosen or key == "progress":
            raise InputError(
                f"--set: {key} is not a key of a scenario; see crosscheck lists --help"
            )
    with progress_bar() as progress:
        result = compare_lists(scenario, progress=progress, **chosen, **keys)
    if plot is not None:  # before any printing, which fails if the output has been closed
        result.plot(plot)
    warn_if_interpreted()
    if json:
        print_json(result.to_dict())
    else:
        if result.scenario is None:
            show_benchmarks(result.timings)
        else:
            show_scenario(result.scenario, result.timings)
        show_notes(result.timings)
        if is_bare:
            say("The order may differ for longer lists; try --increments exponential --sizes 1e6.")


def cell(timing: Timing, value: float | None, decimals: int) -> str:
    if timing.skipped:
        return "skipped"
    return "-" if value is None else f"{value:,.{decimals}f}"


def show_benchmarks(timings: list[Timing]) -> None:
    from crosscheck.studies.event_lists.baseline import BASELINE
    from crosscheck.studies.event_lists.result import grids

    for grid in grids(timings):
        times, searches = [], []
        for name, row in grid.rows.items():
            times.append([name, *(cell(timing, timing.nanoseconds, 0) for timing in row)])
            if name != BASELINE:
                searches.append([name, *(cell(timing, timing.searched, 1) for timing in row)])
        say(f"{grid.title}\n", "bold")
        for unit, rows in (("nanoseconds", times), ("searched", searches)):
            show(Table([unit, *grid.columns], rows))
            say()
    say("Figures are per operation: one insertion and one deletion.")


def show_scenario(name: str, timings: list[Timing]) -> None:
    first = timings[0]
    say(f"{name}: {first.operations:,} notices, about {first.size:,} pending at a time\n", "bold")
    rows = [
        (
            timing.event_list,
            cell(timing, timing.nanoseconds, 0),
            cell(timing, timing.searched_per_insert, 2),
            cell(timing, timing.searched_per_delete, 2),
        )
        for timing in sorted(timings, key=lambda timing: timing.nanoseconds or math.inf)
    ]
    show(Table(["list", "nanoseconds", "searched per insert", "searched per delete"], rows))
    say("\nTimes are per notice, and include the model's own work.")


def show_notes(timings: list[Timing]) -> None:
    """Say which list is the default, and why each list was first skipped."""
    from events.lists import DEFAULT

    say(f"The default list is {DEFAULT}; heapq with tuples is the baseline.")
    skipped = defaultdict(list)
    for timing in timings:
        if timing.skipped:
            skipped[timing.event_list].append(timing)
    for name, cases in skipped.items():
        first = min(cases, key=lambda timing: timing.size)
        say(f"Skipped {name} at {first.size:,} notices: {first.skipped}.")
