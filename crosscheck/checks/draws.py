"""Checking the values that both twins draw, against the distributions that they were given.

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
SAMPLE_SIZE = 16_384  # from the start of a stream, and beyond the run's last draw if need be
MOST_STREAMS = 64  # with different distributions; those that were drawn from most
SINGLE_DRAWS = 1000  # so many values, which take several blocks, are also drawn as a twin does
POINTS = 128  # at which the sample's distribution function is compared with the true one


def check_draws(model: Model[Any], draws: dict[str, int]) -> Invariant:
    """Draw the first values of a run's streams again, and test them. `draws` are its counts."""
    invariant = TrackedInvariant("drawn values follow their distributions and timetables")
    inputs = model.inputs()
    block_streams, single_streams = model.streams(), model.streams()
    names = choose_streams(inputs, draws)
    for name in names:
        distribution = inputs[name].distribution
        count = SAMPLE_SIZE // math.isqrt(max(distribution.uniforms, 1))
        if distribution.name == "scipy":  # whose values may take milliseconds each
            count = min(count, draws[name])
        values = RedrawnStream(block_streams, name).take(distribution.length or count)
        risk = FALSE_ALARM_RATE / len(names)
        if fault := find_fault(inputs[name], values, risk):
            invariant.fail(f"stream {name} {fault}")
        # The twins take values one at a time, and count them, with code that they share.
        expected = values[:SINGLE_DRAWS].tolist()
        stream = single_streams[name]
        drawn = [stream.draw() for _ in expected]
        if drawn != expected or stream.draws != len(expected):
            invariant.fail(f"stream {name} does not hand out or count its values one by one")
    violation = invariant.violation
    return Invariant(invariant.name, not violation, violation, exercised=bool(names))


def choose_streams(inputs: dict[str, Input], draws: dict[str, int]) -> list[str]:
    """Return the busiest stream of each distribution, with the busiest of all last."""
    by_use = sorted(draws, key=draws.__getitem__)
    busiest = {inputs[name]: name for name in by_use if draws[name]}
    return sorted(busiest.values(), key=draws.__getitem__)[-MOST_STREAMS:]


def find_fault(given: Input, values: Floats, risk: float) -> str:
    """Say how a stream's first values are unlike those that it should give, if they are."""
    distribution = given.distribution
    if isinstance(distribution, Timetable):
        return find_timetable_fault(distribution, values, risk)
    # A running total, or a function's own rounding, leaves each value uncertain by `error`.
    if given.running:
        error = 4 * np.spacing(values) + 1e-9 * distribution.mean
        values = np.diff(values, prepend=0.0)
    else:
        error = 1e-9 * np.abs(values) + 1e-300
    possible = are_possible(distribution, values, error)
    if not possible.all():
        index = possible.argmin()
        return f"gives {values[index]} as value {index + 1:,}, which it cannot"
    if distribution.length:
        return ""
    return find_cdf_fault(distribution.cdf, values, error, risk)


def are_possible(distribution: Distribution, values: Floats, error: Floats) -> Any:
    """Say of each value whether the distribution can give it, to within its `error`."""
    if isinstance(distribution, Sequence):
        return np.abs(values - distribution.values) <= error
    possible = values + error >= distribution.low
    possible &= values - error <= distribution.high
    if distribution.whole:
        fractions = np.abs(values - np.rint(values))
        possible &= ~(fractions > error)
    return possible


def find_timetable_fault(table: Timetable, times: Floats, risk: float) -> str:
    """Test arrival times against rates that change through the day."""
    rates = np.array(table.rates)
    time_error = 8 * np.spacing(times)
    # An arrival within rounding of a change of rate may belong to the period on either side.
    shifted_times = np.array([times - time_error, times, times + time_error])
    periods = shifted_times // table.every % len(rates)
    indices = np.nan_to_num(periods).astype(np.intp)
    is_open = rates[indices].any(axis=0)
    while_closed = ~is_open & (time_error < table.every)
    if while_closed.any():
        return f"gives an arrival at {times[while_closed.argmax()]}, when the rate is 0"

    # On a clock that counts the arrivals expected so far, the gaps are exponential with mean 1.
    edges = np.arange(len(rates) + 1) * table.every
    expected_by_edge = np.append(0.0, np.cumsum(rates * table.every))
    days, times_of_day = np.divmod(times, edges[-1])
    expected = days * expected_by_edge[-1] + np.interp(times_of_day, edges, expected_by_edge)
    gaps = np.diff(expected, prepend=0.0)
    gap_error = time_error * rates.max()
    gap_error += 8 * np.spacing(expected)
    if fault := find_cdf_fault(exponential_cdf, gaps, gap_error, risk):
        return f"does not keep to its rates: in arrivals expected between two, it {fault}"
    return ""


def exponential_cdf(values: Floats) -> Floats:
    return -np.expm1(-np.maximum(values, 0))


def find_cdf_fault(
    cdf: Callable[[Floats], Floats], values: Floats, error: Floats, risk: float
) -> str:
    """Say where the share of the values up to a point is too far from the `cdf`, if anywhere."""
    count = len(values)
    allowed = math.sqrt(math.log(2 / risk) / (2 * count))
    ranks = np.linspace(0, count - 1, POINTS).astype(np.intp)
    # At least rank + 1 values lie at or below an upper point, and at most rank below a lower one.
    upper_points = np.sort(values + error)[ranks]
    lower_points = np.sort(values - error)[ranks]
    too_many = upper_points, (ranks + 1) / count, 1
    too_few = lower_points, ranks / count, -1
    for points, observed, sign in too_many, too_few:
        expected = cdf(points)
        excess = np.nan_to_num(sign * (observed - expected), nan=1.0)
        if excess.max() > allowed:
            worst = excess.argmax()
            return (
                f"has {observed[worst]:.1%} of {count:,} values up to {points[worst]:.6g}, "
                f"not {expected[worst]:.1%}"
            )
    return ""
