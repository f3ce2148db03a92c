"""Tables and JSON on standard output; warnings and progress on standard error."""

import json
import math
import os
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import progress
from rich.console import Console
from rich.text import Text

from crosscheck.reports.tables import FILE_WIDTH, Table, render_lines, safe_text

MOST_WARNINGS = 20
QUIET_SECONDS = 0.7  # a run that is over by then shows no progress bar


def console(stderr: bool = False) -> Console:
    """Return a console that takes no text for markup. A file is wide, unless COLUMNS is set."""
    result = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not (result.is_terminal or os.environ.get("COLUMNS", "").isdigit()):
        result.width = FILE_WIDTH
    return result


def show(table: Table) -> None:
    target = console()
    target.print(Text("\n").join(render_lines(table, target)), soft_wrap=True)


def say(line: str = "", style: str = "") -> None:
    """Print prose. A narrow terminal would break it in the middle of a word or a number."""
    width = console().width
    quote(line if width == FILE_WIDTH else folded(line, width), style)


def folded(text: str, width: int, indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        width, indent, indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, text.split("\n")))


def quote(text: str, style: str = "") -> None:
    """Print text whose lines must stay whole, such as code."""
    console().print(safe_text(text, style), soft_wrap=True)


def warn(line: str, label: str = "warning") -> None:
    style = "red" if label == "error" else "yellow"
    console(stderr=True).print(safe_text(f"{label}:", style), safe_text(line), soft_wrap=True)


def warn_of(warnings: list[str]) -> None:
    for warning in warnings[:MOST_WARNINGS]:
        warn(warning)
    if len(warnings) > MOST_WARNINGS:
        warn(f"{len(warnings) - MOST_WARNINGS:,} more warnings are in the output of --json")


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(finite(value), indent=2, allow_nan=False))


def finite(value: Any) -> Any:
    """Return a copy in which infinity and NaN, which JSON lacks, are None."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield a function of (task, share done) that draws a bar, if standard error is a terminal."""
    errors = console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=errors,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    row = bar.add_task("", total=1.0)
    due = time.monotonic() + QUIET_SECONDS if errors.is_terminal else math.inf

    def report(task: str, share: float) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        due = time.monotonic() + 0.1
        if share < bar.tasks[0].completed:
            bar.reset(row)
        bar.update(row, description=str(safe_text(task)), completed=share)
        bar.start()
        bar.refresh()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
