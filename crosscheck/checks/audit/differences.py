"""How two runs of a script differ: where their events part, and which of their results change."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, zip_longest
from math import isclose
from typing import NamedTuple

from crosscheck.formatting import clipped, number
from crosscheck.scripts.observations import History, Location, Observation, all_usages

MATERIAL_CHANGE = 0.02  # the relative change in a result that counts
LONGEST_SUMMARY = 10  # More printed lines than this of one wording are a log, and no summary.
QUOTED_WIDTH = 80  # characters of a printed line

NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# A line of output that may tell the time of day, a duration or an address.
VOLATILE_LINE = re.compile(
    r"\d:\d\d|0x[0-9a-f]{6}|(?<![.\d])\d{10}|elapsed|took|wall|cpu|run ?time|execution|"
    r"\d ?(ms|s|secs?|seconds)\b",
    re.IGNORECASE,
)


class Divergence(NamedTuple):
    """When two runs first differ, and where the process that differs had waited until then."""

    time: float
    location: Location


class PrintedLine(NamedTuple):
    numbers: list[float]  # sorted
    text: str


def find_divergence(first: list[History], second: list[History]) -> Divergence | None:
    """Return where the first pair of environments that differ part, if their traces go so far."""
    for one, other in zip(first, second, strict=False):
        if one.digest != other.digest:
            return compare_traces(one, other)
    return None


def compare_traces(first: History, second: History) -> Divergence | None:
    last_yields: dict[int, Location] = {}  # by process
    for one, other in zip_longest(sorted(first.trace), sorted(second.trace)):
        time, process_id, location = min(entry for entry in (one, other) if entry)
        if one != other:
            return Divergence(time, last_yields.get(process_id, location))
        last_yields[process_id] = location
    return None


def first_changed_line(first: list[str], second: list[str]) -> tuple[str, str] | None:
    """Return both versions of the first printed line that differs and is not expected to."""
    for one, other in zip(first, second, strict=False):
        if one != other and not VOLATILE_LINE.search(one):
            return shorten(one), shorten(other)
    return None


def shorten(line: str) -> str:
    return clipped(line.strip(), QUOTED_WIDTH)


def first_changed_result(first: Observation, second: Observation) -> str | None:
    """Return, in words, the first result that differs materially between two runs."""
    changes = chain(
        changed_yield_counts(first, second),
        changed_totals(first, second),
        changed_printed_numbers(first, second),
    )
    return next(changes, None)


def differ_materially(one: float, other: float) -> bool:
    return not isclose(one, other, rel_tol=MATERIAL_CHANGE, abs_tol=1e-9)


def changed_yield_counts(first: Observation, second: Observation) -> Iterator[str]:
    # A run that an event stops has done more or less of its last instant.
    slack = sum(history.stopped_mid_instant for history in first.histories + second.histories)
    first_counts, second_counts = count_yields(first), count_yields(second)
    for location in sorted(first_counts | second_counts):
        one, other = first_counts[location], second_counts[location]
        if abs(one - other) > slack and differ_materially(one, other):
            yield f"processes come to line {location.line} {one:,} times or {other:,}"


def count_yields(observation: Observation) -> Counter[Location]:
    counts: Counter[Location] = Counter()
    for history in observation.histories:
        counts.update(history.yield_counts)
    return counts


def changed_totals(first: Observation, second: Observation) -> Iterator[str]:
    second_totals = measure_totals(second)
    for description, one in measure_totals(first).items():
        other = second_totals.get(description, 0)
        if differ_materially(one, other):
            yield f"{description} is {number(one)} or {number(other)}"


def measure_totals(observation: Observation) -> dict[str, float]:
    """Return the wait for each resource, its use, and the mean length of a run, by description."""
    histories = observation.histories
    totals: defaultdict[str, float] = defaultdict(float)
    for usage in all_usages(histories):
        name, _, _ = usage.name.partition("[")  # `desks[0]` and `desks[1]` may change places.
        totals[f"the time spent waiting for {name}"] += usage.queue_area
        totals[f"the use of {name} over time"] += usage.level_area
    total_length = sum(history.end_time for history in histories)
    totals["the length of a run"] = total_length / max(len(histories), 1)
    return totals


def changed_printed_numbers(first: Observation, second: Observation) -> Iterator[str]:
    second_summary = read_summary(second.printed)
    for wording, lines in read_summary(first.printed).items():
        for one, other in zip(lines, second_summary.get(wording, []), strict=False):
            if any(map(differ_materially, one.numbers, other.numbers)):
                yield f"it prints {shorten(one.text)!r} or {shorten(other.text)!r}"


def read_summary(printed: list[str]) -> dict[str, list[PrintedLine]]:
    """Group printed lines by their wording, which is the line without its numbers.

    Lines and numbers are sorted, so that the order in which they were printed does not count.
    """
    by_wording = defaultdict(list)
    for line in printed:
        if not VOLATILE_LINE.search(line):
            numbers = sorted(map(float, NUMBER.findall(line)))
            wording = NUMBER.sub("\0", line)
            by_wording[wording].append(PrintedLine(numbers, line.strip()))
    return {
        wording: sorted(lines)
        for wording, lines in by_wording.items()
        if len(lines) <= LONGEST_SUMMARY
    }
