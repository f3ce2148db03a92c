"""The fractions that a user's numbers stand for, from which exact times and decimals are built.

The float that is read from "0.1" is not one tenth. These functions recover the tenth.
"""

import functools
import math
from fractions import Fraction

import numpy as np

from crosscheck.streams.discrete import Constant
from crosscheck.streams.distribution import Distribution, Floats

MOST_TICKS = 2**50  # short of 2**53, so that a time is still rounded to the right tick
WEEK = 7 * 86_400_000  # in milliseconds, of which a log's times are multiples in any unit
FINEST = 10**9  # a list whose values have greater denominators is taken for measurements


@functools.lru_cache(maxsize=256)
def written_values(given: float | Distribution | None) -> Floats:
    """Return in order the values that were written out. A continuous distribution has none.

    A distribution of whole numbers is represented by its first two.
    """
    if given is None:
        return np.empty(0)
    if not isinstance(given, Distribution):
        given = Constant(given)
    if given.low == given.high:
        return np.array([given.low])
    if not hasattr(given, "values"):
        return np.array([given.low, given.low + 1] if given.whole else [])
    values: Floats = np.unique(given.values[np.isfinite(given.values)])
    return np.empty(0) if are_measurements(values) else values


def are_measurements(values: Floats) -> bool:
    """Say whether most of a sample of the values have too many digits to have been typed."""
    stride = len(values) // 9 + 1
    sample = values[::stride].tolist()
    long = [value for value in sample if not 0 < denominator(value) < FINEST]
    most_are_long = 2 * len(long) > len(sample)
    return len(sample) > 3 and most_are_long


@functools.lru_cache(maxsize=256)
def resolution(given: float | Distribution) -> Fraction | None:
    """Return the greatest fraction of which all the written values are multiples, if any.

    For 0.5 and 0.2 it is 1/10, and for 6 and 9 it is 3.
    """
    values = written_values(given)
    largest = float(values[-1])
    if largest > MOST_TICKS:
        return None
    common = 1  # a denominator of all the values that have been looked at
    while True:
        numerators = np.rint(values * common)
        misfits = values[numerators / common != values]
        if not len(misfits):
            divisor = np.gcd.reduce(numerators.astype(np.int64))
            return Fraction(int(divisor), common)
        factor = denominator(float(misfits[0]), common)
        common *= factor
        if factor < 2 or common > MOST_TICKS / max(largest, 1.0):
            return None


def denominator(value: float, known: int = 1) -> int:
    """Return the denominator of `known` × the fraction that was rounded to `value`, or else 0.

    Every float is near some fraction, so one counts only if it is too simple to be so by chance.
    """
    spacing = math.ulp(value)
    too_simple = math.sqrt(1e-3 / known / spacing)
    limit = int(min(too_simple, MOST_TICKS)) + 1
    simple_fraction = (Fraction(value) * known).limit_denominator(limit) / known
    short_decimal = Fraction(f"{value:.14g}")
    guesses = [simple_fraction, short_decimal]
    if WEEK * spacing < 1e-2:
        guesses.append(Fraction(round(value * WEEK), WEEK))
    exact = [guess * known for guess in guesses if float(guess) == value]
    return min((guess.denominator for guess in exact), default=0)
