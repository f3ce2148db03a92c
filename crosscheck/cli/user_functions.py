"""Loading a user's function from `FILE.py:NAME`, and reporting the errors that it raises."""

import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from crosscheck.errors import InputError, suggestion


def load_function(text: str) -> Callable[..., Any] | None:
    """Return the function that `FILE.py:NAME` stands for, or None if the text is something else."""
    if text.endswith(".py"):
        raise InputError(f"{text}: say which function to run, as in {text}:twin")
    file, _, name = text.rpartition(":")
    if not file.endswith(".py"):
        return None
    if not Path(file).is_file():
        raise InputError(f"cannot read {file}: there is no such file")
    folder = Path(file).resolve().parent
    sys.path.append(str(folder))  # for the modules beside it
    with reporting_user_errors(text):
        names = runpy.run_path(file, run_name="crosscheck_model")
    functions: dict[str, Callable[..., Any]] = {
        key: value for key, value in names.items() if callable(value)
    }
    if name not in functions:
        raise InputError(f"{file}: has no function {name!r}; {suggestion(name, functions)}")
    return functions[name]


@contextmanager
def reporting_user_errors(text: str) -> Iterator[None]:
    """Report an error in the code of `FILE.py:NAME` as bad input, with the line that raised it."""
    file, _, _ = text.rpartition(":")
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # A worker's traceback comes back as text, which is in this too.
        trace = "".join(traceback.format_exception(error))
        lines = re.findall(rf'File "{re.escape(file)}", line (\d+)', trace)
        if not lines:
            raise
        notes = getattr(error, "__notes__", [])
        message = " ".join([f"{type(error).__name__}: {error}.", *notes])
        raise InputError(f"{file}, line {lines[-1]}: {message}") from None
