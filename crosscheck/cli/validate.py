"""The command `crosscheck validate`."""

from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.fit import show_guesses
from crosscheck.cli.output import print_json, progress_bar, say, show, warn_all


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
    from crosscheck.calls.validate import validate_scenario
    from crosscheck.reports.text import fitting as summaries
    from crosscheck.studies.fitting.writing import describe_log

    with progress_bar() as progress:
        keys = options.read_keys(settings, seed)
        result = validate_scenario(scenario, keys, log, report, progress)
    if json:
        print_json(result.to_dict())
    else:
        say(f"{result.scenario} against {describe_log(result.log)}\n", "bold")
        say(f"{summaries.conclusion(result)}\n", "green" if result.ok else "bold red")
        show_guesses(result.guesses)
        for table in (
            summaries.whole_day_table(result),
            summaries.periods_in_brief(result),
            summaries.inputs_table(result),
        ):
            show(table)
            say(f"{table.note}\n" if table.note else "", "dim")
    warn_all(result.warnings)
    if not result.ok:
        raise typer.Exit(1)
