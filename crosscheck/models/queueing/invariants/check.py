"""What the invariants of queues have in common."""

from typing import ClassVar

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, TrackedInvariant
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Window


class Check(TrackedInvariant):
    """It counts as exercised only once it has had a case to `witness`."""

    title: ClassVar[str]

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(self.title, conditional=True)
        self.facts, self.books = facts, books

    @staticmethod
    def applies(facts: Facts) -> bool:
        return True

    def examine(self, w: Window) -> None:
        """Check the next stretch of the run."""

    def conclude(self, metrics: Metrics, end: float) -> None:
        """Check what the run reported."""

    def blame(self, w: Window, culprits: Bools | Ints, times: Floats, fault: str) -> None:
        """Fail if any record is among `culprits`, naming the one with the earliest of `times`."""
        places = np.flatnonzero(culprits) if culprits.dtype == np.bool_ else culprits
        if len(places) and not self.violation:
            place = places[times[places].argmin()]
            self.fail(f"{w.name(place, times[place])} {fault}")
