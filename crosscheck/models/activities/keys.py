"""The keys of an activity network, and the fields of its records."""

from typing import Annotated, NamedTuple

from pydantic import Field

from crosscheck import limits
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.keys import Keys, Scenario
from crosscheck.models.base.values import Duration, Whole


class Activity(Keys):
    duration: Duration
    after: list[str] = Field(default_factory=list)


class ActivitiesScenario(Scenario):
    projects: Annotated[Whole, Field(ge=1, le=int(limits.EVENTS))]
    activities: Annotated[dict[str, Activity], Field(min_length=1, max_length=limits.ACTIVITIES)]


class ActivityRecord(NamedTuple):
    """One activity of one project. Times are counted from the start of the project."""

    project: int
    activity: int
    start: float
    finish: float
    critical: int  # 1 if it lies on a longest path, else 0


def predecessors(scenario: ActivitiesScenario) -> list[list[int]]:
    """Return, for each activity, the places of those that it comes after."""
    place = {name: index for index, name in enumerate(scenario.activities)}
    for name, activity in scenario.activities.items():
        for other in activity.after:
            if other not in place:
                hint = suggestion(other, place)
                raise InputError(f"activities.{name}.after: there is no {other!r}; {hint}")
    return [sorted({place[other] for other in a.after}) for a in scenario.activities.values()]
