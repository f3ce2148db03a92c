"""The invariants of queues and networks: what must hold in any run, checked from its records.

The records come a slice at a time. Each slice becomes a `Window` of NumPy columns, which is added
to the `RunSums` and then shown to every `Check` that applies to the scenario. At the end of the
run, the checks in `reported` set the reported metrics beside those sums.
"""

from typing import Any

from crosscheck.models.base.invariants import Floats, InvariantChecker
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants import (
    admission,
    order,
    paths,
    reported,
    servers,
    sources,
    work,
)
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.sums import RunSums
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
    work.Draws,
    reported.LittlesLaw,
    reported.Utilization,
    reported.Counts,
    reported.Samples,
)

# Sources and stations with shifts are examined one by one, and users are sorted in every window.
# The more of them there are, the more records it takes to make a window worth its fixed cost.
ROWS_PER_LOOP = 64
USERS_PER_ROW = 8


class QueueingChecker(InvariantChecker):
    """Completes each slice with a snapshot of the jobs present, so none waits for the next."""

    def __init__(self, layout: Layout, run: RunKeys, streams: Streams) -> None:
        super().__init__(len(FIELDS))
        self.scenario = scenario = ScenarioArrays(layout, run, streams)
        self.sums = RunSums(scenario)
        self.checks = [check(scenario, self.sums) for check in CHECKS if check.applies(scenario)]
        self.invariants += self.checks
        self.window = Window.at_start(scenario)

        loops = int(scenario.has_shifts.sum()) + len(layout.sources)
        users = sum(source.population for source in layout.sources)
        self.least_rows = ROWS_PER_LOOP * (loops - 2) + users // USERS_PER_ROW

    def rows_to_gather(self) -> int:
        return max(1, self.least_rows)

    def examine(self, table: Floats, run: Any) -> None:
        snapshot = self.tabulate(run.twin.snapshot())
        conservation = self.checks[0]
        for records in table, snapshot:
            paths.require_known_codes(conservation, self.scenario, records)
        self.window = self.window.following(table, snapshot, run.now, run.over)
        self.sums.add(self.window)
        for check in self.checks:
            check.examine(self.window)

    def conclude(self, metrics: Metrics) -> None:
        for check in self.checks:
            check.conclude(metrics, self.window.until)
