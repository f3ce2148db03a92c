"""Auditing the values that both twins draw, against the distributions that they were given.

The test is the inequality of Dvoretzky, Kiefer and Wolfowitz, with Massart's constant: the share of
n values at or below any x is further than ε from the true one with a probability of at most
2 exp(−2 n ε²). That holds for every n and for discrete distributions too.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from crosscheck.models import Model
from crosscheck.models.base.invariants import Floats, Invariant, RedrawnStream, TrackedInvariant
from crosscheck.streams import Distribution, Input, Sequence, Timetable

FALSE_ALARM_RATE = 1e-9  # for all the streams of a run together
VALUES = 16_384  # from the start of a stream, and beyond the run's last draw if need be
MOST_STREAMS = 64  # with different distributions; those that were drawn from most
SINGLY = 1000  # of them, which take several blocks, are also drawn as a twin does
POINTS = 128  # at which the two shares are compared


def check_draws(model: Model[Any], draws: dict[str, int]) -> Invariant:
    law = TrackedInvariant("drawn values follow their distributions and timetables")
    inputs, streams, again = model.inputs(), model.streams(), model.streams()
    names = {inputs[name]: name for name in sorted(draws, key=draws.__getitem__) if draws[name]}
    chosen = sorted(names.values(), key=draws.__getitem__)[-MOST_STREAMS:]
    for name in chosen:
        given = inputs[name]
        count = VALUES // math.isqrt(max(given.distribution.uniforms, 1))
        if given.distribution.name == "scipy":  # whose values may take milliseconds each
            count = min(count, draws[name])
        values = RedrawnStream(streams, name).take(given.distribution.length or count)
        if fault := misfit(given, values, FALSE_ALARM_RATE / len(chosen)):
            law.fail(f"stream {name} {fault}")
        # The twins take values one at a time, and count them, with code that they share.
        first = values[:SINGLY].tolist()
        if [again[name].draw() for _ in first] != first or again[name].draws != len(first):
            law.fail(f"stream {name} does not hand out or count its values one by one")
    return Invariant(law.name, not law.violation, law.violation, exercised=bool(chosen))


def misfit(given: Input, values: Floats, risk: float) -> str:
    """Say how a stream's first values are unlike those that it should give, if they are."""
    distribution = given.distribution
    if isinstance(distribution, Timetable):
        return off_timetable(distribution, values, risk)
    # A running total, or a function's own rounding, leaves a value in doubt by so much.
    doubt = 1e-9 * np.abs(values) + 1e-300
    if given.running:
        values, doubt = (
            np.diff(values, prepend=0.0),
            4 * np.spacing(values) + 1e-9 * distribution.mean,
        )
    if isinstance(distribution, Sequence):
        wrong = ~(np.abs(values - distribution.values) <= doubt)
    else:
        wrong = impossible(distribution, values, doubt)
    if wrong.any():
        return f"gives {values[wrong.argmax()]} as value {wrong.argmax() + 1:,}, which it cannot"
    return "" if distribution.length else off_shares(distribution.cdf, values, doubt, risk)


def impossible(distribution: Distribution, values: Floats, doubt: Floats) -> Any:
    within = (values + doubt >= distribution.low) & (values - doubt <= distribution.high)
    return ~within | (distribution.whole & (np.abs(values - np.rint(values)) > doubt))


def off_timetable(table: Timetable, times: Floats, risk: float) -> str:
    """Count time in arrivals expected, by which clock the gaps are exponential with mean 1."""
    rates = np.array(table.rates)
    edges = np.arange(len(rates) + 1) * table.every
    by_edge = np.append(0.0, np.cumsum(rates * table.every))
    days, hours = np.divmod(times, edges[-1])
    expected = days * by_edge[-1] + np.interp(hours, edges, by_edge)
    grain = 8 * np.spacing(times)
    steps = [(times + shift) // table.every % len(rates) for shift in (-grain, 0, grain)]
    closed = ~rates[np.nan_to_num(steps).astype(np.intp)].any(axis=0) & (grain < table.every)
    if closed.any():
        return f"gives an arrival at {times[closed.argmax()]}, when the rate is 0"
    gaps, doubt = np.diff(expected, prepend=0.0), grain * rates.max() + 8 * np.spacing(expected)
    fault = off_shares(lambda gap: -np.expm1(-np.maximum(gap, 0)), gaps, doubt, risk)
    return fault and f"does not keep to its rates: in arrivals expected between two, it {fault}"


def off_shares(cdf: Callable[[Floats], Floats], values: Floats, doubt: Floats, risk: float) -> str:
    count = len(values)
    allowed = math.sqrt(math.log(2 / risk) / (2 * count))
    ranks = np.linspace(0, count - 1, POINTS).astype(np.intp)
    # So many values are surely below the one, and all but so many surely above the other.
    high, low = np.sort(values + doubt)[ranks], np.sort(values - doubt)[ranks]
    for points, seen, sign in (high, (ranks + 1) / count, 1), (low, ranks / count, -1):
        due = cdf(points)
        worst = np.nan_to_num(sign * (seen - due), nan=1.0)
        if worst.max() > allowed:
            k = worst.argmax()
            return f"has {seen[k]:.1%} of {count:,} values up to {points[k]:.6g}, not {due[k]:.1%}"
    return ""
