"""Reads a twin's snapshot of the jobs present: who waits for what, and who will wait for ever."""

from collections import Counter

from crosscheck.formatting import counted, some
from crosscheck.language.deadlock import Wait
from crosscheck.models.base.results import Row
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout


def waits_by_job(snapshot: list[Row]) -> dict[int, Wait]:
    return {job: Wait._make(wait) for job, *wait in snapshot}


def count_waits(snapshot: list[Row]) -> Counter[Wait]:
    """Return how many jobs wait in each way. A long queue has many jobs, but few ways."""
    alike = Counter(row[1:] for row in snapshot)
    return Counter({Wait._make(wait): jobs for wait, jobs in alike.items()})


def count_stranded(
    layout: Layout, run: PathwaysScenario, snapshot: list[Row], arrivals: int, end: float
) -> int:
    """Count the foreground jobs that can be shown never to go on, however long the run.

    `end` is in the user's unit of time, even if the scenario's times are in ticks.
    """
    waits = count_waits(snapshot)
    rostered = [index for index, keys in enumerate(run.resources.values()) if keys.shifts]
    still_open = pathways_still_open(layout, run, arrivals, end)
    stuck = layout.deadlock_analysis.stuck_for_ever(waits, still_open, rostered)
    is_counted = run.counted_if_stranded()
    return sum(waits[wait] for wait in stuck or () if is_counted[wait.pathway])


def pathways_still_open(
    layout: Layout, run: PathwaysScenario, arrivals: int, end: float
) -> list[int]:
    """Return the indices of the pathways into which more jobs would come after `stop_at`."""
    is_shut_by_time = run.close_at is not None and run.close_at <= (run.stop_at or 0.0)
    is_shut_by_count = run.close_after is not None and arrivals >= run.close_after
    still_open = []
    for source in layout.sources:
        if not source.background and (is_shut_by_time or is_shut_by_count):
            continue
        length = source.times.distribution.length
        if length is None or source.mean_gap * length > end * (1 + 1e-9):
            still_open.append(source.pathway.symbol.index)
    return still_open


def describe_snapshot(run: PathwaysScenario, snapshot: list[Row]) -> str:
    """Say who holds what and waits for what, a line for each way, with the holders first."""
    pathways, resources, stocks = list(run.pathways), list(run.resources), list(run.stocks)
    first_job = {wait: job for job, wait in reversed(waits_by_job(snapshot).items())}
    waits = count_waits(snapshot)
    lines = []
    for wait in sorted(waits, key=lambda wait: not wait.held):
        who = f"job {first_job[wait]}"
        if waits[wait] > 1:
            who += f" (and {counted(waits[wait] - 1, 'more job')})"
        where = f"pathway {pathways[wait.pathway]}, line {wait.line}"
        doing = describe_wait(wait, resources, stocks)
        if wait.held:
            held = [describe_units(units, resources[index]) for index, units in wait.held]
            doing = f"holds {some(held)} and {doing}"
        lines.append(f"{who} of {where}, {doing}")
    return "\n  " + some(lines, 8, "\n  ")


def describe_line(run: PathwaysScenario, pathway: int, line: int) -> str:
    return f"pathway {list(run.pathways)[pathway]}, line {line}"


def describe_units(units: int, resource: str) -> str:
    return resource if units == 1 else f"{units} of {resource}"


def describe_wait(wait: Wait, resources: list[str], stocks: list[str]) -> str:
    match wait.step:
        case "seize":
            return f"waits for {resources[wait.awaited]}"
        case "take":
            return f"waits to take from {stocks[wait.awaited]}"
        case "put":
            return f"waits for room in {stocks[wait.awaited]}"
        case "wait_until":
            return "waits for its condition"
        case "together":
            return "waits for the jobs that it started"
    return f"is in a {wait.step}"
