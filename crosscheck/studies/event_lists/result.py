"""What a comparison of event lists found."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from crosscheck.models.base.results import Metrics


@dataclass(frozen=True)
class Timing:
    """One list on one case. An operation is an insertion and a deletion.

    On a scenario `benchmark` is "scenario", `increments` is None, `size` is about the mean number
    of notices pending, and the time includes the model's own work.
    """

    event_list: str
    benchmark: str
    increments: str | None
    size: int
    operations: int
    nanoseconds: float | None = None  # per operation
    searched_per_insert: float | None = None
    searched_per_delete: float | None = None
    skipped: str | None = None  # why there are no figures

    @property
    def searched(self) -> float | None:
        """Notices searched per operation."""
        if self.searched_per_insert is None or self.searched_per_delete is None:
            return None
        return self.searched_per_insert + self.searched_per_delete


@dataclass(frozen=True)
class Timings:
    """The timings, and whether compiled lists gave them.

    `metrics` are the scenario's, or else the nanoseconds by BENCHMARK.INCREMENTS.SIZE.LIST.
    """

    scenario: str | None
    compiled: bool
    seed: int
    timings: list[Timing]
    metrics: Metrics

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class Grid(NamedTuple):
    """Timings that belong in one table: a row for each list, and a column for each case."""

    title: str
    columns: list[str]
    rows: dict[str, list[Timing]]
    by_size: bool


def grids(timings: list[Timing]) -> list[Grid]:
    """Arrange benchmarks by size where there are several sizes, and otherwise by increments."""
    sizes = defaultdict(set)
    for timing in timings:
        sizes[timing.benchmark, timing.increments].add(timing.size)
    by_title: dict[str, Grid] = {}
    for timing in timings:
        by_size = len(sizes[timing.benchmark, timing.increments]) > 1
        size, increments = f"{timing.size:,}", str(timing.increments)
        if by_size:
            column, fixed = size, f"{increments} increments"
        else:
            column, fixed = increments, f"{size} notices"
        title = f"{timing.benchmark.replace('_', '/')}, {fixed}"
        grid = by_title.setdefault(title, Grid(title, [], {}, by_size))
        if column not in grid.columns:
            grid.columns.append(column)
        grid.rows.setdefault(timing.event_list, []).append(timing)
    return list(by_title.values())
