"""The outcome of a comparison, with a diagnosis if the twins differ."""

from dataclasses import dataclass
from typing import Any

from crosscheck.checks.comparison.causes import find_causes
from crosscheck.checks.comparison.divergence import Divergence, Side, for_json, wrap
from crosscheck.checks.comparison.evidence import Mismatch, Observer
from crosscheck.checks.comparison.lockstep import Pair
from crosscheck.checks.comparison.twin import Fields, exact_bytes, ints_as_floats
from crosscheck.formatting import counted
from crosscheck.models.base.results import Metrics

SHOWN_BEFORE = 3  # records that are shown before the one that differs


@dataclass(frozen=True)
class Comparison:
    """Whether two twins are identical. It is true if they are, and prints as a report.

    `records` is how many matched. `draws` and `metrics` are the second twin's, as far as it ran.
    """

    twins: tuple[str, str]
    seed: int
    divergence: Divergence | None
    records: int
    draws: dict[str, int]
    metrics: Metrics
    statistics: list[str]  # the names of those that both twins gave, and so were compared
    remarks: list[str]

    @property
    def identical(self) -> bool:
        return self.divergence is None

    def __bool__(self) -> bool:
        return self.identical

    def __str__(self) -> str:
        if self.divergence is not None:
            return f"{self.divergence}\n\nThe seed was {self.seed}."
        draws = sum(self.draws.values())
        counts = [counted(self.records, "record"), counted(draws, "draw")]
        if self.statistics:
            counts.append(counted(len(self.statistics), "statistic"))
        verdict = f"{' and '.join(self.twins)} are identical: {', '.join(counts)}."
        return "\n".join([verdict, *map(wrap, self.remarks)])

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, Any]:
        """Return it as data that JSON can hold."""
        divergence = None if self.divergence is None else self.divergence.to_dict()
        data = vars(self) | {"twins": list(self.twins), "divergence": divergence}
        return {"identical": self.identical, **for_json(data)}


def conclude(pair: Pair, seed: int) -> Comparison:
    """Return the outcome of a pair that has been run, with a diagnosis if it differs."""
    first, second = pair.first, pair.second
    remarks = second.twin.remarks()
    alone = [name for name in first.statistics if name not in second.statistics]
    if second.twin.under_test:
        alone += [name for name in second.statistics if name not in first.statistics]
    if alone:
        remarks.append(f"Not compared, as only one twin returns them: {', '.join(alone[:12])}.")
    return Comparison(
        twins=(first.twin.name, second.twin.name),
        seed=seed,
        divergence=diagnose(pair) if pair.difference else None,
        records=pair.matcher.matched,
        draws=second.streams.draws(),
        metrics=second.statistics,
        statistics=pair.common_statistics(),
        remarks=remarks,
    )


def diagnose(pair: Pair) -> Divergence:
    kind, matcher = pair.difference, pair.matcher
    assert kind is not None
    first_index, second_index = matcher.differing_indices()
    first = Observer(pair.first, matcher.first, matcher.matched, first_index)
    second = Observer(pair.second, matcher.second, matcher.matched, second_index)
    statistics = pair.differing_statistics() if kind == "statistics" else []
    fields = statistics
    if first.record and second.record:
        kind, fields = "record", differing_fields(first.record, second.record)
    elif first.record or second.record:
        kind = "length"
    elif kind == "draws":
        fields = pair.unequal_streams or differing_fields(first.draws, second.draws)
    causes, observations = find_causes(Mismatch(kind, fields, first, second))
    return Divergence(
        kind=kind,
        index=first.index,
        fields=fields,
        first=summarize(first, statistics),
        second=summarize(second, statistics),
        before=first.records[: first.local_index][-SHOWN_BEFORE:],
        causes=causes,
        remarks=second.twin.remarks(),
        observations=observations,
    )


def differing_fields(first: Fields, second: Fields) -> list[str]:
    """Return the fields that differ. An int beside an equal float counts only if no other does."""

    def unequal(first: Fields, second: Fields) -> list[str]:
        common = first.keys() & second.keys()
        equal = {name for name in common if exact_bytes(first[name]) == exact_bytes(second[name])}
        return [name for name in first | second if name not in equal]

    in_value = unequal(ints_as_floats(first), ints_as_floats(second))
    return in_value or unequal(first, second)


def summarize(side: Observer, statistics: list[str]) -> Side:
    returned, halt = side.runner.statistics, side.runner.halt
    return Side(
        name=side.name,
        record=side.record,
        draws=side.draws,
        location=side.location if side.twin.under_test else [],
        statistics={name: returned[name] for name in statistics if name in returned},
        halt=str(halt) if halt and side.record is None else None,
    )
