"""An (s, S) inventory as processes: customers who come, a manager who reviews, orders in transit.

Nothing integrates the level. Each unit on the shelf and each backlogged customer knows since when
it has been there, and adds up its own time when it goes.
"""

from collections import deque
from collections.abc import Callable
from itertools import count
from typing import Any

from processes.clock import Environment, Steps, rank, timeout, timeout_at

Draw = Callable[[], float]
# A record is (time, event, the order delivered, the units ordered, level, on order).
Record = Callable[[tuple[float, int, int, int, int, int]], object]

DEMAND, REVIEW, DELIVERY, FINAL = range(4)  # the events, in the order that they take on a tie


class Lots:
    """Units that wait, oldest first, in lots that came together."""

    def __init__(self, env: Environment) -> None:
        self.env = env
        self.lots: deque[tuple[float, int]] = deque()  # (since, units)
        self.units = 0
        self.waiting_time = 0.0  # summed over the units that have gone

    def add(self, units: int) -> None:
        if units > 0:
            self.lots.append((self.env.now, units))
            self.units += units

    def take(self, wanted: int) -> int:
        """Remove up to `wanted` units, and return how many more were wanted."""
        while wanted and self.lots:
            since, units = self.lots.popleft()
            taken = min(wanted, units)
            if taken < units:
                self.lots.appendleft((since, units - taken))
            self.waiting_time += taken * (self.env.now - since)
            self.units -= taken
            wanted -= taken
        return wanted


class Shop:
    """The shelf, the backlog, and the processes that fill and empty them."""

    def __init__(
        self,
        env: Environment,
        reorder_level: int,
        order_up_to: int,
        continuous: bool,
        orders_outstanding: float,
        lag: Draw,
        record: Record | None,
    ) -> None:
        self.env = env
        self.reorder_level = reorder_level
        self.order_up_to = order_up_to
        self.continuous = continuous
        self.orders_outstanding = orders_outstanding  # the most that continuous review allows
        self.lag = lag
        self.record = record
        self.shelf = Lots(env)
        self.backlog = Lots(env)
        self.shelf.add(order_up_to)
        self.backlog.add(-order_up_to)  # A negative S is a backlog from the start.
        self.on_order = 0  # units
        self.orders_out = 0
        self.demands = 0
        self.ordered = 0  # units
        self.setups = 0  # orders, the final one included
        self.lags = 0  # orders that were sent off
        self.lag_time = 0.0

    @property
    def level(self) -> int:
        return self.shelf.units - self.backlog.units

    def customers(self, gap: Draw) -> Steps:
        """Each customer takes a unit from the shelf, or else joins the backlog."""
        arrival = timeout(self.env, gap(), rank(DEMAND, 0))
        while True:
            yield arrival
            self.demands += 1
            unmet = self.shelf.take(1)
            self.backlog.add(unmet)
            arrival = timeout(self.env, gap(), rank(DEMAND, 0))
            self.write_record(DEMAND, ordered=self.review_continuously())

    def manager(self, period: float, stop_at: float) -> Steps:
        """The manager reviews the stock at each multiple of the period before the end."""
        for number in count(1):
            time = number * period  # A running sum would gather rounding errors.
            if time >= stop_at:
                return
            yield timeout_at(self.env, time, rank(REVIEW, 0))
            self.write_record(REVIEW, ordered=self.review())

    def order(self, number: int, units: int, lag: float) -> Steps:
        """An order travels, serves the backlog, and puts what is left on the shelf."""
        yield timeout(self.env, lag, rank(DELIVERY, number))
        self.on_order -= units
        self.orders_out -= 1
        left_over = self.backlog.take(units)
        self.shelf.add(left_over)
        self.write_record(DELIVERY, delivered=number, ordered=self.review_continuously())

    def closing(self, stop_at: float) -> Steps:
        """The last order restores S, and whatever still waits adds its time."""
        yield timeout_at(self.env, stop_at, rank(FINAL, 0))
        self.write_record(FINAL, ordered=self.top_up())
        self.shelf.take(self.shelf.units)
        self.backlog.take(self.backlog.units)

    def review(self) -> int:
        """Send off an order if stock is low, and return its size or else 0."""
        if self.level + self.on_order >= self.reorder_level:
            return 0
        units = self.top_up()
        lag = self.lag()
        self.orders_out += 1
        self.lags += 1
        self.lag_time += lag
        self.env.process(self.order(self.lags, units, lag))
        return units

    def review_continuously(self) -> int:
        """Under continuous review, look at the stock unless too many orders are out already."""
        if self.continuous and self.orders_out < self.orders_outstanding:
            return self.review()
        return 0

    def top_up(self) -> int:
        """Put on order whatever is missing from S, and return how much that is."""
        units = self.order_up_to - self.level - self.on_order
        if units:
            self.on_order += units
            self.ordered += units
            self.setups += 1
        return units

    def write_record(self, event: int, *, ordered: int, delivered: int = 0) -> None:
        if self.record is not None:
            self.record((self.env.now, event, delivered, ordered, self.level, self.on_order))


def simulate(
    *,
    reorder_level: int,
    order_up_to: int,
    review: float | None,
    orders_outstanding: float,
    stop_at: float,
    demand: Draw,
    lag: Draw,
    record: Record | None = None,
) -> dict[str, Any]:
    """Run the inventory to `stop_at`, and return its totals. A `review` of None is continuous."""
    env = Environment()
    stop_at = float(stop_at)
    shop = Shop(env, reorder_level, order_up_to, review is None, orders_outstanding, lag, record)
    env.process(shop.customers(demand))
    if review is not None:
        env.process(shop.manager(float(review), stop_at))
    env.run(until=env.process(shop.closing(stop_at)))
    return {
        "span": stop_at,
        "demands": shop.demands,
        "ordered": shop.ordered,
        "setups": shop.setups,
        "holding_area": shop.shelf.waiting_time,
        "shortage_area": shop.backlog.waiting_time,
        "lags": shop.lags,
        "lag_time": shop.lag_time,
    }
