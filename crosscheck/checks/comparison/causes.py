"""The likely causes of a divergence. None is named unless the evidence shows it.

Each function in `likely_causes` looks for one cause, and yields it if it is there.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator

from crosscheck.checks.comparison import stream_use
from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import (
    CLOCK_FIELDS,
    CONFIRMING,
    Mismatch,
    Observer,
    Sample,
)
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.ties import broken_tie
from crosscheck.checks.comparison.twin import are_finite_floats, record_bytes
from crosscheck.checks.comparison.variants.search import matching_variant
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.checks.comparison.violations.causes import audit_findings, violated_rule
from crosscheck.checks.comparison.wrong_statistics import wrong_statistic
from crosscheck.formatting import counted

MOST_ULPS = 256  # A larger difference is not put down to rounding.


def likely_causes(mismatch: Mismatch) -> list[Cause]:
    """Return the causes of the first stage that has any, since that accounts for the later ones."""
    stages = (
        [not_repeatable],
        [different_fields],
        [different_types],
        [rounding],
        [audit_findings, different_ending, matching_variant],
        [stream_use.own_generator],
        [broken_tie],
        [stream_use.wasted_values],
        [different_order],
        [omitted_record],
        [
            stream_use.unused_stream,
            violated_rule,
            wrong_statistic,
            stream_use.unequal_totals,
            stream_use.different_values,
        ],
    )
    for stage in stages:
        if causes := [cause for find_causes in stage for cause in find_causes(mismatch)]:
            return causes
    return []


def not_repeatable(mismatch: Mismatch) -> Iterator[Cause]:
    for side in (mismatch.first, mismatch.second):
        if side.twin.under_test and not side.repeatable:
            why = "It may use a generator of its own, or keep state from one run to the next"
            if side.generators:
                why = f"It uses a generator of its own, from {' and '.join(side.generators)}"
            yield Cause(
                "not repeatable",
                f"{side.name} is not repeatable: run again on the same numbers, it did something "
                f"else. {why}. Take every random number from streams. Its draws and line below are "
                "from the second run.",
            )


def different_fields(mismatch: Mismatch) -> Iterator[Cause]:
    for side, other in mismatch.both_ways:
        if not (side.record and other.record):
            continue
        # A field that the other twin has elsewhere only shows that these are records of two kinds.
        known = {name for record in other.records for name in record}
        if extra := [name for name in side.record if name not in known]:
            text = f"the twins record different fields: only {side.name} has {', '.join(extra)}."
            yield Cause("fields", text)


def different_types(mismatch: Mismatch) -> Iterator[Cause]:
    values = mismatch.values
    all_equal = all(first == second for first, second in values.values())
    if values and all_equal:
        name = mismatch.fields[0]
        first, second = values[name]
        text = f"{name} is equal in value but not bit for bit: {first!r:.60} and {second!r:.60}."
        yield Cause("type", text)


def rounding(mismatch: Mismatch) -> Iterator[Cause]:
    errors = []
    for field, (first, second) in mismatch.values.items():
        error = rounding_error(mismatch.first, field, first, second)
        if error is None:
            return
        errors.append(f"{field} differs by {error}")
    if not errors:
        return
    text = f"rounding only: {', and '.join(errors)} "
    text += "(an ulp is the step from one float to the next). "
    twin = mismatch.second.twin
    record = twin.all_fields(mismatch.second.row) if isinstance(twin, ReferenceTwin) else {}
    if record.get("resumed") != record.get("start"):
        text += "This job was preempted, and the rules take the work that is left as due - now, "
        text += "where due is when it would have finished."
    else:
        text += "Do the same arithmetic in the same order in both twins: (a + b) + c is not "
        text += "a + (b + c), and now + (t - now) can miss t, which crosscheck.timeout_at does not."
    if sample := mismatch.first.sample:
        if Variant(twin).agreement_with(sample):
            text += f" Up to rounding, they agree on {sample.extent}."
        else:
            text += " Later records differ by more than rounding."
    yield Cause("rounding", text)


def rounding_error(side: Observer, field: str, first: float, second: float) -> str | None:
    """Say how far apart two values of a field are, if rounding can account for it."""
    if not are_finite_floats(first, second):
        return None
    ulps = abs(float_index(first) - float_index(second))
    if ulps <= MOST_ULPS:
        return counted(ulps, "ulp")
    # A duration is a difference of clock readings, and inherits their rounding.
    scale = abs(second)
    for record in side.records[: side.local_index + 1]:
        for value in map(record.get, (field, *CLOCK_FIELDS)):
            if isinstance(value, float) and math.isfinite(value):
                scale = max(scale, abs(value))
    error = abs(first - second)
    ulps = math.ceil(error / math.ulp(scale))
    if ulps <= MOST_ULPS:
        return f"{counted(ulps, 'ulp')} of a number like {scale:.6g}"
    return None


def float_index(value: float) -> int:
    """Return how many steps from one float to the next lead from 0 to this one."""
    steps: int = struct.unpack("<q", struct.pack("<d", abs(value)))[0]
    return -steps if value < 0 else steps


def different_ending(mismatch: Mismatch) -> Iterator[Cause]:
    for side, other in mismatch.both_ways:
        if side.record is not None:
            continue
        records = counted(side.first_index + len(side.records), "record")
        if halt := side.runner.halt:
            yield Cause("halted", f"{side.name} halted after {records}: {halt}")
        elif not side.runner.ended:
            yield Cause(
                "endless",
                f"{side.name} does not end. After {records} it only went on drawing, far past all "
                f"that {other.name} drew, until it was stopped. Check its stopping rule.",
            )
        elif other.record is not None:
            yield Cause("stopped early", describe_early_stop(side, other, records))


def describe_early_stop(stopped: Observer, other: Observer, records: str) -> str:
    remaining = other.rows[other.local_index :]
    if stopped.twin.under_test:
        more = counted(len(remaining), "more record")
        text = f"{stopped.name} stopped early, after {records}; {other.name} goes on for "
        text += f"{more}." if other.complete else f"at least {more}."
        if not other.twin.under_test:
            text += " Check its stopping rule, such as env.run(until=...), and that no process "
            text += "is stuck."
    else:
        text = f"{other.name} goes on after {stopped.name} has ended, with {records}. "
        text += "Check its stopping rule."
    time, *later_times = other.twin.instants(remaining)
    is_round = isinstance(time, int | float) and not time % 1
    all_at_once = all(later == time for later in later_times)
    if other.complete and is_round and all_at_once:
        text += f" What is missing happens at exactly {time:g}, and SimPy's "
        text += "run(until=t) leaves out the events at t."
    return text


def different_order(mismatch: Mismatch) -> Iterator[Cause]:
    if mismatch.swapped:
        yield Cause(
            "order",
            "the same records come in another order: each twin emits the other's record later. "
            "Only records with one value of time may change places, so record each thing when "
            "it happens.",
        )


def omitted_record(mismatch: Mismatch) -> Iterator[Cause]:
    if mismatch.kind != "record":
        return
    for side, other in mismatch.both_ways:
        never_emits_it = other.has_unique_record and not side.later_emits_record_of(other)
        if not (side.twin.under_test and never_emits_it and side.sample and other.sample):
            continue
        if omitted := count_omitted(side.sample, other.sample):
            yield Cause(
                "omitted",
                f"{side.name} leaves out this record of {other.name}'s. It lacks "
                f"{omitted:,} of {counted(len(other.sample.records), 'record')}, and agrees on "
                "the rest. Either it does not record these, or in it they do not happen and "
                "nothing else depends on them.",
            )


def count_omitted(sample: Sample, fuller: Sample) -> int:
    """Return how many of the fuller sample's records a sample lacks, or 0 if it has others."""
    encoded = list(map(record_bytes, sample.records))
    counts = Counter(encoded)
    fuller_counts = Counter(map(record_bytes, fuller.records))
    comparable = len(encoded)
    if not fuller.complete:
        # The sample that lacks records reaches further, so its last ones cannot be compared.
        comparable = (counts & fuller_counts).total() - CONFIRMING
        if comparable < len(fuller.records) / 4:
            return 0
    if any(record not in fuller_counts for record in encoded[:comparable]):
        return 0
    return (fuller_counts - counts).total()
