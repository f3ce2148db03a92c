"""How long a run will be, and refusing one that could not begin or could never end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, ClassVar, NamedTuple

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.language.loops import SteadyLoop, steady_loops
from crosscheck.models.base import jobs
from crosscheck.models.base.length import RunLength, gaps_in, refuse_endless
from crosscheck.models.base.model import Model
from crosscheck.models.base.trial import Trial
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, Source
from crosscheck.streams.properties import refuse_bursts
from events.lists import EventList

PILOT_EVENTS = 2_000
SURE_TURNS = 1e10  # of a loop, which must be certain before a run is refused for it


class Pilot(NamedTuple):
    """The beginning of a run. Only running the steps can tell how many events they make."""

    reached: float | None  # the time, or None if the run ended first
    draws: dict[str, int]


@dataclass(frozen=True)
class PathwaysLength(RunLength):
    keys_for_no_end: ClassVar = {**jobs.NO_END, "run_until_close": False}

    layout: Layout
    run: PathwaysScenario
    run_pilot: Callable[[int], Pilot]  # of so many events

    @cached_property
    def pilot(self) -> Pilot:
        return self.run_pilot(PILOT_EVENTS)

    def times_the_pilot(self) -> float:
        """Return how many times as long as its pilot the run is."""
        if not self.pilot.reached:
            return 1.0
        return max(expected_length(self.layout, self.run) / self.pilot.reached, 1.0)

    def expected_events(self) -> float:
        return PILOT_EVENTS * self.times_the_pilot()

    def expected_draws(self) -> dict[str, float]:
        if not self.layout.sources:
            factor = self.times_the_pilot()
            return {name: draws * factor for name, draws in self.pilot.draws.items()}
        return {
            source.times.name: expected_arrivals(self.layout, self.run, source)
            for source in self.layout.sources
        }

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        fewer = max(events // 2, 1)  # since an event here makes several records
        end = self.run_pilot(fewer).reached
        if end is None:
            return {}
        warmup = self.run.warmup if self.run.warmup < end / 2 else end / 10
        return {"stop_at": end, "warmup": warmup}

    def fixed_horizon(self) -> float | None:
        sources = self.layout.foreground_sources
        if not sources:
            return self.run.stop_at
        if self.run.close_after is not None or any(source.is_finite for source in sources):
            return None
        return jobs.door_time(self.run)


def expected_arrivals(layout: Layout, run: PathwaysScenario, source: Source) -> float:
    """Return roughly how many arrivals, or batches, a source makes."""
    if not source.background:
        return jobs.expected_at_door(run, source.times, source.mean_gap)
    in_time = gaps_in(expected_length(layout, run), source.mean_gap)
    return min(in_time, source.times.distribution.length or inf)


def last_arrival(layout: Layout, run: PathwaysScenario) -> float:
    """Return roughly when the last foreground job comes."""
    last, rate = 0.0, 0.0
    for source in layout.foreground_sources:
        if source.mean_gap:
            last = max(last, expected_arrivals(layout, run, source) * source.mean_gap)
            if not source.is_finite:
                rate += source.mean_batch / source.mean_gap
    if run.close_after is None:
        return last
    return min(last, gaps_in(run.close_after, rate))


def expected_length(layout: Layout, run: PathwaysScenario) -> float:
    """Return roughly how far the clock goes, as far as can be told without the steps."""
    if run.stop_at is not None:
        return run.stop_at
    last = last_arrival(layout, run)
    return max(last if last < inf else 0.0, jobs.earliest_end(run))


def check_system(layout: Layout, run: PathwaysScenario) -> None:
    """Refuse keys that contradict each other, or that are past a limit."""
    for name, resource in run.resources.items():
        if not resource.most:
            raise InputError(f"resources.{name}.shifts: none has a unit, so none would be granted")
        if resource.units not in (None, resource.most):
            raise InputError(f"resources.{name}.units: cannot go with shifts; give only one")
    for name, stock in run.stocks.items():
        if stock.capacity is not None and stock.level > stock.capacity:
            raise InputError(
                f"stocks.{name}.level: found {stock.level:g}, above its capacity of "
                f"{stock.capacity:g}"
            )
    initial_jobs = run.initial_jobs()
    if not (layout.sources or initial_jobs):
        raise InputError("pathways: no job ever comes; give one arrivals, a trace or initial_jobs")
    if initial_jobs > min(run.job_limit, limits.AT_ONCE):
        limit = f"the limit of {limits.AT_ONCE:.0e}"
        if run.job_limit < limits.AT_ONCE:
            limit = f"job_limit ({run.job_limit:,})"
        raise InputError(f"initial_jobs: found {initial_jobs:,}, above {limit}")
    jobs.check_door(run)
    _, periods = layout.day(run) or (0.0, 0)
    if periods * len(run.resources) > limits.RESOURCE_PERIODS:
        raise InputError(
            f"periods: the limit is {limits.RESOURCE_PERIODS:,} for periods times resources"
        )


def check_ending(layout: Layout, run: PathwaysScenario) -> None:
    """Refuse a run that would never end, or would take more events than anyone could wait for."""
    has_foreground = layout.foreground_sources or run.initial_jobs(foreground_only=True)
    if run.stop_at is None and not has_foreground:
        raise InputError(
            "stop_at: missing; all the jobs come from background pathways, which do not keep a "
            "run going, so say when it stops"
        )
    for source in layout.foreground_sources:
        if not source.is_finite:
            jobs.require_closing(run, source.times)
    length = expected_length(layout, run)
    for source in layout.sources:
        check_source(run, source, expected_arrivals(layout, run, source), length)
    for name, resource in run.resources.items():
        if resource.shifts:
            changes = gaps_in(length, jobs.mean_shift_length(resource.shifts))
            refuse_endless(f"resources.{name}.shifts", changes)
    if day := layout.day(run):
        period_length, _ = day
        refuse_endless(jobs.PERIODS_KEY, gaps_in(length, period_length))


def check_source(run: PathwaysScenario, source: Source, arrivals: float, length: float) -> None:
    refuse_endless(source.times.key, arrivals)
    most_jobs = inf if source.background else jobs.or_infinite(run.close_after)
    if most_jobs == inf:
        refuse_bursts(source.times.key, source.times.distribution, length)
        if source.batch:
            jobs.refuse_crowd(source.batch.key, jobs.largest_batch(source.batch))
    if source.batch:
        refuse_endless(source.batch.key, min(arrivals * source.mean_batch, most_jobs))


def check_loops(layout: Layout, model: Model[Any]) -> None:
    """Refuse a loop whose passes take so little time that the clock would never get to the end.

    The steps show whether there is such a loop, and only then a trial shows whether a job gets in.
    """
    length = expected_length(layout, model.scenario)
    loops = steady_loops(layout.program, layout.bounds) if length else ()
    suspects = [loop for loop in loops if min(length, loop.until) / loop.turn >= SURE_TURNS]
    if not suspects:
        return
    # A job is looked at twice, so that it has been right round the loop and passed its tests.
    earlier: dict[SteadyLoop, Crawl] = {}
    for run, events in Trial(model, limits.PILOT_EVENTS).stages(doublings=10):
        for loop in suspects:
            crawl = find_crawl(loop, events, model.clock.scale)
            before = earlier.get(loop)
            earlier[loop] = crawl
            if before is None or crawl.next_other_event != before.next_other_event:
                continue
            end = min(length, loop.until)
            sure_end = min(end, crawl.next_other_event)
            jobs = len(crawl.jobs & before.jobs)
            turns = jobs * end / loop.turn
            if (sure_end - run.now) / loop.turn >= SURE_TURNS and turns >= 0.99 * limits.EVENTS:
                problem = (
                    f"time barely passes: a turn of this loop takes {loop.turn:.3g}, so getting to "
                    f"{end:g} calls for about {turns:.0e} events, and the limit is "
                    f"{limits.EVENTS:.0e}; lengthen its delay, or use wait_until for a condition"
                )
                raise InputError(loop.pathway.source.message(crawl.line, problem))


class Crawl(NamedTuple):
    jobs: set[int]  # that are in a delay within some loop
    line: int  # of one of those delays
    next_other_event: float  # the time of the first that could end the loop


def find_crawl(loop: SteadyLoop, events: EventList, scale: int) -> Crawl:
    jobs, line, next_other_event = set(), 0, inf
    for notice in events:
        event, about = notice.describe()
        is_on_pathway = event == "end of delay" and about["pathway"] == loop.pathway.symbol.index
        if is_on_pathway and about["line"] in loop.lines:
            jobs.add(about["job"])
            line = about["line"]
        elif loop.polls:
            next_other_event = min(next_other_event, notice.time / scale)
    return Crawl(jobs, line, next_other_event)
