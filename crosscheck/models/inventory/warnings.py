"""Why the metrics of an inventory system may mislead, and which of its keys change nothing."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from crosscheck.models.base.model import Model
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import IdleKeys, Warnings
from crosscheck.models.inventory.keys import InventoryScenario, review_period

OFTEN_HELD_BACK = 0.01  # of the time


@dataclass(frozen=True)
class InventoryWarnings(Warnings[InventoryScenario]):
    model: Model[Any]

    def about_metrics(self, metrics: Metrics) -> Iterator[str]:
        stop_at, demand = self.scenario.stop_at, self.scenario.demand
        if demand.length:
            last_demand = demand.length * demand.mean
            if last_demand < 0.8 * stop_at:
                yield (
                    f"demand runs out at {last_demand:g}, long before stop_at "
                    f"({stop_at:g}), which dilutes the averages; lower stop_at"
                )
        period = review_period(self.scenario)
        if period is not None and period >= stop_at:
            yield "no review comes before stop_at, so nothing is ever ordered; lower review"
        elif metrics["lag"] is None:
            yield (
                "stock was never found below reorder_level, so the run shows nothing of it or of "
                "lag; raise stop_at"
            )
        elif period is None:
            yield from self.orders_held_back()

    def orders_held_back(self) -> Iterator[str]:
        """Notice orders that wait for a delivery, unless the scenario says how many may be out."""
        scenario = self.scenario
        if "orders_outstanding" in scenario.model_fields_set:
            return
        demands_between_orders = scenario.order_up_to - scenario.reorder_level + 1
        if scenario.lag.high < demands_between_orders * scenario.demand.low:
            return
        records = Trial(self.model, self.trial_events).records
        time_held_back = sum(
            later.time - record.time
            for record, later in pairwise(records)
            if record.level + record.on_order < scenario.reorder_level
        )
        if time_held_back and time_held_back > OFTEN_HELD_BACK * records[-1].time:
            yield (
                f"for {time_held_back / records[-1].time:.0%} of a trial run an order was due but "
                "held back, since continuous review allows one order at a time, which adds to the "
                "shortage; set orders_outstanding = inf to order at once, or 1 if this is meant"
            )

    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        is_set = "orders_outstanding" in self.scenario.model_fields_set
        if is_set and review_period(self.scenario) is not None:
            yield "orders_outstanding", 'it counts only under review = "continuous"'
