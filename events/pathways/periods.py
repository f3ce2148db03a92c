"""Statistics by period of the day.

A boundary between periods is no event. The areas are cut when the clock is about to pass one.
"""

from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER
from events.pathways.engine import Engine
from events.pathways.resources import Resource
from events.pathways.statistics import Day, Tally, totals_of


@final
class Period:
    """The sums of one period of the day, over all the days of the run."""

    def __init__(self, jobs: Tally, resource_count: i64) -> None:
        self.jobs: Final = jobs
        self.span = 0.0  # how much time after the warm-up fell in it
        self.most_waiting = 0.0
        self.busy_areas: Final = vec[float]([0.0] * resource_count)
        self.duty_areas: Final = vec[float]([0.0] * resource_count)

    def totals(self) -> dict[str, Any]:
        return totals_of([self.jobs]) | {
            "span": self.span,
            "most_waiting": int(self.most_waiting),
            "busy_areas": list(self.busy_areas),
            "duty_areas": list(self.duty_areas),
        }


@final
class Periods:
    """Credits the areas of the jobs and the resources to the periods in which they grew."""

    def __init__(self, engine: Engine, resources: list[Resource], day: Day) -> None:
        self.engine: Final = engine
        self.resources: Final = resources
        self.day: Final = day
        self.have_ended = False
        self.length: Final = day.period_length
        self.count: Final = day.period_count
        self.periods: Final = [Period(tally, len(resources)) for tally in day.tallies]
        self.since = engine.warmup  # the areas up to this time have been credited
        self.passed = engine.warmup // self.length  # whole periods before `since`
        self.next_boundary = (self.passed + 1.0) * self.length

    def shut_door(self, now: float) -> None:
        """Let the periods end sooner, if they may, because the last job has come."""
        if not self.have_ended:
            self.day.end.shut_door(now)
            self.next_boundary = min(self.next_boundary, self.day.end.time)

    def advance_to(self, time: float) -> None:
        """Close the periods up to `time`, or up to their end if that is sooner."""
        if self.have_ended:
            return
        end = self.day.end.time
        self.close_periods_by(min(time, end))
        if time < end:
            self.next_boundary = min((self.passed + 1.0) * self.length, end)
        else:
            self.credit([self.current()], end)
            self.have_ended = True
            self.next_boundary = NEVER

    def close_periods_by(self, time: float) -> None:
        """Close the periods that end by `time`. Nothing has happened since the first of them."""
        passed_by_then = time // self.length
        if passed_by_then > self.passed:
            self.close_current()
            # Whole days without an event add the same to every period, so they are done at once.
            whole_days = (passed_by_then - self.passed) // self.count
            if whole_days > 0.0:
                self.passed += whole_days * self.count
                self.credit(self.periods, self.passed * self.length)
            remaining = min(passed_by_then - self.passed, self.count)
            for _ in range(int(remaining)):
                self.close_current()

    def current(self) -> Period:
        return self.periods[int(self.passed % self.count)]

    def close_current(self) -> None:
        end = (self.passed + 1.0) * self.length
        self.credit([self.current()], end)
        self.passed += 1.0

    def credit(self, periods: list[Period], until: float) -> None:
        """Divide what the areas have gained by the time `until` equally among some periods."""
        pathways = self.engine.pathways
        for pathway in pathways:
            pathway.integrate(until)
        for resource in self.resources:
            resource.integrate(until)
        self.day.change_waiting(until, 0.0)
        parts = len(pathways) + len(self.resources)
        self.engine.effort += len(periods) * parts

        shares = float(len(periods))
        elapsed = max(until - self.since, 0.0)
        for period in periods:
            period.span += elapsed / shares
            period.most_waiting = max(period.most_waiting, self.day.most_waiting)
            for pathway in pathways:
                period.jobs.present_area += pathway.counted.present_area / shares
                period.jobs.waiting_area += pathway.counted.waiting_area / shares
            for resource in self.resources:
                period.busy_areas[resource.index] += resource.busy_area / shares
                period.duty_areas[resource.index] += resource.duty_area / shares

        for pathway in pathways:
            pathway.counted.close_period()
        for resource in self.resources:
            resource.close_period()
        self.day.most_waiting = 0.0
        self.since = max(self.since, until)

    def totals(self, now: float) -> list[dict[str, Any]]:
        self.advance_to(now)
        if not self.have_ended:
            self.credit([self.current()], now)
        return [period.totals() for period in self.periods]
