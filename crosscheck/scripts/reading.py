"""Reading a script or a Jupyter notebook as cells of plain Python."""

import ast
import json
import re
import tokenize
import warnings
from pathlib import Path

from crosscheck.disk.reading import read_text
from crosscheck.errors import InputError
from crosscheck.scripts.launching import Cell

# A cell that begins with one of these holds Python all the same.
PYTHON_CELL_MAGIC = re.compile(r"%%(time|timeit|capture|prun)\b.*")
# After one of these and its options, a line goes on with a Python statement.
TIMING_MAGIC = re.compile(r"%(?:time|timeit|prun)\s+(?:-\w\s*\d*\s+)*")
# An indent, and then a magic or shell command (perhaps assigned), a call for help, or an install.
IPYTHON_LINE = re.compile(r"(\s*)((?:[\w, ]+=\s*)?[%!?].*|[\w.]+\?\??\s*|(?:pip|conda) install .*)")
MOST_SKIPPED_SHOWN = 8
BYTE_ORDER_MARK = "\ufeff"
DOS_END_OF_FILE = "\x1a"


def is_notebook(path: Path) -> bool:
    return path.suffix.lower() == ".ipynb"


def read_cells(path: Path) -> tuple[list[Cell], list[str]]:
    """Return the code to run, and warnings of what was left out. A script is a single cell."""
    if not is_notebook(path):
        return [Cell(str(path.absolute()), read_script(path))], []
    cells, skipped = [], []
    for number, source in read_notebook(path).items():
        code, commands = remove_ipython_commands(source)
        cells.append(Cell(f"{path}, cell {number}", code))
        skipped += [command for command in commands if not command.startswith("%matplotlib")]
    if not skipped:
        return cells, []
    shown = "; ".join(skipped[:MOST_SKIPPED_SHOWN])
    return cells, [f"These lines of the notebook were not run: {shown}"]


def read_script(path: Path) -> str:
    """Read a script as Python would, by the encoding that it declares, or else as any text file."""
    as_any_text, _ = read_text(path)  # This also refuses a file that is missing or is not text.
    try:
        with tokenize.open(path) as file:
            as_declared = file.read()
    except (SyntaxError, UnicodeError):
        return as_any_text
    if "\0" in as_declared:
        return as_any_text
    return as_declared.replace(BYTE_ORDER_MARK, "").rstrip(DOS_END_OF_FILE)


def read_notebook(path: Path) -> dict[int, str]:
    """Return the source of each code cell by its number, counting cells of all kinds from 1."""
    text, _ = read_text(path)
    sources = {}
    try:
        for number, cell in enumerate(json.loads(text)["cells"], 1):
            cell_type = cell["cell_type"]
            source = "".join(cell.get("source", ""))
            if cell_type == "code":
                sources[number] = source
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        why = f" (line {error.lineno}: {error.msg})" if type(error) is json.JSONDecodeError else ""
        raise InputError(
            f"{path}: this is not a Jupyter notebook of format 4{why}; save it again from Jupyter"
        ) from None
    return sources


def remove_ipython_commands(source: str) -> tuple[str, list[str]]:
    """Return a cell as Python, with each line at its own number, and the commands taken out."""
    lines = source.splitlines()
    for index, line in enumerate(lines):  # A cell magic is on the first line that is not blank.
        if PYTHON_CELL_MAGIC.fullmatch(line):
            lines[index] = ""
        elif line.startswith("%%"):
            return "", [line]
        if line.strip():
            break

    # A line may begin with % or != in plain Python too, so only what does not parse is touched.
    skipped = []
    while (index_of_error := first_syntax_error(lines)) is not None:
        match = IPYTHON_LINE.fullmatch(lines[index_of_error])
        if match is None:
            break
        indent, command = match.groups()
        if TIMING_MAGIC.search(command):
            statement = TIMING_MAGIC.sub("", command, count=1)
        else:
            statement = "pass"
            skipped.append(command.strip())
        lines[index_of_error] = indent + statement
    return "\n".join(lines) + "\n", skipped


def first_syntax_error(lines: list[str]) -> int | None:
    """Return the index of the first line that Python refuses, or None if it takes them all."""
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse("\n".join(lines))
    except SyntaxError as error:
        line_number = min(error.lineno or 1, len(lines))
        return line_number - 1
    return None
