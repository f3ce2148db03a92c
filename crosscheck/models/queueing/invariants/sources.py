"""Jobs come when their sources say, and only while the door is open."""

from collections import Counter
from collections.abc import Iterator
from math import inf

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, RedrawnStream, RedrawnTimes
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Running, Window
from crosscheck.models.queueing.layout import Source


def traceable(facts: Facts, closed: bool) -> list[Source]:
    """Return the sources of single jobs whose records no other source's could be taken for."""
    sources = facts.layout.sources
    ways = Counter((s.station, job_class) for s in sources for job_class in set(s.job_classes))
    return [
        source
        for source in sources
        if bool(source.population) == closed
        and source.batch is None
        and all(ways[source.station, job_class] == 1 for job_class in source.job_classes)
    ]


class SourceCheck(Check):
    """Sets the records of each source's jobs beside its stream."""

    def __init__(self, facts: Facts, books: Books, closed: bool) -> None:
        super().__init__(facts, books)
        self.sources = traceable(facts, closed)
        self.replays = [RedrawnStream(facts.streams, source.times.name) for source in self.sources]
        self.numbers = np.zeros(len(facts.priority))  # of each desk's source, from 1
        for number, source in enumerate(self.sources, 1):
            self.numbers[[facts.desk(source.station, c) for c in source.job_classes]] = number
        self.source_of = Running()

    def source_numbers(self, w: Window) -> Floats:
        entering = w.new & (w.job > self.facts.initial_jobs)
        return self.source_of.add(w, self.numbers[w.desk] * entering, w.first)

    def by_source(self, numbers: Floats, wanted: Bools) -> Iterator[Ints]:
        places = np.flatnonzero(wanted)
        places = places[np.argsort(numbers[places], kind="stable")]
        bounds = np.searchsorted(numbers[places], np.arange(1, len(self.sources) + 1))
        return iter(np.split(places, bounds)[1:])

    def check_none_missed(self, upcoming: list[float], metrics: Metrics, end: float) -> None:
        run = self.facts.run
        door = min(time for time in (run.close_at, run.stop_at, inf) if time is not None)
        if run.close_after is not None and (metrics["arrivals"] or 0) >= run.close_after:
            return
        for source, time in zip(self.sources, upcoming, strict=True):
            if time <= door and time < inf:
                self.fail(f"a job is due from {source.times.key} at time {time}, and never comes")


class Arrivals(SourceCheck):
    title = "jobs arrive when they are due"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool(traceable(facts, closed=False))

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books, closed=False)
        pairs = zip(self.replays, self.sources, strict=True)
        self.schedules = [RedrawnTimes(replay, source.absolute) for replay, source in pairs]

    def examine(self, w: Window) -> None:
        due = w.arrival.copy()
        arrivals = self.by_source(self.source_numbers(w), w.new)
        for schedule, places in zip(self.schedules, arrivals, strict=True):
            due[places] = schedule.take(len(places))
            self.note_cases(len(places) > 0)
        self.blame(w, due != w.arrival, w.arrival, "arrives when its source has no job due")

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.check_none_missed([schedule.upcoming() for schedule in self.schedules], metrics, end)


class ResponseTimeLaw(SourceCheck):
    """N = X (R + Z), cycle by cycle: each user comes back one think time after leaving.

    Summed over a run, the users' time is then exactly their response times and their think times.
    """

    title = "the response-time law"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool(traceable(facts, closed=True))

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books, closed=True)
        pairs = zip(self.replays, self.sources, strict=True)
        self.returns = [replay.take(source.population) for replay, source in pairs]

    def examine(self, w: Window) -> None:
        due, numbers = w.arrival.copy(), self.source_numbers(w)
        moves = zip(self.by_source(numbers, w.new), self.by_source(numbers, w.leaves), strict=True)
        for place, (come, gone) in enumerate(moves):
            later = np.sort(w.departure[gone]) + self.replays[place].take(len(gone))
            never = np.full(max(len(come) - len(gone) - len(self.returns[place]), 0), inf)
            returns = np.sort(np.concatenate((self.returns[place], later, never)))
            self.note_cases(len(come) > 0 and len(gone) > 0)
            due[come], self.returns[place] = returns[: len(come)], returns[len(come) :]
        self.blame(w, due != w.arrival, w.arrival, "arrives when no user's think time ends")

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.check_none_missed([float(r.min(initial=inf)) for r in self.returns], metrics, end)


class Door(Check):
    title = "no job comes through a closed door"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return facts.run.close_at is not None or facts.run.close_after is not None

    def examine(self, w: Window) -> None:
        run = self.facts.run
        if run.close_at is not None:
            self.blame(w, w.entered > run.close_at, w.entered, "arrives after close_at")
        if run.close_after is not None:
            self.blame(w, w.job > run.close_after, w.entered, "is more than close_after allows")

    def conclude(self, metrics: Metrics, end: float) -> None:
        """It was put to the test if it shut while some source had more to give."""
        run, arrivals = self.facts.run, metrics["arrivals"] or 0
        given = sum(source.times.distribution.length or inf for source in self.facts.layout.sources)
        by_time = run.close_at is not None and (run.stop_at is None or run.stop_at > run.close_at)
        by_count = run.close_after is not None and arrivals >= run.close_after
        self.note_cases((by_time or by_count) and given + self.facts.initial_jobs > arrivals)
