"""The commands, gathered under one name. Each imports what it needs only when it runs."""

import importlib
from typing import Annotated

import typer

from crosscheck.cli.usage import EXAMPLES, Command, Commands
from crosscheck.version import VERSION

app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def show_version(wanted: bool) -> None:
    if wanted:
        from crosscheck.runs.running import COMPILED

        how = "compiled" if COMPILED else "interpreted"
        print(f"crosscheck {VERSION}, event twin {how}")
        raise typer.Exit


@app.callback()
def introduce(
    version: Annotated[
        bool, typer.Option("--version", callback=show_version, help="Show the version.")
    ] = False,
) -> None:
    """Discrete-event simulation in which every model exists twice, and the twins must agree.

    `crosscheck COMMAND --help` has examples.

    Exit status: 0 all holds, 1 a check failed, 2 the input cannot be run.
    """


for name in EXAMPLES:
    module = importlib.import_module(f"crosscheck.cli.{name}")
    app.command(name, cls=Command)(module.command)
