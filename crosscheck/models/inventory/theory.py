"""Theory for the (s, S) inventory under periodic review and Poisson demand.

If orders cannot overtake each other, then from the time that one review's order is due until the
next one's is, the level is the position after that review less the demand since.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from crosscheck.errors import NoFormula
from crosscheck.models.base.theory import Estimators, Readings, Solution, Theory, Understood
from crosscheck.models.inventory.keys import InventoryScenario, review_period, with_cost
from crosscheck.streams.distribution import Floats
from crosscheck.streams.properties import expectation, require_poisson, require_random

UNDERSTOOD = Understood(
    *("reorder_level", "order_up_to", "demand", "lag", "review", "stop_at"),
    *("item_cost", "setup_cost", "holding_cost", "shortage_cost"),
)
MOST_POSITIONS = 50_000


@dataclass(frozen=True)
class InventoryTheory(Theory):
    scenario: InventoryScenario

    def solve(self) -> Solution:
        return solve(self.scenario)

    def estimators(self, exact: dict[str, float]) -> Estimators:
        larger_side = max("holding", "shortage", key=exact.__getitem__)
        order_cycle = 1 / exact["setup_frequency"]
        return Estimators(
            read=read_totals,
            essential=["demand", "setup_frequency", larger_side],
            memory=order_cycle + exact["lag"],
        )


def read_totals(totals: Any) -> Readings:
    span, orders = totals["span"], totals["lags"]
    return {
        "demand": (totals["demands"], span, orders),
        "order": (totals["ordered"], span, orders),
        "setup_frequency": (totals["setups"], span, orders),
        "holding": (totals["holding_area"], span, orders),
        "shortage": (totals["shortage_area"], span, orders),
        "lag": (totals["lag_time"], orders, orders),
    }


def solve(scenario: InventoryScenario) -> Solution:
    """Return the long-run averages per unit of time, or raise NoFormula."""
    UNDERSTOOD.require(scenario)
    period = review_period(scenario)
    lag, spread = scenario.lag, scenario.order_up_to - scenario.reorder_level
    require_poisson("demand", scenario.demand)
    require_random("lag", lag)
    if period is None:
        raise NoFormula("the formula is for periodic review, and this review is continuous")
    if lag.high - lag.low > period * (1 + 1e-12):
        raise NoFormula("lag varies by more than a review period, so orders may overtake")
    if spread > MOST_POSITIONS:
        raise NoFormula(f"order_up_to is more than {MOST_POSITIONS:,} above reorder_level")

    rate = 1 / scenario.demand.mean
    reviews = reviews_by_drop(rate * period, spread)
    chances, positions = reviews / reviews.sum(), scenario.order_up_to - np.arange(spread + 1.0)
    level = float(chances @ positions) - rate * (lag.mean + period / 2)
    # The smaller side is worked out and the larger follows, so that neither loses digits.
    area = backlog_area if level > 0 else stock_area

    def smaller_side(time: float) -> Floats:
        gained = area(positions, rate * (time + period)) - area(positions, rate * time)
        return np.array([chances @ gained / (rate * period)])

    smaller = max(float(expectation(lag, smaller_side, abs(level))[0]), 0.0)
    metrics = with_cost(
        scenario,
        {
            "demand": rate,
            "order": rate,
            "setup_frequency": 1 / (period * float(reviews.sum())),
            "holding": smaller + max(level, 0.0),
            "shortage": smaller + max(-level, 0.0),
            "lag": lag.mean,
        },
    )
    known = {name: value for name, value in metrics.items() if value is not None}
    return Solution("(s, S) with periodic review and Poisson demand", known)


def reviews_by_drop(demand: float, spread: int) -> Floats:
    """Return how many reviews, from one order to the next, leave the position 0, 1, ... below S."""
    counts = np.arange(min(spread, demand + 12 * math.sqrt(demand) + 50) + 1)
    poisson = np.exp(xlogy(counts, demand) - demand - gammaln(counts + 1))
    some = -math.expm1(-demand)
    reviews = np.zeros(spread + 1)
    reviews[0] = 1 / some
    for drop in range(1, spread + 1):
        earlier = reviews[max(drop - len(poisson) + 1, 0) : drop]
        reviews[drop] = earlier @ poisson[len(earlier) : 0 : -1] / some
    return reviews


def backlog_area(positions: Floats, mean: float) -> Floats:
    """Return the integral of E max(D − y, 0) over the mean of a Poisson D, for each position y."""
    above = [
        np.where(positions >= k, gammainc(np.maximum(positions - k + 1, 1), mean), 1.0)
        for k in range(3)
    ]
    return half_square(positions, mean, above)


def stock_area(positions: Floats, mean: float) -> Floats:
    """Return the same integral of E max(y − D, 0)."""
    within = [
        np.where(positions >= k, gammaincc(np.maximum(positions - k + 1, 1), mean), 0.0)
        for k in range(3)
    ]
    return -half_square(positions, mean, within)


def half_square(y: Floats, mean: float, side: list[Floats]) -> Floats:
    """Return E (D − y)(D − y − 1) / 2 over one side of y. `side[k]` is P(D + k is on it)."""
    return (mean * mean * side[2] - 2 * mean * y * side[1] + y * (y + 1) * side[0]) / 2
