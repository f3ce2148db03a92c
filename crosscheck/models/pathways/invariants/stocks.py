"""The invariants of stocks: their levels, and the order in which takers and putters are served."""

from collections import deque
from math import inf
from typing import NamedTuple

from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.state import Job, Record
from crosscheck.models.pathways.invariants.sums import Sums
from crosscheck.models.pathways.keys import PathwaysScenario, StockKeys

# A sum of exact decimals differs from the plain sum by less than this, relative to its terms.
ROUNDING = 1e-15


class Waiter(NamedTuple):
    job: Job
    amount: float


class Stock:
    """One stock, as the records have left it."""

    def __init__(self, name: str, keys: StockKeys) -> None:
        self.name = name
        self.level = keys.level
        self.capacity = inf if keys.capacity is None else keys.capacity
        self.takers: deque[Waiter] = deque()
        self.putters: deque[Waiter] = deque()

    def can_serve_taker(self) -> bool:
        return bool(self.takers) and self.takers[0].amount <= self.level

    def can_serve_putter(self) -> bool:
        """Say whether the first putter's amount would fit, however the sum were rounded."""
        if not self.putters:
            return False
        level = self.level + self.putters[0].amount
        return level * (1 + ROUNDING) < self.capacity


class StockChecks:
    def __init__(self, checker: InvariantChecker, run: PathwaysScenario, sums: Sums) -> None:
        self.sums = sums
        first_place = len(run.resources)  # Records number the stocks after the resources.
        self.stocks: dict[float, Stock] = {
            place: Stock(name, run.stocks[name])
            for place, name in enumerate(run.stocks, first_place)
        }
        self.changed: set[Stock] = set()  # at this instant
        if self.stocks:
            self.conservation = checker.add_invariant(
                "stock is conserved, and stays within its bounds", conditional=True
            )
            self.order = checker.add_invariant(
                "takers and putters are served in order, when they can be", conditional=True
            )

    def join_line(self, record: Record, job: Job) -> None:
        stock = self.stocks[record.place]
        waiter = Waiter(job, record.amount)
        if record.event == records.TAKE:
            job.waiting_in = "take"
            stock.takers.append(waiter)
        else:
            job.waiting_in = "put"
            stock.putters.append(waiter)
        self.sums.join_queue(job)
        self.changed.add(stock)

    def serve(self, record: Record, job: Job) -> None:
        stock = self.stocks[record.place]
        amount, new_level = record.amount, record.value
        is_taker = record.event == records.TAKEN
        line = stock.takers if is_taker else stock.putters
        if line.popleft() != (job, amount):
            self.order.fail(f"{record}: another is first in line at {stock.name}")
        if not is_taker and stock.can_serve_taker():
            self.order.fail(f"{record}: a taker from {stock.name} could have been served first")

        self.conservation.note_cases(True)
        expected = stock.level - amount if is_taker else stock.level + amount
        margin = ROUNDING * (stock.level + amount)
        adds_up = abs(new_level - expected) <= margin
        if not (adds_up and 0 <= new_level <= stock.capacity):
            self.conservation.fail(f"{record}: {stock.name} goes from {stock.level} to {new_level}")
        stock.level = new_level
        job.waiting_in = ""
        self.sums.leave_queue(job)
        self.sums.set_level(record, job)
        self.changed.add(stock)

    def check_end_of_instant(self, now: float) -> None:
        for stock in self.changed:
            if not (stock.takers or stock.putters):
                continue
            self.order.note_cases(True)
            if stock.can_serve_taker() or stock.can_serve_putter():
                self.order.fail(f"after time {now:.10g}, {stock.name} could serve a job that waits")
        self.changed.clear()
