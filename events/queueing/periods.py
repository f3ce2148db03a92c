"""The event that cuts the statistics at the boundary between two periods of the day."""

from typing import Final, final

from mypy_extensions import i64

from events.clock import RANKS_PER_KIND
from events.lists.base import Description, Notice
from events.queueing.job import Engine
from events.queueing.station import Station
from events.queueing.statistics import Day

NEW_PERIOD: Final = 5 * RANKS_PER_KIND

# Skipping rounds the sums differently, so it is kept for stretches that no ordinary run has.
IDLE_BEFORE_LOOKING: Final = 1_000  # periods in a row, before looking for the next event
FEWEST_SKIPPED: Final = 10_000.0  # periods

# After so many periods the clock can hardly tell one boundary from the next. From there on there
# are none, and every period gets an equal share of the time.
MOST_PERIODS: Final = 1e15


@final
class NewPeriod(Notice):
    """Happens at each boundary, but skips those of a long stretch in which nothing else happens."""

    def __init__(self, engine: Engine, stations: list[Station], day: Day) -> None:
        super().__init__()
        self.engine: Final = engine
        self.stations: Final = stations
        self.day: Final = day
        self.boundary: i64 = 0  # how many periods will have passed when it happens
        self.idle_periods: i64 = 0  # in a row, in which no other event was scheduled
        self.is_pooled = False  # for good, after MOST_PERIODS

    def schedule(self) -> None:
        day = self.day
        if float(day.passed) > MOST_PERIODS:
            self.is_pooled = True
            day.pool_periods()
        elif day.current_end < day.end.time:
            self.boundary = day.passed + 1
            if self.idle_periods == IDLE_BEFORE_LOOKING:
                self.idle_periods = 0
                self.boundary += self.periods_to_skip()
            self.engine.events.post(self, float(self.boundary) * day.period_length, NEW_PERIOD)

    def periods_to_skip(self) -> i64:
        """Return how many boundaries to leave out, so as to happen just before any other event."""
        engine = self.engine
        quiet_until = min(self.day.end.time, engine.stop_at)
        if engine.events.size != 0:
            quiet_until = min(quiet_until, engine.events.peek().time)
        if engine.has_ended_before(quiet_until):
            quiet_until = engine.natural_end()
        ahead = (quiet_until - self.day.current_end) / self.day.period_length
        if ahead < FEWEST_SKIPPED:
            return 0
        return int(min(ahead, MOST_PERIODS)) - 2  # The margin is for rounding.

    def describe(self) -> Description:
        return "new period", {}

    def happen(self) -> None:
        if self.engine.has_ended_before(self.time):
            return
        is_latest_posted = self.engine.events.posted == self.order + 1
        self.idle_periods = self.idle_periods + 1 if is_latest_posted else 0
        self.close_periods(self.boundary)
        self.schedule()

    def catch_up(self, now: float) -> None:
        """Bring the periods up to date in a run that pauses where boundaries are left out."""
        if self.is_pooled:
            self.integrate(now)
            self.day.share_pool()
        elif self.boundary > self.day.passed + 1:
            passed: i64 = int(now // self.day.period_length)
            if passed > self.day.passed:
                self.close_periods(min(passed, self.boundary - 1))

    def close_periods(self, boundary: i64) -> None:
        """Close the current period, and any idle ones from there to a boundary."""
        day = self.day
        if day.passed < boundary:
            self.close_current()
        count: i64 = len(day.periods)
        if boundary - day.passed >= count:
            whole_days = (boundary - day.passed) // count
            self.close_whole_days(day.passed + whole_days * count)
        while day.passed < boundary:
            self.close_current()

    def close_current(self) -> None:
        self.integrate(self.day.current_end)
        self.day.begin_period(self.day.passed + 1)

    def close_whole_days(self, boundary: i64) -> None:
        """Idle days add the same to every period, so they are summed as one and shared out."""
        day = self.day
        day.pool_periods()
        self.integrate(float(boundary) * day.period_length)
        day.share_pool()
        day.begin_period(boundary)

    def integrate(self, now: float) -> None:
        for station in self.stations:
            station.integrate(now)  # which adds to the current period
        self.day.integrate(now)
