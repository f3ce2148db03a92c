"""The keys that describe a log. Every table of a scenario that takes a `trace` inherits them."""

import re
from datetime import date, time
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from crosscheck.errors import InputError, suggestion
from crosscheck.logs.durations import SPELLINGS, TIME_UNITS
from crosscheck.logs.headers import ROLES, NamedColumns, service_role

EPOCH = date(1970, 1, 1)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# These also say what a scenario's own numbers mean, and so they need no log.
KEYS_WITHOUT_LOG = ("time_unit", "clock_start", "off_duty_after")

CLOCK_START = re.compile(r"(?:(\d{4}-\d\d-\d\d)[ T])?(\d?\d):(\d\d)(?::(\d\d))?")
STRPTIME_CODES = set("aAbBdfHIjmMpSyYzZ")


class ClockStart(NamedTuple):
    day: int | None  # since 1970, or None for the log's first day
    second: int  # of that day


def parse_clock_start(text: str) -> ClockStart:
    """Read "08:00" or "2026-03-02 08:00"."""
    problem = f'found {text!r}; write "08:00", or "2026-03-02 08:00"'
    match = CLOCK_START.fullmatch(text)
    if not match:
        raise ValueError(problem)
    date_text = match[1]
    hour, minute, second = map(int, match.groups("0")[1:])
    try:
        time(hour, minute, second)  # It refuses 25:00.
        day = days_since_1970(date_text) if date_text else None
    except ValueError:
        raise ValueError(problem) from None
    minute_of_day = hour * 60 + minute
    return ClockStart(day, minute_of_day * 60 + second)


def days_since_1970(iso_date: str) -> int:
    return (date.fromisoformat(iso_date) - EPOCH).days


def unit_named(word: str) -> str:
    """Return the unit of time that a word stands for, such as "minutes" for "Min"."""
    if word.lower() not in SPELLINGS:
        raise InputError(f"found {word!r}; {suggestion(word, TIME_UNITS)}")
    return SPELLINGS[word.lower()]


def _check_columns(columns: dict[str, Any]) -> dict[str, Any]:
    checked: dict[str, Any] = {}
    for role, column in columns.items():
        if role not in ROLES:
            raise ValueError(f"has no key {role!r}; {suggestion(role, ROLES)}")
        if role == "service" and isinstance(column, list):
            if not column or "" in column:
                raise ValueError('service must list the columns to add, as in ["Talk", "Hold"]')
            checked[role] = [_check_column(role, part) for part in column]
        else:
            checked[role] = _check_column(role, column)
    if checked.get("arrival") and checked.get("gap"):
        raise ValueError("has both arrival and gap; keep one")
    return checked


def _check_column(role: str, column: Any) -> str | int:
    if isinstance(column, str):
        return column
    if _is_column_number(column):
        return int(column)
    raise ValueError(f"{role} must be a header name or a number from 1, not {column!r}")


def _is_column_number(value: Any) -> bool:
    if type(value) not in (int, float):  # True is no number here.
        return False
    is_whole = value % 1 == 0
    return bool(is_whole and value >= 1)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _check_cell_value(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError(f"found {value!r}, but it must be text or a number, as a cell is")
    return value


def _weekday_named(word: str) -> str:
    prefix = word.strip(" .").lower()
    matches = [day for day in WEEKDAYS if day.lower().startswith(prefix)]
    if len(matches) != 1:
        choices = ", ".join(day[:3] for day in WEEKDAYS)
        raise ValueError(f"found {word!r}; choose from {choices}")
    return matches[0]


def _check_date_range(texts: list[str]) -> list[str]:
    try:
        first, last = map(date.fromisoformat, texts)
    except ValueError:
        raise ValueError('give the first and the last, as ["2026-03-02", "2026-03-13"]') from None
    if first > last:
        raise ValueError(f"the first, {first}, is after the last, {last}")
    return [str(first), str(last)]


def _check_clock_start(text: str) -> str:
    parse_clock_start(text)
    return text


def _check_date_format(text: str) -> str:
    if text == "%s":
        return text
    codes = re.findall(r"%(.?)", text)
    has_day = "d" in codes or "j" in codes
    has_repeats = len(set(codes)) < len(codes)
    if not has_day or has_repeats or not STRPTIME_CODES.issuperset(codes):
        raise ValueError(f'found {text!r}; write a date with the codes of strptime, as in "%y%m%d"')
    if "I" in codes and "p" not in codes:
        raise ValueError("has %I with no %p for AM or PM; add that, or write %H for 24 hours")
    if "M" in codes and not {"H", "I"} & set(codes):
        raise ValueError("has %M, the minute, with no hour; the month is %m")
    if "z" in codes and "Z" in codes:
        raise ValueError("has both %z and %Z; write the zone's name as it stands, in place of %Z")
    return text


CellValue = Annotated[Any, AfterValidator(_check_cell_value)]
CellValues = Annotated[list[CellValue], BeforeValidator(_as_list)]
SkipRule = Annotated[dict[str, CellValues], Field(min_length=1)]
Weekday = Annotated[str, AfterValidator(_weekday_named)]
Weekdays = Annotated[list[Weekday], BeforeValidator(_as_list)]


class LogKeys(BaseModel):
    """What the user may say about a log. docs/logs.md explains each key."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    trace: str | None = None
    time_unit: str | None = None
    columns: Annotated[dict[str, Any], AfterValidator(_check_columns)] | None = None
    date_order: Literal["day_first", "month_first"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    encoding: str | None = None
    date_format: Annotated[str, AfterValidator(_check_date_format)] | None = None
    clock_start: Annotated[str, AfterValidator(_check_clock_start)] | None = None
    units: dict[str, Annotated[str, AfterValidator(unit_named)]] | None = None
    abandoned: CellValues | None = None
    skip: Annotated[list[SkipRule], BeforeValidator(_as_list), Field(max_length=100)] | None = None
    skip_impossible: bool | None = None
    weekdays: Annotated[Weekdays, Field(min_length=1)] | None = None
    dates: Annotated[list[str], AfterValidator(_check_date_range)] | None = None
    off_duty_after: Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)] | None = None

    def named_columns(self) -> NamedColumns:
        """Return `columns` with one column to a role, and so a role for each part of a service."""
        named = dict(self.columns or {})
        if isinstance(named.get("service"), list):
            named |= {service_role(index): part for index, part in enumerate(named["service"])}
        return named

    def check_unused(self, prefix: str = "") -> None:
        """Refuse keys that say how to read a trace, if there is none."""
        if self.trace is not None:
            return
        for key in LogKeys.model_fields:
            if key not in KEYS_WITHOUT_LOG and getattr(self, key) is not None:
                raise InputError(f"{prefix}{key}: says how to read a trace, but there is none")
