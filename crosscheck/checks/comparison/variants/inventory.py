"""An (s, S) inventory with one mistake in its rules, which no key of a scenario could express."""

from collections.abc import Iterator
from enum import StrEnum
from heapq import heappop, heappush

from crosscheck.checks.comparison.reference_twin import ReferenceTwin
from crosscheck.checks.comparison.twin import Emit
from crosscheck.checks.comparison.variants.variant import Variant
from crosscheck.models.base.results import Metrics
from crosscheck.models.inventory.keys import InventoryScenario, review_period
from crosscheck.streams import Streams
from processes.inventory import DELIVERY, DEMAND, FINAL, REVIEW


class Mistake(StrEnum):
    IGNORES_ORDERS = "with the stock on order left out of the policy"
    TEST_IGNORES_ORDERS = "with the stock on order left out of the test against s"
    AMOUNT_IGNORES_ORDERS = "with the stock on order left out of the amount that is ordered"
    ORDERS_THE_DIFFERENCE = "with each order for S - s, and not for what is missing from S"
    ORDERS_THE_MAXIMUM = "with each order for S, and not for what is missing from S"
    LOSES_SALES = "with demand lost when the level is 0, and not backlogged"
    FILLS_UP = "with each delivery setting the level to S"
    STAYS_ON_ORDER = "with delivered stock still counted as on order"
    STARTS_EMPTY = "with a level of 0 at the start, and not S"
    REVIEW_WAITS = "with the reviews waiting for each delivery"


class MistakenInventory(ReferenceTwin):
    mistake: Mistake

    def run(self, streams: Streams, emit: Emit) -> Metrics:
        scenario, mistake = self.model.scenario, self.mistake
        period = review_period(scenario)
        level = 0 if mistake is Mistake.STARTS_EMPTY else scenario.order_up_to
        on_order = orders = reviews = 0
        reviews_began = 0.0
        events = [(scenario.stop_at, FINAL, 0, 0)]  # (time, kind, the order's number, its units)
        heappush(events, (streams["demand"].draw(), DEMAND, 0, 0))
        if period:
            heappush(events, (period, REVIEW, 0, 0))
        while True:
            now, kind, number, units = heappop(events)
            if kind == FINAL:
                ordered = max(scenario.order_up_to - level - on_order, 0)
                emit((now, kind, 0, ordered, level, on_order + ordered))
                return {}
            if kind == REVIEW and now == scenario.stop_at:
                continue
            if kind == DEMAND:
                level = max(level - 1, 0) if mistake is Mistake.LOSES_SALES else level - 1
                heappush(events, (now + streams["demand"].draw(), DEMAND, 0, 0))
            elif kind == DELIVERY:
                level = scenario.order_up_to if mistake is Mistake.FILLS_UP else level + units
                on_order -= 0 if mistake is Mistake.STAYS_ON_ORDER else units
            may_order = not on_order or mistake is Mistake.IGNORES_ORDERS
            is_reviewed = kind == REVIEW if period else may_order
            ordered = self.amount_to_order(level, on_order) if is_reviewed else 0
            if ordered:
                on_order += ordered
                orders += 1
                due = now + streams["lag"].draw()
                heappush(events, (due, DELIVERY, orders, ordered))
            if period and kind == REVIEW:
                reviews += 1
                if ordered and mistake is Mistake.REVIEW_WAITS:
                    reviews_began, reviews = due, 0
                heappush(events, (reviews_began + (reviews + 1) * period, REVIEW, 0, 0))
            emit((now, kind, number, ordered, level, on_order))

    def amount_to_order(self, level: int, on_order: int) -> int:
        scenario: InventoryScenario = self.model.scenario
        tested = level + on_order
        if self.mistake in (Mistake.IGNORES_ORDERS, Mistake.TEST_IGNORES_ORDERS):
            tested = level
        if tested >= scenario.reorder_level:
            return 0
        match self.mistake:
            case Mistake.IGNORES_ORDERS | Mistake.AMOUNT_IGNORES_ORDERS:
                return scenario.order_up_to - level
            case Mistake.ORDERS_THE_DIFFERENCE:
                return scenario.order_up_to - scenario.reorder_level
            case Mistake.ORDERS_THE_MAXIMUM:
                return scenario.order_up_to
        return scenario.order_up_to - level - on_order


def inventory_variants(twin: ReferenceTwin) -> Iterator[Variant]:
    if isinstance(twin.model.scenario, InventoryScenario):
        for mistake in Mistake:
            mistaken = MistakenInventory(twin.model, twin.candidate)
            mistaken.mistake = mistake
            yield Variant(mistaken, "rule", mistake.value, subject=mistake.name)
