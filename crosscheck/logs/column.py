"""One column of a log, which knows where its cells came from."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import InputError

NOT_CALCULATED = "#UNCALCULATED"  # stands for a formula whose value the workbook does not store
ERROR = re.compile(
    r"#(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL|SPILL|CALC)!|ERROR!?|UNCALCULATED)"
)


class BadCell(Exception):
    """A cell cannot be read. The message goes on from the cell's text: "is not a date"."""


@dataclass(frozen=True)
class Column:
    """`cells` are trimmed text. `rows` has the row number of each, and `number` counts from 1."""

    number: int
    name: str
    cells: NDArray[np.object_]
    rows: NDArray[np.int64]
    written: NDArray[np.object_]  # the whole cells, of which `cells` may be parts

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({quoted(self.name)})" if self.name else "")

    def holding(self, parts: NDArray[np.object_]) -> Self:
        return replace(self, cells=parts)

    def only(self, wanted: NDArray[np.bool_]) -> Self:
        cells = self.cells[wanted]
        return replace(self, cells=cells, rows=self.rows[wanted], written=cells)

    def place(self, index: int) -> str:
        return f"row {self.rows[index]}, {self}"

    def refusal(self, index: int, reason: str) -> InputError:
        cell = self.written[index]
        if cell == NOT_CALCULATED:
            return InputError(
                f"{self.place(index)}: a formula has no stored value; "
                "open the workbook in a spreadsheet and save it again"
            )
        if ERROR.fullmatch(cell):
            reason = "is a spreadsheet's error; mend the cell or delete the row"
        missing = "the value is missing; fill it in or delete the row"
        return InputError(f"{self.place(index)}: {f'{quoted(cell)} {reason}' if cell else missing}")

    def require(self, holds: NDArray[np.bool_], reason: str) -> None:
        """Refuse the first cell for which `holds` is false."""
        if not holds.all():
            raise self.refusal(int(holds.argmin()), reason)

    def convert(self, function: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """Convert each cell. The first that raises BadCell is refused with its row and column."""
        cells, values = self.cells.tolist(), []
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        for cell in codes:
            try:
                values.append(function(cell))
            except BadCell as error:
                raise self.refusal(cells.index(cell), str(error)) from None
        return np.array(values, dtype)[np.fromiter(map(codes.__getitem__, cells), np.intp)]


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
