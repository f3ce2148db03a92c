"""Intervals for a quantity that has a range, and that may nearly always be at one end of it.

A share of rejections that is 0 in most replications is a sum of a few bunches of events. Student's
interval is then too short, and goes below 0. The gamma interval of Fay and Feuer (1997), for a sum
of Poisson events of unequal size, takes its place.
"""

import math
from dataclasses import dataclass, replace

from crosscheck.statistics.estimates import ROUNDING, Estimate, t_value

FEWEST_COMMON_BUNCHES = 20  # in all the observations together; from here on Student's holds
# Observations with no event cannot show how many come together, so this many are allowed for.
UNSEEN_BUNCH = 5


@dataclass(frozen=True)
class Range:
    """The values that a quantity can have, and how many observations were off each end.

    `event` is how much one event adds to an observation: 0.01 for a share of 100 jobs. It is 0 if
    that is not known, or if no event can happen.
    """

    least: float
    most: float
    above_least: int
    below_most: int
    event: float = 0.0

    def is_rare(self, count: int) -> bool:
        """Say whether few bunches of events took `count` observations off the nearer end."""
        with_events = min(self.above_least, self.below_most)
        if with_events >= count:
            return False
        # Bunches fall at random, so a share of exp(-bunches / count) of the observations has none.
        bunches = -count * math.log1p(-with_events / count)
        return bunches < FEWEST_COMMON_BUNCHES


def bounded_estimate(student: Estimate, within: Range, confidence: float) -> Estimate:
    """Return an estimate that stays in its range, and allows for events that are rare.

    `student` has Student's interval, which is kept as far as it is in range if events are common.
    """
    mean, high, count = student.mean, student.high, student.count
    if mean is None or high is None or not within.is_rare(count):
        return clipped_to(student, within.least, within.most)
    standard_error = (high - mean) / t_value(confidence, count)
    bunch = min(UNSEEN_BUNCH * within.event, within.most - within.least) / count
    if within.above_least <= within.below_most:
        near, far = gamma_interval(mean - within.least, standard_error, bunch, confidence)
        low, high = within.least + near, within.least + far
    else:
        near, far = gamma_interval(within.most - mean, standard_error, bunch, confidence)
        low, high = within.most - far, within.most - near
    estimate = replace(student, low=min(low, mean), high=max(high, mean))
    return clipped_to(estimate, within.least, within.most)


def gamma_interval(
    mean: float, standard_error: float, unseen_bunch: float, confidence: float
) -> tuple[float, float]:
    """Return the interval of a mean of few bunches. An `unseen_bunch` would add so much to it.

    For one bunch of size 1 it is the exact Poisson interval, 0.025 to 5.57 at 95%. Bunches may be
    larger than those seen, so the upper margin is combined with the one that holds if nothing was
    seen, which is 3.69 unseen bunches.
    """
    from scipy.special import gammaincinv

    tail = (1 - confidence) / 2
    high_if_unseen = -math.log(tail) * unseen_bunch
    if mean <= 0 or standard_error <= ROUNDING * mean:
        return max(mean, 0.0), mean + high_if_unseen
    # The mean is as uncertain as so many equal bunches would make it. The upper end adds one more.
    bunches = (mean / standard_error) ** 2
    size = mean / bunches
    low = size * float(gammaincinv(bunches, tail))
    high = size * float(gammaincinv(bunches + 1, 1 - tail))
    return low, mean + math.hypot(high - mean, high_if_unseen)


def clipped_to(estimate: Estimate, least: float, most: float) -> Estimate:
    """Cut an interval off at the ends of a range, but never short of its own mean."""
    if estimate.mean is None or estimate.low is None or estimate.high is None:
        return estimate
    if least <= estimate.low and estimate.high <= most:
        return estimate
    low = max(estimate.low, min(least, estimate.mean))
    high = min(estimate.high, max(most, estimate.mean))
    return replace(estimate, low=low, high=high)


def rare_difference(paired: Estimate, first: Estimate, second: Estimate) -> Estimate:
    """Give `first` less `second` an interval made of theirs, since too few pairs differ.

    This is Newcombe's method: on each side, the two margins add as squares.
    """
    if paired.mean is None or paired.low is None:
        return paired
    first_below, first_above = _margins(first)
    second_below, second_above = _margins(second)
    low = paired.mean - math.hypot(first_below, second_above)
    high = paired.mean + math.hypot(first_above, second_below)
    return replace(paired, low=low, high=high)


def _margins(estimate: Estimate) -> tuple[float, float]:
    if estimate.mean is None or estimate.low is None or estimate.high is None:
        return 0.0, 0.0
    return estimate.mean - estimate.low, estimate.high - estimate.mean
