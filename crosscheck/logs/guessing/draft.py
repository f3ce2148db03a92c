"""A log's description while it is being guessed, with the evidence that all the guesses share."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import some
from crosscheck.logs import headers
from crosscheck.logs.cells import find_blanks
from crosscheck.logs.column import Column, Mask, quoted
from crosscheck.logs.durations import Floats
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.table import Table
from crosscheck.logs.timestamps import SECONDS_IN_DAY

SAMPLE_ROWS = 2_000

# Names that may mean the arrival, beyond those that are trusted when nothing is guessed.
ARRIVAL_NAME = re.compile(
    r"(call|queue|contact|ticket|patient|customer)?(arrival|arrived?|offered|initiated|issued"
    r"|queued|enqueued?|entry|entered|joined|registered|registration|checkin|checkedin|received)"
    r"(at|(date)?time(stamp)?)?|(queue|call)(entry|enter|start(ed)?)(at|time)?|calldate"
)

# The sample's columns that tell the time, by index: seconds since midnight, or NaN for a blank.
Moments = dict[int, Floats]


class Draft:
    """The roles that the columns have so far. `guessed` gets each guess, in the form of a key."""

    def __init__(
        self, table: Table, keys: LogKeys, guessed: dict[str, Any], remarks: list[str]
    ) -> None:
        self.table = table
        self.keys = keys
        self.guessed = guessed
        self.remarks = remarks
        self.named = keys.named_columns()
        self.header = table.column_names
        self.sample = table.read_columns(range(table.layout.width), SAMPLE_ROWS)
        # The columns that would be considered for each role if nothing were guessed.
        self.candidates = headers.find_candidates(self.header, self.named)
        self.roles: headers.Roles = {}
        for role, column in self.named.items():
            if isinstance(column, int) and column <= len(self.sample):
                self.roles[role] = column - 1
            elif column and role in self.candidates:
                self.roles[role] = self.candidates[role][0]
            elif column:
                headers.assign_roles(self.header, self.named)  # It raises the fitting error.

    def usual_columns(self, role: str) -> list[int]:
        return headers.find_optional(self.header, role)

    def possible_arrivals(self) -> list[int]:
        return headers.find_by_pattern(self.header, ARRIVAL_NAME)

    def unassigned(self, indices: Iterable[int]) -> list[int]:
        """Return those of the columns that have no role yet."""
        free = self.sample.keys() - self.roles.values()
        return [index for index in indices if index in free]

    def is_arrival(self, role: str) -> bool:
        """Say whether a role has the same column as the arrival."""
        return role in self.roles and self.roles[role] == self.roles.get("arrival")

    def filled_sample(self, index: int) -> Column | None:
        """Return a column's sample without its blanks, or None if it has nothing else."""
        column = self.sample[index]
        is_filled = ~find_blanks(column, midnight_too=True)
        return column.select(is_filled) if is_filled.any() else None

    def rows_of(self, column: Column) -> Mask:
        """Find which of the sample's rows are in a column from `filled_sample`."""
        return np.isin(self.sample[0].row_numbers, column.row_numbers)

    def assign(self, role: str, index: int) -> None:
        """Give a role its column, by name if no other column has that name, or else by number."""
        self.roles[role] = index
        name = self.header[index]
        is_unique = name and headers.find_by_name(self.header, name) == [index]
        self.guessed.setdefault("columns", {})[role] = name if is_unique else index + 1

    def unassign(self, role: str) -> None:
        del self.guessed["columns"][role]
        del self.roles[role]

    def choose(self, role: str, indices: list[int], required: bool = True) -> None:
        """Give a role that is still open the one column among `indices` that has no role.

        If there are several, that is an error for a `required` role, and otherwise a remark.
        """
        indices = self.unassigned(indices)
        if role in self.named or role in self.roles or not indices:
            return
        if len(indices) == 1:
            self.assign(role, indices[0])
            return
        example = f'columns = {{ {role} = "{self.header[indices[0]]}" }}'
        problem = f"{self.list_columns(indices)} could each be the {role}; choose with {example}"
        if required:
            raise InputError(problem)
        self.remarks.append(problem)

    def list_columns(self, indices: Iterable[int]) -> str:
        """Return the names of some columns, for a message."""
        columns = [self.sample[index] for index in indices]
        names = [quoted(column.name) if column.name else f"{column}" for column in columns]
        return some(names, 8)


def mostly(test: Callable[[str], object], column: Column) -> bool:
    """Say whether at least half of a column's first cells pass a test."""
    cells = column.cells[:50]
    passed = sum(1 for cell in cells if test(cell))
    return 2 * passed >= len(cells)


def seconds_between(earlier: Floats, later: Floats) -> Floats:
    """Subtract times of day the short way round the clock: from 23:59 to 0:01 is 120 seconds."""
    half_day = SECONDS_IN_DAY / 2
    return (later - earlier + half_day) % SECONDS_IN_DAY - half_day
