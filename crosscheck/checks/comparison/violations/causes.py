"""Causes that a function's own records or processes show."""

from collections.abc import Iterator
from contextlib import closing, suppress
from functools import lru_cache
from typing import NamedTuple

from crosscheck.checks.audit.faults import find_faults
from crosscheck.checks.audit.result import Finding
from crosscheck.checks.comparison.divergence import Cause
from crosscheck.checks.comparison.evidence import AHEAD, LATEST, Mismatch, Observer
from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.user_twin import UserTwin
from crosscheck.checks.comparison.violations.other_models import find_violations
from crosscheck.checks.comparison.violations.queues import first_violation
from crosscheck.formatting import counted, some
from crosscheck.models.queueing.invariants import order, servers
from crosscheck.models.queueing.model import Queueing
from crosscheck.scripts.watcher import Watcher

SERVER_RULES = (order.Discipline.title, servers.NoIdling.title, servers.OneJobEach.title)


class AuditedRun(NamedTuple):
    findings: list[Finding]
    capacities: list[float]  # of each resource that is asked for


@lru_cache(maxsize=1)
def audit_run(side: Observer) -> AuditedRun:
    """Watch a function as the audit watches a script, to a little past the difference."""
    watcher = Watcher()
    with watcher.watching(), closing(FunctionRunner(side.twin)) as runner, suppress(Exception):
        runner.slice_size, seen = AHEAD, 0
        while not runner.ended and seen < side.index + AHEAD:
            seen += len(runner.step())
            if runner.blocks > side.runner.blocks:
                break
        histories = watcher.histories()
        capacities = [
            usage.capacity
            for history in histories
            for usage in history.usages
            if usage.family == "resource" and usage.requests
        ]
        return AuditedRun(find_faults(histories), capacities)
    return AuditedRun([], [])


def audit_findings(mismatch: Mismatch) -> Iterator[Cause]:
    if mismatch.kind == "draws":
        return
    for side in (mismatch.first, mismatch.second):
        if not isinstance(side.twin, UserTwin) or side.index > LATEST:
            continue
        for finding in audit_run(side).findings:
            if finding.kind != "overload":  # The scenario may be overloaded too.
                where = f"{finding.file}:{finding.line}, `{finding.code}`"
                yield Cause(finding.kind, f"in {side.name}, at {where}: {finding.evidence}")


def violated_rule(mismatch: Mismatch) -> Iterator[Cause]:
    twin, name = mismatch.second.twin, mismatch.first.name
    if not isinstance(twin, ReferenceTwin) or mismatch.kind not in ("record", "length"):
        return
    model = twin.model
    if isinstance(model, Queueing):
        violation = first_violation(mismatch)
        violations = [violation] if violation else []
    else:
        violations = find_violations(mismatch, twin)
    if not violations:
        return
    first = violations[0]
    if first.rule is None:
        yield Cause("stream", f"a stream is out of step in {name}: {first.text}.")
        return
    text = ". Or else it breaks ".join(
        f'the rule "{each.rule}": {each.text}' for each in violations
    )
    if isinstance(model, Queueing) and first.rule in SERVER_RULES:
        text += describe_other_queues(mismatch.first, model)
    if len(violations) > 1:
        recorded = twin.candidate.recorded
        unknown = [field for field in model.records.fields if field not in recorded]
        text += f". To tell which, record {some(unknown)} too"
    yield Cause("rule", f"{name} breaks {text}.")


def describe_other_queues(side: Observer, model: Queueing) -> str:
    """Say so if the function has the scenario's servers, divided among another number of queues."""
    capacities = audit_run(side).capacities
    stations = model.layout.stations
    total = sum(station.servers for station in stations)
    same_queues = len(capacities) == len(stations)
    if same_queues or sum(capacities) != total:
        return ""
    return (
        f". Its {total:g} servers are in {counted(len(capacities), 'resource')}, each with its "
        f"own queue, and the scenario's at {counted(len(stations), 'station')}"
    )
