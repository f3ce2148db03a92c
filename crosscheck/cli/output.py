"""Tables and JSON on standard output; warnings and progress on standard error."""

import json
import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich import box, progress
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

QUIET_SECONDS = 0.7  # a run that is over by then shows no progress bar
CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    """Return a console that takes no text for markup, and does not fold a file's lines."""
    result = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not result.is_terminal:
        result.width = 240
    return result


def text(value: object, style: str = "") -> Text:
    return Text(CONTROL_CHARACTERS.sub("?", str(value)), style)


def show(renderable: RenderableType) -> None:
    target = console()
    if target.is_terminal:
        target.print(renderable)
        return
    for line in target.render_lines(renderable, pad=False):
        print("".join(segment.text for segment in line).rstrip())


def say(line: str = "", style: str = "") -> None:
    console().print(text(line, style), soft_wrap=True)


def warn(line: str, label: str = "warning") -> None:
    style = "red" if label == "error" else "yellow"
    console(stderr=True).print(text(f"{label}:", style), text(line), soft_wrap=True)


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(finite(value), indent=2, allow_nan=False))


def finite(value: Any) -> Any:
    """Return a copy in which infinity and NaN, which JSON lacks, are None."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: float | None) -> str:
    """Return a count in full, a measure to six digits, and a dash for a mean over nothing."""
    if value is None:
        return "-"
    if isinstance(value, int) or 1e5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:,.6g}"


def table(*headers: str, left: int = 1) -> Table:
    """Return an empty table whose first `left` columns hold words, and the rest numbers."""
    columns = [
        Column(text(header), justify="left" if place < left else "right", overflow="fold")
        for place, header in enumerate(headers)
    ]
    return Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def add_row(to: Table, *cells: str | Text) -> None:
    to.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in cells))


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
        bar.update(row, description=text(task).plain, completed=share)
        bar.start()
        bar.refresh()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
