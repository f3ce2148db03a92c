"""Variants that use their streams a little differently."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, chain, permutations
from math import inf
from typing import Any, NamedTuple

from crosscheck.checks.comparison.evidence import Sample
from crosscheck.checks.comparison.observations import Durations
from crosscheck.checks.comparison.twin import Twin, is_probability, values_of
from crosscheck.checks.comparison.variants.variant import Change, Variant
from crosscheck.formatting import some
from crosscheck.streams import Streams

Values = Iterator[float]

DECISIONS = ("routing", "feedback", "balking", "selection", "discipline")  # streams of no size
UNIT_FACTORS = (60, 3600, 24, 1000, 100, 10)
MOST_SWAPPED = 12  # streams


class Misuse(NamedTuple):
    """A mistake in the use of a stream's values."""

    text: str  # with {} for the names of the streams
    transform: Callable[[Values, float], Values]  # It takes the values and their mean.

    def applied_to(self, twin: Twin, name: str) -> Change:
        distribution = twin.inputs[name].distribution
        return lambda streams, _: self.transform(values_of(streams, name), distribution.mean)


def same_values(name: str) -> Change:
    return lambda streams, _: values_of(streams, name)


def map_values(name: str, function: Callable[[float], float]) -> Change:
    return lambda streams, _: map(function, values_of(streams, name))


def complement(name: str) -> Change:
    return map_values(name, lambda uniform: 1 - uniform)


def probability_streams(twin: Twin) -> list[str]:
    return [name for name, given in twin.inputs.items() if is_probability(given)]


def subject_of(stream: str) -> str:
    """Return the key of a scenario that a stream belongs to, such as "service"."""
    return stream.rpartition(".")[2]


def waiting_source(twin: Twin) -> Iterator[Variant]:
    """Yield variants in which each gap begins only when the job before has left."""

    def lengthened_gaps(name: str, streams: Streams, sample: Sample) -> Values:
        # A job's last record tells when it left.
        departures: dict[int, Any] = {
            record.get("job", index): record.get("departure", record.get("time", inf))
            for index, record in enumerate(sample.records)
        }
        arrival = 0.0
        for departure in [0.0, *departures.values()][:-1]:  # The last job may not have left.
            gap = departure + streams[name].draw() - arrival
            arrival += gap
            yield gap
        yield inf

    for name in twin.inputs:
        if name.endswith("arrivals"):
            text = f"with each gap of {name!r} begun only when the job before has left, so the "
            text += "source waits for each job"
            yield Variant(
                twin, "rule", text, {name: partial(lengthened_gaps, name)}, None, "source"
            )


def input_variants(twin: Twin, durations: list[Durations]) -> Iterator[Variant]:
    """Yield variants that confuse or misuse streams. `durations` are the first that differ."""

    def variant(text: str, changes: dict[str, Change]) -> Variant:
        return Variant(twin, "input", text, changes, subject=subject_of(next(iter(changes))))

    for name in probability_streams(twin):
        text = f"with 1 - u for each u of {name!r}, as from > in place of <"
        yield variant(text, {name: complement(name)})
    for one, other in permutations(list(twin.inputs)[:MOST_SWAPPED], 2):
        if one < other:
            text = f"with the streams {one!r} and {other!r} swapped"
            yield variant(text, {one: same_values(other), other: same_values(one)})
        text = f"drawing from {other!r} where it should from {one!r}"
        yield variant(text, {one: same_values(other), other: same_values(other)})
    for name in twin.inputs:
        if name.endswith("arrivals"):  # This goes first, or any large factor would seem to fit.
            text = f"with no arrivals from {name!r}, as when that source is never started"
            yield variant(text, {name: map_values(name, lambda _: inf)})
    groups = stream_groups(twin)
    for misuse in chain(common_misuses(), *map(fitted_misuses, durations)):
        for group in groups:
            names = some(map(repr, group), 4)
            changes = {name: misuse.applied_to(twin, name) for name in group}
            yield variant(misuse.text.format(names), changes)


def stream_groups(twin: Twin) -> list[tuple[str, ...]]:
    """Return the streams that one mistake may affect: each alone, all of one kind, and all."""
    names = tuple(name for name in twin.inputs if not name.endswith(DECISIONS))
    by_kind: defaultdict[str, tuple[str, ...]] = defaultdict(tuple)
    for name in names:
        by_kind[subject_of(name)] += (name,)
    alone = [(name,) for name in names]
    return list(dict.fromkeys([*alone, *by_kind.values(), names])) if names else []


def each_value(words: str, function: Callable[[float], float]) -> Misuse:
    return Misuse(f"with each value of {{}} {words}", lambda values, _: map(function, values))


def scaled(words: str, factor: float) -> Misuse:
    return each_value(words, lambda value: value * factor)


def shifted(shift: float) -> Misuse:
    text = f"with {shift:+.6g} added to each value of {{}}"
    return Misuse(text, lambda values, _: (value + shift for value in values))


def rate_for_mean(words: str, function: Callable[[float, float], float]) -> Misuse:
    text = f"with {words}, as if its rate and its mean were confused"
    return Misuse(text, lambda values, mean: (function(value, mean) for value in values))


def common_misuses() -> Iterator[Misuse]:
    yield scaled("taken as 0", 0.0)
    yield rate_for_mean("{} divided by its mean squared", lambda x, mean: x / mean**2)
    yield rate_for_mean("{} divided by its mean", lambda x, mean: x / mean)
    yield rate_for_mean("{} multiplied by its mean", lambda x, mean: x * mean)
    yield rate_for_mean("1 / x for each x of {}", lambda x, _: 1 / x)
    for factor in UNIT_FACTORS:
        yield scaled(f"multiplied by {factor}, as if in another unit", factor)
        yield scaled(f"divided by {factor}, as if in another unit", 1 / factor)
    # These two go on drawing, since that is how a run that records nothing is noticed and stopped.
    yield Misuse(
        "with the first value of {} used every time",
        lambda values, _: accumulate(values, lambda first, _: first),
    )
    yield Misuse(
        "with the mean of {} in place of its values", lambda values, mean: (mean for _ in values)
    )
    yield Misuse(
        "with a 0 before the values of {}, as when a loop acts first and waits afterwards",
        lambda values, _: chain([0.0], values),
    )
    yield Misuse(
        "with two values of {} added up for each use, as when it is waited for twice",
        lambda values, _: map(sum, zip(values, values, strict=True)),
    )
    yield Misuse(
        "with the running total of {} for each value", lambda values, _: accumulate(values)
    )
    yield each_value("cut to a whole number, as by int()", lambda x: x // 1)
    yield each_value("rounded up to a whole number", lambda x: -(-x // 1))
    for digits in range(4):
        yield each_value(f"rounded to {digits} decimals", partial(round, ndigits=digits))
    yield shifted(1)
    yield shifted(-1)
    yield scaled("multiplied by 2", 2)
    yield scaled("halved", 0.5)


def fitted_misuses(durations: Durations) -> Iterator[Misuse]:
    """Yield the misuses that would turn the expected duration into the actual one."""
    actual, expected = durations
    if expected:
        yield scaled(f"multiplied by {actual / expected:.6g}", actual / expected)
    yield shifted(actual - expected)
    yield each_value(f"replaced by {actual:.6g}", lambda _: actual)
    yield each_value(f"held to at most {actual:.6g}", partial(min, actual))
    yield each_value(f"raised to at least {actual:.6g}", partial(max, actual))
