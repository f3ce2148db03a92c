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
    def check(value: object) -> object:
        if isinstance(value, int | float):
            raise ValueError(f"found {value}, but it must be a table, as in {{ {key} = {value} }}")
        return value

    return BeforeValidator(check)


Drawn = Annotated[Distribution, PlainValidator(any_distribution), AS_TEXT]
Variable = Annotated[Number, BeforeValidator(truth_as_number)]
Units = Annotated[Whole, Field(ge=0, le=limits.UNITS)]
FEW = Field(max_length=limits.PATHWAY_PARTS)


class UnitShift(Shift):
    servers: Units = Field(validation_alias=AliasChoices("servers", "units"))


class ResourceKeys(Keys):
    units: Annotated[Units, Field(ge=1)] | None = None
    shifts: list[UnitShift] = Field(default_factory=list)

    @property
    def most(self) -> int:
        """The most units that it ever has."""
        return max((shift.servers for shift in self.shifts), default=self.units or 1)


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
    inputs: Annotated[dict[str, Drawn], FEW] = Field(default_factory=dict)
    variables: Annotated[dict[str, Variable], FEW] = Field(default_factory=dict)
    resources: Annotated[dict[str, Resource], FEW] = Field(default_factory=dict)
    stocks: Annotated[dict[str, Stock], FEW] = Field(default_factory=dict)
    pathways: Annotated[dict[str, PathwayKeys], Field(min_length=1), FEW]
