"""The (s, S) inventory system: two state variables, three kinds of event."""

from __future__ import annotations

from typing import Any, Final, final

from mypy_extensions import i64

from events.clock import NEVER, RANKS_PER_KIND, Simulation
from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates

DEMAND: Final = 0
REVIEW: Final = 1
DELIVERY: Final = 2
FINAL: Final = 3


@final
class Inventory(Simulation):
    """`review` is the time between reviews, or None for continuous review."""

    def __init__(
        self,
        events: EventList,
        *,
        reorder_level: i64,
        order_up_to: i64,
        review: float | None,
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
        self.records: Final = writer_for(record)

        self.level = order_up_to
        self.on_order: i64 = 0

        self.since = 0.0
        self.holding_area = 0.0
        self.shortage_area = 0.0
        self.demands: i64 = 0
        self.ordered: i64 = 0
        self.setups: i64 = 0
        self.lags: i64 = 0
        self.lag_time = 0.0

        Demand(self, demand).schedule(0.0)
        if review is not None:
            Review(self, review).schedule()
        events.reset_counts()

    def integrate(self, now: float) -> None:
        if self.level > 0:
            self.holding_area += (now - self.since) * float(self.level)
        else:
            self.shortage_area -= (now - self.since) * float(self.level)
        self.since = now

    def change_level(self, now: float, event: i64, change: i64, delivered: i64) -> None:
        self.integrate(now)
        self.level += change
        ordered = self.review(now) if self.continuous and self.on_order == 0 else 0
        self.note(now, event, delivered, ordered)

    def review(self, now: float) -> i64:
        """Order if the stock is low, and return how much."""
        if self.level + self.on_order >= self.reorder_level:
            return 0
        amount = self.order()
        lag = self.lag.draw()
        self.lags += 1
        self.lag_time += lag
        self.events.post(
            Delivery(self, self.lags, amount), now + lag, DELIVERY * RANKS_PER_KIND + self.lags
        )
        return amount

    def order(self) -> i64:
        amount = self.order_up_to - self.level - self.on_order
        if amount > 0:
            self.on_order += amount
            self.ordered += amount
            self.setups += 1
        return amount

    def finish(self) -> None:
        self.note(self.stop_at, FINAL, 0, self.order())

    def note(self, now: float, event: i64, delivered: i64, ordered: i64) -> None:
        records = self.records
        if records is not None:
            records.write_float(now)
            records.write_integer(event)
            records.write_integer(delivered)
            records.write_integer(ordered)
            records.write_integer(self.level)
            records.write_integer(self.on_order)
            records.end_record()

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
        self.inventory.change_level(self.time, DEMAND, -1, 0)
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
        time = self.count * self.period
        if time < self.inventory.stop_at:
            self.inventory.events.post(self, time, REVIEW * RANKS_PER_KIND)

    def describe(self) -> Description:
        return "review", {}

    def happen(self) -> None:
        self.inventory.note(self.time, REVIEW, 0, self.inventory.review(self.time))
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
        self.inventory.change_level(self.time, DELIVERY, self.amount, self.number)
