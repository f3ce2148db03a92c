"""Each job's records tell one story: it comes, goes from station to station, and leaves."""

import numpy as np

from crosscheck.models.base.invariants import (
    Floats,
    Malformed,
    TrackedInvariant,
    next_of,
    outside,
    previous_of,
)
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import (
    ARRIVAL,
    CLASS,
    JOB,
    OUTCOME,
    START,
    STATION,
    WORK,
    Window,
)
from crosscheck.models.queueing.records import (
    ABANDONED,
    BALKED,
    COMPLETED,
    OUTCOMES,
    PREEMPTED,
    REJECTED,
)


def require_codes(law: TrackedInvariant, facts: Facts, *tables: Floats) -> None:
    """Give up on records that name a job, class, station or outcome which cannot be."""
    for table in tables:
        unknown = (
            outside(table[:, JOB], 1, 2.0**53)
            | outside(table[:, CLASS], 0, facts.classes - 1)
            | outside(table[:, STATION], 0, len(facts.servers) - 1)
            | outside(table[:, OUTCOME], 0, len(OUTCOMES) - 1)
        )
        if unknown.any():
            job, time = table[unknown.argmax(), [JOB, ARRIVAL]]
            law.fail(f"job {job:.0f} at time {time} has an unknown number, place or outcome")
            raise Malformed


class Conservation(Check):
    title = "jobs are conserved"

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.arrivals = 0
        self.outcomes = np.zeros(len(OUTCOMES), dtype=np.intp)

    def examine(self, w: Window) -> None:
        self.note_cases(True)
        self.check_presence(w)
        self.check_sequence(w)
        started, completed = ~np.isnan(w.start), w.outcome == COMPLETED
        refused = (w.outcome == REJECTED) | (w.outcome == BALKED)
        unfit = (
            (started == np.isnan(w.server))
            | (refused != np.isnan(w.work))
            | (started & (refused | (w.outcome == ABANDONED)))
            | (w.holds & ~started)
            | (~w.open & (completed == np.isnan(w.finish)))
            | (~w.holds & (completed | (w.outcome == PREEMPTED) | ~np.isnan(w.finish)))
            | ((w.outcome == PREEMPTED) & ~self.facts.preempts[w.station])
            | ((w.outcome == ABANDONED) & (self.facts.patience[0][w.desk] == np.inf))
        )
        self.blame(w, unfit, w.arrival, "has a record that does not fit its outcome")
        ends = w.last if w.over else w.leaves
        self.outcomes += np.bincount(w.outcome[ends].astype(np.intp), minlength=len(OUTCOMES))
        if w.over and self.facts.run.stop_at is None:
            self.blame(w, w.open, w.arrival, "arrives, and never leaves")

    def check_presence(self, w: Window) -> None:
        """Those present before are still there, and the new ones take the next numbers."""
        lost = np.delete(w.carried, w.origin, axis=1)
        if lost.size:
            self.fail(f"job {lost[JOB, 0]:.0f}, present at time {w.since}, vanishes")
        was, now = w.carried[:, w.origin], w.columns[:, w.old]
        same = [CLASS, STATION, ARRIVAL, WORK]
        altered = (was[same] != now[same]).any(axis=0)
        altered |= ~np.isnan(was[START]) & (was[START] != now[START])
        self.blame(w, w.old[altered], w.queued, "is not on the visit that it was on")
        new = np.flatnonzero(w.new)
        numbers = self.arrivals + 1 + np.arange(len(new))
        self.arrivals += len(new)
        self.forbid(
            w.job[new] != numbers,
            lambda i: (
                f"job {w.job[new[i]]} comes at time {w.arrival[new[i]]}, "
                f"but the next to come is job {numbers[i]}"
            ),
        )

    def check_sequence(self, w: Window) -> None:
        """A job's record follows on from its record before."""
        self.blame(w, w.last & (w.outcome == PREEMPTED), w.end, "is preempted, and vanishes")
        later = np.flatnonzero(~w.first)
        earlier = later - 1
        moves_on = (w.outcome[earlier] == COMPLETED) & self.facts.routed[w.desk[earlier]]
        moves_on &= w.arrival[later] == w.departure[earlier]
        moves_on &= w.job_class[later] == w.job_class[earlier]
        goes_on = w.continues[later]
        for column in w.desk, w.arrival, w.start, w.work:
            goes_on &= column[later] == column[earlier]
        self.blame(w, later[~(moves_on | goes_on)], w.queued, "comes from nowhere")

    def conclude(self, metrics: Metrics, end: float) -> None:
        completed, rejected, balked, abandoned, unfinished, _ = self.outcomes.tolist()
        expected = {
            "arrivals": self.arrivals,
            "completed": completed,
            "rejected": rejected + balked,
            "abandoned": abandoned,
            "unfinished": unfinished,
        }
        self.match(metrics, expected | ({"balked": balked} if "balked" in metrics else {}))


class Clock(Check):
    title = "time never runs back"

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.last_departure = 0.0

    def examine(self, w: Window) -> None:
        self.note_cases(True)
        latest = w.arrival
        backward = ~(latest >= 0) | (w.open != np.isnan(w.departure)) | (w.began < w.queued)
        for time in w.start, w.resumed, w.finish, w.departure:
            backward |= time < latest
            latest = np.fmax(latest, time)
        self.blame(w, backward, w.arrival, "has the times of its visit out of order")
        self.blame(w, latest > w.until, latest, f"is ahead of the clock, at {w.until}")

        ended = w.in_order[~w.open[w.in_order]]
        departures = w.departure[ended]
        early = departures < previous_of(departures, w.since)
        self.blame(w, ended[early], w.departure, "leaves, when the clock is already further on")
        new = np.flatnonzero(w.new)
        early = w.arrival[new] < previous_of(w.arrival[new], w.since)
        self.blame(w, new[early], w.arrival, "arrives, when the clock is already further on")
        self.last_departure = float(departures.max(initial=self.last_departure))

    def conclude(self, metrics: Metrics, end: float) -> None:
        run = self.facts.run
        due = max(self.last_departure, (run.close_at or 0.0) if run.run_until_close else 0.0)
        self.match(metrics, {"end_time": due if run.stop_at is None else run.stop_at})


class Routes(Check):
    title = "jobs keep to their routes"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return len(facts.priority) > 1 or bool(facts.routed.any())

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        layout, self.stations = facts.layout, len(facts.servers)
        self.is_entry = np.zeros(len(facts.priority), dtype=np.bool_)
        self.is_entry[[facts.desk(*visit) for visit in layout.entries()]] = True
        self.is_exit = facts.by_desk(lambda t: t.route is None or t.route.leaving > 0)
        moves = [
            facts.desk(*visit) * self.stations + station
            for visit in layout.visits()
            for station, _ in layout.after(visit)
        ]
        self.moves = np.sort([*moves, len(facts.priority) * self.stations])

    def examine(self, w: Window) -> None:
        self.blame(w, w.new & ~self.is_entry[w.desk], w.arrival, "enters where its class cannot")
        done = w.outcome == COMPLETED
        self.note_cases(done)
        self.blame(w, done & w.last & ~self.is_exit[w.desk], w.end, "leaves where there is no exit")
        moving = np.flatnonzero(done & ~w.last)
        moves = (w.desk * self.stations + next_of(w.station, 0))[moving]
        unknown = self.moves[np.searchsorted(self.moves, moves)] != moves
        self.blame(w, moving[unknown], w.end, "goes on to a station that is not on its route")
