"""What a run gives: records and metrics."""

from collections.abc import Callable
from typing import Any

Row = tuple[Any, ...]  # a record as the twins emit it: numbers and None
Record = Callable[[Row], None]  # what a twin calls with each record
Metrics = dict[str, float | None]  # by full name; `crosscheck.metrics.table` describes them

# The metrics that a summary leads with, for a model in which jobs come and go.
JOB_HEADLINE = (
    "time_in_system",
    "time_in_queue",
    "time_in_queue.p95",
    "served_within_target",
    "probability_of_rejection",
    "probability_of_abandonment",
)


def ratio(total: float, count: float) -> float | None:
    """Return a mean, or None if the count is 0."""
    return total / count if count else None
