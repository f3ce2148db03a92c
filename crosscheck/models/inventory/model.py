"""How the twins of the (s, S) inventory system are called."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from crosscheck.errors import InputError
from crosscheck.models.base.clock import Clock, TimeKey, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.length import RunLength, gaps_in, refuse_endless
from crosscheck.models.base.model import Model, Starter
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import Metrics, Record, ratio
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.views import Views
from crosscheck.models.inventory.keys import (
    EVENTS,
    InventoryRecord,
    InventoryScenario,
    review_period,
    with_cost,
)
from crosscheck.models.inventory.views import InventoryViews
from crosscheck.models.inventory.warnings import InventoryWarnings
from crosscheck.streams import Input, Streams
from crosscheck.streams.properties import refuse_bursts
from events import inventory


class Inventory(Model[InventoryScenario]):
    schema = InventoryScenario
    units: ClassVar = dict.fromkeys(
        ("time", "span", "holding_area", "shortage_area", "lag_time"), "time"
    )

    def check(self) -> None:
        scenario = self.scenario
        if scenario.reorder_level > scenario.order_up_to:
            raise InputError(
                f"reorder_level: found {scenario.reorder_level}, "
                f"but it cannot be above order_up_to ({scenario.order_up_to})"
            )
        refuse_endless("demand", self.length.expected_draws()["demand"])
        refuse_bursts("demand", scenario.demand, scenario.stop_at)
        if period := review_period(scenario):
            refuse_endless("review", scenario.stop_at / period)

    def inputs(self) -> dict[str, Input]:
        scenario = self.scenario
        return {"demand": Input(scenario.demand, 0, ends=True), "lag": Input(scenario.lag, 1)}

    def policy(self) -> dict[str, Any]:
        scenario = self.scenario
        return {
            "reorder_level": scenario.reorder_level,
            "order_up_to": scenario.order_up_to,
            "review": review_period(scenario),
            "orders_outstanding": float(scenario.orders_outstanding),
            "stop_at": scenario.stop_at,
        }

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.inventory import simulate

        demand, lag = streams["demand"].draw, streams["lag"].draw
        return simulate(**self.policy(), demand=demand, lag=lag, record=record)

    def prepare_events(self, streams: Streams) -> Starter:
        demand, lag = streams["demand"], streams["lag"]
        return lambda record, events: inventory.Inventory(
            events, **self.policy(), demand=demand, lag=lag, record=record
        )

    def timing(self) -> Timing:
        scenario = self.scenario
        return Timing(
            fixed_times=[
                TimeKey("demand", scenario.demand),
                TimeKey("review", review_period(scenario)),
            ],
            steps=[TimeKey("lag", scenario.lag)],
            thresholds=[scenario.stop_at],
            reach=scenario.stop_at,
        )

    def with_ticks(self, clock: Clock) -> Self:
        return self.changed(**clock.keys(self.scenario, "demand", "lag", "review", "stop_at"))

    def metrics(self, totals: Any) -> Metrics:
        span = totals["span"]
        return with_cost(
            self.scenario,
            {
                "demand": totals["demands"] / span,
                "order": totals["ordered"] / span,
                "setup_frequency": totals["setups"] / span,
                "holding": totals["holding_area"] / span,
                "shortage": totals["shortage_area"] / span,
                "lag": ratio(totals["lag_time"], totals["lags"]),
            },
        )

    def record_format(self) -> RecordFormat:
        return InventoryRecords(labels={"event": EVENTS})

    @property
    def length(self) -> RunLength:
        return InventoryLength(self.scenario)

    @property
    def warnings(self) -> InventoryWarnings:
        return InventoryWarnings(self.scenario, self.inputs(), self.clock, self)

    @property
    def views(self) -> Views:
        return InventoryViews(self.scenario)

    @property
    def theory(self) -> Theory:
        from crosscheck.models.inventory.theory import InventoryTheory  # which loads SciPy

        return InventoryTheory(self.scenario)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.inventory.invariants import InventoryChecker

        return InventoryChecker(self.scenario, self.streams())


class InventoryRecords(RecordFormat):
    row_type = InventoryRecord
    whole_numbers = ("delivered", "ordered", "level", "on_order")
    instant = "time"


@dataclass(frozen=True)
class InventoryLength(RunLength):
    scenario: InventoryScenario

    def expected_draws(self) -> dict[str, float]:
        demand = self.scenario.demand
        return {"demand": demand.length or gaps_in(self.scenario.stop_at, demand.mean)}

    def fixed_horizon(self) -> float:
        return self.scenario.stop_at

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        stop_at, period = self.scenario.stop_at, review_period(self.scenario)
        reviews = stop_at / period if period else 0
        all_events = self.expected_draws()["demand"] + reviews
        return {"stop_at": stop_at * events / all_events} if all_events > events else {}
