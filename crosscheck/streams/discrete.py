"""Distributions over separate values, and the two that are not random at all."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from crosscheck.errors import InputError
from crosscheck.streams.distribution import (
    Distribution,
    Floats,
    chances,
    cumulative,
    integer,
    multiply_exactly,
    number,
    numbers,
    ordered,
    spell,
)
from crosscheck.streams.elementary import exponentials


class Constant(Distribution):
    name = "constant"
    usage = "constant(1.5)"
    uniforms = 0

    def __init__(self, value: float) -> None:
        value = number("value", value)
        self._define({}, value, 0, low=value, high=value, whole=value.is_integer())

    def invert(self, u: Floats) -> Floats:
        u.fill(self.mean)
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        return x >= self.mean

    def scaled(self, factor: float) -> Distribution:
        return Constant(float(multiply_exactly(self.mean, factor)))

    def __str__(self) -> str:
        return f"constant({spell(self.mean)})"


class Sequence(Distribution):
    """Given values, drawn once each and in order. The mean, variance and cdf are theirs."""

    name = "sequence"
    usage = "sequence(1, 2.5, 3)"
    uniforms = 0
    values: Floats

    def __init__(self, values: ArrayLike) -> None:
        values = numbers("values", values)
        self._define(
            {},
            float(values.mean()),
            float(values.var()),
            values=values,
            length=len(values),
            low=float(values.min()),
            high=float(values.max()),
            whole=bool((values == np.floor(values)).all()),
        )

    def invert(self, u: Floats) -> Floats:
        raise TypeError("a sequence is read in order, from its `values`")

    def _cdf(self, x: Floats) -> ArrayLike:
        return np.sort(self.values).searchsorted(x, side="right") / len(self.values)

    def scaled(self, factor: float) -> Distribution:
        return Sequence(multiply_exactly(self.values, factor))

    def __str__(self) -> str:
        return f"sequence({spell(self.values)[1:-1]})"


class Equilikely(Distribution):
    """The integers from `low` to `high`, both included."""

    name = "equilikely"
    usage = "equilikely(5, 15)"
    whole = True

    def __init__(self, low: int, high: int) -> None:
        a, b = float(integer("low", low)), float(integer("high", high))
        ordered(a, b)
        self._define({}, (a + b) / 2, ((b - a + 1) ** 2 - 1) / 12, low=a, high=b)

    def invert(self, u: Floats) -> Floats:
        u *= self.high - self.low + 1
        np.floor(u, u)
        u += self.low
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        return np.clip((np.floor(x) - self.low + 1) / (self.high - self.low + 1), 0, 1)

    def __str__(self) -> str:
        return f"equilikely({spell(self.low)}, {spell(self.high)})"


class Bernoulli(Distribution):
    """1 with probability `p`, and otherwise 0."""

    name = "bernoulli"
    usage = "bernoulli(0.12), which is 1 with that probability and otherwise 0"
    whole = True
    p: float

    def __init__(self, p: float) -> None:
        if not 0 <= (p := number("p", p)) <= 1:
            raise InputError(f"p must be from 0 to 1, not {spell(p)}")
        self._define({}, p, p * (1 - p), p=p, low=float(p == 1), high=float(p > 0))

    def invert(self, u: Floats) -> Floats:
        return (u >= 1 - self.p).astype(np.float64)

    def _cdf(self, x: Floats) -> ArrayLike:
        return np.where(x < 0, 0.0, np.where(x < 1, 1 - self.p, 1.0))

    def __str__(self) -> str:
        return f"bernoulli({spell(self.p)})"


class Geometric(Distribution):
    """The number of trials up to and including the first success: 1, 2, 3 and so on."""

    name = "geometric"
    usage = "geometric(mean=3), which counts from 1"
    whole = True
    scale: float

    def __init__(self, *, mean: float) -> None:
        if (mean := number("mean", mean)) <= 1:
            raise InputError(f"mean must be above 1, not {spell(mean)}")
        scale = -1 / math.log1p(-1 / mean)
        self._define({"mean": mean}, mean, mean * (mean - 1), low=1.0, scale=scale)

    def invert(self, u: Floats) -> Floats:
        np.floor(exponentials(u, self.scale), u)
        u += 1
        return u

    def _cdf(self, x: Floats) -> ArrayLike:
        return -np.expm1(-np.floor(np.maximum(x, 0)) / self.scale)


class Empirical(Distribution):
    """Draws from `values` with replacement: all alike, or by `weights` or `probabilities`."""

    name = "empirical"
    usage = "empirical(2, 3.5, 8) or empirical(values=[1, 2], probabilities=[0.8, 0.2])"
    values: Floats
    shares: Floats

    def __init__(
        self,
        values: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        values = numbers("values", values)
        if probabilities is not None and weights is not None:
            raise InputError("give probabilities or weights, not both")
        if probabilities is not None:
            mass = probabilities = chances("probabilities", probabilities, len(values))
        elif weights is not None:
            mass = weights = numbers("weights", weights, least=0)
            if len(weights) != len(values) or not weights.any():
                raise InputError(f"weights must be {len(values)} numbers, not all of them 0")
        else:
            mass = np.ones(len(values))
        support, places = np.unique(values[mass > 0], return_inverse=True)
        mass = np.bincount(places, mass[mass > 0] / mass.max()).astype(np.float64)
        mean = float(np.average(support, weights=mass))
        self._define(
            {"values": values, "probabilities": probabilities, "weights": weights},
            mean,
            float(np.average((support - mean) ** 2, weights=mass)),
            values=support,
            shares=cumulative(mass),
            low=float(support[0]),
            high=float(support[-1]),
            whole=bool((support == np.floor(support)).all()),
        )

    def invert(self, u: Floats) -> Floats:
        values: Floats = self._guide[(u * len(self._guide)).astype(np.intp)]
        doubtful = np.flatnonzero(np.isnan(values))
        values[doubtful] = self.values[self.shares.searchsorted(u[doubtful], side="right")]
        return values

    def scaled(self, factor: float) -> Distribution:
        written = self._written | {"values": multiply_exactly(self._written["values"], factor)}
        return Empirical(**written)

    @cached_property
    def _guide(self) -> Floats:
        """The value for each of many equal slices of [0, 1), or NaN where it takes a search."""
        slices = min(16 << len(self.values).bit_length(), 2**20)  # A power of 2 cuts exactly.
        edges = np.arange(slices + 1) / slices
        first = self.shares.searchsorted(edges[:-1], side="right")
        return np.where(self.shares[first] >= edges[1:], self.values[first], np.nan)

    def _cdf(self, x: Floats) -> ArrayLike:
        return np.append(0, self.shares)[self.values.searchsorted(x, side="right")]
