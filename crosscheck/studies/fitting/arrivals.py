"""Arrival rates by period, and whether one day of Poisson arrivals stands for all the days."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from crosscheck.logs.durations import Floats
from crosscheck.logs.keys import EPOCH, WEEKDAYS
from crosscheck.studies.fitting.day import Day
from crosscheck.studies.fitting.distributions import tick
from crosscheck.studies.fitting.jobs import Jobs

RISK = 0.01


def rates(jobs: Jobs, day: Day, days: int) -> Floats:
    counts = np.bincount(jobs["period"], minlength=day.count)
    return np.asarray(counts / days / np.diff(day.edges))


def is_steady(jobs: Jobs, day: Day) -> bool:
    """Say whether one rate would do for every period."""
    counts = np.bincount(jobs["period"], minlength=day.count)
    expected = np.diff(day.edges) / day.span * len(jobs)
    return day.count == 1 or bool(stats.chisquare(counts, expected).pvalue > RISK)


def unlike_poisson(jobs: Jobs, day: Day) -> Iterator[str]:
    """Say if the gaps within periods vary far more, or far less, than exponential ones."""
    jobs = jobs[jobs["offset"].between(0, day.span)]
    # Spreading each time over a tick of the log's clock undoes the ties that rounding made.
    times = jobs["time"].to_numpy()
    times = times + np.random.default_rng(0).random(len(jobs)) * tick(times)
    jobs = jobs[["day", "period"]].assign(time=times).sort_values("time")
    cells = jobs["day"] * day.count + jobs["period"]
    gap = jobs["time"].groupby(cells).diff()
    count, mean = gap.groupby(cells).transform("count"), gap.groupby(cells).transform("mean")
    # Of K exponential gaps, each one's square is on average 2K / (K + 1) of their mean's.
    squares = ((gap / mean).clip(upper=8) ** 2 * (1 + 1 / count))[count > 1]
    if (gaps := squares.count()) < 10:
        return
    variation = squares.mean() - 1
    if abs(np.log(max(variation, 1e-9))) > max(0.4, 6 / gaps**0.5):
        how, waits = ("in bunches", "short") if variation > 1 else ("evenly, as if booked", "long")
        yield (
            f"jobs arrive {how}: their gaps have {variation:.2g} times the variance of random "
            f"ones. The scenario's come at random, so its waits may be too {waits}"
        )


def doubts(jobs: Jobs, first_day: int | None) -> Iterator[str]:
    """Say if weekdays differ, and if days of a kind differ more than Poisson counts would."""
    totals = jobs.groupby("day").size()
    usual, kinds = pd.Series(totals.mean(), totals.index), 1
    if first_day is not None:
        weekdays = totals.groupby((totals.index + first_day + EPOCH.weekday()) % 7)
        if len(weekdays) > 1 and (spare := len(totals) - len(weekdays)) > 0:
            # Days of one weekday vary at least as Poisson counts do, even if a few happen not to.
            within = max(((totals - weekdays.transform("mean")) ** 2).sum() / spare, totals.mean())
            between = ((weekdays.transform("mean") - usual) ** 2).sum() / (len(weekdays) - 1)
            if stats.f.sf(between / within, len(weekdays) - 1, max(spare, 3)) < RISK:
                usual, kinds = weekdays.transform("mean"), len(weekdays)
                each = (f"{WEEKDAYS[int(str(k))][:3]} {n:,.0f}" for k, n in weekdays.mean().items())
                yield (
                    f"weekdays differ in their arrivals ({', '.join(each)}); "
                    "fit those that are alike by themselves, with weekdays = [...]"
                )
    if spare := len(totals) - kinds:
        excess = float(((totals - usual) ** 2 / usual).sum())
        if stats.chi2.sf(excess, spare) < RISK:
            yield (
                f"days differ more than Poisson arrivals would: from {totals.min():,} to "
                f"{totals.max():,} jobs, with {(excess / spare) ** 0.5:.1f} times the spread. "
                "The scenario is an average day, and a busy one will be worse"
            )
