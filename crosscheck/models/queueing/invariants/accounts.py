"""Every reported metric is that of the records."""

import numpy as np

from crosscheck.models.base.invariants import RedrawnStream
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.queueing.invariants import ledgers
from crosscheck.models.queueing.invariants.books import Books
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.facts import Facts
from crosscheck.models.queueing.invariants.window import Window
from crosscheck.models.queueing.plans import SAMPLE_TIMES

SAMPLES_AT_ONCE = 4096


class LittlesLaw(Check):
    """L = λW, in the form that is exact for a finite run.

    The area under the number present is the sum of the jobs' stays, cut at warm-up and at the end.
    So L, λ and W are each worked out from the stays, and set beside those reported.
    """

    title = "Little's law"

    def conclude(self, metrics: Metrics, end: float) -> None:
        span = max(end - self.facts.run.warmup, 0.0)
        blocking = bool(self.facts.having(when_full="block").any())
        self.note_cases(span > 0)
        for part in self.books.parts():
            expected = ledgers.averages(part.stays, part.visits, span, blocking)
            expected["number_in_queue.max"] = int(part.most_waiting)
            self.match(metrics, expected, part.prefix)
        for prefix, sums in self.books.periods():
            self.match(metrics, ledgers.averages(sums, sums, sums["span"], blocking), prefix)


class Utilization(Check):
    title = "utilization is busy time over time on duty"

    def conclude(self, metrics: Metrics, end: float) -> None:
        facts, books, layout = self.facts, self.books, self.facts.layout
        span = max(end - facts.run.warmup, 0.0)
        levels = np.split(books.levels.sums["time"], books.first_level[1:])
        busy = [float(times @ np.arange(len(times))) for times in levels]
        duty = np.where(facts.has_shifts, books.on_duty, facts.servers * ~facts.unlimited * span)
        self.note_cases(any(busy))
        self.match(metrics, {"utilization": ratio(sum(busy), float(duty.sum()))})
        for place, station in enumerate(layout.stations):
            expected = {"utilization": ratio(busy[place], float(duty[place]))}
            if not (station.unlimited or (station.shares and station.servers > 1)):
                expected |= self.of_servers(place, span, busy[place] if station.shares else None)
            for count, time in enumerate([] if station.unlimited else levels[place].tolist()):
                expected[f"servers_busy.{count}"] = ratio(time, span)
            self.match(metrics, expected, f"station.{station.name}." * layout.is_network)
        for prefix, sums in books.periods():
            self.match(metrics, {"utilization": ratio(sums["busy"], sums["duty"])}, prefix)

    def of_servers(self, station: int, span: float, shared_time: float | None) -> Metrics:
        first, expected = int(self.facts.first_server[station]), {}
        servers = [self.books.servers.over(first + k) for k in range(self.facts.servers[station])]
        everyone = sum(sums["completed"] for sums in servers)
        for number, sums in enumerate(servers, 1):
            time = sums["busy"] if shared_time is None else shared_time
            expected[f"server.{number}.utilization"] = ratio(time, span)
            expected[f"server.{number}.service_time"] = ratio(sums["service"], sums["completed"])
            expected[f"server.{number}.share"] = ratio(sums["completed"], everyone)
        return expected


class Counts(Check):
    title = "counts and probabilities match the records"

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.note_cases(True)
        balking = bool(self.facts.balking.any())
        for part in self.books.parts():
            expected = ledgers.counts(part.stays, balking)
            expected["probability_of_wait"] = ledgers.share_that_waited(part.visits)
            self.match(metrics, expected, part.prefix)
            if part.of_jobs:
                self.check_target(metrics, part.stays, part.prefix)
        for prefix, sums in self.books.periods():
            self.match(metrics, ledgers.counts(sums, balking), prefix)
            self.check_target(metrics, sums, prefix)
        gap = ratio(self.books.last_arrival, metrics["arrivals"] or 0)
        self.match(metrics, {"interarrival_time": gap})

    def check_target(self, metrics: Metrics, jobs: ledgers.Sums, prefix: str) -> None:
        if self.facts.run.target is not None:
            gone, name = ledgers.gone(jobs), "served_within_target"
            claimed = np.rint((metrics.get(prefix + name) or 0.0) * gone)
            count = np.clip(claimed, jobs["surely on target"], jobs["perhaps on target"])
            self.match(metrics, {name: ratio(float(count), gone)}, prefix)


class Samples(Check):
    """A sample comes last in its instant, so one at a window's end is left to the next."""

    title = "samples see the jobs that are present"

    @staticmethod
    def applies(facts: Facts) -> bool:
        return facts.run.sample_every is not None

    def __init__(self, facts: Facts, books: Books) -> None:
        super().__init__(facts, books)
        self.times = RedrawnStream(facts.streams, SAMPLE_TIMES)
        self.samples = self.seen = 0

    def examine(self, w: Window) -> None:
        comings, goings, count = np.sort(w.queued), np.sort(w.end), SAMPLES_AT_ONCE
        while count == SAMPLES_AT_ONCE and w.until < np.inf:
            ahead = self.times.peek(SAMPLES_AT_ONCE)
            count = int(np.searchsorted(ahead, w.until, "right" if w.over else "left"))
            times = self.times.take(count)
            times = times[times >= self.facts.run.warmup]
            present = comings.searchsorted(times, "right") - goings.searchsorted(times, "right")
            self.samples += len(times)
            self.seen += int(present.sum())

    def conclude(self, metrics: Metrics, end: float) -> None:
        self.note_cases(self.samples > 0)
        mean = ratio(self.seen, self.samples)
        self.match(metrics, {"samples": self.samples, "sampled_number_in_system": mean})
