"""The (s, S) inventory system: two state variables, and three kinds of event.

When a review finds less than s in stock and on order, an order brings that up to S.
"""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import i64

from events.clock import NEVER, RANKS_PER_KIND, Simulation
from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates

# The kinds of event, in their order within an instant. These are also their codes in the records.
DEMAND: Final = 0
REVIEW: Final = 1
DELIVERY: Final = 2
FINAL: Final = 3  # the last order, at `stop_at`


@final
class Inventory(Simulation):
    """`reorder_level` is s, and `order_up_to` is S.

    `review` is the time between reviews, or None for continuous review. `demand` gives the gaps
    between demands, and `lag` the time from each order to its delivery. Continuous review orders
    nothing while `orders_outstanding` orders are out.
    """

    def __init__(
        self,
        events: EventList,
        *,
        reorder_level: i64,
        order_up_to: i64,
        review: float | None,
        orders_outstanding: float,
        stop_at: float,
        demand: Variates,
        lag: Variates,
        record: Record | None = None,
    ) -> None:
        super().__init__(events, stop_at)
        self.reorder_level: Final = reorder_level
        self.order_up_to: Final = order_up_to
        self.continuous: Final = review is None
        self.lag: Final = lag
        self.writer: Final = writer_for(record)

        self.level = order_up_to  # negative under backlog
        self.on_order: i64 = 0
        self.orders_allowed = orders_outstanding  # how many more may be out at once

        self.since = 0.0
        self.holding_area = 0.0
        self.shortage_area = 0.0
        self.demands: i64 = 0
        self.ordered: i64 = 0
        self.setups: i64 = 0  # orders, the final one included
        self.lags: i64 = 0  # orders that drew a lag
        self.lag_time = 0.0

        Demand(self, demand).schedule(0.0)
        if review is not None:
            Review(self, review).schedule()
        events.reset_counts()

    def integrate(self, now: float) -> None:
        area = (now - self.since) * float(self.level)
        if self.level > 0:
            self.holding_area += area
        else:
            self.shortage_area -= area
        self.since = now

    def change_level(self, now: float, event: i64, change: i64, delivered: i64) -> None:
        """Carry out a demand, or the delivery of the order whose number is `delivered`."""
        self.integrate(now)
        self.level += change
        ordered = self.review(now) if self.continuous and self.orders_allowed > 0.0 else 0
        self.write_record(now, event, delivered, ordered)

    def review(self, now: float) -> i64:
        """Order if the stock is low, and return how much."""
        if self.level + self.on_order >= self.reorder_level:
            return 0
        amount = self.order()
        lag = self.lag.draw()
        self.lags += 1
        self.orders_allowed -= 1.0
        self.lag_time += lag
        delivery = Delivery(self, self.lags, amount)
        self.events.post(delivery, now + lag, DELIVERY * RANKS_PER_KIND + delivery.number)
        return amount

    def order(self) -> i64:
        """Order up to S, and return how much that takes."""
        amount = self.order_up_to - self.level - self.on_order
        if amount > 0:
            self.on_order += amount
            self.ordered += amount
            self.setups += 1
        return amount

    def finish(self) -> None:
        ordered = self.order()
        self.write_record(self.stop_at, FINAL, delivered=0, ordered=ordered)

    def write_record(self, now: float, event: i64, delivered: i64, ordered: i64) -> None:
        writer = self.writer
        if writer is not None:
            writer.write_float(now)
            writer.write_integer(event)
            writer.write_integer(delivered)
            writer.write_integer(ordered)
            writer.write_integer(self.level)
            writer.write_integer(self.on_order)
            writer.end_record()

    def totals(self) -> dict[str, Any]:
        self.integrate(self.now)
        return {
            "span": self.now,
            "demands": self.demands,
            "ordered": self.ordered,
            "setups": self.setups,
            "holding_area": self.holding_area,
            "shortage_area": self.shortage_area,
            "lags": self.lags,
            "lag_time": self.lag_time,
        }


@final
class Demand(Notice):
    def __init__(self, inventory: Inventory, gaps: Variates) -> None:
        super().__init__()
        self.inventory: Final = inventory
        self.gaps: Final = gaps

    def schedule(self, now: float) -> None:
        time = now + self.gaps.draw()
        if time != NEVER:
            self.inventory.events.post(self, time, DEMAND * RANKS_PER_KIND)

    def describe(self) -> Description:
        return "demand", {}

    def happen(self) -> None:
        self.inventory.demands += 1
        self.inventory.change_level(self.time, DEMAND, change=-1, delivered=0)
        self.schedule(self.time)


@final
class Review(Notice):
    def __init__(self, inventory: Inventory, period: float) -> None:
        super().__init__()
        self.inventory: Final = inventory
        self.period: Final = period
        self.count = 0.0

    def schedule(self) -> None:
        self.count += 1
        time = self.count * self.period  # adding up the periods would gather rounding errors
        if time < self.inventory.stop_at:
            self.inventory.events.post(self, time, REVIEW * RANKS_PER_KIND)

    def describe(self) -> Description:
        return "review", {}

    def happen(self) -> None:
        ordered = self.inventory.review(self.time)
        self.inventory.write_record(self.time, REVIEW, delivered=0, ordered=ordered)
        self.schedule()


@final
class Delivery(Notice):
    def __init__(self, inventory: Inventory, number: i64, amount: i64) -> None:
        super().__init__()
        self.inventory: Final = inventory
        self.number: Final = number
        self.amount: Final = amount

    def describe(self) -> Description:
        return "delivery", {"order": self.number, "amount": self.amount}

    def happen(self) -> None:
        self.inventory.on_order -= self.amount
        self.inventory.orders_allowed += 1.0
        self.inventory.change_level(self.time, DELIVERY, change=self.amount, delivered=self.number)
