"""The laws of stocks."""

from collections import deque
from math import inf

from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.accounts import Accounts
from crosscheck.models.pathways.invariants.entries import Entry, Job
from crosscheck.models.pathways.keys import PathwaysScenario, StockKeys

ROUNDING = (
    1e-15  # a sum of exact decimals differs from the plain one by less, relative to its terms
)


class Store:
    def __init__(self, name: str, keys: StockKeys) -> None:
        self.name = name
        self.level = keys.level
        self.capacity = inf if keys.capacity is None else keys.capacity
        self.takers: deque[tuple[Job, float]] = deque()
        self.putters: deque[tuple[Job, float]] = deque()


class Stocks:
    def __init__(
        self, checker: InvariantChecker, run: PathwaysScenario, accounts: Accounts
    ) -> None:
        self.accounts = accounts
        first = len(run.resources)
        self.stores = {float(p): Store(*named) for p, named in enumerate(run.stocks.items(), first)}
        self.touched: set[Store] = set()
        self.handlers = {
            **dict.fromkeys((records.TAKE, records.PUT), self.ask),
            **dict.fromkeys((records.TAKEN, records.STORED), self.serve),
        }
        if self.stores:
            self.conserved = checker.add_invariant(
                "stock is conserved, and stays within its bounds", True
            )
            self.order = checker.add_invariant(
                "takers and putters are served in order, when they can be", True
            )

    def ask(self, entry: Entry, job: Job) -> None:
        store = self.stores[entry.place]
        job.step = "take" if entry.event == records.TAKE else "put"
        (store.takers if job.step == "take" else store.putters).append((job, entry.amount))
        self.accounts.join_queue(job)
        self.touched.add(store)

    def serve(self, entry: Entry, job: Job) -> None:
        store = self.stores[entry.place]
        line, sign = (store.takers, -1) if entry.event == records.TAKEN else (store.putters, 1)
        if line.popleft() != (job, entry.amount):
            self.order.fail(f"{entry}: another is first in line at {store.name}")
        if sign > 0 and store.takers and store.takers[0][1] <= store.level:
            self.order.fail(f"{entry}: a taker from {store.name} could have been served first")
        level, slack = store.level + sign * entry.amount, ROUNDING * (store.level + entry.amount)
        self.conserved.note_cases(True)
        if not (abs(entry.value - level) <= slack and 0 <= entry.value <= store.capacity):
            self.conserved.fail(f"{entry}: {store.name} goes from {store.level} to {entry.value}")
        store.level, job.step = entry.value, ""
        self.accounts.leave_queue(job)
        self.accounts.assign(entry, job)
        self.touched.add(store)

    def at_rest(self, now: float) -> None:
        for store in self.touched:
            self.order.note_cases(bool(store.takers or store.putters))
            wanted = store.takers[0][1] if store.takers else inf
            offered = store.putters[0][1] if store.putters else inf
            if wanted <= store.level or (store.level + offered) * (1 + ROUNDING) < store.capacity:
                self.order.fail(f"after time {now:.10g}, {store.name} could serve a job that waits")
        self.touched.clear()
