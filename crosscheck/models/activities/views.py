"""What there is to see of an activity network: the activities that are under way."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from crosscheck.models.activities.keys import ActivitiesScenario, ActivityRecord
from crosscheck.models.base.results import Row
from crosscheck.models.base.views import (
    About,
    Box,
    Diagram,
    Pending,
    PlotSeries,
    Position,
    ReplayView,
    Sample,
    SamplePath,
    Slot,
    State,
    Views,
)


@dataclass(frozen=True)
class ActivitiesViews(Views):
    scenario: ActivitiesScenario

    def headline(self) -> tuple[str, ...]:
        return "completion_time", "completion_variance"

    def plot_series(self) -> PlotSeries:
        return PlotSeries(
            state="Activities under way",
            path=activities_under_way,
            samples=project_samples,
            clock="Time, with the projects laid end to end",
            events=100,
            at_start=len(self.scenario.activities),
        )

    def replay(self) -> ReplayView:
        return ActivitiesReplay(self.scenario)


def completion_times(rows: list[Row]) -> dict[int, float]:
    """Return the time that each project took, by its number."""
    times: dict[int, float] = defaultdict(float)
    for record in map(ActivityRecord._make, rows):
        times[record.project] = max(times[record.project], record.finish)
    return times


def activities_under_way(rows: list[Row]) -> SamplePath:
    """Every project starts at time 0, so each is moved to where the one before it ends."""
    offsets, elapsed = {}, 0.0
    for project, time in sorted(completion_times(rows).items()):
        offsets[project] = elapsed
        elapsed += time
    changes = []
    for record in map(ActivityRecord._make, rows):
        offset = offsets[record.project]
        changes += [(offset + record.start, 1), (offset + record.finish, -1)]
    return SamplePath.from_changes(changes)


def project_samples(rows: list[Row]) -> list[Sample]:
    return [Sample("Completion time", "projects", list(completion_times(rows).values()))]


class ActivitiesReplay(ReplayView):
    noun = "project"

    def __init__(self, scenario: ActivitiesScenario) -> None:
        self.activities = scenario.activities
        self.names = list(scenario.activities)

    def diagram(self) -> Diagram:
        index_of = {name: index for index, name in enumerate(self.names)}
        boxes, arrows = [], []
        for name, activity in self.activities.items():
            boxes.append(Box(name, [Slot(str(activity.duration), name)]))
            arrows += [(index_of[earlier], index_of[name], "") for earlier in activity.after]
        return Diagram(boxes, arrows)

    def state(self, run: Any, pending: Pending) -> State:
        names = sorted(about["activity"] for _, about in pending)
        under_way = tuple(Position(name, pool=name) for name in names)
        return State({}, {run.done + 1: under_way} if under_way else {})

    def named(self, about: About) -> About:
        return {"activity": self.names[about["activity"]]}

    def outcome(self, record: Row) -> tuple[int, str] | None:
        return ActivityRecord._make(record).project, "completed"

    def prepare(self, run: Any) -> None:
        if not run.over:
            run.open_project()

    def step(self, run: Any) -> None:
        run.step()
