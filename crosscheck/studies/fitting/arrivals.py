"""Arrival rates by period, and whether one day of Poisson arrivals can stand for all the days."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from crosscheck.logs.durations import Floats
from crosscheck.logs.keys import EPOCH, WEEKDAYS
from crosscheck.studies.fitting.day import Day
from crosscheck.studies.fitting.distributions import resolution_of, short_text
from crosscheck.studies.fitting.jobs import Jobs

SIGNIFICANCE = 0.01
TREND_SIGNIFICANCE = 0.001  # It is stricter, since busy days come in runs.
LEAST_TREND = 0.1  # A smaller change from the first week to the last does not matter.


def fit_arrivals(jobs: Jobs, day: Day, day_count: int) -> tuple[Floats, str]:
    """Return the rate in each period, and the text of the scenario's `arrivals`."""
    if day_count == 1 and is_stationary(jobs, day):
        rates = np.full(day.period_count, len(jobs) / day.span)
        return rates, f"exponential(mean={short_text(day.span / len(jobs))})"
    by_period = rates_by_period(jobs, day, day_count)
    listed = ", ".join(short_text(rate, 3) for rate in by_period)
    every = repr(day.period_length).removesuffix(".0")
    return by_period, f"timetable(rates=[{listed}], every={every})"


def rates_by_period(jobs: Jobs, day: Day, day_count: int) -> Floats:
    counts = np.bincount(jobs["period"], minlength=day.period_count)
    return np.asarray(counts / day_count / day.slot_lengths)


def is_stationary(jobs: Jobs, day: Day) -> bool:
    """Say whether one rate would do for every period, by a chi-squared test."""
    if day.period_count == 1:
        return True
    counts = np.bincount(jobs["period"], minlength=day.period_count)
    expected = day.slot_lengths / day.span * len(jobs)
    return bool(stats.chisquare(counts, expected).pvalue > SIGNIFICANCE)


def warn_of_interarrival_times(jobs: Jobs, day: Day) -> Iterator[str]:
    """Warn if the gaps within periods vary far more, or far less, than exponential ones."""
    jobs = jobs[jobs["offset"].between(0, day.span)]
    # Spreading each time over a tick of the log's clock undoes the ties that rounding made.
    arrivals = jobs["arrival"].to_numpy()
    uniforms = np.random.default_rng(0).random(len(jobs))
    arrivals = arrivals + uniforms * resolution_of(arrivals)
    jobs = jobs[["day", "period"]].assign(arrival=arrivals).sort_values("arrival")

    cells = jobs["day"] * day.period_count + jobs["period"]
    gaps = jobs["arrival"].groupby(cells).diff()
    gaps_in_cell = gaps.groupby(cells).transform("count")
    mean_in_cell = gaps.groupby(cells).transform("mean")
    # Of K exponential gaps, each one's square is on average 2K / (K + 1) of their mean's.
    relative_gaps = (gaps / mean_in_cell).clip(upper=8)
    correction = 1 + 1 / gaps_in_cell
    squares = (relative_gaps**2 * correction)[gaps_in_cell > 1]
    gap_count = squares.count()
    if gap_count < 10:
        return

    # This is the squared coefficient of variation, which is 1 for exponential gaps.
    variation = squares.mean() - 1
    deviation = abs(np.log(max(variation, 1e-9)))
    allowed = max(0.4, 6 / gap_count**0.5)
    if deviation > allowed:
        how, waits = ("in bunches", "short") if variation > 1 else ("evenly, as if booked", "long")
        yield (
            f"jobs arrive {how}: their gaps have {variation:.2g} times the variance of random "
            f"ones. The scenario's come at random, so its waits may be too {waits}"
        )


def warn_of_daily_totals(jobs: Jobs, first_day: int | None) -> Iterator[str]:
    """Warn of a trend, of weekdays that differ, and of days that vary more than Poisson counts."""
    totals = jobs.groupby("day").size()
    yield from _warn_of_trend(totals)
    expected = pd.Series(totals.mean(), totals.index)
    fitted_means = 1
    if first_day is not None:
        days_since_epoch = totals.index + first_day
        weekdays = (days_since_epoch + EPOCH.weekday()) % 7
        if _weekdays_differ(totals, weekdays):
            expected = totals.groupby(weekdays).transform("mean")
            means = totals.groupby(weekdays).mean()
            fitted_means = len(means)
            names = [WEEKDAYS[weekday][:3] for weekday in means.index]
            each = [f"{name} {mean:,.0f}" for name, mean in zip(names, means, strict=True)]
            yield (
                f"weekdays differ in their arrivals ({', '.join(each)}); "
                "fit those that are alike by themselves, with weekdays = [...]"
            )

    degrees_of_freedom = len(totals) - fitted_means
    if not degrees_of_freedom:
        return
    terms = (totals - expected) ** 2 / expected
    chi_squared = float(terms.sum())
    if stats.chi2.sf(chi_squared, degrees_of_freedom) < SIGNIFICANCE:
        spread = (chi_squared / degrees_of_freedom) ** 0.5
        yield (
            f"days differ more than Poisson arrivals would: from {totals.min():,} to "
            f"{totals.max():,} jobs, with {spread:.1f} times the spread. "
            "The scenario is an average day, and a busy one will be worse"
        )


def _warn_of_trend(totals: pd.Series) -> Iterator[str]:
    """Regress the daily totals on time, each as a multiple of the mean of its own weekday."""
    days = totals.index.to_series()
    weekdays = days % 7
    degrees_of_freedom = len(days) - weekdays.nunique() - 1
    if degrees_of_freedom < 1:
        return
    usual = totals.groupby(weekdays).transform("mean")
    times = days - days.groupby(weekdays).transform("mean")
    information = (usual * times**2).sum()
    excess = totals - usual
    slope = (times * excess).sum() / information
    residuals = excess - usual * slope * times
    chi_squared = (residuals**2 / usual).sum()
    # Days vary at least as Poisson counts do, which have a dispersion of 1.
    dispersion = max(chi_squared / degrees_of_freedom, 1)
    f_ratio = slope**2 * information / dispersion
    if stats.f.sf(f_ratio, 1, degrees_of_freedom) >= TREND_SIGNIFICANCE:
        return

    first = totals[days < days.min() + 7].mean()
    last = totals[days > days.max() - 7].mean()
    change = last - first if slope > 0 else first - last
    if change > LEAST_TREND * totals.mean():
        yield (
            f"arrivals have a trend over the weeks: they {'rise' if slope > 0 else 'fall'} from "
            f"{first:,.0f} a day in the first to {last:,.0f} in the last. The scenario has their "
            "average; to plan ahead, fit the latest weeks, with dates = [...]"
        )


def _weekdays_differ(totals: pd.Series, weekdays: pd.Index) -> bool:
    """Apply the F test of a one-way analysis of variance to the daily totals."""
    groups = totals.groupby(weekdays)
    degrees_between = len(groups) - 1
    degrees_within = len(totals) - len(groups)
    if not (degrees_between and degrees_within):
        return False
    overall_mean, weekday_means = totals.mean(), groups.transform("mean")
    squares_within = ((totals - weekday_means) ** 2).sum()
    squares_between = ((weekday_means - overall_mean) ** 2).sum()
    # Days of one weekday vary at least as Poisson counts do, even if a few happen not to.
    variance_within = max(squares_within / degrees_within, overall_mean)
    f_ratio = squares_between / degrees_between / variance_within
    p_value = stats.f.sf(f_ratio, degrees_between, max(degrees_within, 3))
    return bool(p_value < SIGNIFICANCE)
