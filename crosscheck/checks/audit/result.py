"""The outcome of an audit: its findings, and the figures of the script's resources."""

from collections import Counter, defaultdict
from dataclasses import asdict, dataclass
from math import isfinite
from typing import Any

from crosscheck.formatting import counted
from crosscheck.scripts.observations import History, Location, ResourceUsage, all_usages

# The kinds of finding, in the order in which they are reported.
KINDS = ("leak", "not yielded", "overload", "not repeatable", "same numbers", "tie", "unused")


@dataclass(frozen=True)
class Finding:
    """A fault: its `kind`, the `line` of a `file` with the `code` there, and the `evidence`."""

    kind: str
    file: str
    line: int
    code: str
    evidence: str
    resource: str | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.kind}: {self.evidence}"


def finding_at(
    location: Location, kind: str, evidence: str, resource: str | None = None
) -> Finding:
    return Finding(kind, location.file, location.line, location.code, evidence, resource)


@dataclass(frozen=True)
class Audit:
    """What watching a script showed. It is true if there are no `findings`, and prints as a report.

    `resources` has each one's figures by name, over all `environments` of the first of the `runs`.
    `warnings` say what was not checked or is in doubt, and `output` is the end of what it printed.
    """

    script: str
    findings: list[Finding]
    resources: dict[str, dict[str, Any]]
    environments: int
    events: int
    runs: int
    warnings: list[str]
    output: str

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok

    @property
    def verdict(self) -> str:
        findings = counted(len(self.findings), "finding") if self.findings else "no findings"
        events = counted(self.events, "event")
        environments = counted(self.environments, "environment")
        return f"{self.script}: {findings} in {events} of {environments}."

    def __str__(self) -> str:
        lines = [f"{finding}\n    {finding.code}" for finding in self.findings]
        return "\n".join([*lines, *self.warnings, self.verdict])

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, Any]:
        """Return it, without the script's output, as data that JSON can hold."""
        data = asdict(self)
        del data["output"]
        return {"ok": self.ok, **data}


def resource_figures(histories: list[History]) -> dict[str, dict[str, Any]]:
    """Return each resource's figures, pooled over the environments where it had one capacity."""
    groups: defaultdict[tuple[str, float], list[ResourceUsage]] = defaultdict(list)
    for usage in all_usages(histories):
        groups[usage.name, usage.capacity].append(usage)
    capacity_counts = Counter(name for name, _ in groups)
    figures = {}
    for (name, capacity), usages in groups.items():
        label = f"{name} (capacity {capacity:g})" if capacity_counts[name] > 1 else name
        figures[label] = pool_figures(usages)
    return figures


def pool_figures(usages: list[ResourceUsage]) -> dict[str, Any]:
    first = usages[0]
    capacity = int(first.capacity) if first.capacity.is_integer() else first.capacity
    duration = sum(usage.duration for usage in usages)
    level_area = sum(usage.level_area for usage in usages)
    capacity_area = sum(usage.capacity_area for usage in usages)
    queue_area = sum(usage.queue_area for usage in usages)
    served = sum(usage.served for usage in usages)
    total_wait = sum(usage.total_wait for usage in usages)
    return {
        "type": first.type,
        "file": first.location.file,
        "line": first.location.line,
        "capacity": capacity if isfinite(capacity) else None,
        "requests": sum(usage.requests for usage in usages),
        "served": served,
        "utilization": finite_ratio(level_area, capacity_area),
        "level": finite_ratio(level_area, duration),
        "queue_length": finite_ratio(queue_area, duration),
        "max_queue_length": max(usage.longest_queue for usage in usages),
        "wait": finite_ratio(total_wait, served),
        "max_wait": max(usage.longest_wait for usage in usages) if served else None,
    }


def finite_ratio(part: float, whole: float) -> float | None:
    """Return a ratio, or None if the whole is 0 or, like a store's usual capacity, infinite."""
    return part / whole if whole and isfinite(whole) else None
