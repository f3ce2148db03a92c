"""How the twins of the stochastic activity network are called."""

from __future__ import annotations

import graphlib
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.models.activities.keys import ActivitiesScenario, ActivityRecord, predecessors
from crosscheck.models.activities.theory import ActivitiesTheory
from crosscheck.models.activities.views import ActivitiesViews
from crosscheck.models.base.clock import Clock, TimeKey, Timing
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.length import RunLength, refuse_endless
from crosscheck.models.base.model import Model, Part, Starter
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import Metrics, Record
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.views import Views
from crosscheck.models.base.warnings import IdleKeys, Warnings
from crosscheck.streams import Distribution, Input, Streams
from crosscheck.streams.properties import is_continuous
from events import activities


class Activities(Model[ActivitiesScenario]):
    schema = ActivitiesScenario
    units: ClassVar = {
        "start": "time",
        "finish": "time",
        "mean": "time",
        "variance": "time squared",
    }
    parts: ClassVar = {"activity": Part(("criticality",), ("criticality",), minor=True)}
    settles = False

    def __init__(self, scenario: ActivitiesScenario) -> None:
        super().__init__(scenario)
        self.names = list(scenario.activities)
        self.stream_names = [f"activity.{name}.duration" for name in self.names]
        self.after = predecessors(scenario)

    def check(self) -> None:
        try:
            graphlib.TopologicalSorter(dict(enumerate(self.after))).prepare()
        except graphlib.CycleError as error:
            cycle = " -> ".join(self.names[index] for index in error.args[1])
            raise InputError(f"activities: a cycle, so none of it can start: {cycle}") from None
        refuse_endless("projects", self.scenario.projects * len(self.names))

    def inputs(self) -> dict[str, Input]:
        durations = self.durations()
        return {
            name: Input(durations[index], index) for index, name in enumerate(self.stream_names)
        }

    def durations(self) -> list[Distribution]:
        return [activity.duration for activity in self.scenario.activities.values()]

    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        from processes.activities import simulate

        return simulate(
            durations=[streams[name].draw for name in self.stream_names],
            after=self.after,
            projects=self.scenario.projects,
            record=record,
        )

    def prepare_events(self, streams: Streams) -> Starter:
        durations = [streams[name] for name in self.stream_names]
        return lambda record, events: activities.Projects(
            events, durations, self.after, self.scenario.projects, record
        )

    def timing(self) -> Timing:
        durations = self.durations()
        keys = [f"activities.{name}.duration" for name in self.names]
        discrete = [duration for duration in durations if not is_continuous(duration)]
        return Timing(
            steps=list(map(TimeKey, keys, durations)),
            reach=sum(duration.mean for duration in durations),
            from_zero=len(discrete) > 1,
        )

    def with_ticks(self, clock: Clock) -> Self:
        in_ticks = {
            name: activity.model_copy(update=clock.keys(activity, "duration"))
            for name, activity in self.scenario.activities.items()
        }
        return self.changed(activities=in_ticks)

    def metrics(self, totals: Any) -> Metrics:
        metrics = {"completion_time": totals["mean"], "completion_variance": totals["variance"]}
        for name, count in zip(self.names, totals["critical"], strict=True):
            metrics[f"activity.{name}.criticality"] = count / totals["projects"]
        return metrics

    def record_format(self) -> RecordFormat:
        return ActivityRecords(labels={"activity": self.names, "critical": (False, True)})

    @property
    def length(self) -> RunLength:
        return ActivitiesLength(self.scenario.projects, self.stream_names)

    @property
    def warnings(self) -> ActivitiesWarnings:
        return ActivitiesWarnings(self.scenario, self.inputs(), self.clock)

    @property
    def views(self) -> Views:
        return ActivitiesViews(self.scenario)

    @property
    def theory(self) -> Theory:
        return ActivitiesTheory(self.in_ticks.scenario, self.after, self.clock)

    def new_checker(self) -> InvariantChecker:
        from crosscheck.models.activities.invariants import ActivitiesChecker

        return ActivitiesChecker(self.scenario, self.after)


class ActivityRecords(RecordFormat):
    row_type = ActivityRecord
    whole_numbers = ("project",)
    instant = "project"


@dataclass(frozen=True)
class ActivitiesLength(RunLength):
    keys_for_no_end: ClassVar = {"projects": int(limits.EVENTS)}

    projects: int
    stream_names: list[str]  # one for each activity

    def expected_draws(self) -> dict[str, float]:
        return {self.stream_names[0]: self.projects}

    def expected_events(self) -> float:
        return self.projects * len(self.stream_names)

    def fixed_horizon(self) -> None:
        return None

    def keys_to_shorten(self, events: int) -> dict[str, Any]:
        enough = events // len(self.stream_names) + 1
        return {"projects": min(self.projects, enough)}


class ActivitiesWarnings(Warnings[ActivitiesScenario]):
    def idle_keys(self) -> IdleKeys:
        yield from super().idle_keys()
        durations = [activity.duration for activity in self.scenario.activities.values()]
        are_constant = all(duration.low == duration.high for duration in durations)
        if self.scenario.projects > 1 and are_constant:
            yield "projects", "every duration is constant, so all projects are alike"
