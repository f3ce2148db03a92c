"""The command `crosscheck fit`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, print_verbatim, progress_bar, say, show, warn_all
from crosscheck.scenarios.writing import toml_lines


def command(
    description: Annotated[
        str, typer.Argument(metavar="DESCRIPTION", help="A log's TOML description, or a bare log.")
    ],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.toml", help="Write the scenario there.")
    ] = None,
    period: Annotated[
        float | None,
        typer.Option(metavar="LENGTH", help="Of the day's periods; by default about an hour."),
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Fit a scenario of one day to a log: arrivals, service, patience and staffing."""
    from crosscheck.calls.fit import fit_log
    from crosscheck.reports.text import fitting as summaries
    from crosscheck.studies.fitting.writing import describe_log

    with progress_bar() as progress:
        keys = options.read_keys(settings, seed)
        result = fit_log(description, keys, out, period, report, progress)
    if json:
        print_json(result.to_dict())
    else:
        say(f"{describe_log(result.log)}\n", "bold")
        show_guesses(result.guesses)
        for make_table in summaries.fitted_day, summaries.fitted_times, summaries.fit_against_log:
            table = make_table(result)
            if table.rows:
                show(table)
                say()
        print_verbatim(result.text.rstrip() if out is None else f"Wrote {out}.")
    warn_all(result.warnings)


def show_guesses(guesses: Mapping[str, Any]) -> None:
    if guesses:
        say("Guessed about the log; a description can say otherwise:")
        indented = [f"  {line}\n" for line in toml_lines(guesses)]
        print_verbatim("".join(indented))
