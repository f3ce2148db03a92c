"""The command `crosscheck scenarios`."""

import tomllib
from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.output import print_json, show
from crosscheck.errors import InputError, suggestion
from crosscheck.reports.tables import Table


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The scenario to print.")
    ] = None,
    json: options.JsonOption = False,
) -> None:
    """List the built-in scenarios, or print one as a start for your own."""
    from crosscheck.scenarios.loading import builtin_scenarios

    texts = builtin_scenarios()
    if name is not None and name not in texts:
        raise InputError(f"no built-in scenario is called {name!r}; {suggestion(name, texts)}")
    scenarios = {key: tomllib.loads(text) for key, text in texts.items()}
    if json:
        print_json(scenarios if name is None else scenarios[name])
    elif name is not None:
        print(texts[name], end="")
    else:
        rows = [(key, keys["model"], keys["about"]) for key, keys in scenarios.items()]
        show(Table(["scenario", "model", "about"], rows, left=3))
