"""The command `crosscheck transient`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, progress_bar, say, show
from crosscheck.formatting import number
from crosscheck.reports.tables import Table

if TYPE_CHECKING:
    from crosscheck.studies.transients import Curve, Transient


def command(
    scenario: options.ScenarioArgument,
    until: Annotated[
        float | None,
        typer.Option(metavar="TIME", help="How far to go; by default, until a backlog has gone."),
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="How many steps to read.")] = 20,
    replications: Annotated[int, typer.Option(metavar="N", help="Runs from each start.")] = 1000,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the paths, as PNG, SVG or PDF.")
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    event_list: options.EventListOption = None,
    json: options.JsonOption = False,
) -> None:
    """Follow a queue from an empty start and an overfull one, beside the exact paths."""
    from crosscheck.calls.transient import transient
    from crosscheck.scenarios.loading import load_model

    keys = options.read_keys(settings, seed, generator)
    # The keys are applied here, so that none is mistaken for an argument of `transient`.
    model = load_model(scenario, keys, to_run=False)
    with progress_bar() as progress:
        result = transient(
            model.scenario,
            until=until,
            points=points,
            replications=replications,
            plot=plot,
            event_list=event_list,
            progress=progress,
        )
    if json:
        print_json(result.to_dict())
    else:
        show_paths(result)


def show_paths(result: Transient) -> None:
    say(
        f"{result.scenario} ({result.replications:,} replications, "
        f"{result.confidence:.0%} intervals; {result.generator} seed {result.seed})",
        "bold",
    )
    for name, start in result.starts.items():
        theory = f"exact: {start.formula}" if start.formula else f"no exact path: {start.reason}"
        say(f"\n{name} start, initial_jobs = {start.initial_jobs:,} ({theory})\n")
        beside = ["±", "exact"] if start.formula else ["±"]
        rows = []
        for point, time in enumerate(result.times):
            in_system = cells(start.number_in_system, point)
            busy = cells(start.busy_servers, point)
            rows.append([number(time), *in_system, *busy])
        show(Table(["time", "number in system", *beside, "busy servers", *beside], rows, left=0))
    if result.metrics:
        values = (f"{name} {number(value)}" for name, value in result.metrics.items())
        say(f"\nIn the long run: {', '.join(values)}.")


def cells(curve: Curve, point: int) -> list[str]:
    """Return a mean, its margin of error, and the exact value if there is one."""
    mean = curve.mean[point]
    values = [mean, curve.high[point] - mean]
    if curve.exact:
        values.append(curve.exact[point])
    return [f"{value:,.3f}" for value in values]
