"""`crosscheck validate`."""

from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.fit import show_guesses
from crosscheck.cli.output import print_json, progress_bar, say, show, warn_of


def command(
    scenario: options.ScenarioArgument,
    log: Annotated[
        str,
        typer.Option("--log", metavar="DESCRIPTION", help="A TOML description, or a bare log."),
    ],
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Say whether a queue predicts a log, overall and by period, and which inputs differ."""
    from crosscheck.calls.validate import validate_with
    from crosscheck.reports.text import fitting as summaries
    from crosscheck.studies.fitting.writing import describe_log

    with progress_bar() as progress:
        result = validate_with(
            scenario, options.keys_from(settings, seed, None), log, report, progress
        )
    if json:
        print_json(result.to_dict())
    else:
        say(f"{result.scenario} against {describe_log(result.log)}\n", "bold")
        say(f"{summaries.conclusion(result)}\n", "green" if result.ok else "bold red")
        show_guesses(result.guesses)
        for table in (
            summaries.whole_day_table,
            summaries.periods_in_brief,
            summaries.inputs_table,
        ):
            show(shown := table(result))
            say(shown.note and f"{shown.note}\n", "dim")
    warn_of(result.warnings)
    raise typer.Exit(not result.ok)
