"""Each job's records fit together: it enters, goes from station to station, and leaves."""

import numpy as np

from crosscheck.models.base.invariants import (
    Bools,
    Floats,
    Malformed,
    TrackedInvariant,
    next_of,
    outside,
    previous_of,
)
from crosscheck.models.base.jobs import earliest_end
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.window import Window, by_field
from crosscheck.models.queueing.records import (
    ABANDONED,
    BALKED,
    COMPLETED,
    OUTCOMES,
    REJECTED,
    UNFINISHED,
)

LARGEST_JOB = 2.0**53  # beyond this, floats skip whole numbers


def require_known_codes(
    invariant: TrackedInvariant, scenario: ScenarioArrays, table: Floats
) -> None:
    """Give up on records that name a job, class, station or outcome which cannot be."""
    records = by_field(table.T)
    unknown = outside(records.job, 1, LARGEST_JOB)
    unknown |= outside(records.class_, 0, scenario.class_count - 1)
    unknown |= outside(records.station, 0, scenario.station_count - 1)
    unknown |= outside(records.outcome, 0, len(OUTCOMES) - 1)
    if unknown.any():
        first = unknown.argmax()
        job, time = records.job[first], records.arrival[first]
        invariant.fail(f"job {job:.0f} at time {time} has an unknown number, place or outcome")
        raise Malformed


class Conservation(Check):
    title = "jobs are conserved"

    def prepare(self) -> None:
        self.arrivals = 0
        self.outcomes = np.zeros(len(OUTCOMES), dtype=np.intp)  # how many jobs ended with each

    def examine(self, window: Window) -> None:
        self.note_cases(True)
        self.check_carried_jobs(window)
        self.check_job_numbers(window)
        self.check_sequence(window)
        unfit = self.unfit_for_outcome(window)
        self.blame(window, unfit, window.arrival, "has a record that does not fit its outcome")
        ends_job = window.is_last if window.is_final else window.leaves_system
        outcomes = window.outcome[ends_job].astype(np.intp)
        self.outcomes += np.bincount(outcomes, minlength=len(OUTCOMES))
        if window.is_final and self.scenario.run.stop_at is None:
            self.blame(window, window.unfinished, window.arrival, "arrives, and never leaves")

    def check_carried_jobs(self, window: Window) -> None:
        """Those present at the end of the last window are still there, on the same visit."""
        vanished = np.delete(by_field(window.carried).job, window.carried_from)
        if vanished.size:
            self.fail(f"job {vanished[0]:.0f}, present at time {window.since}, vanishes")
        before = by_field(window.carried[:, window.carried_from])
        now = by_field(window.columns[:, window.carried_to])
        altered = (before.class_ != now.class_) | (before.station != now.station)
        altered |= (before.arrival != now.arrival) | (before.work != now.work)
        altered |= ~np.isnan(before.start) & (before.start != now.start)
        culprits = window.carried_to[altered]
        self.blame(window, culprits, window.wait_start, "is not on the visit that it was on")

    def check_job_numbers(self, window: Window) -> None:
        jobs = window.job[window.enters_system]
        times = window.arrival[window.enters_system]
        first = self.arrivals + 1
        self.arrivals += len(jobs)
        expected = np.arange(first, self.arrivals + 1)
        self.forbid(
            jobs != expected,
            lambda i: (
                f"job {jobs[i]} comes at time {times[i]}, but the next to come is job {expected[i]}"
            ),
        )

    def check_sequence(self, window: Window) -> None:
        """A job's record follows on from the one before, by a move or after a preemption."""
        vanishes = window.is_last & window.preempted
        self.blame(window, vanishes, window.end, "is preempted, and vanishes")
        later = np.flatnonzero(~window.is_first)
        earlier = later - 1
        moves = window.completed[earlier] & self.scenario.has_route[window.station_class[earlier]]
        moves &= window.arrival[later] == window.departure[earlier]
        moves &= window.job_class[later] == window.job_class[earlier]
        resumes = window.after_preemption[later]
        for column in window.station_class, window.arrival, window.start, window.work:
            resumes &= column[later] == column[earlier]
        self.blame(window, later[~(moves | resumes)], window.wait_start, "comes from nowhere")

    def unfit_for_outcome(self, window: Window) -> Bools:
        """Say which records have a field that their outcome rules out, or lack one it needs."""
        started = ~np.isnan(window.start)
        finished = ~np.isnan(window.finish)
        has_server = ~np.isnan(window.server)
        has_work = ~np.isnan(window.work)
        has_no_patience = self.scenario.patience.low[window.station_class] == np.inf
        unfit: Bools = started != has_server
        unfit |= window.turned_away == has_work
        unfit |= started & (window.turned_away | window.abandoned)
        unfit |= window.got_server & ~started
        unfit |= ~window.unfinished & (window.completed != finished)
        unfit |= ~window.got_server & (window.completed | window.preempted | finished)
        unfit |= window.preempted & ~self.scenario.preempts[window.station]
        unfit |= window.abandoned & has_no_patience
        return unfit

    def conclude(self, metrics: Metrics, end: float) -> None:
        outcomes = self.outcomes.tolist()
        expected = {
            "arrivals": self.arrivals,
            "completed": outcomes[COMPLETED],
            "rejected": outcomes[REJECTED] + outcomes[BALKED],
            "abandoned": outcomes[ABANDONED],
            "unfinished": outcomes[UNFINISHED],
        }
        if "balked" in metrics:
            expected["balked"] = outcomes[BALKED]
        self.match(metrics, expected)


class Clock(Check):
    title = "time never runs back"

    def prepare(self) -> None:
        self.last_departure = 0.0

    def examine(self, window: Window) -> None:
        self.note_cases(True)
        disordered = ~(window.arrival >= 0)  # which includes NaN
        disordered |= window.unfinished != np.isnan(window.departure)
        disordered |= window.service_start < window.wait_start
        latest = window.arrival
        for time in window.start, window.resumed, window.finish, window.departure:
            disordered |= time < latest
            latest = np.fmax(latest, time)
        self.blame(window, disordered, window.arrival, "has the times of its visit out of order")
        too_late = latest > window.until
        self.blame(window, too_late, latest, f"is ahead of the clock, at {window.until}")

        behind_clock = "when the clock is already further on"
        leavers = window.in_emission_order(~window.unfinished)
        departures = window.departure[leavers]
        too_early = departures < previous_of(departures, window.since)
        self.blame(window, leavers[too_early], window.departure, f"leaves, {behind_clock}")
        newcomers = np.flatnonzero(window.enters_system)
        arrivals = window.arrival[newcomers]
        too_early = arrivals < previous_of(arrivals, window.since)
        self.blame(window, newcomers[too_early], window.arrival, f"arrives, {behind_clock}")
        self.last_departure = float(departures.max(initial=self.last_departure))

    def conclude(self, metrics: Metrics, end: float) -> None:
        run = self.scenario.run
        expected = run.stop_at
        if expected is None:
            expected = max(self.last_departure, earliest_end(run))
        self.match(metrics, {"end_time": expected})


class Routes(Check):
    title = "jobs keep to their routes"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return scenario.station_class_count > 1 or bool(scenario.has_route.any())

    def prepare(self) -> None:
        scenario, layout = self.scenario, self.scenario.layout
        entries = [scenario.station_class(*visit) for visit in layout.entries()]
        self.is_entry = np.zeros(scenario.station_class_count, dtype=np.bool_)
        self.is_entry[entries] = True
        self.is_exit = scenario.by_station_class(lambda treatment: treatment.leaving > 0)

        # A move is coded as one number, from its station class and the station that it goes to.
        moves = [
            scenario.station_class(*visit) * scenario.station_count + destination
            for visit in layout.visits()
            for destination, _ in layout.after(visit)
        ]
        sentinel = scenario.station_class_count * scenario.station_count  # above every code
        self.possible_moves = np.sort([*moves, sentinel])

    def examine(self, window: Window) -> None:
        self.note_cases(window.completed)
        culprits = window.enters_system & ~self.is_entry[window.station_class]
        self.blame(window, culprits, window.arrival, "enters where its class cannot")
        culprits = window.completed & window.is_last & ~self.is_exit[window.station_class]
        self.blame(window, culprits, window.end, "leaves where there is no exit")

        movers = np.flatnonzero(window.completed & ~window.is_last)
        destinations = next_of(window.station, 0)[movers]
        moves = window.station_class[movers] * self.scenario.station_count + destinations
        nearest = self.possible_moves[np.searchsorted(self.possible_moves, moves)]
        strays = movers[nearest != moves]
        self.blame(window, strays, window.end, "goes on to a station that is not on its route")
