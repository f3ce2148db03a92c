"""The command `crosscheck experiment`."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crosscheck.cli import options
from crosscheck.cli.output import (
    console,
    print_json,
    progress_bar,
    say,
    show,
    warn,
    warn_all,
    warn_if_interpreted,
)
from crosscheck.cli.sweeps import read_pairs, read_vary, with_range_hint
from crosscheck.cli.user_functions import load_function, reporting_user_errors
from crosscheck.errors import InputError
from crosscheck.reports.tables import Table, split_to_width
from crosscheck.scenarios.settings import parse_value

if TYPE_CHECKING:
    from crosscheck.studies.experiments.result import Results

# The panels of `--help`.
LENGTH = "How much to run"
SWEEP = "What to compare"
WHERE = "Where to run"
OUTPUT = "Output"
CODE = "A function of your own"


def option(name: str, metavar: str, panel: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel)


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO", help="A TOML file, a built-in name, or FILE.py:FUNCTION."
        ),
    ],
    replications: Annotated[
        int | None, option("--replications", "N", LENGTH, "At each point; 10 by default.")
    ] = None,
    precision: Annotated[
        str | None, option("--precision", "1%", LENGTH, "Run until the metrics are so precise.")
    ] = None,
    max_replications: Annotated[
        int | None, option("--max-replications", "N", LENGTH, "The cap on that; 10,000 by default.")
    ] = None,
    batches: Annotated[
        int | None, option("--batches", "N", LENGTH, "Cut one long run into batches instead.")
    ] = None,
    warmup: Annotated[
        str | None, option("--warmup", "TIME", LENGTH, "Leave out the start; auto uses MSER-5.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        option("--vary", "KEY=A,B,C", SWEEP, "Try each value, or 3..8; repeatable."),
    ] = None,
    baseline: Annotated[
        list[str] | None,
        option(
            "--baseline", "KEY=VALUE", SWEEP, "The point to compare with; by default the first."
        ),
    ] = None,
    metrics: Annotated[
        list[str] | None,
        option("--metric", "NAME", OUTPUT, "What to show and make precise; repeatable."),
    ] = None,
    percentiles: Annotated[
        str, option("--percentiles", "P,Q", OUTPUT, "Of the times in queue and system, or none.")
    ] = "50,90,95,99",
    confidence: Annotated[str, option("--confidence", "95%", OUTPUT, "Of the intervals.")] = "95%",
    csv: Annotated[
        Path | None, option("--csv", "FILE.csv", OUTPUT, "Write a row for each point and metric.")
    ] = None,
    out: Annotated[
        Path | None, option("--out", "DIR", OUTPUT, "Save work there as it is done, and resume it.")
    ] = None,
    workers: Annotated[
        int | None, option("--workers", "N", WHERE, "By default all cores, if the work is large.")
    ] = None,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", WHERE, "Run on this Dask cluster.")
    ] = None,
    inputs: Annotated[
        list[str] | None, option("--input", "NAME=DISTRIBUTION", CODE, "A stream; repeatable.")
    ] = None,
    against: Annotated[
        str | None, option("--against", "FILE.py:FUNCTION", CODE, "Its twin, for the cross-check.")
    ] = None,
    check: Annotated[bool, typer.Option(help="Cross-check each point on the SimPy twin.")] = True,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    event_list: options.EventListOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Estimate metrics with intervals, over replications, sweeps and comparisons."""
    from crosscheck.calls.experiment import experiment
    from crosscheck.studies.experiments.cross_check import TwinsDiffer

    keys = options.read_keys(settings, seed, generator, experiment)
    if warmup is not None:
        keys["warmup"] = parse_value(warmup)
    function = load_function(scenario)
    twin = load_function(against) if against else None
    if against is not None and not (function and twin):
        raise InputError("--against: compares two functions, each written FILE.py:FUNCTION")
    if scheduler is not None:
        logging.disable()  # Dask logs tracebacks of failures that are reported below in a line.
    percents = [parse_value(part) for part in percentiles.split(",")]
    if percents == [None]:
        percents = []
    try:
        with (
            with_range_hint(vary),
            reporting_user_errors(scenario),
            reporting_user_errors(against or ""),
            progress_bar() as progress,
        ):
            result = experiment(
                function or scenario,
                replications=replications,
                precision=precision,
                max_replications=max_replications,
                batches=batches,
                vary=read_vary(vary),
                baseline=read_pairs("--baseline", baseline),
                metrics=options.split_commas(metrics),
                percentiles=percents,
                confidence=confidence,
                check=twin if check and twin else check,
                inputs=read_pairs("--input", inputs),
                event_list=event_list,
                workers=workers,
                scheduler=scheduler,
                out=out,
                csv=csv,
                report=report,
                progress=progress,
                **keys,
            )
    except TwinsDiffer as failure:
        if json:
            divergence = failure.comparison.to_dict()["divergence"]
            where = {"settings": failure.settings, "divergence": divergence}
            print_json({"identical": False, **where, "points": []})
        warn(str(failure), "error")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        if out is not None:
            warn(
                f"what was done is saved in {out}, and the same command goes on from there",
                "stopped",
            )
        raise
    if function is None:
        warn_if_interpreted()
    if result.note:
        warn(result.note, "note")
    if json:
        print_json(result.to_dict())
    else:
        show_experiment(result)
    warn_all(result.warnings)


def show_experiment(result: Results) -> None:
    from crosscheck.reports.text.experiment import count_left_out, describe_methods, summary_table

    say(f"{result.scenario} ({result.generator} seed {result.seed})\n", "bold")
    table = summary_table(result, result.headline)
    if len(result.points) == 1 or fits_on_screen(table):
        show(table)
        say()
    else:
        for name in result.headline:
            table = summary_table(result, [name])
            say(str(table.rows[0][0]), "bold")  # in place of the first column
            rows = [row[1:] for row in table.rows]
            show(Table(table.headers[1:], rows, left=table.left - 1))
            say()
    for line in describe_methods(result):
        say(line)
    if note := count_left_out(result, "choose with --metric, or get all with --csv or --json"):
        say(note, "dim")


def fits_on_screen(table: Table) -> bool:
    pieces = list(split_to_width(table, console().width))
    return len(pieces) == 1
