"""The tallies to which jobs and visits add their own times."""

from collections import defaultdict
from math import inf
from typing import Any

from processes.queueing.periods import PeriodPeaks, Periods
from processes.queueing.plan import StationPlan
from processes.queueing.selection import Server

# The outcomes, as records give them. A preemption is recorded, but does not end a visit.
COMPLETED, REJECTED, BALKED, ABANDONED, UNFINISHED, PREEMPTED = range(6)


class Stay:
    """The times of a job in the network, or of one visit to a station."""

    __slots__ = ("blocked_time", "queue_time", "service_time")

    queue_time: float
    service_time: float
    blocked_time: float


class Tally:
    """Sums over jobs or visits. The measured ones are those that began at the warm-up or later."""

    def __init__(self, target: float = 0.0) -> None:
        self.target = target
        # These two are indexed by outcome.
        self.ended = [0] * 5
        self.measured = [0] * 5
        # These are over the measured ones that completed.
        self.queue_time = 0.0
        self.service_time = 0.0
        self.blocked_time = 0.0
        self.longest_queue_time = 0.0
        self.on_target = 0

        self.abandoned_queue_time = 0.0
        self.waited = 0  # of the measured ones that completed or abandoned
        self.output = 0  # completions after the warm-up, whenever they began

    def add(self, stay: Stay, outcome: int, measured: bool) -> None:
        self.ended[outcome] += 1
        if measured:
            self.measured[outcome] += 1
            if outcome == COMPLETED:
                self.queue_time += stay.queue_time
                self.service_time += stay.service_time
                self.blocked_time += stay.blocked_time
                if stay.queue_time <= self.target:
                    self.on_target += 1
                if stay.queue_time > 0.0:
                    self.waited += 1
                    if stay.queue_time > self.longest_queue_time:
                        self.longest_queue_time = stay.queue_time
            elif outcome == ABANDONED:
                self.abandoned_queue_time += stay.queue_time
                self.waited += stay.queue_time > 0.0

    def totals(self) -> dict[str, Any]:
        ended, measured = self.ended, self.measured
        return {
            "completed": ended[COMPLETED],
            "rejected": ended[REJECTED] + ended[BALKED],
            "balked": ended[BALKED],
            "abandoned": ended[ABANDONED],
            "unfinished": ended[UNFINISHED],
            "measured_completed": measured[COMPLETED],
            "measured_rejected": measured[REJECTED] + measured[BALKED],
            "measured_abandoned": measured[ABANDONED],
            "measured_unfinished": measured[UNFINISHED],
            "queue_time": self.queue_time,
            "service_time": self.service_time,
            "blocked_time": self.blocked_time,
            "longest_queue_time": self.longest_queue_time,
            "abandoned_queue_time": self.abandoned_queue_time,
            "output": self.output,
        }


class JobTally(Tally):
    """Sums over the jobs of one class or one period."""

    def totals(self) -> dict[str, Any]:
        return super().totals() | {"on_target": self.on_target, "jobs_waited": self.waited}


class Peak:
    """The most jobs that have waited together, for some length of time after the warm-up."""

    __slots__ = ("most", "since", "waiting")

    def __init__(self, warmup: float) -> None:
        self.waiting = 0
        self.most = 0
        self.since = warmup

    def change(self, now: float, by: int) -> None:
        if now > self.since:
            self.since = now
            if self.waiting > self.most:
                self.most = self.waiting
        self.waiting += by


class Peaks:
    """A peak for each station and class, and for all the stations or classes together."""

    def __init__(self, stations: int, classes: int, warmup: float) -> None:
        self.stations = stations
        self.classes = classes
        self.peaks: dict[tuple[int | None, int | None], Peak] = defaultdict(lambda: Peak(warmup))

    def at(self, station: int | None, job_class: int | None) -> Peak:
        """Return one peak, where None stands for all the stations or all the classes."""
        # An only station or class shares the peak of all, so that a visit has fewer to change.
        if self.stations == 1:
            station = None
        if self.classes == 1:
            job_class = None
        return self.peaks[station, job_class]


class VisitTally(Tally):
    """Sums over the visits of one class to one station."""

    def __init__(self, peaks: Peaks, periods: Periods | None, station: int, job_class: int) -> None:
        super().__init__()
        self.peak = peaks.at(station, job_class)
        self.peaks: set[Peak | PeriodPeaks] = {  # those in which such a visit counts as it waits
            self.peak,
            peaks.at(station, None),
            peaks.at(None, job_class),
            peaks.at(None, None),
        }
        if periods is not None:
            self.peaks.add(periods.peaks)
        self.delayed = 0
        self.present_area = 0.0
        self.waiting_area = 0.0

    def totals(self) -> dict[str, Any]:
        turned_away = self.measured[REJECTED] + self.measured[BALKED]
        return super().totals() | {
            "admitted": sum(self.measured) - turned_away,
            "delayed": self.delayed,
            "most_waiting": self.peak.most,
            "present_area": self.present_area,
            "waiting_area": self.waiting_area,
        }


class StationTally:
    """The visits to a station, and the station's own spells.

    No job can know how many servers were busy or on duty together, so the station adds that up.
    """

    def __init__(
        self, index: int, plan: StationPlan, warmup: float, peaks: Peaks, periods: Periods | None
    ) -> None:
        classes = range(len(plan.treatments))
        self.visits = [VisitTally(peaks, periods, index, job_class) for job_class in classes]
        self.peak = peaks.at(index, None)
        self.periods = periods
        self.duty_area = 0.0
        self.busy_times: list[float] = []  # how long 0, 1, 2, … servers were busy
        self.since = inf  # the start of the open spell; unlimited servers have none
        if not plan.unlimited:
            self.busy_times = [0.0] * (len(plan.speeds) + 1)
            self.since = warmup

    def end_spell(self, now: float, busy: int, on_duty: int) -> None:
        """End a spell throughout which these numbers of servers were busy and on duty."""
        since = self.since
        if now > since:
            at_work = busy if busy > on_duty else on_duty  # Overtime counts as duty.
            self.busy_times[busy] += now - since
            self.duty_area += at_work * (now - since)
            self.since = now
            if self.periods is not None:
                self.periods.busy.add(since, now, busy)
                self.periods.duty.add(since, now, at_work)

    def totals(self, servers: list[Server]) -> dict[str, Any]:
        return {
            "visits": [tally.totals() for tally in self.visits],
            "most_waiting": self.peak.most,
            "busy_times": self.busy_times,
            "duty_area": self.duty_area,
            "server_busy": [server.busy_time for server in servers],
            "server_completed": [server.completed for server in servers],
            "server_service": [server.service_time for server in servers],
        }
