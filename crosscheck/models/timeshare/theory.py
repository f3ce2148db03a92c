"""Theory for think-type-receive: each share is that of a mean cycle (Leemis and Park, 5.3.3)."""

from dataclasses import dataclass
from typing import Any

from crosscheck.models.base.theory import Estimators, Readings, Solution, Theory, Understood
from crosscheck.models.timeshare.keys import (
    ACTIVITIES,
    STREAMS,
    THINKING,
    TimeshareScenario,
    cycle_events,
    cycle_times,
    drawn,
)
from crosscheck.streams.properties import require_random

UNDERSTOOD = Understood("users", "stop_at", "stop_after", *STREAMS, start=["receiving"])


@dataclass(frozen=True)
class TimeshareTheory(Theory):
    scenario: TimeshareScenario

    def solve(self) -> Solution:
        UNDERSTOOD.require(self.scenario)
        for key, distribution in drawn(self.scenario).items():
            require_random(key, distribution)
        times, events = cycle_times(self.scenario), cycle_events(self.scenario)
        metrics = {}
        for activity, time in zip(ACTIVITIES, times, strict=True):
            metrics[activity] = time / sum(times)
        for activity, count in zip(ACTIVITIES, events, strict=True):
            metrics[f"event_share.{activity}"] = count / sum(events)
        return Solution("shares of a mean cycle", metrics)

    def estimators(self, exact: dict[str, float]) -> Estimators:
        essential = [activity for activity in ACTIVITIES if exact[activity]]
        return Estimators(self.read_totals, essential, memory=sum(cycle_times(self.scenario)))

    def read_totals(self, totals: Any) -> Readings:
        events = totals["events"]
        user_time = totals["end_time"] * self.scenario.users
        cycles = events[THINKING]
        readings: Readings = {}
        for activity, time in zip(ACTIVITIES, totals["times"], strict=True):
            readings[activity] = time, user_time, cycles
        for activity, count in zip(ACTIVITIES, events, strict=True):
            readings[f"event_share.{activity}"] = count, sum(events), cycles
        return readings
