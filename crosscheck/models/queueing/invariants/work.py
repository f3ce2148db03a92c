"""A job gets exactly the service that it drew, whatever the speeds, shares and interruptions."""

import numpy as np

from crosscheck.models.base.invariants import Floats
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Running, Window

# A bound on what one step of arithmetic on times can lose, in units in the last place.
ROUNDING = 4


class Work(Check):
    """An unbroken service must end at the very time that the rules give.

    One that is shared or resumed may be off by the rounding of each step that re-timed it.
    """

    title = "no work is lost or gained"

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.resumes = facts.having(preemption="resume")
        self.piecemeal = self.resumes | facts.shares
        self.any_piecemeal = bool(self.piecemeal.any())
        self.done, self.slack = Running(), Running()

    def examine(self, w: Window) -> None:
        least, greatest = self.facts.work
        strange = (w.work < least[w.desk]) | (w.work > greatest[w.desk])
        self.blame(w, strange, w.arrival, "has a service time that it cannot have drawn")
        speed = self.facts.speeds[w.server_place]
        finished, whole = ~np.isnan(w.finish), ~self.piecemeal[w.station]
        self.note_cases(finished)
        due, until = w.resumed + w.work / speed, np.minimum(w.end, w.until)
        self.blame(w, whole & finished & (w.finish != due), w.finish, "finishes when it is not due")
        self.blame(w, whole & ~finished & (due < until), due, "is due to finish, and does not")
        lingers = (w.finish < until) & ~self.facts.may_block[w.desk]
        self.blame(w, lingers, w.finish, "finishes, and stays for no reason")
        if self.any_piecemeal:
            received, slack = self.pieces(w, speed)
            done = self.done.add(w, received * speed, ~w.continues)
            slack = self.slack.add(w, slack * speed + ROUNDING * np.spacing(w.work), ~w.continues)
            ended = np.minimum(w.served, w.until)
            short = ~whole & finished & (done < w.work - slack)
            self.blame(w, short, ended, "finishes with work left to do")
            self.blame(w, ~whole & (done > w.work + slack), ended, "has had more than its work")

    def pieces(self, w: Window, speed: Floats) -> tuple[Floats, Floats]:
        """Return each record's time on a whole server in this window, and its margin of error."""
        received = w.time_between(w.began, w.served)
        slack = ROUNDING * np.spacing(np.minimum(w.served, w.until))
        if self.facts.shares.any():
            state, shares = w.occupancy, self.facts.shares[w.station]
            servers = self.facts.servers[state.station]
            rates = servers / np.maximum(state.holding, servers) * self.facts.shares[state.station]
            gained = np.append(0.0, np.cumsum(state.durations(w.since, w.until) * rates))
            received = np.where(shares, gained[state.at_end] - gained[state.at_began], received)
            steps = state.changes[state.at_end] - np.append(0, state.changes)[state.at_began]
            grain = ROUNDING * (np.spacing(gained[state.at_end]) + np.spacing(w.work / speed))
            slack = np.where(shares, steps * (slack + grain), slack)
        return received, slack
