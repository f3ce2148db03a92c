"""Poisson arrivals whose rate follows the time of day."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError, NoFormula
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    check_numbers,
    check_positive,
    multiply_exactly,
)
from crosscheck.streams.elementary import to_exponentials


class Timetable(Distribution):
    """Each of `rates` holds for a step of `every` units of time, and then the cycle repeats.

    Its stream yields times of arrival, not gaps. `mean` is the long-run mean gap. The gaps follow
    no one distribution, so `variance` is NaN and `cdf` raises NoFormula.
    """

    name = "timetable"
    usage = "timetable(rates=[0.5, 2, 0], every=60), with rates in arrivals per unit of time"
    rates: tuple[float, ...]
    every: float
    _open: Floats  # the indices of the open steps, which are those with a rate above 0
    _open_rates: Floats
    _expected: Floats  # arrivals in a cycle before each open step, and last in the whole cycle

    def __init__(self, rates: ArrayLike, every: float) -> None:
        rates = check_numbers("rates", rates, least=0)
        every = check_positive("every", every)
        if not rates.any():
            raise InputError("at least one of the rates must be above 0")
        open_steps = np.flatnonzero(rates)
        open_rates = rates[open_steps]
        check_positive("a rate other than 0", open_rates.min())
        mean_gap = len(rates) / math.fsum(rates)
        written = {"rates": rates, "every": every}
        self._define(written, mean_gap, 0, rates=tuple(rates.tolist()), every=every)
        self._set(
            variance=math.nan,
            _open=open_steps.astype(np.float64),
            _open_rates=open_rates,
            _expected=np.append(0, np.cumsum(open_rates * every)),
        )

    def invert(self, u: Floats) -> Floats:
        """Return the gaps of a Poisson process of rate 1, whose running totals `times` takes."""
        return to_exponentials(u, 1.0)

    def times(self, expected: Floats) -> Floats:
        """Return the times by which so many arrivals are `expected`.

        With rates of 2 and 0.5 for 10 minutes each, 22 arrivals are expected by minute 14.
        """
        per_cycle = self._expected[-1]
        if expected.max(initial=0) < 2 * per_cycle:
            # The usual case of a single day is spared divmod, which is slow and no more exact.
            cycles = (expected >= per_cycle).astype(np.float64)
            in_cycle = expected - cycles * per_cycle
        else:
            cycles, in_cycle = np.divmod(expected, per_cycle)
        index = self._expected[1:].searchsorted(in_cycle, side="right")  # among the open steps
        step = cycles * len(self.rates) + self._open[index]
        start = step * self.every
        end = (step + 1) * self.every
        in_step = in_cycle - self._expected[index]
        times: Floats = start + in_step / self._open_rates[index]
        # Rounding must not carry an arrival into the next step, which may be closed.
        too_late = times >= end
        if too_late.any():
            times[too_late] = np.maximum(start[too_late], np.nextafter(end[too_late], 0))
        return times

    def scaled(self, factor: float) -> Distribution:
        every = float(multiply_exactly(self.every, factor))
        return Timetable(np.divide(self.rates, factor), every)

    def _cdf(self, x: Floats) -> ArrayLike:
        raise NoFormula("the gaps of a timetable depend on the time of day")
