"""Distributions over separate values, and the two that are not random at all."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    are_whole,
    check_integer,
    check_number,
    check_numbers,
    check_order,
    check_probabilities,
    cumulative_shares,
    format_exactly,
    multiply_exactly,
)
from crosscheck.streams.elementary import to_exponentials


class Constant(Distribution):
    name = "constant"
    usage = "constant(1.5)"
    uniforms = 0

    def __init__(self, value: float) -> None:
        value = check_number("value", value)
        self._define({}, value, 0, low=value, high=value, whole=value.is_integer())

    def invert(self, u: Floats) -> Floats:
        u.fill(self.mean)
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        return x >= self.mean

    def scaled(self, factor: float) -> Distribution:
        return Constant(float(multiply_exactly(self.mean, factor)))

    def __str__(self) -> str:
        return f"constant({format_exactly(self.mean)})"


class Sequence(Distribution):
    """Given values, drawn once each and in order. The mean, variance and cdf are theirs."""

    name = "sequence"
    usage = "sequence(1, 2.5, 3)"
    uniforms = 0
    values: Floats

    def __init__(self, values: ArrayLike) -> None:
        values = check_numbers("values", values)
        self._define(
            {},
            float(values.mean()),
            float(values.var()),
            values=values,
            length=len(values),
            low=float(values.min()),
            high=float(values.max()),
            whole=are_whole(values),
        )

    def invert(self, u: Floats) -> Floats:
        raise TypeError("a sequence is read in order, from its `values`")

    def _cdf(self, x: Floats) -> ArrayLike:
        at_or_below = np.sort(self.values).searchsorted(x, side="right")
        return at_or_below / len(self.values)

    def scaled(self, factor: float) -> Distribution:
        return Sequence(multiply_exactly(self.values, factor))

    def __str__(self) -> str:
        return f"sequence({format_exactly(self.values).strip('[]')})"


class Equilikely(Distribution):
    """The integers from `low` to `high`, both included."""

    name = "equilikely"
    usage = "equilikely(5, 15)"
    whole = True

    def __init__(self, low: int, high: int) -> None:
        first = float(check_integer("low", low))
        last = float(check_integer("high", high))
        check_order(first, last)
        count = last - first + 1
        mean = (first + last) / 2
        variance = (count**2 - 1) / 12
        self._define({}, mean, variance, low=first, high=last)

    def invert(self, u: Floats) -> Floats:
        u *= self.high - self.low + 1
        np.floor(u, u)
        u += self.low
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        count = self.high - self.low + 1
        at_or_below = np.floor(x) - self.low + 1
        return np.clip(at_or_below / count, 0, 1)

    def __str__(self) -> str:
        return f"equilikely({format_exactly(self.low)}, {format_exactly(self.high)})"


class Bernoulli(Distribution):
    """1 with probability `p`, and otherwise 0."""

    name = "bernoulli"
    usage = "bernoulli(0.12), which is 1 with that probability and otherwise 0"
    whole = True
    p: float

    def __init__(self, p: float) -> None:
        p = check_number("p", p)
        if not 0 <= p <= 1:
            raise InputError(f"p must be from 0 to 1, not {format_exactly(p)}")
        low = 1.0 if p == 1 else 0.0
        high = 0.0 if p == 0 else 1.0
        self._define({}, mean=p, variance=p * (1 - p), p=p, low=low, high=high)

    def invert(self, u: Floats) -> Floats:
        return (u >= 1 - self.p).astype(np.float64)

    def _cdf(self, x: Floats) -> ArrayLike:
        from_zero_up = np.where(x < 1, 1 - self.p, 1.0)
        return np.where(x < 0, 0.0, from_zero_up)

    def __str__(self) -> str:
        return f"bernoulli({format_exactly(self.p)})"


class Geometric(Distribution):
    """The number of trials up to and including the first success: 1, 2, 3 and so on."""

    name = "geometric"
    usage = "geometric(mean=3), which counts from 1"
    whole = True
    scale: float  # A value is an exponential with this mean, rounded down, plus 1.

    def __init__(self, *, mean: float) -> None:
        mean = check_number("mean", mean)
        if mean <= 1:
            raise InputError(f"mean must be above 1, not {format_exactly(mean)}")
        scale = -1 / math.log1p(-1 / mean)
        self._define({"mean": mean}, mean, mean * (mean - 1), low=1.0, scale=scale)

    def invert(self, u: Floats) -> Floats:
        np.floor(to_exponentials(u, self.scale), u)
        u += 1
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        trials = np.floor(np.maximum(x, 0))
        return -np.expm1(-trials / self.scale)


class Empirical(Distribution):
    """Draws from `values` with replacement: all alike, or by `weights` or `probabilities`."""

    name = "empirical"
    usage = "empirical(2, 3.5, 8) or empirical(values=[1, 2], probabilities=[0.8, 0.2])"
    values: Floats  # those that can be drawn, each once and in order
    shares: Floats  # the probability of each of them or a lower one

    def __init__(
        self,
        values: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        values = check_numbers("values", values)
        if probabilities is not None and weights is not None:
            raise InputError("give probabilities or weights, not both")
        if probabilities is not None:
            probabilities = check_probabilities("probabilities", probabilities, len(values))
            mass = probabilities
        elif weights is not None:
            weights = check_numbers("weights", weights, least=0)
            if len(weights) != len(values) or not weights.any():
                raise InputError(f"weights must be {len(values)} numbers, not all of them 0")
            mass = weights
        else:
            mass = np.ones(len(values))

        # A value that is listed more than once gets the sum of its masses.
        possible = mass > 0
        support, indices = np.unique(values[possible], return_inverse=True)
        relative_mass = mass[possible] / mass.max()
        mass = np.bincount(indices, relative_mass).astype(np.float64)
        mean = float(np.average(support, weights=mass))
        variance = np.average((support - mean) ** 2, weights=mass)
        self._define(
            {"values": values, "probabilities": probabilities, "weights": weights},
            mean,
            float(variance),
            values=support,
            shares=cumulative_shares(mass),
            low=float(support[0]),
            high=float(support[-1]),
            whole=are_whole(support),
        )

    def invert(self, u: Floats) -> Floats:
        slices = (u * len(self._guide)).astype(np.intp)
        values: Floats = self._guide[slices]
        unsettled = np.flatnonzero(np.isnan(values))
        values[unsettled] = self.values[self.shares.searchsorted(u[unsettled], side="right")]
        return values

    def scaled(self, factor: float) -> Distribution:
        written = self._written | {"values": multiply_exactly(self._written["values"], factor)}
        return Empirical(**written)

    @cached_property
    def _guide(self) -> Floats:
        """A table that spares most draws a search.

        It cuts [0, 1) into many equal slices. Each has the value that all its uniforms give, or NaN
        if they give more than one.
        """
        # There are 16 to 32 slices for each value. A power of 2 cuts exactly.
        doublings = len(self.values).bit_length()
        slices = min(16 << doublings, 2**20)
        edges = np.arange(slices + 1) / slices
        first = self.shares.searchsorted(edges[:-1], side="right")
        return np.where(self.shares[first] >= edges[1:], self.values[first], np.nan)

    def _cdf(self, x: Floats) -> ArrayLike:
        at_or_below = self.values.searchsorted(x, side="right")
        return np.append(0, self.shares)[at_or_below]
