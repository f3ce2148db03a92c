"""`crosscheck scenarios`."""

import tomllib
from typing import Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.output import add_row, print_json, show, table
from crosscheck.errors import InputError, suggestion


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
        listing = table("scenario", "model", "about", left=3)
        for key, keys in scenarios.items():
            add_row(listing, key, keys["model"], keys["about"])
        show(listing)
