"""Turning observations of metrics into a verdict on whether they agree with theory."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from crosscheck.checks.against_theory.intervals import Series, estimate
from crosscheck.checks.against_theory.verdicts import FALSE_ALARM_RATE, Agreement, Judged, Verdict
from crosscheck.errors import InputError
from crosscheck.formatting import some

PRECISION = 0.1  # to agree, an interval may reach this share of the exact value from its mean


def judge(
    exact: Mapping[str, float],
    samples: Mapping[str, Sequence[float | None]],
    *,
    formula: str | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    precision: float = PRECISION,
    looks: int = 1,
) -> Agreement:
    """Test whether independent observations of some metrics have the `exact` means.

    Each observation should be an average over a long run, with its warm-up removed; None is left
    out. Metrics that both mappings name are tested, and share the `false_alarm_rate`, as do so many
    `looks` at a growing sample. To agree, every interval must lie within `precision` of its mean,
    as a fraction of the exact value.
    """
    if not 0 < false_alarm_rate < 1:
        raise InputError(f"false_alarm_rate: found {false_alarm_rate}; it must lie between 0 and 1")
    series = {}
    for name in exact:
        if name in samples:
            observed = [value for value in samples[name] if value is not None]
            values = np.array(observed, dtype=float)
            if not np.isfinite(values).all():
                raise InputError(f"{name}: an observation is not a finite number")
            series[name] = Series(values, np.ones(len(values)))
    return judge_series(exact, series, list(series), formula, false_alarm_rate, precision, looks)


def judge_series(
    exact: Mapping[str, float],
    series: Mapping[str, Series],
    essential: Collection[str],
    formula: str | None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    precision: float = PRECISION,
    looks: int = 1,
) -> Agreement:
    """Do as `judge` does. Any metric can disagree, but only the `essential` must be precise."""
    risk = false_alarm_rate / looks / max(len(series), 1)
    estimates: list[Judged] = []
    too_rare: list[str] = []
    for name, observations in series.items():
        if interval := estimate(name, exact[name], observations, risk):
            estimates.append(interval)
        else:
            too_rare.append(name)

    def conclude(verdict: Verdict, reason: str) -> Agreement:
        reason = f"{formula}: {reason}" if formula else reason
        return Agreement(verdict, reason, formula, estimates, false_alarm_rate)

    if misses := [each for each in estimates if miss_direction(each)]:
        return conclude("disagrees", describe_misses(misses))
    if unseen := [name for name in essential if name in too_rare]:
        return conclude("inconclusive", f"too little was seen of {some(unseen)} to tell")
    needed = [each for each in estimates if each.metric in essential]
    if not needed:
        return conclude("inconclusive", "no metric has both an exact value and observations")
    widest = max(needed, key=relative_half_width)
    half_width = relative_half_width(widest)
    if half_width > precision:
        return conclude(
            "inconclusive",
            f"the interval of {widest.metric}, {widest.low:.4g} to {widest.high:.4g}, holds the "
            f"exact {widest.exact:.4g} but is too wide to tell",
        )
    reason = (
        f"every exact value tested ({len(estimates)}) lies in its "
        f"{100 * (1 - false_alarm_rate):g}% interval, {widest.metric} to {half_width:.1%}"
    )
    if too_rare:
        reason += f"; too rare to test: {some(too_rare)}"
    return conclude("agrees", reason)


def describe_misses(misses: list[Judged]) -> str:
    worst = max(misses, key=widths_from_exact)
    text = (
        f"{worst.metric} should be {worst.exact:.6g}, but is {worst.mean:.6g} "
        f"({worst.low:.6g} to {worst.high:.6g})"
    )
    if others := [each.metric for each in misses if each is not worst]:
        text += f"; also off: {some(others)}"
    return text


def miss_direction(interval: Judged) -> int:
    """Return 1 if the whole interval is above the exact value, −1 if it is below, and else 0."""
    is_above = interval.low > interval.exact
    is_below = interval.high < interval.exact
    return int(is_above) - int(is_below)


def widths_from_exact(interval: Judged) -> float:
    """Return how many widths of its interval a mean is from the exact value."""
    width = (interval.high - interval.low) or sys.float_info.min
    return abs(interval.mean - interval.exact) / width


def relative_half_width(interval: Judged) -> float:
    """Return the longer side of an interval, as a fraction of the exact value."""
    half_width = max(interval.high - interval.mean, interval.mean - interval.low)
    if interval.exact:
        return half_width / abs(interval.exact)
    return math.inf if half_width else 0.0
