"""Experiments which show that two twins take different random numbers for the same purpose.

Unequal counts of draws are not enough. Twins may draw at different moments and still agree, and a
twin whose clock has gone wrong will have drawn more or less by then as a result.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from crosscheck.checks.comparison.divergence import Cause, Finding, unequal_first
from crosscheck.checks.comparison.evidence import AHEAD, MOST_RECORDS, Mismatch, Sample, take_sample
from crosscheck.checks.comparison.reference_twin import perturb
from crosscheck.checks.comparison.twin import is_constant, is_discrete, is_probability, values_of
from crosscheck.checks.comparison.user_twin import UserTwin
from crosscheck.checks.comparison.variants.inputs import map_values
from crosscheck.checks.comparison.variants.search import FEWEST_RECORDS
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.formatting import counted

MOST_STREAMS = 12  # that are levelled, one at a time
SPREAD = 1e-12  # relative: too little to count as a difference, and enough to keep values in order
MOST_CAUSES = 3


class LevelledRun(NamedTuple):
    sample: Sample  # the first twin's
    surplus: int  # how many more values it draws from the stream than the second does


def misplaced_values(mismatch: Mismatch) -> Iterator[Finding]:
    """Find a stream whose values go to different jobs: the twins agree once all are alike.

    That is tried at the least, the middle and the greatest of the values drawn, so that a fault
    which only some values show is not taken for this one.
    """
    first, second = mismatch.first, mismatch.second
    if mismatch.kind != "record" or not isinstance(first.twin, UserTwin) or not first.sample:
        return
    drawn = [name for name in unequal_first(first.draws, second.draws) if first.draws[name]]
    for stream in drawn[:MOST_STREAMS]:
        given = first.twin.inputs[stream]
        if is_constant(given) or given.distribution.length:
            continue
        count = max(first.draws[stream], FEWEST_RECORDS)
        values = sorted(islice(values_of(first.twin.streams(), stream), count))
        levels = values[count // 2], values[-1], values[0]
        if not all(levelled(mismatch, stream, level, first.index + AHEAD) for level in levels):
            continue
        runs = [levelled(mismatch, stream, level, MOST_RECORDS) for level in levels]
        agreeing = [run for run in runs if run]
        if len(agreeing) < len(runs):
            continue
        # The run that says most is one that is whole, and in which the counts of draws differ.
        best = max(agreeing, key=lambda run: (run.sample.complete, abs(run.surplus)))
        leeway = 0 if second.twin.under_test else 1  # A scenario allows one draw more or fewer.
        # A wrong threshold lies between the levels, so only the counts tell it from this fault.
        if abs(best.surplus) <= leeway and (is_probability(given) or is_discrete(given)):
            continue
        if len(best.sample.records) >= FEWEST_RECORDS:
            yield best.sample.finding("stream", describe_levelled(mismatch, stream, best))
            return


def levelled(mismatch: Mismatch, stream: str, level: float, count: int) -> LevelledRun | None:
    """Run both twins for `count` records with a stream's values at one level, if they agree."""
    first, second = mismatch.first, mismatch.second
    # The values keep their order, or serving the longest job first would pass for this fault.
    spread = 0 if is_discrete(first.twin.inputs[stream]) else SPREAD

    def near_level(value: float) -> float:
        offset = spread * value / (1 + abs(value))  # less than `spread`, however large the value
        return level * (1 + offset)

    changes = {stream: map_values(stream, near_level)}
    one, other = Variant(first.twin, changes=changes), Variant(second.twin, changes=changes)
    assert first.sample
    sample = take_sample(one.new_runner(first.sample), count, first.runner.blocks)
    if not (sample and other.trial(sample).agreement):
        return None
    other_sample = take_sample(other.new_runner(sample), count, sample.blocks)
    if not other_sample:
        return None
    return LevelledRun(sample, sample.draws[stream] - other_sample.draws[stream])


def describe_levelled(mismatch: Mismatch, stream: str, run: LevelledRun) -> str:
    first, second, draws = mismatch.first.name, mismatch.second.name, run.sample.draws
    text = f"the stream {stream!r} is out of step: the twins put its values to different uses. "
    text += f"When all its values are made alike, they agree on {run.sample.extent}"
    if not run.sample.complete:
        return f"{text}."
    if not run.surplus:
        return f"{text} and draw equally often, so see when each draws, and who gets the value."
    text += f". Then {first} draws {counted(draws[stream], 'value')} and {second} "
    text += f"{draws[stream] - run.surplus:,}"
    if stream != "arrivals" and abs(draws[stream] - draws.get("arrivals", -2)) <= 1:
        text += f", so {first} draws one for every arrival"
    return f"{text}."


def unused_streams(mismatch: Mismatch) -> Iterator[str]:
    """Observe the streams that one twin never uses, and on which the other's records depend."""
    for side, other in mismatch.both_ways:
        if not (side.twin.under_test and side.sample and side.sample.complete and other.sample):
            continue
        unused = [name for name in other.draws if other.draws[name] and not side.sample.draws[name]]
        for stream in unused[:MOST_CAUSES]:
            given = other.twin.inputs[stream]
            changes = {stream: map_values(stream, partial(perturb, given))}
            has_no_effect = Variant(other.twin, changes=changes).trial(other.sample).agreement
            if not (has_no_effect or is_constant(given)):
                yield f"{side.name} never draws from {stream!r}, on which {other.name} depends."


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
