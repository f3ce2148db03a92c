"""The invariants of the (s, S) inventory system."""

from __future__ import annotations

from typing import Any

import numpy as np

from crosscheck.models.base.invariants import (
    Columns,
    Floats,
    InvariantChecker,
    RedrawnStream,
    RedrawnTimes,
    as_columns,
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

NUMBER, AMOUNT, DUE = range(3)  # the columns of a table of outstanding orders


class InventoryChecker(InvariantChecker):
    def __init__(self, scenario: InventoryScenario, streams: Streams) -> None:
        super().__init__(len(InventoryRecord._fields))
        self.scenario = scenario
        self.period = review_period(scenario)
        self.clock = self.add_invariant("time never runs back")
        self.stock = self.add_invariant("stock is conserved")
        self.policy = self.add_invariant("orders follow the (s, S) policy", conditional=True)
        self.punctual = self.add_invariant("every event comes when it is due")
        self.averages = self.add_invariant("the averages match the records")

        self.demand_times = RedrawnTimes(RedrawnStream(streams, "demand"))
        self.lags = RedrawnStream(streams, "lag")
        self.last_record = InventoryRecord(
            time=0.0, event=DEMAND, delivered=0, ordered=0, level=scenario.order_up_to, on_order=0
        )
        self.outstanding: Floats = np.empty((0, 3))
        self.demands = self.reviews = 0
        self.orders = 0  # those that were sent off, and drew a lag
        self.setups = 0  # the same, with the final order if it was for anything
        self.ordered = self.holding = self.shortage = self.lag_time = 0.0

    def rows_to_gather(self) -> int:
        return max(len(self.outstanding), 1)

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        records = as_columns(InventoryRecord, table)
        previous = as_columns(InventoryRecord, previous_of(table, self.last_record))
        self.last_record = InventoryRecord._make(table[-1])
        self.check_clock(records, previous)
        self.place_orders(records)
        self.check_stock(records, previous, self.deliver_orders(records))
        self.check_policy(records)
        self.check_times(records)

        elapsed = records.time - previous.time
        on_hand, backlog = np.maximum(previous.level, 0), np.maximum(-previous.level, 0)
        self.holding += float((elapsed * on_hand).sum())
        self.shortage += float((elapsed * backlog).sum())
        self.ordered += float(records.ordered.sum())
        self.setups += int(np.count_nonzero(records.ordered))

    def check_clock(self, records: Columns, previous: Columns) -> None:
        """Events at one instant come in the order of their kinds, and deliveries by number."""
        time, then = records.time, previous.time
        self.clock.forbid(~(time >= then), lambda i: f"time {time[i]} comes after time {then[i]}")
        earlier_kind = records.event < previous.event
        earlier_order = (records.event == previous.event) & (records.delivered < previous.delivered)
        self.clock.forbid(
            (time == then) & (earlier_kind | earlier_order),
            lambda i: f"the events at time {time[i]} do not come in the order of the tie rule",
        )

    def place_orders(self, records: Columns) -> None:
        """Add the orders that these records place to those outstanding."""
        placed = np.flatnonzero((records.ordered > 0) & (records.event != FINAL))
        lags = self.lags.take(len(placed))
        self.lag_time += float(lags.sum())
        numbers = self.orders + 1 + np.arange(len(placed))
        self.orders += len(placed)
        orders = np.column_stack((numbers, records.ordered[placed], records.time[placed] + lags))
        self.outstanding = np.concatenate((self.outstanding, orders))

    def deliver_orders(self, records: Columns) -> Floats:
        """Match deliveries with orders, and return the amount that each record brings in."""
        is_delivery = records.event == DELIVERY
        names_an_order = records.delivered != 0
        self.stock.forbid(
            outside(records.event, DEMAND, FINAL) | (names_an_order & ~is_delivery),
            lambda i: f"the event at time {records.time[i]} is of no known kind",
        )
        time, number = records.time[is_delivery], records.delivered[is_delivery]
        found = np.searchsorted(self.outstanding[:, NUMBER], number)
        # A last row stands for any number above those of the outstanding orders.
        orders = np.concatenate((self.outstanding, [[np.inf, 0, 0]]))
        is_repeated = np.bincount(found)[found] > 1
        self.stock.forbid(
            (orders[found, NUMBER] != number) | is_repeated,
            lambda i: f"order {number[i]:.0f}, delivered at time {time[i]}, was not out just once",
        )
        due = orders[found, DUE]
        self.punctual.forbid(
            time != due,
            lambda i: f"order {number[i]:.0f} is delivered at time {time[i]}, not {due[i]}",
        )
        self.outstanding = np.delete(orders, np.append(found, -1), axis=0)
        amounts = np.zeros(len(is_delivery))
        amounts[is_delivery] = orders[found, AMOUNT]
        return amounts

    def check_stock(self, records: Columns, previous: Columns, brought: Floats) -> None:
        level = previous.level + brought - (records.event == DEMAND)
        on_order = previous.on_order - brought + records.ordered
        self.stock.forbid(
            (records.level != level) | (records.on_order != on_order),
            lambda i: (
                f"at time {records.time[i]} the level is {records.level[i]:.0f} with "
                f"{records.on_order[i]:.0f} on order, "
                f"where the event leaves {level[i]:.0f} with {on_order[i]:.0f}"
            ),
        )

    def check_policy(self, records: Columns) -> None:
        position = records.level + records.on_order - records.ordered  # before this order
        if self.period is None:  # Continuous review looks whenever another order may go out.
            placed = (records.ordered > 0) & (records.event != FINAL)
            change = np.cumsum(placed.astype(int) - (records.event == DELIVERY))
            already_out = len(self.outstanding) - change[-1] + change - placed
            is_reviewed = already_out < self.scenario.orders_outstanding
        else:
            is_reviewed = records.event == REVIEW
        is_final = records.event == FINAL
        must_reorder = is_reviewed & (position < self.scenario.reorder_level)
        self.policy.note_cases(must_reorder & ~is_final)
        shortfall = self.scenario.order_up_to - position
        wanted = (must_reorder | is_final) * shortfall + 0.0  # Adding 0 turns -0 into 0.
        self.policy.forbid(
            records.ordered != wanted,
            lambda i: (
                f"at time {records.time[i]}, with {position[i]:.0f} in stock and on order, "
                f"the order is for {records.ordered[i]:.0f}, not {wanted[i]:.0f}"
            ),
        )

    def check_times(self, records: Columns) -> None:
        time, stop_at = records.time, self.scenario.stop_at
        due = time.copy()
        demands = np.flatnonzero(records.event == DEMAND)
        due[demands] = self.demand_times.take(len(demands))
        self.demands += len(demands)

        reviews = np.flatnonzero(records.event == REVIEW)
        numbers = self.reviews + 1 + np.arange(len(reviews))
        review_times = numbers * (self.period or np.inf)
        due[reviews] = np.where(review_times < stop_at, review_times, np.inf)
        self.reviews += len(reviews)

        due[records.event == FINAL] = stop_at
        self.punctual.forbid(time != due, lambda i: f"the event at time {time[i]} is due {due[i]}")

    def conclude(self, metrics: Metrics) -> None:
        span = self.scenario.stop_at
        next_review = (self.reviews + 1) * (self.period or np.inf)
        missed = {
            "a demand": self.demand_times.upcoming() <= span,
            "a review": next_review < span,
            "a delivery": (self.outstanding[:, DUE] <= span).any(),
            "the final order": self.last_record.event != FINAL,
        }
        for event, is_missed in missed.items():
            if is_missed:
                self.punctual.fail(f"{event} is due by time {span}, and never comes")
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
            priced = zip(prices, amounts, strict=True)
            cost = sum((price or 0.0) * amount for price, amount in priced)
            self.averages.match(metrics, {"cost": cost / span})
