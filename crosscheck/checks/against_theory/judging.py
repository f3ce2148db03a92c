"""From observations to a verdict."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from crosscheck.checks.against_theory.intervals import Series, estimate
from crosscheck.checks.against_theory.verdicts import FALSE_ALARM_RATE, Agreement, Judged, Verdict
from crosscheck.errors import InputError
from crosscheck.formatting import some

PRECISION = 0.1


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
            values = np.array([value for value in samples[name] if value is not None], dtype=float)
            if not np.isfinite(values).all():
                raise InputError(f"{name}: an observation is not a finite number")
            series[name] = Series(values, np.ones(len(values)))
    return weigh(exact, series, list(series), formula, false_alarm_rate, precision, looks)


def weigh(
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
    found = {name: estimate(name, exact[name], each, risk) for name, each in series.items()}
    estimates = [each for each in found.values() if each]

    def verdict(word: Verdict, reason: str) -> Agreement:
        reason = f"{formula}: {reason}" if formula else reason
        return Agreement(word, reason, formula, estimates, false_alarm_rate)

    if missed := [each for each in estimates if miss_direction(each)]:
        worst = max(missed, key=distance)
        others = [each.metric for each in missed if each is not worst]
        return verdict(
            "disagrees",
            f"{worst.metric} should be {worst.exact:.6g}, but is {worst.mean:.6g} "
            f"({worst.low:.6g} to {worst.high:.6g})"
            + (f"; also off: {some(others)}" if others else ""),
        )
    rare = [name for name, each in found.items() if each is None]
    if unseen := [name for name in essential if name in rare]:
        return verdict("inconclusive", f"too little was seen of {some(unseen)} to tell")
    needed = [each for each in estimates if each.metric in essential]
    if not needed:
        return verdict("inconclusive", "no metric has both an exact value and observations")
    widest = max(needed, key=relative_half_width)
    if relative_half_width(widest) > precision:
        return verdict(
            "inconclusive",
            f"the interval of {widest.metric}, {widest.low:.4g} to {widest.high:.4g}, holds the "
            f"exact {widest.exact:.4g} but is too wide to tell",
        )
    return verdict(
        "agrees",
        f"every exact value tested ({len(estimates)}) lies in its "
        f"{100 * (1 - false_alarm_rate):g}% interval, {widest.metric} to {relative_half_width(widest):.1%}"
        + (f"; too rare to test: {some(rare)}" if rare else ""),
    )


def miss_direction(found: Judged) -> int:
    """Return 1 if the whole interval is above the exact value, −1 if it is below, and else 0."""
    return int(found.low > found.exact) - int(found.high < found.exact)


def distance(found: Judged) -> float:
    """Return how many widths of its interval a mean is from the exact value."""
    return abs(found.mean - found.exact) / ((found.high - found.low) or np.finfo(float).tiny.item())


def relative_half_width(found: Judged) -> float:
    """Return the longer side of an interval, as a fraction of the exact value."""
    reach = max(found.high - found.mean, found.mean - found.low)
    return reach / abs(found.exact) if found.exact else np.inf if reach else 0.0
