"""The arguments and options that several commands share."""

import inspect
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from crosscheck.cli.output import warn
from crosscheck.errors import InputError
from crosscheck.scenarios.settings import parse_value


def warn_if_not_html(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() in (".pdf", ".png", ".svg", ".csv", ".docx"):
        warn(f"--report writes HTML, so {path} will not open as its name says")
    return path


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a built-in scenario's name.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key; KEY=none removes it."),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Replace the scenario's seed.")
]
GeneratorOption = Annotated[
    str | None,
    typer.Option("--generator", metavar="NAME", help="pcg64, or lehmer as in Leemis and Park."),
]
EventListOption = Annotated[
    str | None,
    typer.Option("--event-list", metavar="NAME", help="The event twin's list; see `lists`."),
]
RecordsOption = Annotated[
    str | None,
    typer.Option(
        "--records",
        metavar="FILE",
        help="Write every record to FILE.csv or FILE.parquet, or with - to standard output.",
    ),
]
ReportOption = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE.html",
        callback=warn_if_not_html,
        help="Write a page for a browser.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def read_keys(
    settings: list[str] | None,
    seed: int | None,
    generator: str | None = None,
    call: Callable[..., Any] | None = None,
) -> dict[str, Any]:
    """Return the changes to a scenario that the shared options ask for.

    They will be keywords of the `call`, so none may have the name of one of its own.
    """
    keys: dict[str, Any] = {}
    for setting in settings or []:
        key, _, value = setting.partition("=")
        if not (key.strip() and value.strip()):
            raise InputError(f"--set: found {setting!r}; write KEY=VALUE, as in servers=4")
        keys[key.strip()] = parse_value(value)
    if seed is not None:
        keys["seed"] = seed
    if generator is not None:
        keys["generator"] = generator
    own_keywords = inspect.getfullargspec(call).kwonlyargs if call else []
    for name in own_keywords:
        if name in keys:
            raise InputError(f"--set: {name} belongs to the command; see --help for its option")
    return keys


def split_commas(values: list[str] | None) -> list[str]:
    """Return the values of an option that may be repeated, or hold several between commas."""
    words = [word for value in values or [] for word in value.split(",")]
    return [word.strip() for word in words]


def results_output(records: str | None, json: bool) -> AbstractContextManager[object]:
    """Return where to print results: on standard error, if the records take standard output."""
    if records != "-":
        return nullcontext()
    if json:
        raise InputError("--records - and --json both need standard output; give --records a file")
    return redirect_stdout(sys.stderr)
