"""The `crosscheck` command: runs the command line, and turns errors into exit statuses."""

import io
import sys

from crosscheck.errors import InputError
from crosscheck.shadowing import refuse_shadowed_twins


def main() -> None:
    from crosscheck.cli.app import app
    from crosscheck.cli.output import warn

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        refuse_shadowed_twins()
    except ImportError as error:
        warn(str(error), "error")
        sys.exit(2)
    try:
        app(prog_name="crosscheck")
    except InputError as error:
        warn(str(error), "error")
        sys.exit(2)
    except MemoryError:
        warn("the run needs more memory than there is; make the scenario smaller", "error")
        sys.exit(2)


if __name__ == "__main__":
    main()
