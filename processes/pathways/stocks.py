"""A stock: like `simpy.Container`, but a taker or putter is served the moment that it can be."""

from __future__ import annotations

import operator
from collections import deque
from typing import Any, ClassVar

from simpy.resources.base import BaseResource, Get, Put

from processes.pathways import records
from processes.pathways.arithmetic import on_grid
from processes.pathways.conditions import Watcher
from processes.pathways.job import Job, Run
from processes.pathways.plan import StockPlan
from processes.pathways.statistics import TimeWeighted

LARGEST_AMOUNT = 1e30


class StockTake(Get["Stock"]):
    """A job's wait until the stock has an amount."""

    def __init__(self, stock: Stock, job: Job, amount: float) -> None:
        self.job = job
        self.amount = stock.check_amount(job, amount)
        stock.record(records.TAKE, self)
        super().__init__(stock)
        stock._trigger_put(self)  # SimPy would offer the room to the putters an event later.


class StockPut(Put["Stock"]):
    """A job's wait until the stock has room for an amount."""

    def __init__(self, stock: Stock, job: Job, amount: float) -> None:
        self.job = job
        self.amount = stock.check_amount(job, amount)
        stock.record(records.PUT, self)
        super().__init__(stock)


class FifoQueue(deque[Any]):
    """First come, first served. SimPy pops by index, and here that is always the first."""

    def pop(self, index: int = 0) -> Any:
        return self.popleft()


class Stock(BaseResource[StockPut, StockTake]):
    """A level between 0 and `capacity`, with a queue of takers and a queue of putters."""

    PutQueue: ClassVar[Any] = FifoQueue
    GetQueue: ClassVar[Any] = FifoQueue

    def __init__(self, run: Run, watcher: Watcher, name: str, index: int, plan: StockPlan) -> None:
        super().__init__(run.env, plan.capacity)
        self.watcher = watcher
        self.name = name
        self.index = index
        self.place = len(run.plan.resources) + index  # its code in the records
        self.level: TimeWeighted = TimeWeighted(plan.level, run.plan.warmup)
        self.add = on_grid(operator.add, plan.grid)
        self.subtract = on_grid(operator.sub, plan.grid)

    def check_amount(self, job: Job, amount: float) -> float:
        if not 0 <= amount <= LARGEST_AMOUNT:
            raise job.halt("amount", self.name, amount)
        return amount

    def record(self, code: int, event: StockTake | StockPut, level: float | None = None) -> None:
        job = event.job
        job.record(code, line=job.line, place=self.place, amount=event.amount, value=level)

    def _do_get(self, event: StockTake) -> bool:
        if event.amount > self.level.value:
            return False
        new_level = self.subtract(self.level.value, event.amount)
        self._serve(event, records.TAKEN, new_level)
        return True

    def _do_put(self, event: StockPut) -> bool:
        new_level = self.add(self.level.value, event.amount)
        if new_level > self.capacity:
            return False
        self._serve(event, records.STORED, new_level)
        self._trigger_get(event)  # The takers go before the next putter.
        return True

    def _serve(self, event: StockTake | StockPut, code: int, new_level: float) -> None:
        self.level.set(new_level, self._env.now)
        self.record(code, event, new_level)
        self.watcher.changed(self)
        event.succeed()
