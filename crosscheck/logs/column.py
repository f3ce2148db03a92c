"""One column of a log. It remembers where its cells came from, so that errors can point at them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError
from crosscheck.formatting import brief

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

NOT_CALCULATED = "#UNCALCULATED"  # stands for a formula whose value the workbook does not store
SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL|SPILL|CALC)!|ERROR!?|UNCALCULATED)"
)


class BadCell(Exception):
    """A cell cannot be read. The message is what follows the cell's text, as in "is not a date"."""


@dataclass(frozen=True)
class Column:
    number: int  # from 1
    name: str  # empty if the table has no header
    cells: Texts  # without the spaces around them
    row_numbers: Integers
    whole_cells: Texts  # what errors quote, since `cells` may be only parts of them

    def __str__(self) -> str:
        if self.name:
            return f"column {self.number} ({quoted(self.name)})"
        return f"column {self.number}"

    @property
    def index(self) -> int:
        return self.number - 1

    def with_cells(self, cells: Texts) -> Self:
        """Return the column with other text in its cells, such as only the date of each."""
        return replace(self, cells=cells)

    def select(self, rows: Mask) -> Self:
        cells = self.cells[rows]
        return replace(self, cells=cells, row_numbers=self.row_numbers[rows], whole_cells=cells)

    def location(self, index: int) -> str:
        """Return where a cell is in the file, such as "row 7, column 2 ('Service')"."""
        return f"row {self.row_numbers[index]}, {self}"

    def error(self, index: int, reason: str) -> InputError:
        """Return the error for a bad cell. An empty or broken cell has a reason of its own."""
        cell = self.whole_cells[index]
        if not cell:
            problem = "the value is missing; fill it in or delete the row"
        elif cell == NOT_CALCULATED:
            problem = (
                "a formula has no stored value; "
                "open the workbook in a spreadsheet, recalculate it and save it again"
            )
        elif SPREADSHEET_ERROR.fullmatch(cell):
            problem = f"{quoted(cell)} is a spreadsheet's error; mend the cell or delete the row"
        else:
            problem = f"{quoted(cell)} {reason}"
        return InputError(f"{self.location(index)}: {problem}")

    def require(self, valid: Mask, reason: str) -> None:
        """Raise the error for the first cell that is not `valid`, if there is one."""
        if not valid.all():
            raise self.error(int(valid.argmin()), reason)

    def all_match(self, pattern: re.Pattern[str]) -> bool:
        return all(map(pattern.fullmatch, self.cells))

    def distinct(self) -> list[str]:
        """Return each different cell once, in the order of the file."""
        return list(dict.fromkeys(self.cells))

    def convert(self, function: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """Apply `function` to each cell, and turn its first BadCell into that cell's error.

        Logs repeat themselves a great deal, so it is called only once for each different text.
        """
        cells = self.cells.tolist()
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        values = []
        for cell in codes:
            try:
                values.append(function(cell))
            except BadCell as error:
                raise self.error(cells.index(cell), str(error)) from None
        code_of_each_row = np.fromiter(map(codes.__getitem__, cells), np.intp)
        return np.array(values, dtype)[code_of_each_row]


def quoted(text: str) -> str:
    """Return a cell's text for a message: in quotation marks, and cut to 60 characters."""
    return repr(brief(text))
