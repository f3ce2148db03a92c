"""From a pair that differs to the report on it."""

from crosscheck.comparison.divergence import Divergence, Side
from crosscheck.comparison.evidence import Witness
from crosscheck.comparison.lockstep import Pair
from crosscheck.comparison.twin import Fields, bits

BEFORE = 3  # records that are shown before the one that differs


def diagnose(pair: Pair) -> Divergence:
    kind, matcher = pair.difference, pair.matcher
    assert kind is not None
    if kind in ("record", "length"):
        ours, theirs = matcher.culprits()
    else:
        ours, theirs = len(matcher.first.ahead), len(matcher.second.ahead)
    first = Witness(pair.first, matcher.first, matcher.matched, ours)
    second = Witness(pair.second, matcher.second, matcher.matched, theirs)
    statistics = pair.differing_statistics() if kind == "statistics" else []
    if first.record and second.record:
        fields = differing(first.record, second.record)
    elif kind == "draws":
        fields = differing(first.moment.draws, second.moment.draws)
    else:
        fields = statistics
    earlier = min(first, second, key=lambda witness: witness.index)
    agreed = earlier.records[: earlier.place]
    if earlier is second or kind not in ("record", "length"):
        # Only the first twin's earlier records of this instant are known to have counterparts.
        agreed = [second.twin.fields(row) for row in matcher.second.behind]
    return Divergence(
        kind=kind,
        index=earlier.index if kind in ("record", "length") else matcher.matched,
        fields=fields,
        first=side(first, statistics),
        second=side(second, statistics),
        before=agreed[-BEFORE:],
        causes=[],
        remarks=second.twin.remarks(),
    )


def differing(ours: Fields, theirs: Fields) -> list[str]:
    return [
        name
        for name in ours | theirs
        if name not in ours or name not in theirs or bits(ours[name]) != bits(theirs[name])
    ]


def side(witness: Witness, statistics: list[str]) -> Side:
    runner = witness.runner
    return Side(
        name=witness.name,
        record=witness.record,
        draws=witness.moment.draws,
        location=witness.moment.location,
        statistics={name: runner.statistics[name] for name in statistics},
        halt=None if runner.halt is None else str(runner.halt),
    )
