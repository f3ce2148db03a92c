"""What there is to see of a timesharing system: each user as thinking, typing or receiving."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from crosscheck.models.base.results import Row
from crosscheck.models.base.views import (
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
from crosscheck.models.timeshare.keys import (
    ACTIVITIES,
    THINKING,
    TYPING,
    StepRecord,
    TimeshareScenario,
)
from events.timeshare import STEP_ENDS


@dataclass(frozen=True)
class TimeshareViews(Views):
    scenario: TimeshareScenario

    def headline(self) -> tuple[str, ...]:
        return ACTIVITIES

    def plot_series(self) -> PlotSeries:
        return PlotSeries(
            state="Users typing or receiving",
            path=self.users_active,
            samples=spell_samples,
            events=10_000,
            at_start=self.scenario.users,
        )

    def replay(self) -> ReplayView:
        return TimeshareReplay(self.scenario)

    def users_active(self, rows: list[Row]) -> SamplePath:
        at_first = self.scenario.users if self.scenario.start == "receiving" else 0
        changes = [(0.0, at_first)]
        for record in ends_of_spells(rows):
            changes.append((record.time, 1 if record.activity == THINKING else -1))
        return SamplePath.from_changes(changes, end=StepRecord._make(rows[-1]).time)


def ends_of_spells(rows: list[Row]) -> Iterator[StepRecord]:
    """Yield the records with which a user stops thinking, or stops receiving and thinks again."""
    for record in map(StepRecord._make, rows):
        if not record.remaining and record.activity != TYPING:
            yield record


def spell_samples(rows: list[Row]) -> list[Sample]:
    began: dict[int, float] = defaultdict(float)
    thinking: list[float] = []
    active: list[float] = []
    for record in ends_of_spells(rows):
        spells = thinking if record.activity == THINKING else active
        spells.append(record.time - began[record.user])
        began[record.user] = record.time
    return [
        Sample("Time spent thinking", "spells", thinking),
        Sample("Time spent typing and receiving", "spells", active),
    ]


class TimeshareReplay(ReplayView):
    """Each user has one event on the list, which tells what the user is doing."""

    noun = "user"

    def __init__(self, scenario: TimeshareScenario) -> None:
        self.scenario = scenario
        self.positions = {
            event: (Position(activity, pool=activity),)
            for event, activity in zip(STEP_ENDS, ACTIVITIES, strict=True)
        }

    def diagram(self) -> Diagram:
        keys = self.scenario
        notes = (str(keys.think), f"{keys.keystrokes} keystrokes", f"{keys.characters} characters")
        boxes = [
            Box(name, [Slot("users", name), Slot(note)])
            for name, note in zip(ACTIVITIES, notes, strict=True)
        ]
        return Diagram(boxes, [(0, 1, ""), (1, 2, ""), (2, 0, "")])

    def state(self, run: Any, pending: Pending) -> State:
        return State({}, {about["user"]: self.positions[event] for event, about in pending})
