"""How much of a distribution lies too far out for a run to have seen."""

import math

import numpy as np

from crosscheck.streams import Distribution
from crosscheck.streams.properties import second_moment

POINTS = 4000


def unseen_share(distribution: Distribution, draws: int) -> float:
    """Return the share of the second moment that lies beyond all but three of so many draws.

    Waits depend on that moment, so a run can be off by this share and show no sign of it.
    """
    square = second_moment(distribution)
    if distribution.variance == 0 or math.isnan(square):
        return 0.0
    if draws <= 3 or square == math.inf:
        return 1.0
    x = np.geomspace(distribution.mean * 1e-3, math.sqrt(square * draws) * 10, POINTS)
    beyond = 1 - distribution.cdf(x)
    parts = beyond[:-1] * np.diff(x * x)
    far = beyond[:-1] < 3 / draws
    # The sums run a little high, so a shortfall is a part that is too remote even for the grid.
    return float(max(parts[far].sum() / square, 1 - (x[0] ** 2 + parts[~far].sum()) / square, 0))
