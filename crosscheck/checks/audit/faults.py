"""The faults that one run can show: leaks, forgotten yields, overload and unused resources."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from crosscheck.checks.audit.overload import find_overloads
from crosscheck.checks.audit.result import Finding, finding_at
from crosscheck.formatting import counted, number
from crosscheck.scripts.observations import (
    AbandonedRequest,
    History,
    LineUsage,
    Location,
    ResourceUsage,
    all_usages,
)

# Where other processes release a line's requests, one is taken for lost only after so many such
# handovers, and when it has been out so many times as long as the longest of them.
FEWEST_HANDOVERS = 10
OVERDUE_FACTOR = 10
FEWEST_RETURNS = 3  # loans that must come back before a store or a container passes for a pool


class LineRun(NamedTuple):
    """What one line asked of one resource in one environment."""

    history: History
    usage: ResourceUsage
    line: LineUsage


def find_faults(histories: list[History]) -> list[Finding]:
    findings = [*find_discarded_timeouts(histories), *find_ineffective_statements(histories)]
    for (location, _), runs in group_by_line(histories).items():
        for check in LINE_CHECKS:
            if finding := check(location, runs):
                findings.append(finding)
    # A resource that leaks is bound to be overloaded in the end.
    leaking = {finding.resource for finding in findings if finding.kind == "leak"}
    findings += [each for each in find_overloads(histories) if each.resource not in leaking]
    findings += find_unused_resources(histories)
    return findings


def group_by_line(histories: list[History]) -> dict[tuple[Location, Location], list[LineRun]]:
    """Group all requests by the line that made them and the line that made their resource."""
    groups = defaultdict(list)
    for history in histories:
        for usage in history.usages:
            for location, line in usage.lines.items():
                groups[location, usage.location].append(LineRun(history, usage, line))
    return groups


def find_discarded_timeouts(histories: list[History]) -> Iterator[Finding]:
    discarded: Counter[Location] = Counter()
    awaited: set[Location] = set()
    for history in histories:
        discarded.update(history.discarded_timeouts)
        awaited.update(history.awaited_after_all)
    for location, count in discarded.items():
        if location not in awaited:
            evidence = (
                "nobody waits for this timeout, so no time passes here "
                f"({counted(count, 'time')}). Put yield before it."
            )
            yield finding_at(location, "not yielded", evidence)


def find_ineffective_statements(histories: list[History]) -> Iterator[Finding]:
    statements = (each for history in histories for each in history.ineffective_statements)
    for statement in dict.fromkeys(statements):
        if statement.kind == "generator call":
            evidence = (
                f"{statement.name} is a generator, so this call runs none of it. Start it "
                "with env.process(), and yield that to wait for it."
            )
            yield finding_at(statement.location, "not yielded", evidence)
        else:
            evidence = f"this sets no seed. Call it: {statement.name}(...)."
            yield finding_at(statement.location, "not repeatable", evidence)


def check_requests_are_awaited(location: Location, runs: list[LineRun]) -> Finding | None:
    """Find a line whose requests nobody ever waits for, although some could not be met at once."""
    ignored = sum(run.line.ignored for run in runs)
    if not ignored or any(run.line.awaited for run in runs):
        return None
    usage = runs[0].usage
    requests = sum(run.line.requests for run in runs)
    action = "request for" if usage.family == "resource" else "get from"
    evidence = (
        f"nobody waits for this {action} {usage.name}. {ignored:,} of {requests:,} could not be "
        "met at once, and the process went on as if they had been. Yield it."
    )
    return finding_at(location, "not yielded", evidence, usage.name)


def check_work_is_awaited(location: Location, runs: list[LineRun]) -> Finding | None:
    """Find work that is started under a request, and leaves the resource idle all the same."""
    usage, line = runs[0].usage, runs[0].line
    work = line.unawaited_process
    if work is None or usage.family != "resource":
        return None
    was_ever_busy = any(run.usage.level_area for run in runs)
    if was_ever_busy or not line.returned or not usage.duration:
        return None
    evidence = (
        f"nobody waits for this process, so {usage.name} is released as soon as it is granted "
        f"at {location.seen_from(work)}, and is never busy. Put yield before it."
    )
    return finding_at(work, "not yielded", evidence, usage.name)


def check_requests_are_released(location: Location, runs: list[LineRun]) -> Finding | None:
    """Find requests that are still held or queued, and that nobody is going to release."""
    lost = find_lost_requests(runs)
    if not lost:
        return None
    first, name = min(lost, key=lambda pair: pair[0].requested_at)
    fate = "has ended" if first.process_ended else "has let go of it"
    if first.process_ended and first.last_yield:
        fate += f" after waiting at {first.last_yield.seen_from(location)}"
    verb = "was" if len(lost) == 1 else "were"
    evidence = (
        f"{len(lost):,} of the requests made here for {name} {verb} never released or cancelled. "
        f"The first is from time {number(first.requested_at)}, and its process {fate}. "
        "Use `with ....request()`, or release on every way out."
    )
    return finding_at(location, "leak", evidence, name)


def find_lost_requests(runs: list[LineRun]) -> list[tuple[AbandonedRequest, str]]:
    """Return those of a line's abandoned requests that are lost, each with its resource's name.

    A script may mean to leave a request behind, so each is judged by what became of the others.
    """
    some_were_released = any(run.line.returned for run in runs)
    handovers = sum(run.line.handed_over for run in runs)
    longest_handover = max(run.line.longest_handover for run in runs)
    # A line may take units out of service for good, but no more than there are.
    exceeds_capacity = any(run.line.requests > run.usage.capacity for run in runs)

    def is_lost(request: AbandonedRequest, run: LineRun) -> bool:
        if request.reach == "none":
            return request.process_ended or some_were_released or exceeds_capacity
        if handovers:  # It is the custom here that another process releases it.
            is_overdue = request.age > OVERDUE_FACTOR * longest_handover
            return request.reach == "far" and handovers >= FEWEST_HANDOVERS and is_overdue
        is_old = request.age > run.usage.duration / 2
        if is_old and run.usage.requests_waiting:  # It starves the others.
            return True
        return request.reach == "far" and (some_were_released or run.history.ran_out_of_events)

    return [
        (request, run.usage.name)
        for run in runs
        for request in run.line.unreleased
        if is_lost(request, run)
    ]


def check_loans_are_returned(location: Location, runs: list[LineRun]) -> Finding | None:
    """Find loans that did not come back, where most do and nothing else refills the store."""
    kept = sum(run.line.kept for run in runs)
    returned = sum(run.line.returned for run in runs)
    is_refilled = any(run.usage.refills for run in runs)
    is_pool = returned >= max(FEWEST_RETURNS, kept) and not is_refilled
    if not (kept and is_pool):
        return None
    name = runs[0].usage.name
    first_time = min(run.line.first_kept_at for run in runs if run.line.kept)
    evidence = (
        f"what is taken from {name} here was put back {counted(returned, 'time')}, but "
        f"{counted(kept, 'time')} the process ended without doing so, first at time "
        f"{number(first_time)}, and nothing else refills it."
    )
    return finding_at(location, "leak", evidence, name)


def check_gets_are_claimed(location: Location, runs: list[LineRun]) -> Finding | None:
    """Find gets that were left in the queue, and so took items that no process received."""
    lost = [get for run in runs for get in run.line.unclaimed if get.reach != "close"]
    if not lost:
        return None
    name = runs[0].usage.name
    first_time = min(get.requested_at for get in lost)
    evidence = (
        f"{name} served {counted(len(lost), 'get')} of this line after the process had stopped "
        f"waiting, and what it gave was lost. The first is from time {number(first_time)}. "
        "Cancel the get, or use `with ....get()`."
    )
    return finding_at(location, "leak", evidence, name)


# Each judges one line's requests of one resource, over all environments.
LINE_CHECKS = (
    check_requests_are_awaited,
    check_work_is_awaited,
    check_requests_are_released,
    check_loans_are_returned,
    check_gets_are_claimed,
)


def find_unused_resources(histories: list[History]) -> Iterator[Finding]:
    """Find variables none of whose resources is asked for, or could be, in any environment."""
    by_location: defaultdict[Location, list[ResourceUsage]] = defaultdict(list)
    for usage in all_usages(histories):
        by_location[usage.location].append(usage)
    for location, usages in by_location.items():
        variables = dict.fromkeys(variable_name(usage) for usage in usages)
        needed = {variable_name(usage) for usage in usages if usage.may_be_requested}
        for name in variables:
            if name not in needed:
                evidence = f"{name} is made, but no process asks for it, so it limits nothing."
                yield finding_at(location, "unused", evidence, name)


def variable_name(usage: ResourceUsage) -> str:
    """Return `beds` for a resource that is named `beds[icu]` or `east.beds`."""
    without_key, _, _ = usage.name.partition("[")
    return without_key.split(".")[-1]
