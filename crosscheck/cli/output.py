"""Tables and JSON on standard output; warnings and progress on standard error."""

import codecs
import io
import json
import math
import os
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rich import progress
from rich.console import Console
from rich.text import Text

from crosscheck.progress import Progress
from crosscheck.reports.tables import FILE_WIDTH, Cell, Table, render_lines, safe_text

MOST_WARNINGS = 20
QUIET_SECONDS = 0.7  # a run that is over by then shows no progress bar
REDRAW_SECONDS = 0.1
SPELLING = "crosscheck.spelling"  # the name under which `spell_in_ascii` is known to the codecs
ASCII_SIGNS = {
    "→": "->",
    "±": "+/-",
    "…": "...",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{MULTIPLICATION SIGN}": "x",
    "≤": "<=",
    "≥": ">=",
    "∞": "inf",
    "²": "^2",
    "µ": "u",
    "·": "*",
    "÷": "/",
    "─": "-",
}


def allow_any_encoding() -> None:
    """Let the standard streams print any text, even in a Windows code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELLING)


def spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Stand in for characters that cannot be encoded. A name's letters become escapes."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end].translate(str.maketrans(ASCII_SIGNS))
    return text.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(SPELLING, spell_in_ascii)


def console(stderr: bool = False) -> Console:
    """Return a console that takes no text for markup. A file is wide, unless COLUMNS is set."""
    result = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    has_set_width = os.environ.get("COLUMNS", "").isdigit()
    if not (result.is_terminal or has_set_width):
        result.width = FILE_WIDTH
    return result


def show(table: Table) -> None:
    target = console()
    if not target.encoding.startswith("utf"):  # The columns must fit what will be printed.
        rows = [[as_printed(cell, target.encoding) for cell in row] for row in table.rows]
        headers = [str(as_printed(header, target.encoding)) for header in table.headers]
        table = replace(table, headers=headers, rows=rows)
    lines = render_lines(table, target)
    target.print(Text("\n").join(lines), soft_wrap=True)


def as_printed(cell: str | Cell, encoding: str) -> str | Cell:
    def spell(text: str) -> str:
        return text.encode(encoding, SPELLING).decode(encoding)

    if isinstance(cell, str):
        return spell(cell)
    return replace(cell, text=spell(cell.text), below=list(map(spell, cell.below)))


def say(line: str = "", style: str = "") -> None:
    """Print prose, wrapped between words. A terminal would break a word or a number in two."""
    width = console().width
    if width != FILE_WIDTH:
        line = wrap_lines(line, width)
    print_verbatim(line, style)


def wrap_lines(text: str, width: int, indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        width, indent, indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(map(wrapper.fill, text.split("\n")))


def print_verbatim(text: str, style: str = "") -> None:
    """Print text whose lines must stay whole, such as code."""
    console().print(safe_text(text, style), soft_wrap=True)


def warn(line: str, label: str = "warning") -> None:
    style = "red" if label == "error" else "yellow"
    prefix = safe_text(f"{label}:", style)
    console(stderr=True).print(prefix, safe_text(line), soft_wrap=True)


def warn_all(warnings: list[str]) -> None:
    for warning in warnings[:MOST_WARNINGS]:
        warn(warning)
    if len(warnings) > MOST_WARNINGS:
        warn(f"{len(warnings) - MOST_WARNINGS:,} more warnings are in the output of --json")


def warn_if_interpreted() -> None:
    from crosscheck.runs.running import COMPILED

    if not COMPILED:
        warn(
            "the event twin runs interpreted, with the same results but much more slowly; "
            "install with a C compiler at hand, and without --editable, to have it compiled",
            "note",
        )


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(without_infinities(value), indent=2, allow_nan=False))


def without_infinities(value: Any) -> Any:
    """Return a copy in which infinity and NaN, which JSON lacks, are None."""
    if isinstance(value, dict):
        return {key: without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_infinities(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


@contextmanager
def progress_bar() -> Iterator[Progress]:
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
    next_redraw = time.monotonic() + QUIET_SECONDS if errors.is_terminal else math.inf

    def report(task: str, share: float) -> None:
        nonlocal next_redraw
        if time.monotonic() < next_redraw:
            return
        next_redraw = time.monotonic() + REDRAW_SECONDS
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
