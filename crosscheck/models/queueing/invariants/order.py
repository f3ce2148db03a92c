"""Whose turn it is: among events of one instant, waiting jobs, idle servers and victims."""

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, next_of, previous_of
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.ranges import Pairs, pairs, passed_over
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.records import ABANDONED, BALKED, COMPLETED, PREEMPTED, REJECTED


class Ties(Check):
    """Looks at the events that emit a record, and that were pending before their instant."""

    title = "simultaneous events keep their order"

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        first = facts.run.ties == "arrivals_first"
        self.arrival_kind = 0 if first else 3
        # A user who does not think comes back at once, but only after the last job has left.
        self.ranks_arrivals = not (first and any(s.population for s in facts.layout.sources))
        # Sharing re-times completions, and blocking can delay a record within its instant.
        self.prompt = ~facts.may_block & np.repeat(~facts.shares, facts.classes)

    def examine(self, w: Window) -> None:
        ends = w.departure[w.in_order]
        if not (ends[1:] == ends[:-1]).any():
            return
        kind = np.full(len(ends), -1)
        kind[(w.outcome == COMPLETED) & (w.resumed < w.end) & self.prompt[w.desk]] = 1
        kind[(w.outcome == ABANDONED) & (w.arrival < w.end)] = 2
        if self.ranks_arrivals:
            kind[w.new & ((w.outcome == REJECTED) | (w.outcome == BALKED))] = self.arrival_kind
        events = w.in_order[kind[w.in_order] >= 0]
        rank, time = pairs(kind, w.job)[events], w.end[events]
        self.note_cases(time[1:] == time[:-1])
        late = (time[1:] == time[:-1]) & (rank[1:] < rank[:-1])
        self.blame(w, events[1:][late], w.end, "has its event after one that it should precede")


class RankingCheck(Check):
    """Knows how each station's discipline ranks its jobs."""

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.by_work = facts.having(discipline="sjf")
        self.direction = np.where(facts.having(discipline="lifo"), -1.0, 1.0)
        self.priority = facts.priority * np.repeat(
            facts.having(discipline="priority"), facts.classes
        )
        self.revisited = np.zeros(len(facts.servers), dtype=np.bool_)
        for visit in facts.layout.visits():
            self.revisited[[station for station, _ in facts.layout.after(visit)]] = True

    def ranks(self, w: Window) -> Pairs:
        """Job numbers give the order of admission only where all jobs come from outside."""
        admission = np.where(self.revisited[w.station], w.arrival, w.job)
        merit = np.where(self.by_work[w.station], w.work, self.priority[w.desk])
        return pairs(merit, admission * self.direction[w.station])


class Discipline(RankingCheck):
    title = "jobs are served in the order of the discipline"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return not (
            facts.having(discipline="random") | facts.having(discipline="processor_sharing")
        ).all()

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.ordered = ~facts.having(discipline="random")
        # A job that gains a claim as it waits does not preempt, so a newcomer may get ahead of it.
        self.may_jump = facts.preempts & facts.has_shifts

    def examine(self, w: Window) -> None:
        chosen = w.holds & self.ordered[w.station]
        chosen &= ~(self.may_jump[w.station] & (w.resumed == w.arrival))
        others = (w.occupancy.present - w.occupancy.holding)[w.occupancy.at_began]
        self.note_cases(chosen & (others > 0))
        line = w.desk - w.job_class * ~self.facts.by_class[w.station]
        skipped = passed_over(line, w.queued, w.began, self.ranks(w), chosen, w.began)
        self.blame(w, skipped, w.queued, "waits, and a job that should follow it is served first")


class Preemption(RankingCheck):
    title = "only the least urgent job is preempted, and whenever it should be"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool(facts.preempts.any())

    def examine(self, w: Window) -> None:
        spells = w.by_server
        heirs = next_of(spells, 0)
        rightful = (
            (w.server_place[heirs] == w.server_place[spells])
            & (w.arrival[heirs] == w.end[spells])
            & (w.resumed[heirs] == w.end[spells])
            & (self.priority[w.desk[heirs]] < self.priority[w.desk[spells]])
        )
        self.note_cases(w.outcome == PREEMPTED)
        wronged = spells[(w.outcome[spells] == PREEMPTED) & ~rightful]
        self.blame(w, wronged, w.end, "is preempted, but not by a more urgent newcomer")
        # Without shifts, whoever begins to wait ranks behind everyone in service.
        strict = (self.facts.preempts & ~self.facts.has_shifts)[w.station]
        since = np.where(w.began < w.served, np.nextafter(w.began, -np.inf), np.inf)
        waits = strict & (w.queued < w.began)
        spared = passed_over(w.station, since, w.served, -self.ranks(w), waits, w.queued)
        self.blame(w, spared, w.began, "is served on while a more urgent job waits")


def selects(facts: Facts) -> Bools:
    """Say which stations choose among servers by a rule that the records can confirm."""
    by_rule = facts.by_station(lambda s: s.keys.selection not in ("random", "cyclic", "least_used"))
    chooses: Bools = by_rule & (facts.servers > 1) & ~facts.shares
    return chooses


class Selection(Check):
    """Sets each choice of an idle server beside the others that are chosen later in the window."""

    title = "idle servers are chosen by the selection rule"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool(selects(facts).any())

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.selects = selects(facts)
        self.by_idleness = facts.having(selection="longest_idle")
        self.slowness = -facts.speeds * np.repeat(facts.having(selection="fastest"), facts.servers)
        self.vacated: Floats = np.zeros(len(facts.speeds))

    def examine(self, w: Window) -> None:
        spells = w.by_server
        server, end = w.server_place[spells], w.end[spells]
        idle_since = np.where(
            server == previous_of(server, -1), previous_of(end, 0.0), self.vacated[server]
        )
        np.maximum.at(self.vacated, server, np.where(end < np.inf, end, 0.0))
        from_idle = self.selects[w.station[spells]] & (idle_since < w.resumed[spells])
        spells, server, idle_since = spells[from_idle], server[from_idle], idle_since[from_idle]
        station, taken = w.station[spells], w.resumed[spells]
        merit = np.where(self.by_idleness[station], idle_since, self.slowness[server])
        fresh = taken >= w.since
        busy = w.occupancy.holding[w.occupancy.at_began[spells]]
        self.note_cases(fresh & (busy < self.facts.servers[station]))
        skipped = passed_over(station, idle_since, taken, pairs(merit, server), fresh, taken)
        self.blame(w, spells[skipped], w.resumed, "gets a server that had been wrongly passed over")
