"""How long a run will be, and refusing one that could never end."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.models.base.distributions import refuse_bursts
from crosscheck.models.base.length import RunLength, gaps_in, refuse_endless
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Source
from crosscheck.streams import Timetable

Visit = tuple[int, int]  # (station, class)


@dataclass(frozen=True)
class QueueingLength(RunLength):
    keys_for_no_end: ClassVar = {
        "close_at": None,
        "close_after": None,
        "stop_at": 1e280,
        "warmup": 0.0,
    }

    layout: Layout
    run: RunKeys

    def expected_draws(self) -> dict[str, float]:
        layout, run = self.layout, self.run
        return {s.times.name: expected_arrivals(layout, run, s) for s in layout.sources}

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        layout, run = self.layout, self.run
        length, visits = expected_length(layout, run), layout.visits()
        # Jobs that go round many times make events that the arrivals do not show.
        routes = [layout.treatment(visit).route for visit in visits]
        leaving = sum(route.leaving if route else 1.0 for route in routes) / len(routes)
        busiest = sum(
            gaps_in(length * layout.stations[visit[0]].most_served, mean_service(layout, visit))
            for visit in visits
        )
        jobs = expected_jobs(layout, run)
        whole = jobs + min(gaps_in(jobs, leaving), max(busiest, jobs))
        whole += sum(gaps_in(length, gap) for _, gap in ticks(layout, run))
        if whole <= events or whole == inf:
            return {}
        share = events / whole
        close_after = min(events, limits.EVENTS if run.close_after is None else run.close_after)
        warmup = run.warmup * share if run.warmup < length else 0.0
        return {"stop_at": length * share, "warmup": warmup, "close_after": int(close_after)}

    def setup_cost(self) -> int:
        return 50 * sum(station.servers for station in self.layout.stations)

    def fixed_horizon(self) -> float | None:
        run = self.run
        if run.close_after is not None or any(
            s.times.distribution.length for s in self.layout.sources
        ):
            return None
        return min((time for time in (run.close_at, run.stop_at) if time is not None), default=None)


def check_ending(layout: Layout, run: RunKeys) -> None:
    if run.close_at is None and run.close_after is None and run.stop_at is None:
        for source in layout.sources:
            if source.population or source.times.distribution.length is None:
                raise InputError(
                    f"{source.times.key}: jobs never stop coming, so the run would never end; "
                    "give close_at, close_after or stop_at"
                )
    check_loops(layout, run)
    if run.close_after is None:
        check_users_take_time(layout, run)
    for source in layout.sources:
        check_source(layout, run, source)
    at_start = sum(source.population for source in layout.sources)
    at_start += sum(station.keys.initial_jobs for station in layout.stations)
    refuse_crowd("population and initial_jobs", at_start, run)
    length = max(expected_length(layout, run), draining(layout, run))
    for key, gap in ticks(layout, run):
        refuse_endless(key, gaps_in(length, gap))
    if run.sample_every is not None:
        refuse_bursts("sample_every", run.sample_every, length)


def check_source(layout: Layout, run: RunKeys, source: Source) -> None:
    arrivals = expected_arrivals(layout, run, source)
    refuse_endless(source.times.key, arrivals)
    if run.close_after is None and not source.population:
        refuse_bursts(source.times.key, source.times.distribution, door_time(run))
    if batch := source.batch:
        sizes = batch.distribution
        refuse_crowd(batch.key, sizes.high if sizes.high < inf else sizes.mean, run)
        refuse_endless(batch.key, min(arrivals * sizes.mean, run.close_after or inf))


def refuse_crowd(key: str, jobs: float, run: RunKeys) -> None:
    """Refuse more jobs in one step than can be got through while someone waits on Ctrl-C."""
    if min(jobs, inf if run.close_after is None else run.close_after) > limits.AT_ONCE:
        raise InputError(f"{key}: {jobs:.0e} come at once, and the limit is {limits.AT_ONCE:.0e}")


def draining(layout: Layout, run: RunKeys) -> float:
    """Return roughly how long the work that is sure to be done keeps the run going."""
    if run.stop_at is not None:
        return 0.0
    times = [0.0]
    for source in layout.sources:
        visit, station = (source.station, source.job_class), layout.stations[source.station]
        keys = station.keys
        if not (keys.capacity or keys.balking or layout.treatment(visit).patience):
            jobs = expected_arrivals(layout, run, source) * mean_batch(source)
            work = min(jobs, run.close_after or inf) * mean_service(layout, visit)
            times.append(work / station.most_served)
    return max(times)


def check_loops(layout: Layout, run: RunKeys) -> None:
    """Refuse routes that jobs can never leave, or go round in no time."""

    def leaves(visit: Visit) -> bool:
        route = layout.treatment(visit).route
        return route is None or route.leaving > 0

    def takes_time(visit: Visit) -> bool:
        return mean_service(layout, visit) > (run.stop_at or 0) * 1e-12

    if run.stop_at is None:
        trapped = never_reaching(layout, leaves)
        problem = "jobs can never leave, so the run would never end; lower it, or give stop_at"
    else:
        trapped = never_reaching(layout, lambda visit: leaves(visit) or takes_time(visit))
        problem = "jobs go round for ever with no service time, so the clock would never move"
    if trapped and (route := layout.treatment(trapped[0]).route):
        raise InputError(f"{route.key}: {problem}")


def never_reaching(layout: Layout, is_goal: Callable[[Visit], bool]) -> list[Visit]:
    """Return the visits from which a job may never get to a goal."""
    visits = layout.visits()
    before: dict[Visit, list[Visit]] = defaultdict(list)
    needed: dict[Visit, int] = {}
    for visit in visits:
        later, route = set(layout.after(visit)), layout.treatment(visit).route
        # Chance tries every route in the end, but the shortest queue may always be the same one.
        ways = 1 if route is None or route.uniforms else len(later)
        needed[visit] = 0 if is_goal(visit) else ways
        for other in later:
            before[other].append(visit)
    safe = [visit for visit in visits if not needed[visit]]
    for visit in safe:
        for other in before[visit]:
            needed[other] -= 1
            if needed[other] == 0:
                safe.append(other)
    return [visit for visit in visits if needed[visit] > 0]


def check_users_take_time(layout: Layout, run: RunKeys) -> None:
    """Refuse users who do not think, if their jobs too may take no time, or be turned away."""
    least = door_time(run) * 1e-12
    hasty = [
        source
        for source in layout.sources
        if source.population
        and source.times.distribution.length is None
        and source.times.distribution.mean <= least
    ]
    if not hasty:
        return
    timeless = set(never_reaching(layout, lambda visit: mean_service(layout, visit) > least))
    for source in hasty:
        if (source.station, source.job_class) in timeless:
            raise InputError(
                f"{source.times.key}: takes no time, and nor do these users' jobs, so the clock "
                "would never move; give a think time above 0, or close_after"
            )
        if source.times.distribution.mean == 0:
            check_turning_away(layout, source)


def check_turning_away(layout: Layout, source: Source) -> None:
    """Refuse a source of users who can be turned away again and again in no time."""
    most = sum(other.population or inf for other in layout.sources)
    most += sum(station.keys.initial_jobs for station in layout.stations)
    reached = [(source.station, source.job_class)]
    seen = set(reached)
    for visit in reached:
        keys, patience = layout.stations[visit[0]].keys, layout.treatment(visit).patience
        if (
            (keys.capacity or inf) < most
            or 1 in (keys.balking or [])
            or (patience and patience.distribution.mean == 0)
        ):
            raise InputError(
                f"{source.times.key}: takes no time, so a user who is turned away would come "
                "back at once, for ever; give a think time above 0, or close_after"
            )
        if mean_service(layout, visit) == 0:
            fresh = set(layout.after(visit)) - seen
            seen |= fresh
            reached += fresh


def mean_service(layout: Layout, visit: Visit) -> float:
    service = layout.treatment(visit).service
    return service.distribution.mean / max(layout.stations[visit[0]].speeds) if service else 0.0


def mean_gap(layout: Layout, source: Source) -> float:
    """Return the mean time between a source's arrivals; for a population, roughly."""
    times = source.times.distribution
    if source.absolute and times.length:
        return times.high / times.length
    if not source.population:
        return times.mean
    visits = [visit for visit in layout.visits() if visit[1] == source.job_class]
    slowest = max(mean_service(layout, visit) for visit in visits)
    busiest = max(mean_service(layout, v) / layout.stations[v[0]].most_served for v in visits)
    keys = layout.stations[source.station].keys
    if times.mean and (keys.capacity or keys.balking):
        return times.mean / source.population  # those turned away do not wait for service
    return max((times.mean + slowest) / source.population, busiest)


def mean_batch(source: Source) -> float:
    return source.batch.distribution.mean if source.batch else 1.0


def door_time(run: RunKeys) -> float:
    return min(time for time in (run.close_at, run.stop_at, inf) if time is not None)


def earliest_end(run: RunKeys) -> float:
    return (run.close_at or 0.0) if run.run_until_close else 0.0


def expected_arrivals(layout: Layout, run: RunKeys, source: Source) -> float:
    """Return roughly how many arrivals, or batches, a source makes."""
    return min(
        gaps_in(door_time(run), mean_gap(layout, source)),
        inf if run.close_after is None else run.close_after,
        source.times.distribution.length or inf,
    )


def expected_jobs(layout: Layout, run: RunKeys) -> float:
    jobs = sum(expected_arrivals(layout, run, s) * mean_batch(s) for s in layout.sources)
    if run.close_after is not None:
        jobs = min(jobs, run.close_after)
    return jobs + sum(station.keys.initial_jobs for station in layout.stations)


def expected_length(layout: Layout, run: RunKeys) -> float:
    """Return roughly how far the clock goes."""
    if run.stop_at is not None:
        return run.stop_at
    arriving = [expected_arrivals(layout, run, s) * mean_gap(layout, s) for s in layout.sources]
    serving = [mean_service(layout, visit) for visit in layout.visits()]
    return max(time for time in [earliest_end(run), *arriving, *serving] if time < inf)


def periods(layout: Layout, run: RunKeys) -> tuple[float, int] | None:
    """Return the length and number of the day's periods: as given, or a timetable's steps."""
    if run.periods is not None:
        return run.periods.length, run.periods.count
    for source in layout.sources:
        if isinstance(table := source.times.distribution, Timetable):
            return table.every, len(table.rates)
    return None


def ticks(layout: Layout, run: RunKeys) -> list[tuple[str, float]]:
    """Return the key and mean gap of each kind of event that comes whether or not jobs do."""
    found = [
        (station.prefix + "shifts", sum(shift.length for shift in shifts) / len(shifts))
        for station in layout.stations
        if (shifts := station.keys.shifts)
    ]
    if run.sample_every is not None and run.sample_every.length is None:
        found.append(("sample_every", run.sample_every.mean))
    if day := periods(layout, run):
        found.append(("periods (or a timetable's `every`)", day[0]))
    return found
