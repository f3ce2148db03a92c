"""How the twins of the think-type-receive timesharing system are called."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Self

from crosscheck.errors import InputError
from crosscheck.models.base.clock import Clock, TimeKey, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.length import RunLength, gaps_in, refuse_endless
from crosscheck.models.base.model import Model, Starter
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import Metrics, Record, ratio
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.values import duration
from crosscheck.models.base.views import Views
from crosscheck.models.base.warnings import Warnings
from crosscheck.models.timeshare.keys import (
    ACTIVITIES,
    TIMES,
    StepRecord,
    TimeshareScenario,
    cycle_events,
    cycle_times,
    drawn,
)
from crosscheck.models.timeshare.theory import TimeshareTheory
from crosscheck.models.timeshare.views import TimeshareViews
from crosscheck.streams import Input, Streams
from crosscheck.streams.properties import is_continuous
from events import timeshare


class Timeshare(Model[TimeshareScenario]):
    schema = TimeshareScenario
    units: ClassVar = dict.fromkeys(("time", "end_time", "times"), "time")

    def check(self) -> None:
        scenario = self.scenario
        if scenario.stop_at == inf and scenario.stop_after is None:
            raise InputError("stop_at: missing; give it, or stop_after for a number of events")
        key = "a cycle of think, keystroke_time and character_time"
        times = cycle_times(scenario)
        refuse_endless(key, self.length.expected_events() if any(times) else inf)
        if scenario.stop_after is None:
            # However rare a cycle is, steps that take next to no time all come once it does.
            shares_in_time = [min(gaps_in(scenario.stop_at, time), 1) for time in times]
            activities = zip(cycle_events(scenario), shares_in_time, strict=True)
            refuse_endless(key, max(events * share for events, share in activities))

    def inputs(self) -> dict[str, Input]:
        inputs = {}
        for number, (name, distribution) in enumerate(drawn(self.scenario).items()):
            inputs[name] = Input(distribution, number)
        return inputs

    def constants(self) -> dict[str, Any]:
        """Return the arguments of either twin that are not drawn."""
        return {
            "users": self.scenario.users,
            "stop_at": self.scenario.stop_at,
            "stop_after": self.scenario.stop_after,
            "first_activity": ACTIVITIES.index(self.scenario.start),
        }

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.timeshare import simulate

        draws: dict[str, Any] = {"character_time": lambda: self.scenario.character_time}
        draws |= {name: streams[name].draw for name in drawn(self.scenario)}
        return simulate(**self.constants(), **draws, record=record)

    def prepare_events(self, streams: Streams) -> Starter:
        arguments: dict[str, Any] = {name: streams[name] for name in drawn(self.scenario)}
        arguments |= self.constants()
        # The twin takes a character's time as a stream or as a number, under different names.
        stream = arguments.get("character_time")
        arguments["character_times"] = stream
        arguments["character_time"] = 0.0 if stream else self.scenario.character_time
        return lambda record, events: timeshare.Timeshare(events, **arguments, record=record)

    def timing(self) -> Timing:
        scenario = self.scenario
        first_step = getattr(scenario, TIMES[ACTIVITIES.index(scenario.start)])
        if is_continuous(duration(first_step)):
            return Timing()  # Users never meet, and each is at a random instant from the first.
        return Timing(
            fixed_times=[TimeKey(key, getattr(scenario, key)) for key in TIMES],
            thresholds=[scenario.stop_at] if scenario.stop_at < inf else [],
            reach=self.length.expected_time(),
        )

    def with_ticks(self, clock: Clock) -> Self:
        return self.changed(**clock.keys(self.scenario, *TIMES, "stop_at"))

    def metrics(self, totals: Any) -> Metrics:
        events = sum(totals["events"])
        user_time = totals["end_time"] * self.scenario.users
        metrics: Metrics = {"events": events, "end_time": totals["end_time"]}
        for name, time in zip(ACTIVITIES, totals["times"], strict=True):
            metrics[name] = ratio(time, user_time)
        for name, count in zip(ACTIVITIES, totals["events"], strict=True):
            metrics[f"event_share.{name}"] = ratio(count, events)
        return metrics

    def record_format(self) -> RecordFormat:
        return StepRecords(labels={"activity": ACTIVITIES})

    @property
    def length(self) -> TimeshareLength:
        return TimeshareLength(self.scenario)

    @property
    def warnings(self) -> TimeshareWarnings:
        return TimeshareWarnings(self.scenario, self.inputs(), self.clock)

    @property
    def views(self) -> Views:
        return TimeshareViews(self.scenario)

    @property
    def theory(self) -> Theory:
        return TimeshareTheory(self.scenario)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.timeshare.invariants import TimeshareChecker

        return TimeshareChecker(self.scenario, self.streams())


class StepRecords(RecordFormat):
    row_type = StepRecord
    whole_numbers = ("user", "remaining")
    instant = "time"


@dataclass(frozen=True)
class TimeshareLength(RunLength):
    keys_for_no_end: ClassVar = {"stop_at": inf, "stop_after": None}

    scenario: TimeshareScenario

    def expected_cycles(self) -> float:
        """Return roughly how many cycles all the users go through together."""
        scenario = self.scenario
        by_time = scenario.users * gaps_in(scenario.stop_at, sum(cycle_times(scenario)))
        by_events = (scenario.stop_after or inf) / sum(cycle_events(scenario))
        return min(by_time, by_events)

    def expected_draws(self) -> dict[str, float]:
        return {"characters": self.expected_cycles()}

    def expected_events(self) -> float:
        return self.expected_cycles() * sum(cycle_events(self.scenario))

    def expected_time(self) -> float:
        """Return roughly how far the clock goes."""
        cycles_each = self.expected_cycles() / self.scenario.users
        return cycles_each * sum(cycle_times(self.scenario))

    def fixed_horizon(self) -> float | None:
        return self.scenario.stop_at if self.scenario.stop_after is None else None

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        all_events = self.expected_events()
        if all_events <= events:
            return {}
        if self.scenario.stop_after is None:
            return {"stop_at": self.scenario.stop_at * events / all_events}
        return {"stop_at": self.expected_time() * events / all_events, "stop_after": events}


class TimeshareWarnings(Warnings[TimeshareScenario]):
    def about_metrics(self, metrics: Metrics) -> Iterator[str]:
        scenario = self.scenario
        cycle = sum(cycle_times(scenario))
        if cycle > TimeshareLength(scenario).expected_time():
            key = "stop_at" if cycle > scenario.stop_at else "stop_after"
            yield (
                f"the run is shorter than one mean cycle ({cycle:g}), so the shares show only how "
                f"it starts, with every user {scenario.start}; raise {key}"
            )
