"""What there is to see of an inventory. What moves in a replay is an order."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from crosscheck.models.base.results import Row
from crosscheck.models.base.views import (
    Box,
    Diagram,
    Pending,
    PlotSeries,
    Position,
    ReplayView,
    Sample,
    SamplePath,
    Slot,
    State,
    Views,
)
from crosscheck.models.inventory.keys import InventoryRecord, InventoryScenario


@dataclass(frozen=True)
class InventoryViews(Views):
    scenario: InventoryScenario

    def headline(self) -> tuple[str, ...]:
        averages = ("holding", "shortage", "setup_frequency")
        has_costs = any(key.endswith("_cost") for key in self.scenario._keys)
        return ("cost", *averages) if has_costs else averages

    def plot_series(self) -> PlotSeries:
        return PlotSeries("Inventory level", self.stock_level, order_samples)

    def replay(self) -> ReplayView:
        return InventoryReplay(self.scenario)

    def stock_level(self, rows: list[Row]) -> SamplePath:
        levels: dict[float, float] = {0.0: self.scenario.order_up_to}
        for record in map(InventoryRecord._make, rows):
            levels[record.time] = record.level
        times = np.array(list(levels), dtype=float)
        return SamplePath(times, np.array(list(levels.values()), dtype=float))


def order_samples(rows: list[Row]) -> list[Sample]:
    records = list(map(InventoryRecord._make, rows))
    # The last record's order only brings the stock back to where it began.
    sizes = [record.ordered for record in records[:-1] if record.ordered]
    levels = [previous.level for previous, record in pairwise(records) if record.delivered]
    return [
        Sample("Size of an order", "orders", sizes),
        Sample("Level just before a delivery", "deliveries", levels),
    ]


@dataclass(frozen=True)
class InventoryReplay(ReplayView):
    noun = "order"
    scenario: InventoryScenario

    def diagram(self) -> Diagram:
        keys = self.scenario
        review = "all the time" if isinstance(keys.review, str) else f"every {keys.review:g}"
        policy = Slot(f"below {keys.reorder_level}, order up to {keys.order_up_to}")
        boxes = [
            Box("supplier", [Slot("on order", "on order"), Slot(f"lag {keys.lag}")], "source"),
            Box("stock", [Slot("level", "level"), policy, Slot(f"reviewed {review}")]),
            Box("demand", [Slot(str(keys.demand))], "source"),
        ]
        return Diagram(boxes, [(0, 1, ""), (1, 2, "")])

    def state(self, run: Any, pending: Pending) -> State:
        on_its_way = (Position("on its way", "order"),)
        orders = {about["order"]: on_its_way for _, about in pending if about}
        return State({"level": run.level, "on order": run.on_order}, orders)

    def outcome(self, record: Row) -> tuple[int, str] | None:
        order = InventoryRecord._make(record).delivered
        return (order, "delivered") if order else None
