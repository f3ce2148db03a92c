"""The start of a run on the event twin, for what neither the keys nor the metrics can tell."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

from crosscheck.errors import Halted
from crosscheck.models.base.model import SLICE, EventRun, Model
from crosscheck.models.base.results import Row
from crosscheck.models.base.warnings import Figures, as_figures
from events.lists import EventList
from events.lists.heap import HeapList

MOST_RECORDS_PER_EVENT = 20  # on average, since one event may be a huge batch


@dataclass(frozen=True)
class Trial:
    """The first `events` of the first replication. Nothing is run until it is asked for.

    A halt only ends a trial, and is left for the run itself to report.
    """

    model: Model[Any]
    events: int

    @cached_property
    def records(self) -> list[Any]:
        """Its records, each as the model's `row_type`."""
        rows: list[Row] = []
        most = MOST_RECORDS_PER_EVENT * self.events

        def keep(row: Row) -> None:
            if len(rows) < most:
                rows.append(row)

        with suppress(Halted):
            run = self.model.event_twin(self.model.streams(), keep, HeapList())
            advance_by(run, self.events)
        return list(map(self.model.records.row_type._make, rows))

    @cached_property
    def figures(self) -> Figures:
        """Its metrics, which are all 0 if it halts."""
        for run, _ in self.stages(doublings=0):
            return as_figures(self.model.metrics(run.totals()))
        return as_figures({})

    def stages(self, doublings: int) -> Iterator[tuple[Any, EventList]]:
        """Yield the run and its event list several times, each after twice as many events."""
        events = HeapList()
        done = 0
        with suppress(Halted):
            run = self.model.event_twin(self.model.streams(), None, events)
            for halvings in range(doublings, -1, -1):
                wanted = self.events // 2**halvings
                advance_by(run, wanted - done)
                done = wanted
                yield run, events
                if run.over:
                    return


def advance_by(run: EventRun, events: int) -> None:
    for done in range(0, events, SLICE):
        run.advance(inf, min(SLICE, events - done))
