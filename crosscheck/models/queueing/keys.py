"""The scenario keys of queues and networks."""

from typing import Annotated, Literal

from pydantic import Field

from crosscheck import limits
from crosscheck.logs import LogKeys
from crosscheck.models.base.jobs import DoorKeys, Shift
from crosscheck.models.base.keys import Keys
from crosscheck.models.base.values import (
    AS_IT_IS,
    OR_UNLIMITED,
    Arrivals,
    Count,
    Duration,
    HowMany,
    Number,
    Positive,
    Probability,
    Whole,
)

Selection = Literal["longest_idle", "least_used", "in_order", "cyclic", "random", "fastest"]
Discipline = Literal[
    "fifo", "lifo", "random", "sjf", "priority", "processor_sharing", "class_sharing"
]
DEFAULT_CLASS = "default"  # of the jobs for which the scenario names none
ROUTING_KEYS = ("feedback", "routing", "shortest_queue")


Servers = Annotated[Whole, Field(ge=1, le=limits.SERVERS), OR_UNLIMITED, AS_IT_IS]


class ClassKeys(Keys):
    """What a class may set for itself, and a station for all of its classes."""

    arrivals: Arrivals | None = None
    batch: HowMany | None = None
    population: Annotated[Whole, Field(ge=1, le=limits.USERS)] | None = None
    think: Duration | None = None
    service: Duration | None = None
    patience: Duration | None = None
    priority: Number | None = None
    feedback: Probability | None = None
    routing: dict[str, Probability] | None = None
    shortest_queue: Annotated[list[str], Field(min_length=1)] | None = None


Classes = Annotated[dict[str, ClassKeys], Field(max_length=limits.CLASSES)]


class StationKeys(ClassKeys, LogKeys):
    servers: Servers | None = None
    speeds: Annotated[list[Positive], Field(min_length=1, max_length=limits.SERVERS)] | None = None
    shifts: list[Shift] = Field(default_factory=list)
    selection: Selection = "longest_idle"
    discipline: Discipline = "fifo"
    preemption: Literal["resume", "restart"] | None = None
    capacity: Annotated[Count, Field(ge=1)] | None = None
    when_full: Literal["reject", "block"] = "reject"
    balking: Annotated[list[Probability], Field(min_length=1)] | None = None
    initial_jobs: Count = 0
    classes: Classes = Field(default_factory=dict)


class RunKeys(DoorKeys):
    ties: Literal["departures_first", "arrivals_first"] = "departures_first"
    sample_every: Duration | None = None


class QueueScenario(RunKeys, StationKeys):
    pass


class NetworkScenario(RunKeys):
    stations: Annotated[dict[str, StationKeys], Field(min_length=1, max_length=limits.STATIONS)]
    classes: Classes = Field(default_factory=dict)
