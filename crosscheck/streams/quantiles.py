"""Gamma quantiles by interpolation, since SciPy's own take several times as long as a whole job.

The logarithm of the quantile is a smooth function of the log odds, ln(u / (1 − u)), right into
both tails. So that axis is cut into equal pieces, each with a polynomial through exact values.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from crosscheck.streams.distribution import Floats

REACH = 38  # No uniform but 0 has log odds this far out.
PIECES = 4  # to a unit of log odds
NODES = (0.017, 0.146, 0.371, 0.629, 0.854, 0.983)  # within a piece; near those of Chebyshev


@lru_cache(maxsize=256)
def standard_gamma(shape: float) -> Callable[[Floats], Floats]:
    """Return the quantile function for scale 1, which is right to a relative 1e-9."""
    from scipy.special import expit, gammainccinv, gammaincinv

    if not 0.1 <= shape <= 10_000:
        return partial(_exact, shape)
    odds = np.add.outer(NODES, np.arange(2 * REACH * PIECES)) / PIECES - REACH
    lower, upper = np.hsplit(expit(-abs(odds)), 2)
    table = np.log(np.hstack([gammaincinv(shape, lower), gammainccinv(shape, upper)]))
    # Newton's divided differences, which unlike a linear solver round alike on every machine.
    for order in range(1, len(NODES)):
        for row in range(len(NODES) - 1, order - 1, -1):
            table[row] = (table[row] - table[row - 1]) / (NODES[row] - NODES[row - order])
    return partial(_interpolate, table)


def _exact(shape: float, u: Floats) -> Floats:
    from scipy.special import gammaincinv

    return np.asarray(gammaincinv(shape, u), dtype=np.float64)


def _interpolate(table: Floats, u: Floats) -> Floats:
    place = (np.log(np.maximum(u, 2.0**-54) / (1 - u)) + REACH) * PIECES
    piece = place.astype(np.intp)
    place -= piece
    values: Floats = table[-1].take(piece)
    for node, row in zip(NODES[-2::-1], table[-2::-1], strict=True):
        values *= place - node
        values += row.take(piece)
    np.exp(values, values)
    return values
