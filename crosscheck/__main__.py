"""The `crosscheck` command: runs the command line, and turns errors into exit statuses."""

import contextlib
import os
import sys
import traceback
from typing import NoReturn

from crosscheck.cli.app import app
from crosscheck.cli.output import allow_any_encoding, warn
from crosscheck.errors import InputError
from crosscheck.shadowing import refuse_shadowed_twins, shared_folder_warning


def main() -> None:
    """Exit with 1 only if a check failed. Whatever else goes wrong gives 2."""
    allow_any_encoding()
    try:
        refuse_shadowed_twins()
    except ImportError as error:
        exit_with_error(str(error))
    if warning := shared_folder_warning():
        warn(warning)
    try:
        run_command()
    except InputError as error:
        exit_with_error(str(error))
    except MemoryError:
        exit_with_error("the run needs more memory than there is; make the scenario smaller")
    except BrokenPipeError:
        exit_with_error("the output was closed before all of it was written")
    except OSError as error:
        where = error.filename or "cannot go on"
        exit_with_error(f"{where}: {error.strerror or error}")
    except Exception:
        details = traceback.format_exc().rstrip()
        exit_with_error(f"this is a fault in crosscheck itself:\n{details}")


def run_command() -> None:
    try:
        app(prog_name="crosscheck")
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # which Typer and Rich turn into 1
            raise stop.__context__ from None
        if sys.stdout is not None:
            sys.stdout.flush()  # a full disk shows only now
        raise


def exit_with_error(message: str) -> NoReturn:
    with contextlib.suppress(OSError, SystemExit):
        warn(message, "error")
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and change the status
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(2)


if __name__ == "__main__":
    main()
