"""The invariants of the (s, S) inventory system."""

from __future__ import annotations

from typing import Any

import numpy as np

from crosscheck.models.base.invariants import (
    Floats,
    InvariantChecker,
    RedrawnStream,
    RedrawnTimes,
    outside,
    previous_of,
)
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.inventory.keys import (
    DELIVERY,
    DEMAND,
    FINAL,
    REVIEW,
    InventoryRecord,
    InventoryScenario,
    review_period,
)
from crosscheck.streams import Streams


class InventoryChecker(InvariantChecker):
    def __init__(self, scenario: InventoryScenario, streams: Streams) -> None:
        super().__init__(len(InventoryRecord._fields))
        self.scenario, self.period = scenario, review_period(scenario)
        self.clock = self.add_invariant("time never runs back")
        self.stock = self.add_invariant("stock is conserved")
        self.policy = self.add_invariant("orders follow the (s, S) policy", conditional=True)
        self.punctual = self.add_invariant("every event comes when it is due")
        self.averages = self.add_invariant("the averages match the records")

        self.demand_times = RedrawnTimes(RedrawnStream(streams, "demand"))
        self.lags = RedrawnStream(streams, "lag")
        self.last = np.array([0.0, DEMAND, 0, 0, self.scenario.order_up_to, 0])  # record
        self.out: Floats = np.empty((0, 3))  # the number, amount and due time of each order
        self.demands = self.reviews = self.orders = self.setups = 0
        self.ordered = self.holding = self.shortage = self.lag_time = 0.0

    def rows_to_gather(self) -> int:
        return max(len(self.out), 1)

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        earlier = previous_of(table, self.last)
        self.last = table[-1]
        self.check_clock(table, earlier)
        self.check_stock(table, earlier, self.check_deliveries(table))
        self.check_policy(table)
        self.check_times(table)
        elapsed, level = table[:, 0] - earlier[:, 0], earlier[:, 4]
        self.holding += float((elapsed * np.maximum(level, 0)).sum())
        self.shortage += float((elapsed * np.maximum(-level, 0)).sum())
        self.ordered += float(table[:, 3].sum())
        self.setups += int(np.count_nonzero(table[:, 3]))

    def check_clock(self, table: Floats, earlier: Floats) -> None:
        (time, event, order), (then, previous, previous_order) = table.T[:3], earlier.T[:3]
        self.clock.forbid(~(time >= then), lambda i: f"time {time[i]} comes after time {then[i]}")
        misplaced = (event < previous) | ((event == previous) & (order < previous_order))
        self.clock.forbid(
            (time == then) & misplaced,
            lambda i: f"the events at time {time[i]} do not come in the order of the tie rule",
        )

    def check_deliveries(self, table: Floats) -> Floats:
        """Match deliveries with orders, and return the amount that each record brings in."""
        time, event, number, ordered = table.T[:4]
        placed = np.flatnonzero((ordered > 0) & (event != FINAL))
        lags = self.lags.take(len(placed))
        self.lag_time += float(lags.sum())
        numbers = self.orders + 1 + np.arange(len(placed))
        self.orders += len(placed)
        new = np.column_stack((numbers, ordered[placed], time[placed] + lags))
        out = np.concatenate((self.out, new, [[np.inf, 0, 0]]))

        self.stock.forbid(
            outside(event, DEMAND, FINAL) | ((event != DELIVERY) & (number != 0)),
            lambda i: f"the event at time {time[i]} is of no known kind",
        )
        came = np.flatnonzero(event == DELIVERY)
        time, number = time[came], number[came]
        found = np.searchsorted(out[:-1, 0], number)
        self.stock.forbid(
            (out[found, 0] != number) | (np.bincount(found)[found] > 1),
            lambda i: f"order {number[i]:.0f}, delivered at time {time[i]}, was not out just once",
        )
        due = out[found, 2]
        self.punctual.forbid(
            time != due,
            lambda i: f"order {number[i]:.0f} is delivered at time {time[i]}, not {due[i]}",
        )
        self.out = np.delete(out, np.append(found, -1), axis=0)
        amounts = np.zeros(len(table))
        amounts[came] = out[found, 1]
        return amounts

    def check_stock(self, table: Floats, earlier: Floats, brought: Floats) -> None:
        time, event, _, ordered, level, on_order = table.T
        levels = earlier[:, 4] + brought - (event == DEMAND)
        on_orders = earlier[:, 5] - brought + ordered
        self.stock.forbid(
            (level != levels) | (on_order != on_orders),
            lambda i: (
                f"at time {time[i]} the level is {level[i]:.0f} with {on_order[i]:.0f} on order, "
                f"where the event leaves {levels[i]:.0f} with {on_orders[i]:.0f}"
            ),
        )

    def check_policy(self, table: Floats) -> None:
        time, event, _, ordered, level, on_order = table.T
        position = level + on_order - ordered
        looks = on_order == ordered if self.period is None else event == REVIEW
        orders = (looks & (position < self.scenario.reorder_level)) | (event == FINAL)
        self.policy.note_cases(orders & (event != FINAL))
        wanted = orders * (self.scenario.order_up_to - position) + 0.0
        self.policy.forbid(
            ordered != wanted,
            lambda i: (
                f"at time {time[i]}, with {position[i]:.0f} in stock and on order, "
                f"the order is for {ordered[i]:.0f}, not {wanted[i]:.0f}"
            ),
        )

    def check_times(self, table: Floats) -> None:
        time, event = table.T[:2]
        due = time.copy()
        demands, reviews = np.flatnonzero(event == DEMAND), np.flatnonzero(event == REVIEW)
        due[demands] = self.demand_times.take(len(demands))
        due[reviews] = (self.reviews + 1 + np.arange(len(reviews))) * (self.period or np.inf)
        due[(event == REVIEW) & (due >= self.scenario.stop_at)] = np.inf
        due[event == FINAL] = self.scenario.stop_at
        self.demands += len(demands)
        self.reviews += len(reviews)
        self.punctual.forbid(time != due, lambda i: f"the event at time {time[i]} is due {due[i]}")

    def conclude(self, metrics: Metrics) -> None:
        span = self.scenario.stop_at
        missed = {
            "a demand": self.demand_times.upcoming() <= span,
            "a review": (self.reviews + 1) * (self.period or np.inf) < span,
            "a delivery": (self.out[:, 2] <= span).any(),
            "the final order": self.last[1] != FINAL,
        }
        for name in filter(missed.get, missed):
            self.punctual.fail(f"{name} is due by time {span}, and never comes")
        self.stock.match(metrics, {"demand": self.demands / span, "order": self.demands / span})
        expected = {
            "order": self.ordered / span,
            "setup_frequency": self.setups / span,
            "holding": self.holding / span,
            "shortage": self.shortage / span,
            "lag": ratio(self.lag_time, self.orders),
        }
        self.averages.match(metrics, expected)
        keys = self.scenario
        prices = keys.item_cost, keys.setup_cost, keys.holding_cost, keys.shortage_cost
        if any(price is not None for price in prices):
            amounts = self.ordered, self.setups, self.holding, self.shortage
            cost = sum((price or 0.0) * each for price, each in zip(prices, amounts, strict=True))
            self.averages.match(metrics, {"cost": cost / span})
