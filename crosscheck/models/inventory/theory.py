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
    period, lag = review_period(scenario), scenario.lag
    spread = scenario.order_up_to - scenario.reorder_level
    require_poisson("demand", scenario.demand)
    require_random("lag", lag)
    if period is None:
        raise NoFormula("the formula is for periodic review, and this review is continuous")
    lag_range = lag.high - lag.low
    if lag_range > period * (1 + 1e-12):
        raise NoFormula("lag varies by more than a review period, so orders may overtake")
    if spread > MOST_POSITIONS:
        raise NoFormula(f"order_up_to is more than {MOST_POSITIONS:,} above reorder_level")

    rate = 1 / scenario.demand.mean
    reviews = reviews_by_drop(rate * period, spread)
    positions = scenario.order_up_to - np.arange(spread + 1.0)  # that a review can leave
    chances = reviews / reviews.sum()
    mean_demand_since = rate * (lag.mean + period / 2)
    level = float(chances @ positions) - mean_demand_since
    # The mean level is the stock less the backlog. The smaller of the two is worked out and the
    # larger follows, so that neither loses digits.
    area = backlog_area if level > 0 else stock_area

    def smaller_side(lag_time: float) -> Floats:
        at_start = area(positions, rate * lag_time)
        at_end = area(positions, rate * (lag_time + period))
        return np.array([chances @ (at_end - at_start) / (rate * period)])

    (mean_of_smaller,) = expectation(lag, smaller_side, abs(level))
    smaller = max(float(mean_of_smaller), 0.0)
    order_cycle = period * float(reviews.sum())
    metrics = with_cost(
        scenario,
        {
            "demand": rate,
            "order": rate,
            "setup_frequency": 1 / order_cycle,
            "holding": smaller + max(level, 0.0),
            "shortage": smaller + max(-level, 0.0),
            "lag": lag.mean,
        },
    )
    known = {name: value for name, value in metrics.items() if value is not None}
    return Solution("(s, S) with periodic review and Poisson demand", known)


def reviews_by_drop(demand: float, spread: int) -> Floats:
    """Return how many reviews, from one order to the next, leave the position 0, 1, ... below S.

    These are means, by the renewal equation. `demand` is the mean demand between two reviews.
    """
    most_demand = demand + 12 * math.sqrt(demand) + 50  # beyond which the chances are negligible
    counts = np.arange(min(spread, most_demand) + 1)
    log_chances = xlogy(counts, demand) - demand - gammaln(counts + 1)
    poisson = np.exp(log_chances)
    chance_of_any = -math.expm1(-demand)
    reviews = np.zeros(spread + 1)
    reviews[0] = 1 / chance_of_any
    for drop in range(1, spread + 1):
        within_reach = min(drop, len(poisson) - 1)
        smaller_drops = reviews[drop - within_reach : drop]
        reviews[drop] = smaller_drops @ poisson[within_reach:0:-1] / chance_of_any
    return reviews


def backlog_area(positions: Floats, mean: float) -> Floats:
    """Return the integral of E max(D − y, 0) over the mean of a Poisson D, for each position y."""
    above = []
    for k in range(3):
        shape = np.maximum(positions - k + 1, 1)
        above.append(np.where(positions >= k, gammainc(shape, mean), 1.0))
    return half_square(positions, mean, above)


def stock_area(positions: Floats, mean: float) -> Floats:
    """Return the same integral of E max(y − D, 0)."""
    within = []
    for k in range(3):
        shape = np.maximum(positions - k + 1, 1)
        within.append(np.where(positions >= k, gammaincc(shape, mean), 0.0))
    return -half_square(positions, mean, within)


def half_square(y: Floats, mean: float, side: list[Floats]) -> Floats:
    """Return E (D − y)(D − y − 1) / 2 over one side of y. `side[k]` is P(D + k is on it)."""
    return (mean * mean * side[2] - 2 * mean * y * side[1] + y * (y + 1) * side[0]) / 2
