"""Services and routes are what their streams gave.

Records do not show who drew first, so each stream's draws are compared as a whole.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from crosscheck.models.base.invariants import Bools, Ints, RedrawnStream, next_of
from crosscheck.models.base.jobs import Stream
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.records import COMPLETED

OUT = -1  # in place of a station


class ByStream:
    """Sorts records by the stream, if any, that their desks draw from."""

    def __init__(self, facts: Facts, streams: list[Stream | None]) -> None:
        desks = {stream.name: desk for desk, stream in enumerate(streams) if stream}
        self.desks = np.array([desks[stream.name] if stream else -1 for stream in streams])
        self.replays = {desk: RedrawnStream(facts.streams, name) for name, desk in desks.items()}

    def split(self, w: Window, wanted: Bools) -> Iterator[tuple[int, Ints]]:
        """Yield a desk that stands for each stream, with the places of its records."""
        desks = self.desks[w.desk]
        places = np.flatnonzero(wanted & (desks >= 0))
        places = places[np.argsort(desks[places], kind="stable")]
        found, starts = np.unique(desks[places], return_index=True)
        return zip(found.tolist(), np.split(places, starts)[1:], strict=True)


class Drawn(Check):
    title = "services and routes are those that were drawn"

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        stations = facts.layout.stations
        logged = {source.station for source in facts.layout.sources if source.services}
        desks = [(k, t) for k, station in enumerate(stations) for t in station.treatments]
        self.routes = [t.route for _, t in desks]
        self.services = ByStream(facts, [None if k in logged else t.service for k, t in desks])
        self.choices = ByStream(facts, [r.uniforms if r else None for r in self.routes])
        self.unspent: Counter[tuple[int, int]] = Counter()  # moves drawn less moves made

    def examine(self, w: Window) -> None:
        admitted = ~np.isnan(w.work) & ~w.continues
        admitted[w.old] = False
        for desk, places in self.services.split(w, admitted):
            drawn, works = self.services.replays[desk].take(len(places)), w.work[places]
            self.note_cases(True)
            if not np.array_equal(np.sort(drawn), np.sort(works)):
                strange = ~np.isin(works, drawn)
                culprits = places[strange] if strange.any() else places
                self.blame(
                    w, culprits, w.arrival, "has a service time that is not a draw of its own"
                )

        # A job that is blocked at the end has drawn its route, but has not moved.
        moved = w.outcome == COMPLETED
        went = np.where(w.last, OUT, next_of(w.station, OUT))
        for desk, places in self.choices.split(w, moved | (w.over & ~np.isnan(w.finish))):
            route = self.routes[desk]
            assert route is not None
            ways = np.array([*route.stations, OUT if route.leaving else route.possible[-1]])
            uniforms = self.choices.replays[desk].take(len(places))
            due = ways[np.cumsum(route.probabilities).searchsorted(uniforms, side="right")]
            self.note_cases(True)
            for sign, stations in (1, due), (-1, went[places[moved[places]]]):
                for station, count in zip(*np.unique(stations, return_counts=True), strict=True):
                    self.unspent[desk, int(station)] += sign * int(count)

    def conclude(self, metrics: Metrics, end: float) -> None:
        for (desk, station), count in self.unspent.items():
            if count < 0 and (route := self.routes[desk]):
                where = (
                    "out" if station == OUT else f"to {self.facts.layout.stations[station].name}"
                )
                self.fail(f"{route.key} sends {-count:,} more {where} than its draws do")
