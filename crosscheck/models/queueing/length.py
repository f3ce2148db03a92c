"""Rough estimates of how long a run of a queue or a network will be, made from means alone."""

from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

from crosscheck import limits
from crosscheck.models.base.jobs import (
    NO_END,
    PERIODS_KEY,
    door_time,
    earliest_end,
    expected_at_door,
    mean_shift_length,
)
from crosscheck.models.base.length import RunLength, gaps_in
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source, Visit

EVENTS_PER_SERVER = 50  # Setting up a server takes about as long as so many events.


@dataclass(frozen=True)
class QueueingLength(RunLength):
    keys_for_no_end: ClassVar = NO_END

    layout: Layout
    run: RunKeys

    def expected_draws(self) -> dict[str, float]:
        return {source.times.name: self.expected_arrivals(source) for source in self.layout.sources}

    def setup_cost(self) -> int:
        return EVENTS_PER_SERVER * sum(station.servers for station in self.layout.stations)

    def fixed_horizon(self) -> float | None:
        any_runs_out = any(source.runs_out for source in self.layout.sources)
        if self.run.close_after is not None or any_runs_out:
            return None
        horizon = door_time(self.run)
        return horizon if horizon < inf else None

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        run, time = self.run, self.expected_time()
        all_events = self.events_within(time)
        if all_events <= events or all_events == inf:
            return {}
        share = events / all_events
        most_jobs = limits.EVENTS if run.close_after is None else run.close_after
        return {
            "stop_at": time * share,
            "warmup": run.warmup * share if run.warmup < time else 0.0,
            "close_after": int(min(events, most_jobs)),
        }

    def events_within(self, time: float) -> float:
        """Return roughly how many events a run of this length has.

        Jobs that go round many times make events that the arrivals do not show. Their services are
        limited both by the chance of leaving and by what the servers can get through.
        """
        layout, visits = self.layout, self.layout.visits()
        chance_of_leaving = sum(layout.treatment(visit).leaving for visit in visits) / len(visits)
        most_services = sum(
            gaps_in(time * layout.station(visit).most_served, mean_service(layout, visit))
            for visit in visits
        )
        jobs = self.expected_jobs()
        services = min(gaps_in(jobs, chance_of_leaving), max(most_services, jobs))
        recurring = sum(gaps_in(time, gap) for _, gap in self.recurring_events())
        return jobs + services + recurring

    def expected_arrivals(self, source: Source) -> float:
        """Return roughly how many arrivals, or batches, a source makes."""
        return expected_at_door(self.run, source.times, mean_gap(self.layout, source))

    def expected_jobs(self) -> float:
        sources = self.layout.sources
        jobs = sum(self.expected_arrivals(source) * source.mean_batch for source in sources)
        if self.run.close_after is not None:
            jobs = min(jobs, self.run.close_after)
        return jobs + self.layout.initial_jobs

    def expected_time(self) -> float:
        """Return roughly how far the clock goes."""
        layout = self.layout
        if self.run.stop_at is not None:
            return self.run.stop_at
        times = [earliest_end(self.run)]
        for source in layout.sources:
            times.append(self.expected_arrivals(source) * mean_gap(layout, source))
        times += [mean_service(layout, visit) for visit in layout.visits()]
        return max(time for time in times if time < inf)

    def time_to_drain(self) -> float:
        """Return roughly how long the work that is sure to be done keeps the run going."""
        if self.run.stop_at is not None:
            return 0.0
        layout, times = self.layout, [0.0]
        for source in layout.sources:
            visit = source.first_visit
            station = layout.station(visit)
            if station.keys.capacity or station.keys.balking or layout.treatment(visit).patience:
                continue  # Some of these jobs may never be served.
            jobs = self.expected_arrivals(source) * source.mean_batch
            work = min(jobs, self.run.close_after or inf) * mean_service(layout, visit)
            times.append(work / station.most_served)
        return max(times)

    def recurring_events(self) -> list[tuple[str, float]]:
        """Return the key and mean gap of each kind of event that comes whether or not jobs do."""
        found = []
        for station in self.layout.stations:
            if station.keys.shifts:
                found.append((station.prefix + "shifts", mean_shift_length(station.keys.shifts)))
        sample_every = self.run.sample_every
        if sample_every is not None and sample_every.length is None:
            found.append(("sample_every", sample_every.mean))
        if day := self.layout.day(self.run):
            period_length, _ = day
            found.append((PERIODS_KEY, period_length))
        return found


def mean_service(layout: Layout, visit: Visit) -> float:
    """Return the mean service time on the station's fastest server."""
    service = layout.treatment(visit).service
    if service is None:
        return 0.0
    return service.distribution.mean / max(layout.station(visit).speeds)


def mean_gap(layout: Layout, source: Source) -> float:
    """Return the mean time between a source's arrivals; for a population, roughly."""
    times = source.times.distribution
    if source.absolute and times.length:
        return times.high / times.length
    if not source.population:
        return times.mean
    keys = layout.stations[source.station].keys
    if times.mean and (keys.capacity or keys.balking):
        return times.mean / source.population  # Those who are turned away do not wait for service.

    # The users come no faster than they can cycle, nor than the bottleneck lets them through.
    longest_service = bottleneck_gap = 0.0
    for visit in layout.visits():
        _, job_class = visit
        if job_class == source.job_class:
            service = mean_service(layout, visit)
            longest_service = max(longest_service, service)
            bottleneck_gap = max(bottleneck_gap, service / layout.station(visit).most_served)
    shortest_cycle = times.mean + longest_service
    return max(shortest_cycle / source.population, bottleneck_gap)
