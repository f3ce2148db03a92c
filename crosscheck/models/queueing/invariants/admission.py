"""Who gets in, who is turned away, who gives up, and who has to stay where they are."""

from math import inf

import numpy as np

from crosscheck.models.base.invariants import next_of
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.ranges import exceeded, pairs, passed_over
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.records import ABANDONED, BALKED, COMPLETED, REJECTED


class Capacity(Check):
    title = "capacity holds"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool((facts.capacity < inf).any())

    def examine(self, w: Window) -> None:
        state = w.occupancy
        self.note_cases(state.present >= self.facts.capacity[state.station])
        overfull = state.present[state.at_queued] > self.facts.capacity[w.station]
        self.blame(w, overfull & (w.end > w.queued), w.queued, "is in a station above its capacity")


class Refusals(Check):
    title = "no job is turned away without cause"

    def examine(self, w: Window) -> None:
        facts = self.facts
        rejected, balked = w.outcome == REJECTED, w.outcome == BALKED
        refused = rejected | balked
        if not refused.any():
            return
        self.note_cases(True)
        self.blame(w, refused & (w.end != w.arrival), w.arrival, "is turned away, but stays")
        # It met at most those admitted by the end of its instant, less those that had left.
        state = w.occupancy
        order = w.in_order[np.argsort(w.station[w.in_order].astype(np.int16), kind="stable")]
        left = np.empty_like(order)
        left[order] = np.cumsum(~refused[order])
        turned = np.cumsum(np.bincount(state.at_queued[refused], minlength=len(state.time)))
        met = (state.joined - turned)[state.at_queued] - left
        room = met < facts.capacity[w.station]
        self.blame(w, rejected & room, w.arrival, "is rejected though there is room")
        moved = ~w.first & (w.station != np.roll(w.station, 1))
        self.blame(w, rejected & moved & facts.blocks[w.station], w.arrival, "is not blocked")
        may_balk = facts.balking[w.station] & w.new & (w.job > facts.initial_jobs)
        may_balk &= ~facts.unlimited[w.station]
        may_balk &= facts.has_shifts[w.station] | (met >= facts.servers[w.station])
        self.blame(w, balked & ~may_balk, w.arrival, "balks where it has no reason to")


class Patience(Check):
    title = "jobs wait as long as their patience allows"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return bool((facts.patience[0] < inf).any())

    def examine(self, w: Window) -> None:
        least, greatest = self.facts.patience
        self.note_cases((least[w.desk] < inf) & (w.start != w.arrival) & ~np.isnan(w.work))
        hasty = (w.outcome == ABANDONED) & (w.end < w.arrival + least[w.desk])
        self.blame(w, hasty, w.end, "abandons sooner than any patience of its own runs out")
        deadline = w.arrival + greatest[w.desk]
        waited_to = np.fmin(w.start, np.minimum(w.end, w.until))
        self.blame(w, waited_to > deadline, deadline, "waits on, though out of patience")


class Blocking(Check):
    title = "jobs are blocked only by a full station, and move on in turn"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return len(facts.servers) > 1 and bool(facts.blocks.any())

    def examine(self, w: Window) -> None:
        facts, state = self.facts, w.occupancy
        blocked = np.flatnonzero((w.outcome == COMPLETED) & (w.served < w.end))
        self.note_cases(len(blocked) > 0)
        target = next_of(w.station, 0)[blocked]
        since, until = w.served[blocked], w.end[blocked]
        instants = pairs(state.station, state.time)
        low = np.searchsorted(instants, pairs(target, since), side="right") - 1
        high = np.searchsorted(instants, pairs(target, until))
        needless = w.last[blocked] | ~facts.blocks[target] | (target == w.station[blocked])
        needless |= low < 0
        needless |= exceeded(-state.present, np.maximum(low, 0), high, -facts.capacity[target])
        self.blame(w, blocked[needless], w.served, "is blocked while its way is clear")
        turn = pairs(w.finish[blocked], np.zeros(len(blocked)))
        skipped = passed_over(target, since, until, turn, ~needless, until)
        self.blame(w, blocked[skipped], w.served, "is blocked, and a later one moves on first")
