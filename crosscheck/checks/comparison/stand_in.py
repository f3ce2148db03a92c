"""A scenario's event twin standing in as the second twin, on the fields that a user records."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from operator import itemgetter
from typing import Any

from crosscheck.checks.comparison.model_twins import EventTwin
from crosscheck.checks.comparison.twin import Emit, Fields, alter, user_bits
from crosscheck.checks.comparison.user_twin import TwinFunction, UserTwin, is_constant
from crosscheck.errors import Halted, InputError, suggestion
from crosscheck.models.base.model import Metrics, Model, Row
from crosscheck.models.queueing.model import Queueing
from crosscheck.streams import Input, Streams
from crosscheck.streams.distribution import Floats

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

# For each field that says what kind a record is, the kind that comes only when the run is cut off.
CLOSING = {"outcome": "unfinished", "event": "final"}


class Candidate(UserTwin):
    """A user's function on a scenario's streams. It notes which fields the function records."""

    def __init__(self, name: str, function: TwinFunction, model: Model[Any]) -> None:
        super().__init__(name, function, model.inputs(), lambda hook: model.streams(0, hook))
        self.meanings = {field: field for field in model.records.fields} | model.records.aliases
        for field in model.records.uncompared:
            del self.meanings[field]
        self.kind = next((field for field in CLOSING if field in self.meanings), "")
        self.recorded: Fields = {}  # an ordered set
        self.by_kind: dict[str, Fields] = {}

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        def note(row: Fields) -> None:
            shape = self.by_kind.setdefault(str(row.get(self.kind)), {})
            if not row.keys() <= shape.keys():
                self.check(row)
                shape |= dict.fromkeys(row)
                self.recorded |= shape
            emit(row)

        return super().run(streams, note)

    def check(self, row: Fields) -> None:
        for name in row:
            if name not in self.meanings:
                raise InputError(
                    f"the scenario's records have no field {name!r} to compare with; "
                    + suggestion(name, self.meanings)
                )


class StandIn(EventTwin):
    """It must start after the candidate has, so as to know what that records."""

    under_test = False
    most_unseen = inf  # rows on end that are not compared, after which the run is given up

    def __init__(self, model: Model[Any], candidate: Candidate) -> None:
        name = "the scenario" if model.scenario._name == "scenario" else model.scenario._name
        super().__init__(name, model, 0, None)
        self.candidate = candidate
        self.instant = itemgetter(
            model.records.fields.index(candidate.meanings.get("time", model.records.instant))
        )

    @property
    def completed_only(self) -> bool:
        return self.candidate.kind == "outcome" and "outcome" not in self.candidate.recorded

    def whole(self, row: Row) -> Fields:
        return super().fields(row)

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        model = self.model
        outcome = (
            model.records.fields.index(self.candidate.meanings["outcome"])
            if self.completed_only
            else None
        )

        unseen = 0

        def sift(row: Row) -> None:
            nonlocal unseen
            unseen += 1
            if model.records.is_compared(row) and (
                outcome is None or model.records.with_names(row)[outcome] == "completed"
            ):
                unseen = 0
                emit(row)
            elif unseen > self.most_unseen:
                raise Halted("no job ends")

        return super().run(streams, sift)

    def fields(self, row: Row) -> Fields:
        whole, candidate = self.whole(row), self.candidate
        names = candidate.by_kind.get(
            whole.get(candidate.meanings.get(candidate.kind, ""), ""), candidate.recorded
        )
        return {name: whole[candidate.meanings[name]] for name in names}

    def keys(self, rows: list[Row]) -> Iterable[bytes]:
        return [user_bits(self.fields(row)) for row in rows]

    def may_omit(self, rows: list[Row]) -> bool:
        kind = self.candidate.kind
        if not kind or CLOSING[kind] in self.candidate.by_kind:
            return False
        field = self.candidate.meanings[kind]
        return all(self.whole(row)[field] == CLOSING[kind] for row in rows)

    def uneven_draws(self, own: dict[str, int], others: dict[str, int]) -> list[str]:
        """Leave out the draws that can change no record.

        Those are a constant's, the last of each source, and any that the function leaves undrawn
        and whose values make no difference here, as on a route of probability 1.
        """
        sources = self.model.layout.sources if isinstance(self.model, Queueing) else []
        users = {source.times.name: source.population for source in sources if source.population}
        uneven = [
            name
            for name in own
            if not -1 <= others[name] - own[name] <= users.get(name, 1)
            and not is_constant(self.inputs[name])
        ]
        undrawn = {name: others[name] for name in uneven if others[name] < own[name]}
        if undrawn and self.digest(undrawn) == self.digest({}):
            return [name for name in uneven if name not in undrawn]
        return uneven

    def digest(self, changed_from: dict[str, int]) -> bytes:
        """Sum up the records of a run whose streams have other values from the given places on."""
        twin, digest = StandIn(self.model.in_floats(), self.candidate), hashlib.sha256()
        streams = twin.streams()
        for name, place in changed_from.items():
            alter(streams, name, other_values(place, self.inputs[name]))

        def add(row: Row) -> None:
            if not twin.may_omit([row]):
                digest.update(user_bits(twin.fields(row)))

        with suppress(Halted):
            twin.run(streams, add)
        return digest.digest()

    def remarks(self) -> list[str]:
        unit = "visit" if isinstance(self.model, Queueing) else "job"
        which = f", for each completed {unit} as it ends" if self.completed_only else ""
        return [f"Compared on {', '.join(self.candidate.recorded)}{which}."]


def other_values(place: int, given: Input) -> Callable[[Floats], Floats]:
    """Return what changes a stream's blocks from a place on: a chance is mirrored, a time grows."""

    def change(block: Floats) -> Floats:
        nonlocal place
        start, place = max(place, 0), place - len(block)
        block = block.copy()
        block[start:] = 1 - block[start:] if is_chance(given) else 2 * block[start:]
        return block

    return change


def is_chance(given: Input) -> bool:
    return (given.distribution.low, given.distribution.high) == (0, 1)
