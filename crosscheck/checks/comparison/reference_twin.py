"""A user's function as the candidate, and a scenario's event twin as the reference for it.

They are compared on only the fields that the function records.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from math import inf
from operator import itemgetter
from typing import Any

from crosscheck.checks.comparison.twin import (
    BlockChange,
    Emit,
    EventTwin,
    Fields,
    change_stream,
    is_constant,
    is_probability,
    record_bytes,
)
from crosscheck.checks.comparison.user_twin import TwinFunction, UserTwin
from crosscheck.errors import Halted, InputError, suggestion
from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Metrics, Row
from crosscheck.models.queueing.model import Queueing
from crosscheck.streams import Input, Streams
from crosscheck.streams.distribution import Floats

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

# For each field that says what kind a record is, the kind that comes only when the run is cut off.
CUT_OFF_KINDS = {"outcome": "unfinished", "event": "final"}


class CandidateTwin(UserTwin):
    """A user's function on a scenario's streams. It notes which fields the function records."""

    def __init__(self, name: str, function: TwinFunction, model: Model[Any]) -> None:
        super().__init__(name, function, model.inputs(), partial(model.streams, 0))
        # For each field that the function may record, the scenario's name for it.
        self.standard_names = {field: field for field in model.records.fields}
        self.standard_names |= model.records.aliases
        for field in model.records.uncompared:
            del self.standard_names[field]
        kind_fields = (field for field in CUT_OFF_KINDS if field in self.standard_names)
        self.kind_field = next(kind_fields, "")
        # These dicts serve as ordered sets of fields.
        self.recorded: Fields = {}
        self.recorded_by_kind: dict[str, Fields] = {}

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        def note_fields(row: Fields) -> None:
            kind = str(row.get(self.kind_field))
            known = self.recorded_by_kind.setdefault(kind, {})
            if not row.keys() <= known.keys():
                self.check_fields(row)
                known |= dict.fromkeys(row)
                self.recorded |= known
            emit(row)

        return super().run(streams, note_fields)

    def check_fields(self, row: Fields) -> None:
        for name in row:
            if name not in self.standard_names:
                raise InputError(
                    f"the scenario's records have no field {name!r} to compare with; "
                    + suggestion(name, self.standard_names)
                )


class ReferenceTwin(EventTwin):
    """The scenario's side. It must start after the candidate, so as to know what that records."""

    under_test = False
    most_uncompared = inf  # rows on end that are not compared, after which the run is given up

    def __init__(self, model: Model[Any], candidate: CandidateTwin) -> None:
        name = "the scenario" if model.scenario._name == "scenario" else model.scenario._name
        super().__init__(name, model, 0, None)
        self.candidate = candidate
        time_field = candidate.standard_names.get("time", model.records.instant)
        self.instant_of = itemgetter(model.records.fields.index(time_field))

    @property
    def completed_only(self) -> bool:
        """Whether the function records no outcomes, and so is taken to record only completions."""
        return self.candidate.kind_field == "outcome" and "outcome" not in self.candidate.recorded

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        records = self.model.records
        outcome_column = None
        if self.completed_only:
            outcome_column = records.fields.index(self.candidate.standard_names["outcome"])
        uncompared = 0

        def emit_if_compared(row: Row) -> None:
            nonlocal uncompared
            is_compared = records.is_compared(row)
            if is_compared and outcome_column is not None:
                is_compared = records.with_names(row)[outcome_column] == "completed"
            if is_compared:
                uncompared = 0
                emit(row)
            else:
                uncompared += 1
                if uncompared > self.most_uncompared:
                    raise Halted("no job ends")

        return super().run(streams, emit_if_compared)

    def all_fields(self, row: Row) -> Fields:
        return super().fields(row)

    def kind_of(self, record: Fields) -> Any:
        field = self.candidate.standard_names.get(self.candidate.kind_field, "")
        return record.get(field, "")

    def fields(self, row: Row) -> Fields:
        """Return the fields that the function has in records of this kind, under its names."""
        record, candidate = self.all_fields(row), self.candidate
        names = candidate.recorded_by_kind.get(self.kind_of(record), candidate.recorded)
        return {name: record[candidate.standard_names[name]] for name in names}

    def encode(self, rows: list[Row]) -> Iterable[bytes]:
        return [record_bytes(self.fields(row)) for row in rows]

    def may_omit(self, rows: list[Row]) -> bool:
        cut_off = CUT_OFF_KINDS.get(self.candidate.kind_field)
        if cut_off is None or cut_off in self.candidate.recorded_by_kind:
            return False
        records = map(self.all_fields, rows)
        return all(self.kind_of(record) == cut_off for record in records)

    def unequal_draws(self, draws: dict[str, int], other_draws: dict[str, int]) -> list[str]:
        """Leave out the draws that can change no record.

        Those are a constant's, the last of each source, and any that the function leaves undrawn
        and whose values make no difference here, as on a route of probability 1.
        """
        sources = self.model.layout.sources if isinstance(self.model, Queueing) else []
        populations = {each.times.name: each.population for each in sources if each.population}
        unequal = []
        for name in draws:
            surplus = other_draws[name] - draws[name]
            is_allowed = -1 <= surplus <= populations.get(name, 1)
            if not is_allowed and not is_constant(self.inputs[name]):
                unequal.append(name)
        undrawn = {name: other_draws[name] for name in unequal if other_draws[name] < draws[name]}
        if undrawn and self.hash_records(undrawn) == self.hash_records({}):
            return [name for name in unequal if name not in undrawn]
        return unequal

    def hash_records(self, perturbed_from: dict[str, int]) -> bytes:
        """Hash the records of a run whose streams have other values from the given indices on."""
        twin = ReferenceTwin(self.model.in_floats(), self.candidate)
        streams = twin.streams()
        for name, index in perturbed_from.items():
            change_stream(streams, name, perturb_from(index, self.inputs[name]))
        digest = hashlib.sha256()

        def add(row: Row) -> None:
            if not twin.may_omit([row]):
                digest.update(record_bytes(twin.fields(row)))

        with suppress(Halted):
            twin.run(streams, add)
        return digest.digest()

    def remarks(self) -> list[str]:
        unit = "visit" if isinstance(self.model, Queueing) else "job"
        which = f", for each completed {unit} as it ends" if self.completed_only else ""
        return [f"Compared on {', '.join(self.candidate.recorded)}{which}."]


def perturb(given: Input, values: Any) -> Any:
    """Return other values for a stream: a probability is complemented, and a time is doubled."""
    return 1 - values if is_probability(given) else 2 * values


def perturb_from(index: int, given: Input) -> BlockChange:
    """Return a change that perturbs all of a stream's values from an index on."""
    seen = 0

    def change(block: Floats) -> Floats:
        nonlocal seen
        start = max(index - seen, 0)
        seen += len(block)
        block = block.copy()
        block[start:] = perturb(given, block[start:])
        return block

    return change
