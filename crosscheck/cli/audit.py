"""The command `crosscheck audit`, which prints a script's resources and findings."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crosscheck.cli import options
from crosscheck.cli.output import console, print_json, print_verbatim, say, show, warn, wrap_lines
from crosscheck.formatting import number
from crosscheck.reports.tables import Table

if TYPE_CHECKING:
    from crosscheck.checks.audit.result import Finding

COLUMNS = ("capacity", "requests", "utilization", "queue_length", "wait", "max_wait")
MOST_ROWS = 40
WIDEST_EVIDENCE = 96  # characters


def command(
    script: Annotated[str, typer.Argument(metavar="SCRIPT", help="A .py file or a notebook.")],
    args: Annotated[
        list[str] | None, typer.Argument(metavar="[-- ARGS]", help="The script's own arguments.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option("--ignore", metavar="KIND", help="Leave out a kind of finding."),
    ] = None,
    seconds: Annotated[
        float, typer.Option("--seconds", metavar="S", help="Stop the script after so long.")
    ] = 30,
    quiet: Annotated[bool, typer.Option("--quiet", help="Hide the script's output.")] = False,
    json: options.JsonOption = False,
) -> None:
    """Watch an unedited SimPy script for leaks, forgotten yields, overload, bad seeds and ties.

    The script is run up to five times. The output of the first run goes to standard error.
    """
    from crosscheck.calls.audit import audit

    result = audit(
        script,
        args or (),
        ignore=ignore or (),
        seconds=seconds,
        input=None,
        echo=None if quiet else copy_to_stderr,
    )
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result.to_dict())
    else:
        print_resources(result.resources)
        for finding in result.findings:
            print_finding(finding)
        say(result.verdict, "bold")
    raise typer.Exit(0 if result.ok else 1)


def copy_to_stderr(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def print_resources(resources: dict[str, dict[str, Any]]) -> None:
    if not resources:
        return
    headings = [column.replace("_", " ") for column in COLUMNS]
    rows = []
    for name, figures in resources.items():
        cells = [number(figures[column], digits=4) for column in COLUMNS]
        rows.append([name, *cells])
    show(Table(["resource", *headings], rows[:MOST_ROWS]))
    if len(rows) > MOST_ROWS:
        say(f"and {len(rows) - MOST_ROWS:,} more, which --json lists\n")
    else:
        say()


def print_finding(finding: "Finding") -> None:
    width = min(WIDEST_EVIDENCE, console().width)
    print_verbatim(f"{finding.file}:{finding.line}: {finding.kind}", "bold red")
    print_verbatim(f"    {finding.code}")
    print_verbatim(wrap_lines(finding.evidence, width, "  ") + "\n")
