"""Gamma quantiles by interpolation, since SciPy's own take several times as long as a whole job.

The logarithm of the quantile is a smooth function of the log odds, ln(u / (1 − u)), right into
both tails. So that axis is cut into equal pieces, each with a polynomial through exact values.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from crosscheck.streams.distribution import Floats

LARGEST_LOG_ODDS = 38  # No uniform but 0 has log odds this far from 0.
PIECES_PER_UNIT = 4  # of log odds
# Where in its piece a polynomial is exact. These are close to Chebyshev's nodes.
NODES = (0.017, 0.146, 0.371, 0.629, 0.854, 0.983)


@lru_cache(maxsize=256)
def standard_gamma_quantiles(shape: float) -> Callable[[Floats], Floats]:
    """Return the quantile function for scale 1, which is right to a relative 1e-9."""
    from scipy.special import expit, gammainccinv, gammaincinv

    if not 0.1 <= shape <= 10_000:
        return partial(_exact, shape)
    # The table has a row for each node, and a column for each piece.
    pieces = np.arange(2 * LARGEST_LOG_ODDS * PIECES_PER_UNIT)
    log_odds = np.add.outer(NODES, pieces) / PIECES_PER_UNIT - LARGEST_LOG_ODDS
    # Each half is worked out from the probability of its own tail, since 1 − u would lose digits.
    lower_tail, upper_tail = np.hsplit(expit(-abs(log_odds)), 2)
    quantiles = np.hstack([gammaincinv(shape, lower_tail), gammainccinv(shape, upper_tail)])
    table = np.log(quantiles)
    # Newton's divided differences, which unlike a linear solver round alike on every machine.
    for order in range(1, len(NODES)):
        for row in reversed(range(order, len(NODES))):
            spacing = NODES[row] - NODES[row - order]
            table[row] = (table[row] - table[row - 1]) / spacing
    return partial(_interpolate, table)


def _exact(shape: float, u: Floats) -> Floats:
    from scipy.special import gammaincinv

    return np.asarray(gammaincinv(shape, u), dtype=np.float64)


def _interpolate(table: Floats, u: Floats) -> Floats:
    odds = np.maximum(u, 2.0**-54)  # A uniform of 0 must stay within the table.
    odds /= 1 - u
    position = (np.log(odds) + LARGEST_LOG_ODDS) * PIECES_PER_UNIT
    piece = position.astype(np.intp)
    position -= piece  # It now runs from 0 to 1 within the piece.
    # Horner's rule for Newton's form, from the last coefficient to the first.
    values: Floats = table[-1].take(piece)
    for node, coefficients in zip(NODES[-2::-1], table[-2::-1], strict=True):
        values *= position - node
        values += coefficients.take(piece)
    np.exp(values, values)
    return values
