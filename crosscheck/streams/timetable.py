"""Poisson arrivals whose rate follows the time of day."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError, NoFormula
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    multiply_exactly,
    numbers,
    positive,
)
from crosscheck.streams.elementary import exponentials


class Timetable(Distribution):
    """Each of `rates` holds for `every` units of time, and then the list repeats.

    Its stream yields times of arrival, not gaps. `mean` is the long-run mean gap. The gaps follow
    no one distribution, so `variance` is NaN and `cdf` raises NoFormula.
    """

    name = "timetable"
    usage = "timetable(rates=[0.5, 2, 0], every=60), with rates in arrivals per unit of time"
    rates: tuple[float, ...]
    every: float
    _open: Floats
    _open_rates: Floats
    _expected: Floats

    def __init__(self, rates: ArrayLike, every: float) -> None:
        rates, every = numbers("rates", rates, least=0), positive("every", every)
        if not rates.any():
            raise InputError("at least one of the rates must be above 0")
        steps = np.flatnonzero(rates)
        positive("a rate other than 0", rates[steps].min())
        self._define(
            {"rates": rates, "every": every},
            len(rates) / math.fsum(rates),
            0,
            rates=tuple(rates.tolist()),
            every=every,
        )
        vars(self).update(
            variance=math.nan,
            _open=steps.astype(np.float64),
            _open_rates=rates[steps],
            _expected=np.append(0, np.cumsum(rates[steps] * every)),
        )

    def invert(self, u: Floats) -> Floats:
        """Return the gaps of a Poisson process of rate 1, whose running totals `times` takes."""
        return exponentials(u, 1.0)

    def times(self, expected: Floats) -> Floats:
        """Return the times by which so many arrivals are `expected`."""
        whole = self._expected[-1]
        if expected.max(initial=0) < 2 * whole:  # as in a single day; divmod is no more exact
            cycles = (expected >= whole).astype(np.float64)
            rest = expected - cycles * whole
        else:
            cycles, rest = np.divmod(expected, whole)
        place = self._expected[1:].searchsorted(rest, side="right")
        step = cycles * len(self.rates) + self._open[place]
        start, end = step * self.every, (step + 1) * self.every
        times: Floats = start + (rest - self._expected[place]) / self._open_rates[place]
        # Rounding must not carry an arrival into the next step, which may be closed.
        if (late := times >= end).any():
            times[late] = np.maximum(start[late], np.nextafter(end[late], 0))
        return times

    def scaled(self, factor: float) -> Distribution:
        return Timetable(np.divide(self.rates, factor), float(multiply_exactly(self.every, factor)))

    def _cdf(self, x: Floats) -> ArrayLike:
        raise NoFormula("the gaps of a timetable depend on the time of day")
