"""The rules that a function violates, in models that are not queues or networks."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, product
from math import isclose
from types import SimpleNamespace
from typing import Any

from crosscheck.arguments import is_number
from crosscheck.checks.comparison.evidence import AHEAD, Mismatch, Sample, Violation, rerun
from crosscheck.checks.comparison.lockstep import count_leading
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.twin import Fields
from crosscheck.formatting import number
from crosscheck.models.base.invariants import TrackedInvariant
from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Row
from crosscheck.models.queueing.invariants.sources import Arrivals

MOST_GUESSES = 64  # at the fields that are missing from the record that differs


def find_violations(mismatch: Mismatch, twin: ReferenceTwin) -> list[Violation]:
    """Return the violation, or several if the function's records cannot tell which it is."""
    if not twin.model.records.uncompared:
        return skipped_event(mismatch) or violated_invariants(mismatch, twin)
    # The invariants need a record of each step, and a function records only whole jobs.
    sample, reference = mismatch.first.sample, mismatch.second.sample
    if not (sample and reference):
        return []
    found = chain(waiting_source(sample, reference), drawn_for_every_job(sample, reference))
    return list(found)[:1]


def waiting_source(sample: Sample, reference: Sample) -> Iterator[Violation]:
    """Find that the first job whose arrival differs comes one gap after another has left."""
    actual, expected = arrivals_by_job(sample), arrivals_by_job(reference)
    differing = [job for job in actual if job in expected and actual[job] != expected[job]]
    job = min(differing, default=0)
    if job - 1 not in expected:
        return
    for other in sample.records:
        departure = other.get("departure", other.get("time", ""))
        if not is_number(departure):
            continue
        one_gap_later = departure + expected[job] - expected[job - 1]
        if isclose(one_gap_later, actual[job]):
            yield Violation(
                Arrivals.title,
                f"job {job} arrives at {number(actual[job])}, and is due at "
                f"{number(expected[job])}. That is one gap after job {other.get('job')} leaves, "
                "so the source waits for that",
            )


def arrivals_by_job(sample: Sample) -> dict[Any, Any]:
    pairs = [(record.get("job"), record.get("arrival")) for record in sample.records]
    return {job: time for job, time in pairs if is_number(job) and is_number(time)}


def drawn_for_every_job(sample: Sample, reference: Sample) -> Iterator[Violation]:
    """Find a stream that the function draws from for each job, and the steps for only some."""
    jobs, expected_jobs = sample.total_draws("arrivals"), reference.total_draws("arrivals")
    if min(jobs, expected_jobs) <= 100:
        return
    for name, draws in sample.draws.items():
        if name.endswith("arrivals"):
            continue
        share = reference.draws[name] / expected_jobs
        once_for_each = abs(draws - jobs) <= 1
        if once_for_each and share < 0.97:
            text = f"{name!r} is drawn for every job, and by the steps for {share:.0%} of them. "
            yield Violation(None, text + "It is drawn before its step, or no job misses that step")


def skipped_event(mismatch: Mismatch) -> list[Violation]:
    """Find that the function's clock goes past an event of the scenario's."""
    actual, expected = mismatch.values.get("time", (0, 0))
    if is_number(actual) and is_number(expected) and actual > expected:
        text = f"its clock goes on to {number(actual)} without the record {mismatch.second.record}"
        return [Violation("every event comes when it is due", text)]
    return []


def violated_invariants(mismatch: Mismatch, twin: ReferenceTwin) -> list[Violation]:
    """Run the invariants on the function's records, to the end of the instant that differs.

    Fields that it does not record are the scenario's, or whatever near them violates the fewest.
    If that leaves a choice of invariants, each is returned.
    """
    sample, index, model = mismatch.first.sample, mismatch.first.index, twin.model
    if not sample:
        return []
    wanted = range(index + AHEAD)
    rows = rerun(FunctionRunner(twin), wanted, mismatch.second.runner.blocks) or []
    available = min(len(rows), len(sample.records))
    if index >= available:
        return []
    instants = twin.instants(rows)
    start = instants.index(instants[index])
    stop = start + count_leading(instants[start:], instants[index])
    stop = min(stop, available)

    codes = codes_in(model, rows)
    guesses_by_record = []
    for position in range(start, stop):
        record = sample.records[position]
        cells, kind = encode(record, model.records.fields, codes)
        if not all(isinstance(value, int | float) for value in cells.values()):
            return []
        # The scenario's next record of the same kind is the best guide to the rest.
        similar = [row for row in rows[start:] if has_cells(row, kind)]
        guesses = guess_rows(cells, similar or [rows[position]], rows[position - 1])
        most = MOST_GUESSES if position == index else 1
        guesses_by_record.append(list(islice(guesses, most)))

    # A run that is cut short may violate an invariant by that alone.
    excused = {invariant.name for invariant in check_invariants(model, rows[:stop])}
    verdicts = []
    for guessed in product(*guesses_by_record):
        violated = check_invariants(model, [*rows[:start], *guessed])
        verdicts.append([invariant for invariant in violated if invariant.name not in excused])
    return likeliest_violations(verdicts)


def likeliest_violations(verdicts: list[list[TrackedInvariant]]) -> list[Violation]:
    """Return the first invariant that is violated under each of the guesses that violate fewest.

    The first guess is the scenario's own values, which can never be ruled out. It is listed last.
    """
    fewest = min(map(len, verdicts))
    if not fewest:
        return []
    best = [verdict[0] for verdict in verdicts if len(verdict) == fewest]
    default = verdicts[0][0]
    found: dict[str, Violation] = {}
    for invariant in [*best, default]:
        found.setdefault(invariant.name, Violation(invariant.name, invariant.violation))
    last = found.pop(default.name)
    return [*found.values(), last]


def codes_in(model: Model[Any], rows: list[Row]) -> dict[tuple[str, str], Any]:
    """Return the code of each name that occurs in the rows, by field and name."""
    records = model.records
    return {
        (field, name): code
        for row in rows
        for field, name, code in zip(records.fields, records.with_names(row), row, strict=True)
        if isinstance(name, str)
    }


def encode(
    record: Fields, fields: tuple[str, ...], codes: dict[tuple[str, str], Any]
) -> tuple[dict[int, Any], dict[int, Any]]:
    """Return a record's cells by column, and apart the coded ones, which say what kind it is."""
    cells, kind = {}, {}
    for field, value in record.items():
        column = fields.index(field)
        if type(value) is str:
            value = kind[column] = codes.get((field, value))
        cells[column] = value
    return cells, kind


def has_cells(row: Row, cells: dict[int, Any]) -> bool:
    return all(row[column] == value for column, value in cells.items())


def guess_rows(known: dict[int, Any], similar: list[Row], previous: Row) -> Iterator[Row]:
    """Yield whole rows that have the `known` cells, and the rest much as in the `similar` rows.

    An unknown count may be left as in the `previous` row, or be off by as much as a known count is,
    unless it is the same in all the similar rows.
    """
    template = similar[0]
    counts = [column for column, value in enumerate(template) if type(value) is int]
    errors = [known[column] - template[column] for column in known if column in counts]

    def candidates(column: int) -> list[Any]:
        value = template[column]
        if column in known or column not in counts:
            return [known.get(column, value)]
        never_varies = all(row[column] == value for row in similar)
        if never_varies and len(similar) > 1:
            return [value]
        shifted = [value + sign * error for error in errors for sign in (1, -1)]
        return list(dict.fromkeys([value, previous[column], *shifted]))

    columns = range(len(template))
    return product(*map(candidates, columns))


def check_invariants(model: Model[Any], rows: list[Row]) -> list[TrackedInvariant]:
    """Return the invariants that the rows violate."""
    checker = model.new_checker()
    with suppress(Exception):  # The records may be wrong in ways that no twin of ours could be.
        checker.check(rows, SimpleNamespace(over=True))
    return [invariant for invariant in checker.invariants if invariant.violation]
