"""Causes that a function's own records or processes show."""

from collections.abc import Iterator
from contextlib import closing, suppress
from functools import lru_cache
from itertools import islice, product
from types import SimpleNamespace
from typing import Any

from crosscheck.arguments import is_number
from crosscheck.checks.audit.faults import find_faults
from crosscheck.checks.audit.result import Finding
from crosscheck.checks.comparison.breaches import Breach, first_breach
from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import AHEAD, LATEST, Case, Witness, rerun
from crosscheck.checks.comparison.matching import run_length
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.stand_in import StandIn
from crosscheck.checks.comparison.user_twin import UserTwin
from crosscheck.checks.comparison.whole_jobs import drawn_for_all, waiting_source
from crosscheck.formatting import counted, number, some
from crosscheck.models.base.invariants import TrackedInvariant
from crosscheck.models.base.results import Row
from crosscheck.models.queueing.invariants import order, servers
from crosscheck.models.queueing.model import Queueing
from crosscheck.scripts.watcher import Watcher

MOST_GUESSES = 64
OF_SERVERS = (order.Discipline.title, servers.NoIdling.title, servers.OneJobEach.title)


@lru_cache(maxsize=1)
def watched(twin: Witness) -> tuple[list[Finding], list[float]]:
    """Watch a function as the audit watches a script, to a little past the difference.

    Return what is found, and the capacity of each resource that is asked for.
    """
    watcher = Watcher()
    with watcher.watching(), closing(FunctionRunner(twin.twin)) as runner, suppress(Exception):
        runner.slice, seen = AHEAD, 0
        while not runner.ended and seen < twin.index + AHEAD:
            seen += len(runner.step())
            if runner.blocks > twin.runner.blocks:
                break
        histories = watcher.histories()
        usages = (usage for history in histories for usage in history.usages)
        capacities = [u.capacity for u in usages if u.family == "resource" and u.requests]
        return find_faults(histories), capacities
    return [], []


def audited(case: Case) -> Iterator[Cause]:
    for twin in (case.first, case.second):
        if not isinstance(twin.twin, UserTwin) or twin.index > LATEST or case.kind == "draws":
            continue
        for finding in watched(twin)[0]:
            if finding.kind != "overload":  # The scenario may be overloaded too.
                where = f"{finding.file}:{finding.line}, `{finding.code}`"
                yield Cause(finding.kind, f"in {twin.name}, at {where}: {finding.evidence}")


def broken_rule(case: Case) -> Iterator[Cause]:
    twin, name = case.second.twin, case.first.name
    if not isinstance(twin, StandIn) or case.kind not in ("record", "length"):
        return
    if isinstance(twin.model, Queueing):
        found = [breach] if (breach := first_breach(case)) else []
    elif twin.model.records.uncompared:
        ours, theirs = case.first.sample, case.second.sample
        tests = waiting_source, drawn_for_all
        found = [each for test in tests if ours and theirs for each in test(ours, theirs)][:1]
    else:
        found = passed_by(case) or breached_laws(case, twin)
    if found and found[0].law is None:
        yield Cause("stream", f"a stream is out of step in {name}: {found[0].text}.")
    elif found:
        text = ". Or else it breaks ".join(f'the rule "{each.law}": {each.text}' for each in found)
        if found[0].law in OF_SERVERS:
            text += other_queues(case, twin)
        if len(found) > 1:
            unknown = [
                field for field in twin.model.records.fields if field not in twin.candidate.recorded
            ]
            text += f". To tell which, record {some(unknown)} too"
        yield Cause("rule", f"{name} breaks {text}.")


def other_queues(case: Case, twin: StandIn) -> str:
    """Say so if the function has the scenario's servers, divided among another number of queues."""

    assert isinstance(twin.model, Queueing)
    ours = watched(case.first)[1]
    theirs = [len(station.speeds) for station in twin.model.layout.stations]
    if sum(ours) != sum(theirs) or len(ours) == len(theirs):
        return ""
    text = f". Its {sum(ours):g} servers are in {counted(len(ours), 'resource')}, each with its "
    return text + f"own queue, and the scenario's at {counted(len(theirs), 'station')}"


def passed_by(case: Case) -> list[Breach]:
    """Find that the function's clock goes past an event of the scenario's."""
    ours, theirs = case.values.get("time", (0, 0))
    if not (is_number(ours) and is_number(theirs) and ours > theirs):
        return []
    text = f"its clock goes on to {number(ours)} without the record {case.second.record}"
    return [Breach("every event comes when it is due", text)]


def breached_laws(case: Case, twin: StandIn) -> list[Breach]:
    """Run the invariants on the function's records, to the end of the instant that differs.

    Fields that it does not record are the scenario's, or whatever near them breaks the fewest.
    If that leaves a choice of laws, each is returned.
    """
    sample, index, fields = case.first.sample, case.first.index, twin.model.records.fields
    rows = sample and rerun(FunctionRunner(twin), range(index + AHEAD), case.second.runner.blocks)
    if not (sample and rows and index < min(len(rows), len(sample.records))):
        return []
    instants = twin.instants(rows)
    start = instants.index(instants[index])
    stop = min(start + run_length(instants[start:], instants[index]), len(sample.records))
    codes = {
        (name, word): code
        for row in rows
        for name, word, code in zip(fields, twin.model.records.with_names(row), row, strict=True)
        if isinstance(word, str)
    }
    options: list[list[Row]] = []
    for place, record in enumerate(sample.records[start:stop], start):
        words = {fields.index(n): codes.get((n, v)) for n, v in record.items() if type(v) is str}
        given = {fields.index(name): value for name, value in record.items()} | words
        if not all(isinstance(value, int | float) for value in given.values()):
            return []
        # The scenario's next record of the same kind is the best guide to the rest.
        likes = [row for row in rows[start:] if all(row[k] == words[k] for k in words)]
        count = MOST_GUESSES if place == index else 1
        guesses = fillings(given, likes or [rows[place]], rows[place - 1])
        options.append(list(islice(guesses, count)))
    # A run that is cut short may break a law by that alone.
    excused = {law.name for law in breaches(twin, rows[:stop])}
    verdicts = [
        [law for law in breaches(twin, [*rows[:start], *mine]) if law.name not in excused]
        for mine in product(*options)
    ]
    fewest = min(map(len, verdicts))
    found: dict[str, Breach] = {}
    best = [laws for laws in verdicts if len(laws) == fewest]
    # The first guess is the scenario's own values, which can never be ruled out.
    for law, *_ in [*best, verdicts[0]] if fewest else ():
        found.setdefault(law.name, Breach(law.name, law.violation))
    return sorted(found.values(), key=lambda breach: breach.law == verdicts[0][0].name)


def fillings(given: dict[int, Any], likes: list[Row], last: Row) -> Iterator[Row]:
    """Yield whole rows with the `given` cells. A count may be off by as much as one of those is,
    unless it is the same in all records of this kind.
    """
    like = likes[0]
    errors = [given[place] - like[place] for place in given if type(like[place]) is int]

    def cells(place: int) -> list[Any]:
        if place in given or type(like[place]) is not int:
            return [given.get(place, like[place])]
        if len(likes) > 1 and all(other[place] == like[place] for other in likes):
            return [like[place]]
        near = (like[place] + sign * error for error in errors for sign in (1, -1))
        return list(dict.fromkeys([like[place], last[place], *near]))

    return product(*map(cells, range(len(like))))


def breaches(twin: StandIn, rows: list[Row]) -> list[TrackedInvariant]:
    checker = twin.model.new_checker()
    with suppress(Exception):  # The records may be wrong in ways that no twin of ours could be.
        checker.check(rows, SimpleNamespace(over=True))
    return [law for law in checker.invariants if law.violation]
