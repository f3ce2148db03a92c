"""Facts about a divergence. They say what was seen, and never why."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from math import inf
from typing import Any, NamedTuple

from crosscheck.arguments import is_number
from crosscheck.checks.audit.faults import find_faults
from crosscheck.checks.comparison.evidence import (
    AHEAD,
    CLOCK_FIELDS,
    MOST_RECORDS,
    Mismatch,
    Observer,
    Sample,
)
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.twin import Fields, is_close, is_discrete, values_of
from crosscheck.checks.comparison.user_twin import UserTwin
from crosscheck.formatting import number
from crosscheck.scripts.watcher import Watcher

IDENTITY_FIELDS = ("job", "project", "activity")


class Durations(NamedTuple):
    """One span of time, as the function has it and as the scenario does."""

    actual: float
    expected: float


class Difference(NamedTuple):
    """A reading of the clock that differs between the twins' records of one thing."""

    time: float  # the earlier reading
    field: str
    first: Fields
    second: Fields


def audit_findings(mismatch: Mismatch) -> Iterator[str]:
    """Watch each function as the audit watches a script, to a little past the difference."""
    for side in (mismatch.first, mismatch.second):
        if not isinstance(side.twin, UserTwin) or side.index > MOST_RECORDS:
            continue
        watcher, findings = Watcher(), []
        with watcher.watching(), closing(FunctionRunner(side.twin)) as runner, suppress(Exception):
            runner.slice_size, seen = AHEAD, 0
            while not runner.ended and seen < side.index + AHEAD:
                seen += len(runner.step())
                if runner.blocks > side.runner.blocks:
                    break
            findings = find_faults(watcher.histories())
        for finding in findings:
            if finding.kind != "overload":  # The other twin may be overloaded too.
                where = f"{finding.file}:{finding.line}, `{finding.code}`"
                yield f"in {side.name}, at {where}: {finding.evidence}"


def earliest_time(mismatch: Mismatch) -> Iterator[str]:
    """Say where the clocks first part, which can be long before a record shows it."""
    first, second = mismatch.first, mismatch.second
    found = earliest_difference(mismatch)
    if not (found and first.sample and identity(found.first)):
        return
    reading = found.first[found.field]
    text = f"among the records that both have, the earliest time that differs is the {found.field} "
    text += f"of {identity(found.first)}: {number(reading, digits=8)}{place(found.first)} in "
    text += f"{first.name}, and {number(found.second[found.field], digits=8)}"
    text += f"{place(found.second)} in {second.name}."
    coinciding = (
        f" In {first.name}, that is also the {field} of {identity(record)}{place(record)}."
        for field in reversed(CLOCK_FIELDS)
        for record in first.sample.records
        if record.get(field) == reading and identity(record) != identity(found.first)
    )
    yield text + next(chain(coinciding, variates_that_lead_to(first, found)), "")


def variates_that_lead_to(side: Observer, found: Difference) -> Iterator[str]:
    """Describe each value drawn that spans from another time of the record to the differing one."""
    reading, streams = found.first[found.field], side.twin.streams()
    times = {field: found.first.get(field) for field in CLOCK_FIELDS if field != found.field}
    for stream, given in side.twin.inputs.items():
        draws = 0 if is_discrete(given) else side.draws[stream]  # Whole numbers fit by chance.
        for index, value in enumerate(islice(values_of(streams, stream), draws), 1):
            for field, time in times.items():
                if isinstance(time, float) and time + value == reading:
                    yield f" In {side.name}, it is the {field} plus value {index:,} of {stream!r}."


def identity(record: Fields) -> str:
    """Return what a record is about, such as "job 7", or nothing if it does not say."""
    return ", ".join(f"{field} {record[field]}" for field in IDENTITY_FIELDS if field in record)


def place(record: Fields) -> str:
    return f" at {record['station']}" if "station" in record else ""


def by_identity(sample: Sample, other: Sample) -> dict[tuple[str, int], Fields]:
    """Key each record by what it is about, and by how many earlier ones were about that.

    Records that are about nobody are left out if the other sample has one of the same time.
    """
    times = {record["time"] for record in other.records if is_number(record.get("time"))}
    earlier: Counter[str] = Counter()
    records = {}
    for record in sample.records:
        who, time = identity(record), record.get("time")
        if who or not (is_number(time) and time in times):
            records[who, earlier[who]] = record
            earlier[who] += 1
    return records


def earliest_difference(mismatch: Mismatch) -> Difference | None:
    first, second = mismatch.first.sample, mismatch.second.sample
    if not (first and second):
        return None
    others = by_identity(second, first)
    earliest = Difference(inf, "", {}, {})
    for key, record in by_identity(first, second).items():
        other = others.get(key, {})
        for field in CLOCK_FIELDS:
            readings: list[Any] = [record.get(field), other.get(field)]
            is_earlier = all(map(is_number, readings)) and min(readings) < earliest.time
            if is_earlier and not is_close(*readings):
                earliest = Difference(min(readings), field, record, other)
    return earliest if earliest.field else None


def differing_durations(mismatch: Mismatch) -> list[Durations]:
    """Return the spans that end at the earliest time that differs: from 0, and from each field."""
    found = earliest_difference(mismatch)
    if found is None:
        return []
    actual, expected = found.first[found.field], found.second[found.field]
    readings: list[Any] = [found.second.get(field) for field in reversed(CLOCK_FIELDS)]
    starts = [time for time in readings if is_number(time) and time <= found.time]
    starts = [time for time in dict.fromkeys([*starts, 0]) if time != expected]
    return [Durations(actual - start, expected - start) for start in starts]
