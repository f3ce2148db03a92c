"""The scenario keys of pathways."""

from math import inf
from typing import Annotated, Any

from pydantic import AliasChoices, BeforeValidator, Field, PlainValidator, StrictBool

from crosscheck import limits
from crosscheck.logs import LogKeys
from crosscheck.models.base.jobs import DoorKeys, Shift
from crosscheck.models.base.keys import Keys
from crosscheck.models.base.values import (
    AS_TEXT,
    Arrivals,
    Count,
    HowMany,
    NonNegative,
    Number,
    Whole,
    no_boolean,
)
from crosscheck.streams import Distribution, Timetable, parse


def any_distribution(value: Any) -> Distribution:
    """Read an input, which may be a bare number, and may be negative."""
    is_number = isinstance(no_boolean(value), int | float)
    found = parse(f"constant({value!r})" if is_number else value)
    if isinstance(found, Timetable):
        raise ValueError("a timetable gives arrival times, so only `arrivals` can be one")
    return found


def truth_as_number(value: object) -> object:
    return float(value) if isinstance(value, bool) else value


def unlimited(value: object) -> object:
    return None if value == inf else value


def table_with(key: str) -> BeforeValidator:
    """Return a check that tells someone who wrote `nurse = 2` to write `nurse = { units = 2 }`."""

    def check(value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError(f"found {value}, but it must be a table, as in {{ {key} = {value} }}")
        return value

    return BeforeValidator(check)


Drawn = Annotated[Distribution, PlainValidator(any_distribution), AS_TEXT]
Variable = Annotated[Number, BeforeValidator(truth_as_number)]
Units = Annotated[Whole, Field(ge=0, le=limits.UNITS)]
WITHIN_LIMIT = Field(max_length=limits.PATHWAY_PARTS)


class UnitShift(Shift):
    servers: Units = Field(validation_alias=AliasChoices("servers", "units"))


class ResourceKeys(Keys):
    units: Annotated[Units, Field(ge=1)] | None = None
    shifts: list[UnitShift] = Field(default_factory=list)

    @property
    def most(self) -> int:
        """The most units that it ever has."""
        return max((shift.servers for shift in self.shifts), default=self.units or 1)

    @property
    def roster(self) -> list[tuple[int, float]]:
        """The units and the length of each shift."""
        return [(shift.servers, shift.length) for shift in self.shifts]


class StockKeys(Keys):
    level: NonNegative = 0.0
    capacity: Annotated[NonNegative | None, BeforeValidator(unlimited)] = None


class PathwayKeys(Keys, LogKeys):
    steps: str
    arrivals: Arrivals | None = None
    batch: HowMany | None = None
    initial_jobs: Count = 0
    background: StrictBool = False


Resource = Annotated[ResourceKeys, table_with("units")]
Stock = Annotated[StockKeys, table_with("level")]


class PathwaysScenario(DoorKeys):
    inputs: Annotated[dict[str, Drawn], WITHIN_LIMIT] = Field(default_factory=dict)
    variables: Annotated[dict[str, Variable], WITHIN_LIMIT] = Field(default_factory=dict)
    resources: Annotated[dict[str, Resource], WITHIN_LIMIT] = Field(default_factory=dict)
    stocks: Annotated[dict[str, Stock], WITHIN_LIMIT] = Field(default_factory=dict)
    pathways: Annotated[dict[str, PathwayKeys], Field(min_length=1), WITHIN_LIMIT]
    wait_until_in_queue: StrictBool = False

    def initial_jobs(self, foreground_only: bool = False) -> int:
        counted = [
            keys for keys in self.pathways.values() if not (foreground_only and keys.background)
        ]
        return sum(keys.initial_jobs for keys in counted)

    def counted_if_stranded(self) -> list[bool]:
        """Say of each pathway whether the metric `stranded` counts its jobs.

        Background jobs may well wait for ever, so they count only if they are all that there is.
        """
        is_foreground = [not keys.background for keys in self.pathways.values()]
        return is_foreground if any(is_foreground) else [True] * len(is_foreground)
