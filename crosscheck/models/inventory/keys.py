"""The keys of an inventory system, and the fields of its records."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.values import (
    AS_IT_IS,
    OR_UNLIMITED,
    Duration,
    Gaps,
    NonNegative,
    Positive,
    Whole,
)

EVENTS = ("demand", "review", "delivery", "final")
DEMAND, REVIEW, DELIVERY, FINAL = range(len(EVENTS))
Level = Annotated[Whole, Field(ge=-(10**15), le=10**15)]


def period_or_continuous(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value)
    except ValidationError:
        raise ValueError(f'found {value!r}; it must be a period above 0, or "continuous"') from None


class InventoryScenario(Scenario):
    reorder_level: Level
    order_up_to: Level
    demand: Gaps
    lag: Duration
    review: Annotated[Positive | Literal["continuous"], WrapValidator(period_or_continuous)] = 1.0
    orders_outstanding: Annotated[Whole, Field(ge=1, le=10**15), OR_UNLIMITED, AS_IT_IS] = 1
    stop_at: Positive
    item_cost: NonNegative | None = None
    setup_cost: NonNegative | None = None
    holding_cost: NonNegative | None = None
    shortage_cost: NonNegative | None = None


class InventoryRecord(NamedTuple):
    """One event, and the state just after it."""

    time: float
    event: int
    delivered: int  # the number of the order that came in, or 0
    ordered: float  # the size of the order that was placed, or 0
    level: float
    on_order: float


def review_period(scenario: InventoryScenario) -> float | None:
    """Return the time between reviews, or None under continuous review."""
    return None if isinstance(scenario.review, str) else scenario.review


def with_cost(scenario: InventoryScenario, metrics: Metrics) -> Metrics:
    """Add the cost per unit of time, if the scenario gives any price."""
    prices = {
        "order": scenario.item_cost,
        "setup_frequency": scenario.setup_cost,
        "holding": scenario.holding_cost,
        "shortage": scenario.shortage_cost,
    }
    costs = []
    for name, price in prices.items():
        if price is not None:
            costs.append(price * (metrics[name] or 0.0))
    return {**metrics, "cost": sum(costs)} if costs else metrics
