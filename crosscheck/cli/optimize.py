"""The command `crosscheck optimize`."""

from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, progress_bar, say, show, warn_all, warn_if_interpreted
from crosscheck.cli.sweeps import read_vary, with_range_hint


def command(
    scenario: options.ScenarioArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option("--vary", metavar="KEY=RANGE", help="A key to choose; * is every shift."),
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option("--require", metavar="METRIC>=X", help="Or <=; * is every period."),
    ] = None,
    minimize: Annotated[
        str | None,
        typer.Option("--minimize", metavar="METRIC", help="The cost; by default server time."),
    ] = None,
    max_replications: Annotated[
        int | None,
        typer.Option("--max-replications", metavar="N", help="The most for one close call."),
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Find the cheapest settings that meet every requirement, and confirm them."""
    from crosscheck.calls.optimize import optimize
    from crosscheck.reports.text.optimization import choice_tables, explain_choice

    keys = options.read_keys(settings, seed, generator, optimize)
    with with_range_hint(vary), progress_bar() as progress:
        result = optimize(
            scenario,
            vary=read_vary(vary),
            require=require,
            minimize=minimize,
            max_replications=max_replications,
            report=report,
            progress=progress,
            **keys,
        )
    warn_if_interpreted()
    if json:
        print_json(result.to_dict())
    else:
        verdict, *method = explain_choice(result)
        say(f"{verdict}\n", "bold")
        for table in choice_tables(result):
            show(table)
            say()
        say("\n".join(method))
    warn_all(result.warnings)
    if not result.ok:
        raise typer.Exit(1)
