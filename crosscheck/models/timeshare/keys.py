"""The keys of a timesharing system, and the fields of its records."""

from math import inf
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator

from crosscheck import limits
from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.values import Duration, HowMany, Positive, Whole, duration
from crosscheck.streams import Distribution, parse

ACTIVITIES = ("thinking", "typing", "receiving")
THINKING, TYPING, RECEIVING = range(len(ACTIVITIES))
TIMES = ("think", "keystroke_time", "character_time")  # of a step of each activity
STREAMS = ("think", "keystroke_time", "keystrokes", "characters", "character_time")  # Lehmer order


def number_or_drawn(value: Any) -> float | Distribution:
    """A number stays one and takes no stream, so that the book's program keeps to its four."""
    found = duration(value)
    return found.mean if isinstance(value, int | float) else found


class TimeshareScenario(Scenario):
    users: Annotated[Whole, Field(ge=1, le=limits.USERS)]
    stop_at: Positive = inf
    stop_after: Annotated[Whole, Field(ge=1, le=int(limits.EVENTS))] | None = None  # events
    start: Literal["thinking", "receiving"] = "thinking"
    think: Duration = parse("uniform(0, 10)")
    keystroke_time: Duration = parse("uniform(0.15, 0.35)")
    keystrokes: HowMany = parse("equilikely(5, 15)")
    characters: HowMany = parse("equilikely(50, 300)")
    character_time: Annotated[
        float | Distribution,
        PlainValidator(number_or_drawn),
        PlainSerializer(
            lambda time: time if isinstance(time, float) else str(time), when_used="json"
        ),
    ] = 1 / 120


class StepRecord(NamedTuple):
    """The end of one step: a spell of thinking, a keystroke, or a character received."""

    time: float
    user: int
    activity: int
    remaining: int  # the steps of this activity that are still to come


def drawn(scenario: TimeshareScenario) -> dict[str, Distribution]:
    """Return the keys that have streams."""
    given = {key: getattr(scenario, key) for key in STREAMS}
    return {key: value for key, value in given.items() if isinstance(value, Distribution)}


def cycle_times(scenario: TimeshareScenario) -> tuple[float, float, float]:
    """Return the mean time that one cycle spends in each activity."""
    return (
        scenario.think.mean,
        scenario.keystrokes.mean * scenario.keystroke_time.mean,
        scenario.characters.mean * duration(scenario.character_time).mean,
    )


def cycle_events(scenario: TimeshareScenario) -> tuple[float, float, float]:
    """Return the mean number of events that one cycle has in each activity."""
    return 1.0, scenario.keystrokes.mean, scenario.characters.mean
