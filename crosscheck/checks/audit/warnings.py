"""What is often a fault but may be meant, and so earns a warning and no finding."""

from collections.abc import Collection
from math import sqrt

from crosscheck.checks.audit.overload import CRITICAL_T, SMALLEST_BACKLOG
from crosscheck.checks.audit.result import Finding
from crosscheck.formatting import counted
from crosscheck.scripts.observations import History, Location, ResourceUsage, all_usages


def find_warnings(
    histories: list[History], findings: list[Finding], ignore: Collection[str]
) -> list[str]:
    """Return at most one warning for each line that makes resources.

    A resource that has a finding gets none. Ignoring a kind of finding ignores its warning too.
    """
    with_finding = {finding.resource for finding in findings}
    ever_busy = {usage.location for usage in all_usages(histories) if usage.level_area}
    warnings: dict[Location, str] = {}
    for history in histories:
        for usage in history.usages:
            if usage.name in with_finding or usage.location in warnings:
                continue
            text = None
            if "leak" not in ignore and history.ran_out_of_events:
                text = describe_left_waiting(usage)
            if not text and "overload" not in ignore:
                text = describe_long_final_queue(usage)
            if not text and "unused" not in ignore and usage.location not in ever_busy:
                text = describe_never_busy(usage)
            if text:
                warnings[usage.location] = f"{usage.location}: {text}"
    return list(warnings.values())


def describe_left_waiting(usage: ResourceUsage) -> str | None:
    """Say what still waits at a resource when the events have run out, if that is suspicious."""
    opening = "the run had no events left, with"
    if usage.requests_waiting and usage.family == "resource":
        requests = counted(usage.requests_waiting, "request")
        return f"{opening} {requests} still waiting for {usage.name}. Is it a deadlock?"
    # Consumers are bound to be left waiting for a store, or when their supplier has finished.
    if usage.requests_waiting and usage.family == "container" and not usage.refills:
        gets = counted(usage.requests_waiting, "get")
        return f"{opening} {gets} still waiting for {usage.name}. Is all that is lent put back?"
    if usage.puts_waiting:
        puts = counted(usage.puts_waiting, "put")
        return f"{opening} {puts} still waiting for room in {usage.name}."
    return None


def describe_long_final_queue(usage: ResourceUsage) -> str | None:
    """Tell of an overload that is hidden because arrivals stop and the queue is then worked off."""
    waiting = usage.queue_at_last_request
    # After n arrivals, a queue that is only just stable is of the order of the root of 2n.
    is_long = waiting > CRITICAL_T * sqrt(2 * usage.requests)
    served_by_then = usage.requests - waiting  # It is small if they all came at once.
    if is_long and served_by_then >= SMALLEST_BACKLOG:
        return (
            f"as the last of {usage.requests:,} requests for {usage.name} came, {waiting:,} "
            "were waiting. Unless a rush is meant, it is overloaded, and its averages depend on "
            "how many come."
        )
    return None


def describe_never_busy(usage: ResourceUsage) -> str | None:
    """Tell of a resource that was never busy, if it did serve requests while time passed."""
    if usage.family == "resource" and usage.served > 1 and usage.duration:
        return f"{usage.name} is always released as soon as it is granted, so it limits nothing."
    return None
