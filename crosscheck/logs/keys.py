"""The keys that describe a log. Every table of a scenario that takes a `trace` inherits them."""

import re
from datetime import date, time
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from crosscheck.errors import InputError, suggestion
from crosscheck.logs.durations import SPELLINGS, TIME_UNITS
from crosscheck.logs.headers import ROLES

EPOCH = date(1970, 1, 1)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# These also say what a scenario's own numbers mean, and so need no log.
LABELS = ("time_unit", "clock_start", "off_duty_after")


def unit_named(word: str) -> str:
    if word.lower() not in SPELLINGS:
        raise InputError(f"found {word!r}; {suggestion(word, TIME_UNITS)}")
    return SPELLINGS[word.lower()]


def roles(columns: dict[str, Any]) -> dict[str, Any]:
    for role, where in columns.items():
        if role not in ROLES:
            raise ValueError(f"has no key {role!r}; {suggestion(role, ROLES)}")
        if not isinstance(where, str) and (
            type(where) not in (int, float) or where % 1 or where < 1
        ):
            raise ValueError(f"{role} must be a header name or a number from 1, not {where!r}")
    if columns.get("arrival") and columns.get("gap"):
        raise ValueError("has both arrival and gap; keep one")
    return {role: at if isinstance(at, str) else int(at) for role, at in columns.items()}


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def cell_value(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError(f"found {value!r}, but it must be text or a number, as a cell is")
    return value


def weekday(word: str) -> str:
    found = [name for name in WEEKDAYS if name.lower().startswith(word.strip(" .").lower())]
    if len(found) != 1:
        raise ValueError(f"found {word!r}; choose from {', '.join(day[:3] for day in WEEKDAYS)}")
    return found[0]


def first_and_last(texts: list[str]) -> list[str]:
    try:
        first, last = map(date.fromisoformat, texts)
    except ValueError:
        raise ValueError('give the first and the last, as ["2026-03-02", "2026-03-13"]') from None
    if first > last:
        raise ValueError(f"the first, {first}, is after the last, {last}")
    return [str(first), str(last)]


def parse_clock_start(text: str) -> tuple[int | None, int]:
    """Return the day since 1970, if it is given, and the second of the day."""
    try:
        if not re.fullmatch(r"(\d{4}-\d\d-\d\d[ T])?\d?\d:\d\d(:\d\d)?", text):
            raise ValueError
        day, _, clock = text.replace("T", " ").rpartition(" ")
        hour, minute, second = map(int, f"{clock}:0".split(":")[:3])
        time(hour, minute, second)
        days = (date.fromisoformat(day) - EPOCH).days if day else None
    except ValueError:
        raise ValueError(f'found {text!r}; write "08:00", or "2026-03-02 08:00"') from None
    return days, hour * 3600 + minute * 60 + second


def a_moment(text: str) -> str:
    parse_clock_start(text)
    return text


def a_format(text: str) -> str:
    codes = re.findall(r"%(.?)", text)
    if text != "%s" and not (
        {"d", "j"} & set(codes)
        and set(codes) <= set("aAbBdfHIjmMpSyYzZ")
        and len(set(codes)) == len(codes)
    ):
        raise ValueError(f'found {text!r}; write a date with the codes of strptime, as in "%y%m%d"')
    return text


Values = Annotated[list[Annotated[Any, AfterValidator(cell_value)]], BeforeValidator(as_list)]
Skip = Annotated[dict[str, Values], Field(min_length=1)]
Weekdays = Annotated[list[Annotated[str, AfterValidator(weekday)]], BeforeValidator(as_list)]


class LogKeys(BaseModel):
    """docs/logs.md says what each means."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    trace: str | None = None
    time_unit: str | None = None
    columns: Annotated[dict[str, Any], AfterValidator(roles)] | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_format: Annotated[str, AfterValidator(a_format)] | None = None
    clock_start: Annotated[str, AfterValidator(a_moment)] | None = None
    units: dict[str, Annotated[str, AfterValidator(unit_named)]] | None = None
    abandoned: Values | None = None
    skip: Annotated[list[Skip], BeforeValidator(as_list), Field(max_length=100)] | None = None
    skip_impossible: bool | None = None
    weekdays: Annotated[Weekdays, Field(min_length=1)] | None = None
    dates: Annotated[list[str], AfterValidator(first_and_last)] | None = None
    off_duty_after: Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)] | None = None

    def check_unused(self, prefix: str = "") -> None:
        """Refuse keys that say how to read a trace, if there is none."""
        for key in LogKeys.model_fields if self.trace is None else ():
            if key not in LABELS and getattr(self, key) is not None:
                raise InputError(f"{prefix}{key}: says how to read a trace, but there is none")
