"""The format of a model's records."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from crosscheck.models.base.results import Row

Labels = Mapping[str, Sequence[str | bool]]  # for each field that holds a code, what codes mean


class RecordFormat:
    """Says what the fields of a record are, and which records users see.

    The twins emit plain tuples of numbers and None, for speed. Code that reads one makes a
    `row_type` of it, so as to read its fields by name.
    """

    row_type: ClassVar[Any]  # a NamedTuple, which spells a field such as `class` as `class_`
    whole_numbers: ClassVar[tuple[str, ...]]  # the fields that hold counts or ids, codes aside
    instant: ClassVar[str]  # records that are equal in this field may come in any order
    aliases: ClassVar[dict[str, str]] = {}  # other names by which a user may record fields
    uncompared: ClassVar[tuple[str, ...]] = ()  # the fields that a user cannot record

    def __init__(self, labels: Labels) -> None:
        self.fields = field_names(self.row_type)
        self.labels = labels
        self._coded = [(self.fields.index(field), names) for field, names in labels.items()]

    def with_names(self, row: Row) -> Row:
        """Return a record with names in place of its codes."""
        cells = list(row)
        for index, names in self._coded:
            code = cells[index]
            if code is not None:
                cells[index] = names[code]
        return tuple(cells)

    def is_listed(self, row: Any) -> Any:
        """Say whether a record belongs in users' files; or, given columns, which records do."""
        return True

    def is_compared(self, row: Row) -> bool:
        """Say whether a record is of a kind that a user's function makes too."""
        return bool(self.is_listed(row))


def field_names(row_type: Any) -> tuple[str, ...]:
    """Return the fields of a record as users see them."""
    return tuple(name.removesuffix("_") for name in row_type._fields)
