"""Evidence that two twins take different random numbers for the same purpose.

Unequal counts of draws are not enough. Twins may draw at different moments and still agree, and a
twin whose clock has gone wrong will have drawn more or less by then as a result.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from crosscheck.checks.comparison.divergence import Cause, unequal_first
from crosscheck.checks.comparison.evidence import CONFIRMING, Mismatch
from crosscheck.checks.comparison.reference_twin import ReferenceTwin, perturb
from crosscheck.checks.comparison.twin import (
    are_finite_floats,
    is_constant,
    is_discrete,
    values_of,
)
from crosscheck.checks.comparison.variants.inputs import map_values, wasteful_variants
from crosscheck.checks.comparison.variants.search import first_match
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.checks.comparison.violations.queues import first_violation
from crosscheck.formatting import counted
from crosscheck.models.queueing.invariants.paths import Routes

RECENT = 200  # values of a stream among which a difference is sought
MOST_STREAMS = 20  # in which it is sought
MOST_UNUSED = 5  # unused streams that are tried
MOST_CAUSES = 3


def own_generator(mismatch: Mismatch) -> Iterator[Cause]:
    for side, other in mismatch.both_ways:
        # Touching a generator proves nothing alone: some libraries seed them as a matter of course.
        draws = side.runner.streams.draws()
        unused = [name for name, count in other.draws.items() if count and not draws[name]]
        if side.generators and unused:
            yield Cause(
                "own generator",
                f"{side.name} uses a generator of its own, from {' and '.join(side.generators)}, "
                f"and never draws from {unused[0]!r}. Take every random number from streams.",
            )


def wasted_values(mismatch: Mismatch) -> Iterator[Cause]:
    """Find that one twin does just as the other, once that is made to waste values too."""
    if mismatch.kind != "record":
        return
    for side, other in mismatch.both_ways:
        sample = side.sample
        if not (side.twin.under_test and sample):
            continue
        if len(sample.records) < side.index + CONFIRMING:
            continue
        if match := first_match(wasteful_variants(other.twin, other.draws, side.index), sample):
            variant, _ = match
            yield Cause(
                variant.kind,
                f"in {side.name}, the stream {variant.text}. When {other.name} does likewise, "
                f"they agree on {counted(len(sample.records), 'record')}.",
            )
            return


def unused_stream(mismatch: Mismatch) -> Iterator[Cause]:
    """Find a stream on which the scenario's records depend, and which the function never uses."""
    twin, name = mismatch.second.twin, mismatch.first.name
    if not isinstance(twin, ReferenceTwin) or mismatch.kind != "record":
        return
    sample, reference = mismatch.first.sample, mismatch.second.sample
    if not (sample and reference):
        return
    violation = first_violation(mismatch)
    if violation and violation.rule == Routes.title:
        return  # A job on a wrong route may never come to a station, and so not to its streams.
    needed = [stream for stream, count in mismatch.second.draws.items() if count]
    unused = [stream for stream in needed if not sample.draws[stream]]
    for stream in unused[:MOST_UNUSED]:
        given = twin.inputs[stream]
        perturbed = Variant(twin, changes={stream: map_values(stream, partial(perturb, given))})
        if is_constant(given) or perturbed.agreement_with(reference):
            continue
        text = f"{name} never draws from {stream!r}, on which the scenario's records depend"
        surplus = {each: count - reference.draws[each] for each, count in sample.draws.items()}
        overused = max(surplus, key=surplus.__getitem__)
        if surplus[overused] > reference.draws[stream] / 2:
            text += f", and draws {sample.draws[overused]:,} values from {overused!r} where the "
            text += f"scenario draws {reference.draws[overused]:,}. It may use the wrong stream"
        yield Cause("unused stream", f"{text}.")
        return


def unequal_totals(mismatch: Mismatch) -> Iterator[Cause]:
    if mismatch.kind != "draws":
        return
    first, second = mismatch.first, mismatch.second
    for stream in mismatch.fields[:MOST_CAUSES]:
        values = counted(first.draws[stream], "value")
        yield Cause(
            "stream",
            f"from the stream {stream!r}, {first.name} drew {values} and {second.name} "
            f"{second.draws[stream]:,}. No record shows it, so if that is meant, pass draws=False.",
        )


def different_values(mismatch: Mismatch) -> Iterator[Cause]:
    # Against a scenario, whole records show more, and have been looked at.
    if mismatch.kind != "record" or not mismatch.second.twin.under_test:
        return
    if not all(are_finite_floats(*pair) for pair in mismatch.values.values()):
        return
    for stream in unequal_first(mismatch.first.draws, mismatch.second.draws)[:MOST_STREAMS]:
        if evidence := find_two_values(mismatch, stream):
            yield Cause(
                "stream",
                f"the stream {stream!r} is out of step: {evidence}. Either one draws too often or "
                "at another moment, or an earlier difference that no record shows changed who "
                "draws.",
            )


def find_two_values(mismatch: Mismatch, stream: str) -> str | None:
    """Find two of the stream's recent values that are just as far apart as the records are."""
    twin = mismatch.first.twin
    draws = mismatch.first.draws[stream], mismatch.second.draws[stream]
    last = max(draws)
    drawn = islice(values_of(twin.streams(), stream), last)
    values = np.array(deque(drawn, maxlen=RECENT))
    numbers = 1 + np.arange(last - len(values), last)
    if is_discrete(twin.inputs[stream]):
        if any(map(mismatch.first.is_clock, mismatch.values)):
            return None
        # Among few distinct values some two would fit by chance, so only the latest count.
        is_latest = np.isin(numbers, draws)
        values, numbers = values[is_latest], numbers[is_latest]
    largest = np.abs(values).max(initial=0.0)
    for field, (first, second) in mismatch.values.items():
        scale = max(abs(first), abs(second), largest)
        tolerance = 4 * math.ulp(scale)
        with np.errstate(invalid="ignore"):
            differences = values[:, None] - values
            errors = abs(differences - (first - second))
            fits = np.argwhere(errors <= tolerance)
        if len(fits) == 1:
            earlier, later = sorted(numbers[fits[0]].tolist())
            return (
                f"{field} differs by just the difference between its values number {earlier:,} and "
                f"{later:,}, so the twins have used different values for one purpose"
            )
    return None
