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
    """Return, for each activity, the indices of those that it comes after."""
    index_of = {name: index for index, name in enumerate(scenario.activities)}
    found = []
    for name, activity in scenario.activities.items():
        for other in activity.after:
            if other not in index_of:
                hint = suggestion(other, index_of)
                raise InputError(f"activities.{name}.after: there is no {other!r}; {hint}")
        found.append(sorted({index_of[other] for other in activity.after}))
    return found
