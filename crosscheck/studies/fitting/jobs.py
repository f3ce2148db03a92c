"""Jobs, whether logged or simulated, and their metrics day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crosscheck.checks.against_theory.intervals import Series
from crosscheck.statistics.estimates import Estimate, student
from crosscheck.studies.fitting.day import Day, Whole

# A row for each job. `time` is its arrival, `wait` and `service` are NaN where it has none, `kind`
# and `server` are numbers, `served` and `abandoned` are flags, and `gone` is false if unfinished.
# `placed` adds `day`, `offset` and `period`.
Jobs = pd.DataFrame

# Each metric is a sum over the jobs, divided by another. A count is divided by the days.
RATIOS = {
    "arrivals": ("arrivals", None),
    "completed": ("served", None),
    "abandoned": ("abandoned", None),
    "probability_of_abandonment": ("abandoned", "gone"),
    "probability_of_wait": ("waited", "timed"),
    "served_within_target": ("on_target", "judged"),
    "time_in_queue": ("served_wait", "served_timed"),
    "time_in_queue.abandoned": ("abandoned_wait", "abandoned_timed"),
    "time_in_queue.all": ("wait", "timed"),
    "service_time": ("service", "worked"),
    "time_in_system": ("stay", "stayed"),
}
COUNTS = tuple(name for name, (_, per) in RATIOS.items() if per is None)


def placed(jobs: Jobs, day: Day) -> Jobs:
    days, offsets = day.place(jobs["time"].to_numpy())
    return jobs.assign(day=days, offset=offsets, period=day.period(offsets))


def base_metric(metric: str) -> str:
    """Return a metric's name without its class or period."""
    return max((name for name in RATIOS if f".{metric}".endswith(f".{name}")), key=len)


@dataclass(frozen=True)
class Tally:
    """What is measured: overall, for each of the `classes`, and for each of so many `periods`."""

    classes: Sequence[str]
    periods: int
    target: float | None

    def by_day(self, jobs: Jobs, days: Whole, runs: int = 1) -> dict[str, Series]:
        """Return each metric that has a value. `jobs` may be of several `runs` of the days."""
        sums = self.sums(jobs)
        place = days.searchsorted(jobs["day"].to_numpy())
        found: dict[str, Series] = {}
        for column, prefixes in (
            (None, [""]),
            ("kind", [f"class.{name}." for name in self.classes]),
            ("period", [f"period.{k + 1}." for k in range(self.periods)]),
        ):
            if not prefixes:
                continue
            cells = place + len(days) * (jobs[column].to_numpy() if column else 0)
            totals = {
                name: np.bincount(cells, values, len(days) * len(prefixes)).reshape(-1, len(days))
                for name, values in sums.items()
            }
            for row, prefix in enumerate(prefixes):
                for metric, (summed, per) in RATIOS.items():
                    below = np.ones(len(days)) if per is None else totals[per][row] / runs
                    if below.any():
                        found[prefix + metric] = Series(totals[summed][row] / runs, below)
        return found

    def sums(self, jobs: Jobs) -> dict[str, Any]:
        served, abandoned, gone, wait, service = (
            jobs[name].to_numpy() for name in ("served", "abandoned", "gone", "wait", "service")
        )
        timed, worked = ~np.isnan(wait), ~np.isnan(service)
        wait, service = np.nan_to_num(wait), np.nan_to_num(service)
        judged = gone & (self.target is not None and (served & timed).any())
        return {
            "arrivals": np.ones(len(jobs)),
            "served": served,
            "abandoned": abandoned,
            "gone": gone,
            "timed": timed,
            "waited": timed & ((wait > 0) | abandoned),
            "judged": judged,
            "on_target": served & timed & (wait <= (self.target or 0) * (1 + 1e-9)),
            "wait": wait,
            "served_timed": served & timed,
            "served_wait": served * wait,
            "abandoned_timed": abandoned & timed,
            "abandoned_wait": abandoned * wait,
            "worked": worked,
            "service": service,
            "stayed": timed & worked,
            "stay": (timed & worked) * (wait + service),
        }


def interval(series: Series, scale: int = 1) -> Estimate:
    """Return a metric, times `scale`, with its 95% interval over days."""
    squares = float(series.deviations @ series.deviations) * scale**2
    mean = round(series.mean * scale, 6) if scale > 1 else series.mean
    return student(mean, squares, len(series.numerators), 0.95)


def estimates(series: dict[str, Series], days: int) -> dict[str, Estimate]:
    """Return the metrics with their intervals. Counts are the totals of so many `days`."""
    return {m: interval(one, days if base_metric(m) in COUNTS else 1) for m, one in series.items()}


def means(found: dict[str, Estimate]) -> dict[str, float | None]:
    """Return a flat table of metrics, in which a whole count is an int."""
    return {
        name: int(e.mean)
        if base_metric(name) in COUNTS and e.mean is not None and not e.mean % 1
        else e.mean
        for name, e in found.items()
    }
