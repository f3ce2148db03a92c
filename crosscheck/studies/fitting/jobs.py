"""The table of jobs, whether logged or simulated, and its metrics day by day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.metrics.table import METRICS, Unit
from crosscheck.statistics.bounded import Range, bounded_estimate
from crosscheck.statistics.estimates import Estimate, student
from crosscheck.studies.fitting.day import Day, Integers

# A table with a row for each job, and these columns:
#   arrival              the time at which it arrived
#   wait, service        lengths of time, which are NaN where the job has none
#   job_class            the index of its class
#   served, abandoned    how it left
#   departed             false if it was still there when the run ended
#   day, offset, period  where it arrived in the working day; `locate_jobs` adds these
# A log's jobs also have `patience`, and `server`, which is an index or -1.
Jobs = pd.DataFrame


class Ratio(NamedTuple):
    """A metric as one sum over the jobs, divided by another. A count is divided by the days."""

    numerator: str
    denominator: str | None = None


# The sums are named as in `MetricCollector._terms`.
RATIOS = {
    "arrivals": Ratio("arrived"),
    "completed": Ratio("served"),
    "abandoned": Ratio("abandoned"),
    "probability_of_abandonment": Ratio("abandoned", "departed"),
    "probability_of_wait": Ratio("waited", "has_wait"),
    "served_within_target": Ratio("within_target", "held_to_target"),
    "time_in_queue": Ratio("served_wait", "served_has_wait"),
    "time_in_queue.abandoned": Ratio("abandoned_wait", "abandoned_has_wait"),
    "time_in_queue.all": Ratio("wait", "has_wait"),
    "service_time": Ratio("service", "has_service"),
    "time_in_system": Ratio("sojourn", "has_sojourn"),
}
COUNTS = tuple(name for name, ratio in RATIOS.items() if ratio.denominator is None)


def base_metric(metric: str) -> str:
    """Return a metric's name without its class or period: `period.2.arrivals` gives `arrivals`."""
    endings = [name for name in RATIOS if f".{metric}".endswith(f".{name}")]
    return max(endings, key=len)


def locate_jobs(jobs: Jobs, day: Day) -> Jobs:
    """Add the day, the offset from its opening and the period of each job's arrival."""
    days, offsets = day.locate(jobs["arrival"].to_numpy())
    return jobs.assign(day=days, offset=offsets, period=day.period_at(offsets))


def split_by_class(jobs: Jobs) -> dict[int, Jobs]:
    """Return the jobs of each class that has any, by the class's index."""
    return {int(str(index)): of_class for index, of_class in jobs.groupby("job_class")}


def has_waits(jobs: Jobs) -> bool:
    """Say whether the wait of any served job is known."""
    return bool(jobs["wait"][jobs["served"]].notna().any())


def share_waiting_by_period(jobs: Jobs, day: Day) -> pd.Series:
    """Return the share of each period's jobs that had to wait, or NaN if it has no jobs."""
    shares = (jobs["wait"] > 0).groupby(jobs["period"]).mean()
    return shares.reindex(range(day.period_count))


@dataclass(frozen=True)
class MetricCollector:
    """Measures jobs overall, for each of the `classes`, and for each period."""

    classes: Sequence[str]
    period_count: int
    target: float | None

    def by_day(self, jobs: Jobs, days: Integers, runs: int = 1) -> dict[str, Series]:
        """Return each metric that has a value, with one observation for each of the `days`.

        If the jobs are those of several `runs` of the same days, the sums are means over the runs.
        """
        terms = self._terms(jobs)
        day_indices = days.searchsorted(jobs["day"].to_numpy())
        day_count = len(days)

        def measure(prefixes: list[str], groups: Any) -> dict[str, Series]:
            """Measure the groups of jobs, given the index in `prefixes` of each job's group."""
            cells = day_indices + day_count * groups
            cell_count = day_count * len(prefixes)
            sums = {}
            for name, values in terms.items():
                sums[name] = np.bincount(cells, values, cell_count).reshape(-1, day_count) / runs
            found = {}
            for group, prefix in enumerate(prefixes):
                for metric, ratio in RATIOS.items():
                    if ratio.denominator is None:
                        denominators = np.ones(day_count)
                    else:
                        denominators = sums[ratio.denominator][group]
                    if denominators.any():
                        found[prefix + metric] = Series(sums[ratio.numerator][group], denominators)
            return found

        metrics = measure([""], 0)
        if self.classes:
            class_prefixes = [f"class.{name}." for name in self.classes]
            metrics |= measure(class_prefixes, jobs["job_class"].to_numpy())
        period_prefixes = [f"period.{period + 1}." for period in range(self.period_count)]
        return metrics | measure(period_prefixes, jobs["period"].to_numpy())

    def _terms(self, jobs: Jobs) -> dict[str, Any]:
        """Return what each job adds to each of the sums in `RATIOS`."""
        served = jobs["served"].to_numpy()
        abandoned = jobs["abandoned"].to_numpy()
        departed = jobs["departed"].to_numpy()
        has_wait = jobs["wait"].notna().to_numpy()
        has_service = jobs["service"].notna().to_numpy()
        wait = np.nan_to_num(jobs["wait"].to_numpy())
        service = np.nan_to_num(jobs["service"].to_numpy())

        served_has_wait = served & has_wait
        has_sojourn = has_wait & has_service
        target_applies = self.target is not None and served_has_wait.any()
        longest_within_target = (self.target or 0) * (1 + 1e-9)
        return {
            "arrived": np.ones(len(jobs)),
            "served": served,
            "abandoned": abandoned,
            "departed": departed,
            "has_wait": has_wait,
            "waited": has_wait & ((wait > 0) | abandoned),
            "held_to_target": departed & target_applies,
            "within_target": served_has_wait & (wait <= longest_within_target),
            "wait": wait,
            "served_has_wait": served_has_wait,
            "served_wait": served * wait,
            "abandoned_has_wait": abandoned & has_wait,
            "abandoned_wait": abandoned * wait,
            "has_service": has_service,
            "service": service,
            "has_sojourn": has_sojourn,
            "sojourn": has_sojourn * (wait + service),
        }


def estimate_over_days(series: Series, scale: int = 1) -> Estimate:
    """Return a metric, multiplied by `scale`, with its 95% interval over days."""
    mean = series.mean
    squares = float(series.deviations @ series.deviations)
    if scale > 1:
        mean = round(mean * scale, 6)
        squares *= scale**2
    return student(mean, squares, len(series.numerators), 0.95)


def estimate_metrics(metrics: Mapping[str, Series], day_count: int) -> dict[str, Estimate]:
    """Return the metrics with their intervals. Counts become totals for so many days."""
    estimates = {}
    for name, series in metrics.items():
        scale = day_count if base_metric(name) in COUNTS else 1
        estimate = estimate_over_days(series, scale)
        estimates[name] = bounded_estimate(estimate, _range_of(name, series, scale), 0.95)
    return estimates


def _range_of(name: str, series: Series, scale: int) -> Range:
    """Return a metric's range. A log cannot tell whether what it never shows can happen."""
    metric = METRICS[base_metric(name)]
    least, most = metric.bounds
    values, days = series.values, len(series.numerators)
    # A day without jobs is at neither end.
    above_least = days - int(np.count_nonzero(values <= least))
    below_most = days - int(np.count_nonzero(values >= most))
    was_seen = least < series.mean < most
    event = 0.0
    if was_seen and metric.unit is not Unit.TIME:
        event = scale / float(series.denominators.mean())
    return Range(least, most, above_least, below_most, event)


def means_of(estimates: Mapping[str, Estimate]) -> dict[str, float | None]:
    """Return the metrics without their intervals. A count that is whole becomes an int."""
    means: dict[str, float | None] = {}
    for name, estimate in estimates.items():
        mean = estimate.mean
        is_count = base_metric(name) in COUNTS
        if is_count and mean is not None and mean.is_integer():
            mean = int(mean)
        means[name] = mean
    return means
