"""The invariants of queues and networks."""

from typing import Any

from crosscheck.models.base.invariants import Floats, InvariantChecker
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants import (
    accounts,
    admission,
    drawn,
    order,
    paths,
    servers,
    sources,
    work,
)
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.records import FIELDS
from crosscheck.streams import Streams

CHECKS: tuple[type[Check], ...] = (
    paths.Conservation,
    paths.Clock,
    order.Ties,
    paths.Routes,
    sources.Arrivals,
    sources.ResponseTimeLaw,
    sources.Door,
    admission.Capacity,
    admission.Refusals,
    admission.Patience,
    admission.Blocking,
    servers.OneJobEach,
    servers.NoIdling,
    servers.Shifts,
    order.Discipline,
    order.Selection,
    order.Preemption,
    work.Work,
    drawn.Drawn,
    accounts.LittlesLaw,
    accounts.Utilization,
    accounts.Counts,
    accounts.Samples,
)

# Records to gather for each station with shifts and each source, which are examined one by one.
ROWS_A_PART = 64


class QueueingChecker(InvariantChecker):
    """Completes each slice with a census of the jobs present, so that none waits for the next."""

    def __init__(self, layout: Layout, run: RunKeys, streams: Streams) -> None:
        super().__init__(len(FIELDS))
        self.facts = facts = Facts(layout, run, streams)
        self.books = Books(facts)
        self.checks = [check(facts, self.books) for check in CHECKS if check.applies(facts)]
        self.invariants += self.checks
        self.window = Window.at_start(facts)
        sources = layout.sources
        parts = len(facts.rosters) + len(sources)
        self.least = max(1, ROWS_A_PART * (parts - 2) + sum(s.population for s in sources) // 8)

    def rows_to_gather(self) -> int:
        return self.least

    def examine(self, table: Floats, run: Any) -> None:
        census = self.tabulate(run.twin.census())
        paths.require_codes(self.checks[0], self.facts, table, census)
        self.window = self.window.then(table, census, run.now, run.over)
        self.books.enter(self.window)
        for check in self.checks:
            check.examine(self.window)

    def conclude(self, metrics: Metrics) -> None:
        for check in self.checks:
            check.conclude(metrics, self.window.until)
