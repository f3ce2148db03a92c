"""Splits text into rows and cells."""

import csv
import io
import re
from collections.abc import Iterator

from crosscheck.errors import InputError
from crosscheck.files.layout import ALIGNED, SPACES, Row

LONGEST_LINE = 1_000_000
# A comma is tried after spaces, since it may be the decimal mark of "1,5 2,5".
DIALECTS = ("\t", ";", "|", ALIGNED, SPACES, ",")

DECLARED = re.compile(r'"?sep=([^\w"\n])"?[,;\t]*\n', re.IGNORECASE)
# Between single spaces, a timestamp is still one cell, and so is a name such as "Service time (s)".
WORD = re.compile(
    r"""
    "([^"]*+)"(?!\S)
    | ( (?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}\ )? \d++:\d\d\S*+ (?:\ [ap]m\b)?
      | (?:(?:arrival|service|patience|inter-?arrival)\ times?\b|\S++) (?:\ [(\[][^\s()]++[)\]]?)?
      )
    """,
    re.VERBOSE | re.IGNORECASE,
)
GLUED = re.compile(r'[":(\[]|time', re.IGNORECASE)
GAP = re.compile(r"\s{2,}|\t")


class Delimited:
    """Text with any of the usual separators, or the one that Excel's `sep=` line declares."""

    def __init__(self, text: str) -> None:
        for start in range(0, len(text) - LONGEST_LINE, LONGEST_LINE // 10):
            if text.find("\n", start, start + LONGEST_LINE) < 0:
                line = text.count("\n", 0, start) + 1
                raise InputError(
                    f"line {line} is longer than the limit of {LONGEST_LINE:,} characters; "
                    "a log has one job on each line"
                )
        declared = DECLARED.match(text)
        if declared:
            self.dialects = [declared[1]]
            text = text[declared.end() - 1 :]
        else:
            self.dialects = [d for d in DIALECTS if d in (SPACES, ",") or d in text]
        # A StringIO would take four bytes a character.
        self.data = text.encode(errors="replace")

    def rows(self, dialect: str) -> Iterator[Row]:
        lines = io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline="\n")
        if dialect in (SPACES, ALIGNED):
            for number, line in enumerate(lines, 1):
                yield number, _words(line.strip(), dialect)
            return
        reader = csv.reader(lines, delimiter=dialect, skipinitialspace=True)
        number = read = 0
        try:
            for number, cells in enumerate(reader, 1):
                if reader.line_num > read + 1 and _swallows_rows(cells, dialect):
                    raise _open_quote(number)
                read = reader.line_num
                yield number, cells
        except csv.Error:
            raise InputError(
                f"row {number + 1} has a cell of more than {csv.field_size_limit():,} characters; "
                "is a closing quotation mark missing?"
            ) from None


def _words(line: str, dialect: str) -> list[str]:
    if dialect == ALIGNED:
        return [cell.strip('"') for cell in GAP.split(line)]
    if GLUED.search(line):
        return [quoted or bare for quoted, bare in WORD.findall(line)]
    return line.split()


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Tell whether a quoted cell runs on over lines that look like rows of the table."""
    return any(
        line.count(separator) >= len(cells) - 1
        and any(part.strip()[:1].isdigit() for part in line.split(separator)[: len(cells) - 1 or 1])
        for cell in cells
        for line in cell.split("\n")[1:]
    )


def _open_quote(number: int) -> InputError:
    return InputError(f"row {number} opens a quotation mark that takes in the rows below; close it")
