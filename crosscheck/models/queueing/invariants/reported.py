"""Every reported metric is that of the records.

The formulas here are written apart from those of `metrics.py`, so that each checks the other.
"""

from collections.abc import Iterator

import numpy as np

from crosscheck.models.base.invariants import RedrawnStream
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.sums import PeriodSums, StaySums
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.plans import SAMPLE_TIMES
from crosscheck.models.queueing.records import ABANDONED, BALKED, COMPLETED, REJECTED, UNFINISHED

SAMPLES_AT_ONCE = 4096


def period_prefixes(periods: PeriodSums) -> Iterator[tuple[int, str]]:
    """Yield each period's index, with the prefix of its metrics' names."""
    for period in range(periods.count):
        yield period, f"period.{period + 1}."


class LittlesLaw(Check):
    """L = λW, in the form that is exact for a finite run.

    The area under the number present is the sum of the jobs' stays, cut at warm-up and at the end.
    So L, λ and W are each worked out from the stays, and set beside those reported.
    """

    title = "Little's law"

    def prepare(self) -> None:
        self.has_blocking = bool(self.scenario.having("when_full", "block").any())

    def conclude(self, metrics: Metrics, end: float) -> None:
        span = max(end - self.scenario.run.warmup, 0.0)
        self.note_cases(span > 0)
        for part in self.sums.parts():
            expected = self.averages(part.stays, part.visits, span)
            expected["number_in_queue.max"] = int(part.most_waiting)
            self.match(metrics, expected, part.prefix)
        if periods := self.sums.periods:
            for period, prefix in period_prefixes(periods):
                jobs = periods.jobs.of(period)
                expected = self.averages(jobs, jobs, float(periods.span[period]))
                expected["number_in_queue.max"] = int(periods.most_waiting[period])
                self.match(metrics, expected, prefix)

    def averages(self, stays: StaySums, areas: StaySums, span: float) -> Metrics:
        completed, abandoned = stays.measured[COMPLETED], stays.measured[ABANDONED]
        all_queue_time = stays.queue_time + stays.abandoned_queue_time
        averages = {
            "number_in_system": ratio(areas.present_area, span),
            "number_in_queue": ratio(areas.waiting_area, span),
            "throughput": ratio(stays.output, span),
            "time_in_system": ratio(stays.time_in_system, completed),
            "time_in_queue": ratio(stays.queue_time, completed),
            "time_in_queue.abandoned": ratio(stays.abandoned_queue_time, abandoned),
            "time_in_queue.all": ratio(all_queue_time, completed + abandoned),
            "time_in_queue.max": stays.longest_queue_time if completed else None,
            "service_time": ratio(stays.service_time, completed),
        }
        if self.has_blocking:
            averages["time_blocked"] = ratio(stays.blocked_time, completed)
        return averages


class Utilization(Check):
    title = "utilization is busy time over time on duty"

    def conclude(self, metrics: Metrics, end: float) -> None:
        scenario, sums, layout = self.scenario, self.sums, self.scenario.layout
        span = max(end - scenario.run.warmup, 0.0)
        time_by_busy_count = np.split(sums.time_by_busy_count, sums.index_of_none_busy[1:])
        busy_areas = []
        for times in time_by_busy_count:
            counts = np.arange(len(times))
            busy_areas.append(float(times @ counts))
        duty_areas = np.where(scenario.has_shifts, sums.duty_area, scenario.counted_servers * span)
        self.note_cases(any(busy_areas))
        all_duty = float(duty_areas.sum())
        self.match(metrics, {"utilization": ratio(sum(busy_areas), all_duty)})

        for index, station in enumerate(layout.stations):
            expected = {"utilization": ratio(busy_areas[index], float(duty_areas[index]))}
            if not station.unlimited:
                if station.servers == 1 or not station.shares:
                    expected |= self.server_metrics(index, span, busy_areas[index])
                for count, time in enumerate(time_by_busy_count[index].tolist()):
                    expected[f"servers_busy.{count}"] = ratio(time, span)
            prefix = f"station.{station.name}." if layout.is_network else ""
            self.match(metrics, expected, prefix)
        if periods := sums.periods:
            busy, duty = periods.busy_area.tolist(), periods.duty_area.tolist()
            for period, prefix in period_prefixes(periods):
                self.match(metrics, {"utilization": ratio(busy[period], duty[period])}, prefix)

    def server_metrics(self, station: int, span: float, station_busy_area: float) -> Metrics:
        first = self.scenario.first_server[station]
        servers = slice(first, first + self.scenario.servers[station])
        busy_time = self.sums.server_busy_time[servers].tolist()
        service_time = self.sums.server_service_time[servers].tolist()
        completed = self.sums.server_completed[servers].tolist()
        if self.scenario.shares[station]:  # Its jobs' times on its one server overlap.
            busy_time = [station_busy_area]
        all_completed = sum(completed)
        expected = {}
        for index, count in enumerate(completed):
            prefix = f"server.{index + 1}."
            expected[prefix + "utilization"] = ratio(busy_time[index], span)
            expected[prefix + "service_time"] = ratio(service_time[index], count)
            expected[prefix + "share"] = ratio(count, all_completed)
        return expected


class Counts(Check):
    title = "counts and probabilities match the records"

    def prepare(self) -> None:
        self.has_balking = bool(self.scenario.has_balking.any())

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.note_cases(True)
        for part in self.sums.parts():
            measured = part.visits.measured
            admitted = measured[COMPLETED] + measured[ABANDONED] + measured[UNFINISHED]
            expected = self.counts(part.stays)
            expected["probability_of_wait"] = ratio(part.visits.delayed, admitted)
            self.match(metrics, expected, part.prefix)
            if part.of_jobs:
                self.check_whole_jobs(metrics, part.stays, part.prefix)
        if periods := self.sums.periods:
            for period, prefix in period_prefixes(periods):
                jobs = periods.jobs.of(period)
                self.match(metrics, self.counts(jobs), prefix)
                self.check_whole_jobs(metrics, jobs, prefix)
        mean_gap = ratio(self.sums.last_arrival, metrics["arrivals"] or 0)
        self.match(metrics, {"interarrival_time": mean_gap})

    def counts(self, stays: StaySums) -> Metrics:
        turned_away = stays.measured[REJECTED] + stays.measured[BALKED]
        departed = measured_departures(stays)
        counts: Metrics = {
            **by_outcome(stays.ended, ""),
            "probability_of_rejection": ratio(turned_away, departed),
            "probability_of_abandonment": ratio(stays.measured[ABANDONED], departed),
        }
        if self.has_balking:
            counts["balked"] = int(stays.ended[BALKED])
        if self.scenario.run.warmup:
            counts |= by_outcome(stays.measured, ".measured")
        return counts

    def check_whole_jobs(self, metrics: Metrics, jobs: StaySums, prefix: str) -> None:
        admitted = jobs.measured[COMPLETED] + jobs.measured[ABANDONED]
        self.match(metrics, {"share_of_jobs_waiting": ratio(jobs.waited, admitted)}, prefix)
        if self.scenario.run.target is not None:
            self.check_target(metrics, jobs, prefix)

    def check_target(self, metrics: Metrics, jobs: StaySums, prefix: str) -> None:
        """Accept any count of jobs on target that the rounding of their waits allows."""
        name = "served_within_target"
        departed = measured_departures(jobs)
        reported_share = metrics.get(prefix + name) or 0.0
        reported_count = np.rint(reported_share * departed)
        count = np.clip(reported_count, jobs.surely_on_target, jobs.perhaps_on_target)
        self.match(metrics, {name: ratio(float(count), departed)}, prefix)


def by_outcome(ended: list[float], suffix: str) -> Metrics:
    counts = {
        "arrivals": sum(ended),
        "completed": ended[COMPLETED],
        "rejected": ended[REJECTED] + ended[BALKED],
        "abandoned": ended[ABANDONED],
        "unfinished": ended[UNFINISHED],
    }
    return {name + suffix: int(count) for name, count in counts.items()}


def measured_departures(stays: StaySums) -> float:
    outcomes = (COMPLETED, REJECTED, BALKED, ABANDONED)
    return float(sum(stays.measured[outcome] for outcome in outcomes))


class Samples(Check):
    """A sample comes last in its instant, so one at a window's end is left to the next."""

    title = "samples see the jobs that are present"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return scenario.run.sample_every is not None

    def prepare(self) -> None:
        self.sample_times = RedrawnStream(self.scenario.streams, SAMPLE_TIMES)
        self.samples = 0
        self.jobs_seen = 0

    def examine(self, window: Window) -> None:
        if not window.until < np.inf:
            return
        joins, ends = np.sort(window.wait_start), np.sort(window.end)
        while True:
            upcoming = self.sample_times.peek(SAMPLES_AT_ONCE)
            count = int(upcoming.searchsorted(window.until, "right" if window.is_final else "left"))
            times = self.sample_times.take(count)
            times = times[times >= self.scenario.run.warmup]
            present = joins.searchsorted(times, "right") - ends.searchsorted(times, "right")
            self.samples += len(times)
            self.jobs_seen += int(present.sum())
            if count < SAMPLES_AT_ONCE:
                return

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.note_cases(self.samples > 0)
        mean = ratio(self.jobs_seen, self.samples)
        self.match(metrics, {"samples": self.samples, "sampled_number_in_system": mean})
