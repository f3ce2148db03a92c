"""Servers take one job at a time, and as many of them work as can and may."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, next_of, outside
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.ranges import Pairs, pairs
from crosscheck.models.queueing.invariants.window import Window


class OneJobEach(Check):
    title = "a server has one job at a time"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return not facts.pooled.all() or bool(facts.by_class.any())

    def examine(self, w: Window) -> None:
        facts = self.facts
        unknown = w.holds & outside(w.server, 1, facts.servers[w.station])
        self.blame(w, unknown, w.began, "has a server that the station lacks")
        self.check_turns(w, w.by_server, w.server_place, "takes a server that another job holds")
        if facts.by_class.any():
            heads = w.in_order[(w.holds & facts.by_class[w.station])[w.in_order]]
            heads = heads[np.argsort(w.desk[heads], kind="stable")]
            self.check_turns(w, heads, w.desk, "is served beside another job of its class")

    def check_turns(self, w: Window, spells: Ints, held: Ints, fault: str) -> None:
        earlier, later = spells[:-1], spells[1:]
        self.note_cases(held[earlier] == held[later])
        overlaps = (held[earlier] == held[later]) & (w.began[later] < w.end[earlier])
        self.blame(w, later[overlaps], w.began, fault)


class NoIdling(Check):
    """Stations with shifts are left to `Shifts`."""

    title = "no server is idle beside a waiting job"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return not facts.has_shifts.all()

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        # How many must be in service for a job to wait. Where servers are pooled none waits.
        self.enough = np.where(facts.pooled, np.inf, facts.servers)
        self.enough[facts.has_shifts | facts.by_class] = 0

    def examine(self, w: Window) -> None:
        state = w.occupancy
        crowded = (state.present > state.holding) | (state.present > 1)
        self.note_cases(crowded & ~self.facts.has_shifts[state.station])
        idling = (state.present > state.holding) & (state.holding < self.enough[state.station])
        if idling.any():
            instant = np.flatnonzero(idling)[state.time[idling].argmin()]
            self.fail(waiter(w, w.station == state.station[instant], state.time[instant]))
        if self.facts.by_class.any():
            self.check_classes(w)

    def check_classes(self, w: Window) -> None:
        """Under class sharing, a job waits only while a classmate is in service."""
        sharing = self.facts.by_class[w.station]
        serving, waits = sharing & w.holds, sharing & (w.queued < w.began)
        begins, ends, joins, leaves = (
            np.sort(pairs(w.desk, times)[which])
            for times, which in (
                (w.began, serving),
                (w.end, serving),
                (w.queued, waits),
                (w.began, waits),
            )
        )
        moments = np.concatenate((joins, ends))

        def passed(times: Pairs) -> Ints:
            return np.searchsorted(times, moments, side="right")

        idling = (passed(joins) > passed(leaves)) & (passed(begins) == passed(ends))
        for moment in moments[idling][:1]:
            self.fail(waiter(w, w.desk == moment.real, moment.imag))


def waiter(w: Window, among: Bools, time: float) -> str:
    waits = among & (w.queued <= time) & (time < w.began)
    return f"{w.name(int(waits.argmax()), time)} waits beside an idle server"


@dataclass(frozen=True)
class Duty:
    """A station after each instant of a stretch at which its jobs or its shift change."""

    time: Floats
    until: float
    present: Ints
    holding: Ints
    on_duty: Ints
    most_on_duty: Ints  # at that instant, within which a shift too short for the clock may pass


class Shifts(Check):
    """On its way through the shifts it enters the time on duty in the books."""

    title = "as many servers work as the shift allows"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool(facts.rosters)

    def examine(self, w: Window) -> None:
        state, facts = w.occupancy, self.facts
        starts = np.zeros(len(state.time), dtype=np.bool_)
        starts[state.at_began[w.resumed >= w.since]] = True
        for station in facts.rosters:
            here = slice(*np.searchsorted(state.station, [station, station + 1]))
            for duty in self.duties(w, station, here):
                self.check(w, station, duty, state.time[here][starts[here]])
                working = np.maximum(duty.on_duty, duty.holding)
                self.books.enter_duty(station, duty.time, next_of(duty.time, duty.until), working)

    def duties(self, w: Window, station: int, here: slice) -> Iterator[Duty]:
        state = w.occupancy
        changes = state.time[here]
        present, holding = np.append(0, state.present[here]), np.append(0, state.holding[here])
        # Only when the run is over has every event of the window's last instant happened.
        beyond = np.nextafter(w.until, np.inf) if w.over else w.until
        if not beyond < np.inf:
            return
        for since, until, begins, servers in self.facts.rosters[station].stretches(w.since, beyond):
            inside = changes[slice(*np.searchsorted(changes, [since, until]))]
            time = np.union1d(inside, np.maximum(begins[:-1], since))
            jobs = np.searchsorted(changes, time, side="right")
            shift = np.searchsorted(begins, time, side="right") - 1
            most = servers[shift]
            fleeting = np.flatnonzero((begins[:-1] == begins[1:]) & (begins[:-1] >= since))
            np.maximum.at(most, np.searchsorted(time, begins[fleeting]), servers[fleeting])
            yield Duty(
                time, min(until, w.until), present[jobs], holding[jobs], servers[shift], most
            )

    def check(self, w: Window, station: int, duty: Duty, starts: Floats) -> None:
        idling = (duty.present > duty.holding) & (duty.holding < duty.on_duty)
        self.forbid(idling, lambda i: waiter(w, w.station == station, duty.time[i]))
        self.note_cases((duty.present > 0) & (duty.on_duty < self.facts.servers[station]))
        if self.facts.preempts[station]:
            self.check_claims(w, station, duty)
            return
        overtime = duty.time[np.maximum(duty.holding, 1) > duty.most_on_duty]
        for time in overtime[np.isin(overtime, starts)][:1]:
            starters = (w.station == station) & (w.resumed == time)
            self.blame(w, starters, w.resumed, "starts, though no server on duty is free")

    def check_claims(self, w: Window, station: int, duty: Duty) -> None:
        """A job starts only with a claim, and a newcomer that has one does not wait."""
        here, priority = w.station == station, self.facts.priority[w.desk]
        first, last = duty.time[0], duty.until
        for level in np.unique(priority[here]):
            rivals = here & w.holds & (priority <= level)
            begins, ends = np.sort(w.began[rivals]), np.sort(w.end[rivals])
            equals = here & (priority == level)

            starters = np.flatnonzero(equals & (w.resumed >= first) & (w.resumed < last))
            time = w.resumed[starters]
            throughout = begins.searchsorted(time) - ends.searchsorted(time, "right")
            allowed = duty.most_on_duty[duty.time.searchsorted(time, "right") - 1]
            culprits = starters[np.maximum(throughout, 0) >= allowed]
            self.blame(w, culprits, w.resumed, "starts, though no server on duty is free")

            waits = equals & ~w.continues & (w.arrival < w.began) & ~self.facts.may_block.any()
            waiters = np.flatnonzero(waits & (w.arrival > first) & (w.arrival < last))
            time = w.arrival[waiters]
            at_all = begins.searchsorted(time, "right") - ends.searchsorted(time)
            culprits = waiters[at_all < duty.on_duty[duty.time.searchsorted(time, "right") - 1]]
            self.blame(w, culprits, w.arrival, "waits, though it has a claim to a server on duty")
