"""Metrics from a user's records, summed as they come."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from crosscheck.checks.comparison.twin import Fields
from crosscheck.models.base.results import Metrics, ratio

# Each metric is the time between two fields.
SPANS = {
    "time_in_system": ("arrival", "departure"),
    "time_in_queue": ("arrival", "start"),
    "service_time": ("start", "departure"),
}
REMEMBERED = 50_000  # jobs, at least, whose next visit would be recognized


class JobSoFar(NamedTuple):
    """A job's visits so far, added up."""

    departure: Any
    measured: bool
    spans: dict[str, float]


def is_number(value: Any) -> bool:
    """Say whether a recorded value can be averaged: a bool can, and NaN cannot."""
    return isinstance(value, int | float) and value == value


class Means:
    """The mean of each numeric field, and the standard metrics that the fields allow.

    A record with an `arrival`, and a `start` or `departure`, is a visit. It continues the visit of
    the same `job` that departed when it arrived. What began before `warmup` is left out.
    """

    def __init__(self, warmup: float) -> None:
        self.warmup = warmup
        self.field_sums: defaultdict[str, float] = defaultdict(float)
        self.field_counts: Counter[str] = Counter()
        self.span_sums: defaultdict[str, float] = defaultdict(float)
        self.span_counts: Counter[str] = Counter()  # completed jobs that have each span
        self.outcomes: Counter[str] = Counter()
        self.ended_waits = self.positive_waits = 0
        # Two generations of jobs, so that memory stays bounded.
        self.recent_jobs: dict[str, JobSoFar] = {}
        self.older_jobs: dict[str, JobSoFar] = {}

    def add(self, record: Fields) -> None:
        began: Any = record.get("arrival", record.get("time"))
        measured = not (is_number(began) and began < self.warmup)
        if measured:
            for name, value in record.items():
                if is_number(value):
                    self.field_sums[name] += value
                    self.field_counts[name] += 1
        if is_number(record.get("arrival")):
            self.add_visit(record, measured)

    def add_visit(self, record: Fields, measured: bool) -> None:
        has_outcome = "outcome" in record
        outcome = str(record.get("outcome", "completed"))
        abandoned, completed = outcome == "abandoned", outcome == "completed"
        spans = spans_of(record)
        if measured and (abandoned or "time_in_queue" in spans):
            self.ended_waits += 1
            self.positive_waits += abandoned or spans["time_in_queue"] > 0
        key = repr(record.get("job"))
        earlier = self.recent_jobs.get(key) or self.older_jobs.get(key)
        if earlier and "job" in record and earlier.departure == record["arrival"]:
            # The job was counted as if it had left, so that is taken back.
            self.count_job(earlier, "completed" if has_outcome else None, -1)
            measured = earlier.measured
            for name in spans:
                spans[name] += earlier.spans.get(name, 0.0)
        job = JobSoFar(record.get("departure"), measured, spans if completed else {})
        self.count_job(job, outcome if has_outcome else None, 1)
        if completed:
            if len(self.recent_jobs) >= REMEMBERED:
                self.older_jobs, self.recent_jobs = self.recent_jobs, {}
            self.recent_jobs[key] = job

    def count_job(self, job: JobSoFar, outcome: str | None, sign: int) -> None:
        if job.measured:
            if outcome is not None:
                self.outcomes[outcome] += sign
            for name, span in job.spans.items():
                self.span_sums[name] += sign * span
                self.span_counts[name] += sign

    def metrics(self) -> Metrics:
        metrics = {
            name: ratio(total, self.span_counts[name]) for name, total in self.span_sums.items()
        }
        if "time_in_queue" in metrics:
            metrics["probability_of_wait"] = ratio(self.positive_waits, self.ended_waits)
        outcomes = self.outcomes
        turned_away = outcomes["rejected"] + outcomes["balked"]
        if departed := outcomes["completed"] + turned_away + outcomes["abandoned"]:
            metrics["probability_of_rejection"] = turned_away / departed
            metrics["probability_of_abandonment"] = outcomes["abandoned"] / departed
        for name, total in self.field_sums.items():
            metrics[name] = total / self.field_counts[name]
        return metrics


def spans_of(visit: Fields) -> dict[str, float]:
    for field in ("start", "departure"):
        if field in visit and visit[field] is None:
            return {}  # It was never served, or has not left.
    numeric = [field for field in ("arrival", "start", "departure") if is_number(visit.get(field))]
    return {
        name: visit[end] - visit[start]
        for name, (start, end) in SPANS.items()
        if start in numeric and end in numeric
    }
