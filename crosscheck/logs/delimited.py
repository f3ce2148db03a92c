"""Splits a text file into rows and cells, at a separator or at spaces."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

from crosscheck.errors import InputError
from crosscheck.logs.layout import ALIGNED, BATCH_SIZE, SPACED_DIALECTS, SPACES, Batch

LONGEST_LINE = 1_000_000
# A comma is tried after spaces, since it may be the decimal mark of "1,5 2,5".
DIALECTS = ("\t", ";", "|", ALIGNED, SPACES, ",")
# A last line that no text has. It ends up inside a cell whose quotation mark is never closed.
END_MARKER = "\0"

# A first line such as `sep=;`, by which Excel declares the separator.
SEPARATOR_LINE = re.compile(r'"?sep=(?P<separator>[^\w"\n])"?[,;\t]*\n', re.IGNORECASE)
# Between single spaces, a timestamp is still one cell, and so is a name such as "Service time (s)".
# The groups are a cell in quotation marks and a cell without them.
SPACED_CELL = re.compile(
    r"""
    "([^"]*+)"(?!\S)
    | ( (?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}\ )? \d++:\d\d\S*+ (?:\ [ap]m\b)?
      | (?:(?:arrival|service|patience|inter-?arrival)\ times?\b|\S++) (?:\ [(\[][^\s()]++[)\]]?)?
      )
    """,
    re.VERBOSE | re.IGNORECASE,
)
# Text with none of these has no such cell, and can be split the fast way.
SIGNS_OF_SPACED_CELLS = ('"', ":", "(", "[", "time")
SINGLE_SPACE = re.compile(r"[^\S\n\t](?<=\S.)\S")
WIDE_SPACE = re.compile(r"\s{2,}|\t")


class DelimitedText:
    """A text file, and the `dialects` in which it might be written."""

    def __init__(self, text: str) -> None:
        _refuse_long_lines(text)
        if declared := SEPARATOR_LINE.match(text):
            self.dialects = [declared["separator"]]
            text = text[declared.end() - 1 :]  # An empty line stays, to keep the rows' numbers.
        else:
            self.dialects = [
                dialect for dialect in DIALECTS if dialect in (SPACES, ",") or dialect in text
            ]
        # It is kept as bytes, because a StringIO would take four bytes a character.
        self.data = text.encode(errors="replace")

    def batches(self, dialect: str) -> Iterator[Batch]:
        """Yield every row, empty ones included."""
        lines = io.TextIOWrapper(io.BytesIO(self.data), "utf-8", newline="\n")
        if dialect in SPACED_DIALECTS:
            while some_lines := list(islice(lines, BATCH_SIZE)):
                yield _split_at_spaces(some_lines, dialect)
        else:
            yield from _split_at_separator(lines, dialect)


def _refuse_long_lines(text: str) -> None:
    """Look for a line break in each of a few overlapping stretches, rather than at every line."""
    stride = LONGEST_LINE // 10
    for start in range(0, len(text) - LONGEST_LINE, stride):
        if text.find("\n", start, start + LONGEST_LINE) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"line {line} is longer than the limit of {LONGEST_LINE:,} characters; "
                "a log has one job on each line"
            )


def _split_at_spaces(lines: list[str], dialect: str) -> Batch:
    text = "".join(lines).lower()
    if dialect == ALIGNED:
        if '"' in text or SINGLE_SPACE.search(text):
            return [_aligned_cells(line) for line in lines]
    elif any(sign in text for sign in SIGNS_OF_SPACED_CELLS):
        return [_spaced_cells(line) for line in lines]
    return list(map(str.split, lines))


def _aligned_cells(line: str) -> list[str]:
    cells = WIDE_SPACE.split(line.strip())
    return [cell.strip('"') for cell in cells]


def _spaced_cells(line: str) -> list[str]:
    return [in_quotes or bare for in_quotes, bare in SPACED_CELL.findall(line)]


def _split_at_separator(lines: Iterator[str], separator: str) -> Iterator[Batch]:
    """Yield the rows above a fault before raising it, since they may have an earlier fault."""
    reader = csv.reader(chain(lines, [END_MARKER]), delimiter=separator, skipinitialspace=True)
    rows_read = 0
    while True:
        batch: Batch = []
        fault = None
        lines_before = reader.line_num
        try:
            batch.extend(islice(reader, BATCH_SIZE))
        except csv.Error:
            fault = (
                f"has a cell of more than {csv.field_size_limit():,} characters; "
                "is a closing quotation mark missing?"
            )
        if batch and batch[-1] == [END_MARKER]:
            batch.pop()
        # Only a row of several lines can have an unclosed quotation mark.
        if reader.line_num - lines_before > len(batch):
            for index, cells in enumerate(batch):
                if _has_unclosed_quote(cells, separator):
                    del batch[index:]
                    fault = "opens a quotation mark that takes in the rows below; close it"
                    break
        yield batch
        rows_read += len(batch)
        if fault:
            raise InputError(f"row {rows_read + 1} {fault}")
        if len(batch) < BATCH_SIZE:
            return


def _has_unclosed_quote(cells: list[str], separator: str) -> bool:
    """Say whether a quoted cell runs to the end of the file, or over lines that look like rows."""
    if "".join(cells).endswith(END_MARKER):
        return True
    for cell in cells:
        _, *later_lines = cell.split("\n")
        for line in later_lines:
            if _looks_like_row(line.split(separator), len(cells)):
                return True
    return False


def _looks_like_row(parts: list[str], width: int) -> bool:
    """Say whether a line has enough cells for a row, and a number in one before the last."""
    if len(parts) < width:
        return False
    leading_parts = parts[: max(width - 1, 1)]
    first_characters = [part.strip()[:1] for part in leading_parts]
    return any(map(str.isdigit, first_characters))
