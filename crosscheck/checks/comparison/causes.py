"""The causes of a divergence. One is named only when an experiment confirms it.

Each function in `find_causes` looks for one cause. If it finds evidence that falls short, as when
the run is too long to follow to its end, it yields that as an observation.
"""

import math
import struct
from collections import Counter
from collections.abc import Iterator

from crosscheck.arguments import is_number
from crosscheck.checks.comparison import observations, repairs, stream_use
from crosscheck.checks.comparison.divergence import Cause, Finding
from crosscheck.checks.comparison.evidence import CLOCK_FIELDS, Mismatch, Observer
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.ties import ADVICE, broken_tie
from crosscheck.checks.comparison.twin import are_finite_floats, record_bytes
from crosscheck.checks.comparison.variants.search import matching_variants
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.checks.comparison.wrong_statistics import wrong_statistic
from crosscheck.formatting import counted

MOST_ULPS = 256  # A larger difference is not put down to rounding.


def find_causes(mismatch: Mismatch) -> tuple[list[Cause], list[str]]:
    """Return the causes that the first successful experiment confirms, and what else was seen."""
    for check in (not_repeatable, repairs.own_generator, different_fields, different_types):
        if causes := list(check(mismatch)):
            return causes, []
    experiments = (
        rounding,
        repairs.leak,
        matching_variants,
        different_ending,
        stream_use.unequal_totals,
        wrong_statistic,
        different_order,
        broken_tie,
        omitted_records,
        stream_use.misplaced_values,
    )
    seen = list(observations.audit_findings(mismatch))
    for experiment in experiments:
        findings = list(experiment(mismatch))
        seen += [finding for finding in findings if isinstance(finding, str)]
        if causes := [finding for finding in findings if isinstance(finding, Cause)]:
            return causes, seen
    seen += stream_use.unused_streams(mismatch)
    seen += observations.earliest_time(mismatch)
    return [], seen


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


def rounding(mismatch: Mismatch) -> Iterator[Finding]:
    errors = []
    for field, (first, second) in mismatch.values.items():
        error = rounding_error(mismatch.first, field, first, second)
        if error is None:
            return
        errors.append(f"{field} differs by {error}")
    if not errors:
        return
    text = f"rounding: {', and '.join(errors)} "
    text += "(an ulp is the step from one float to the next). "
    twin = mismatch.second.twin
    record = twin.all_fields(mismatch.second.row) if isinstance(twin, ReferenceTwin) else {}
    if record.get("resumed") != record.get("start"):
        text += "This job was preempted, and the rules take the work that is left as due - now, "
        text += "where due is when it would have finished."
    else:
        text += "Do the same arithmetic in the same order in both twins: (a + b) + c is not "
        text += "a + (b + c), and now + (t - now) can miss t, which crosscheck.timeout_at does not."
    sample = mismatch.first.sample
    if sample and Variant(twin).trial(sample).agreement:
        yield sample.finding("rounding", f"{text} Up to rounding, they agree on {sample.extent}.")
    else:
        yield f"{text} Later records differ by more than rounding." if sample else text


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
    else:
        text = f"{other.name} goes on after {stopped.name} has ended, with {records}."
    time, *later_times = other.twin.instants(remaining)
    is_round = isinstance(time, int | float) and not time % 1
    all_at_once = all(later == time for later in later_times)
    if other.complete and is_round and all_at_once:
        text += f" What is missing happens at exactly {time:g}, and SimPy's "
        text += "run(until=t) leaves out the events at t."
    return text


def different_order(mismatch: Mismatch) -> Iterator[Cause]:
    """Find that the twins have the same records, once their order is ignored."""
    counts = count_records(mismatch)
    record = mismatch.first.record
    if not (counts and record) or counts[0] != counts[1]:
        return
    clocks = [field for field in CLOCK_FIELDS if is_number(record.get(field))]
    # The latest reading is the one at which the record was made.
    latest = max(clocks, key=record.__getitem__, default=None)
    if latest and latest != "time" and latest not in mismatch.fields:
        yield Cause(
            "tie",
            f"a tie is broken differently: two records with {latest} = {record[latest]!r} come in "
            "opposite orders, and the twins have the same records in all. If their order does not "
            f"matter, add a time field to the records. {ADVICE}",
        )
    else:
        yield Cause(
            "order",
            "the same records come in another order. Only records with one value of time may "
            "change places, so record each thing when it happens.",
        )


def omitted_records(mismatch: Mismatch) -> Iterator[Cause]:
    """Find that one twin has all the records of the other, and more."""
    counts = count_records(mismatch)
    if not counts:
        return
    for (side, other), (fewer, more) in zip(
        mismatch.both_ways, (counts, counts[::-1]), strict=True
    ):
        if fewer < more:
            yield Cause(
                "omitted",
                f"{side.name} leaves out {(more - fewer).total():,} of the "
                f"{counted(more.total(), 'record')} of {other.name}, and agrees on the rest. "
                "Either only one twin records these, or they happen in only one and nothing else "
                "depends on them.",
            )


def count_records(mismatch: Mismatch) -> list[Counter[bytes]]:
    """Return how often each twin has each record, if both whole runs are known."""
    samples = mismatch.first.sample, mismatch.second.sample
    whole = [sample for sample in samples if sample and sample.complete]
    if mismatch.kind != "record" or len(whole) < 2:
        return []
    return [Counter(map(record_bytes, sample.records)) for sample in whole]
