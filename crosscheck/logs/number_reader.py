"""Reads a log's columns of plain numbers and durations, all in one unit."""

from collections.abc import Mapping

from crosscheck.errors import InputError
from crosscheck.logs.cells import AMBIGUOUS_NUMBER, decimal_marks_in
from crosscheck.logs.column import Column
from crosscheck.logs.durations import (
    NOT_A_TIME,
    TIME_UNITS,
    Floats,
    Notation,
    read_durations,
)
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import LogKeys, unit_named
from crosscheck.logs.layout import CELLS


class NumberReader:
    """Reads columns of numbers and durations, which share a `unit` and often a decimal mark.

    `columns` are those that have a say in both. `given_units` is the `units` key, by index.
    """

    def __init__(
        self, columns: list[Column], keys: LogKeys, given_units: Mapping[int, str], dialect: str
    ) -> None:
        self.keys = keys
        self.given_units = given_units
        self.dialect = dialect
        self.marks_shown: dict[int, set[str]] = {}
        if not keys.decimal:
            self.marks_shown = {column.index: decimal_marks_in(column) for column in columns}
        self.unit = self._common_unit(columns)

    def stated_unit(self, column: Column) -> str | None:
        return self.given_units.get(column.index) or heading(column.name).unit

    def read(self, column: Column, cumulative: bool = False) -> Floats:
        notation = self._notation(column, self.stated_unit(column))
        return read_durations(column, notation, self.unit, cumulative=cumulative)

    def read_quantity(self, name: str, column: Column) -> Floats:
        """Read a column that has no role, and may be negative or no time at all.

        A unit in the header is converted, unless the `name` that the user calls it by has one too.
        """
        # "Length (m)" is more likely in metres than in minutes.
        may_be_metres = column.name.rstrip(")]").endswith(("(m", "[m"))
        if self.unit is None:
            unit = None
        elif heading(name).unit or may_be_metres:
            unit = self.given_units.get(column.index)
        else:
            unit = self.stated_unit(column)
        try:
            return read_durations(column, self._notation(column, unit), self.unit, signed=True)
        except InputError as error:
            reason = (
                f"is text, but the steps read this column as {name}, and can read only numbers; "
                "write a number in the log for each text, such as 1 for one kind and 2 for "
                "another, or use another name in the steps if they do not mean this column"
            )
            raise InputError(str(error).replace(NOT_A_TIME, reason)) from None

    def _common_unit(self, columns: list[Column]) -> str | None:
        """Return the unit of the result: `time_unit`, or else the one that the columns state."""
        wanted = None
        if self.keys.time_unit:
            try:
                wanted = unit_named(self.keys.time_unit)
            except InputError as error:
                raise InputError(f"time_unit: {error}") from None
        stated = {unit: column for column in columns if (unit := self.stated_unit(column))}
        if not wanted and len(stated) <= 1:  # Nothing has to be converted.
            return next((unit for unit in stated if unit in TIME_UNITS), None)
        for unit, column in stated.items():
            if unit not in TIME_UNITS:
                known = ", ".join(TIME_UNITS)
                raise InputError(f"{column} is in {unit}; convert it to one of {known}")
        if not wanted:
            first, second, *_ = stated.values()
            raise InputError(f"{first} and {second} are in different units; set time_unit")
        return wanted

    def _notation(self, column: Column, unit: str | None) -> Notation:
        colon_unit = heading(column.name).colon_unit
        if not colon_unit and self.given_units.get(column.index) in ("minutes", "hours"):
            colon_unit = unit
        return Notation(
            unit=unit if unit in TIME_UNITS else self.unit,
            colon_unit=colon_unit,
            decimal_mark=self.keys.decimal or self._decimal_mark(column),
        )

    def _decimal_mark(self, column: Column) -> str | None:
        """Return the decimal mark for cells such as 1,234, or None if the file does not show it."""
        marks = self.marks_shown.get(column.index)
        if marks is None:
            marks = decimal_marks_in(column)
        if not marks:
            marks = set().union(*self.marks_shown.values())
        if self.dialect == CELLS:
            # Cells typed as numbers say nothing of the marks in cells typed as text.
            marks = marks - {"."}
        if len(marks) > 1:
            return None
        if marks:
            return next(iter(marks))
        # With nothing to go by, the mark is the customary one: a comma only between semicolons.
        customary = "," if self.dialect == ";" else "."
        for ambiguous in map(AMBIGUOUS_NUMBER.fullmatch, set(column.cells)):
            if ambiguous and ambiguous["mark"] != customary:
                return None
        return customary
