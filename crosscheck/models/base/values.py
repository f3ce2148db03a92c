"""The kinds of value that scenario keys take. Each function checks one kind, for pydantic."""

import math
import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from crosscheck import limits
from crosscheck.formatting import brief
from crosscheck.streams import Distribution, Timetable, parse

COUNT_ADVICE = 'it must give whole numbers of at least 1, as 3 and "equilikely(1, 4)" do'
POISSON_ADVICE = (
    'it must be at least 1, so write "scipy.poisson(mu=2, loc=1)" for 1 plus a Poisson count'
)


def no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"found {str(value).lower()}, but it must be a number")
    return value


def not_vanishing(value: float) -> float:
    """Refuse a number that is too small to divide by."""
    if value < 1 / limits.MAGNITUDE:
        raise ValueError(f"found {value:g}, but it must be at least {1 / limits.MAGNITUDE:g}")
    return value


def gaps_or_timetable(value: Any) -> Distribution:
    """Read the times between arrivals. A bare number is refused, since it could well be a rate."""
    if isinstance(value, int | float):
        raise ValueError(
            f'found {value}, but it must be a distribution, such as "constant({value})" '
            f'or "exponential(mean={value})"'
        )
    found = parse(value)
    if not found.low >= 0:
        raise ValueError(f"{brief(found)} can be negative (down to {found.low:g}); a time cannot")
    if math.isfinite(found.mean) and found.mean > limits.MAGNITUDE:
        raise ValueError(f"{brief(found)} has a mean above the limit of {limits.MAGNITUDE:g}")
    return found


def gaps(value: Any) -> Distribution:
    found = gaps_or_timetable(value)
    if isinstance(found, Timetable):
        raise ValueError("a timetable gives arrival times, so only `arrivals` can be one")
    return found


def duration(value: Any) -> Distribution:
    """Read a length of time. A bare number, or a fraction such as "1/3", is a constant."""
    is_number = isinstance(no_boolean(value), int | float)
    spells_number = isinstance(value, str) and re.fullmatch(r"[\d\s./]+", value)
    return gaps(f"constant({value})" if is_number or spells_number else value)


def how_many(value: Any) -> Distribution:
    """Read a count that is at least 1, such as the size of a batch."""
    if isinstance(value, str) and re.match(r"\s*poisson\b", value, re.IGNORECASE):
        raise ValueError(f"found {brief(value)!r}; {POISSON_ADVICE}")
    try:
        found = duration(value)
    except ValueError as error:
        problem, _, _ = str(error).partition("; write one like")
        raise ValueError(f"{problem}; {COUNT_ADVICE}") from None
    if not found.whole or found.low < 1:
        advice = POISSON_ADVICE if "poisson" in str(found) else COUNT_ADVICE
        raise ValueError(f"found {brief(found)}; {advice}")
    return found


def or_unlimited(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    return math.inf if value in (math.inf, "inf") else check(value)


# Together these let a whole number be `inf`, as in `servers = inf`.
OR_UNLIMITED = WrapValidator(or_unlimited)
AS_IT_IS = PlainSerializer(lambda value: value)

Whole = Annotated[int, BeforeValidator(no_boolean)]
Count = Annotated[Whole, Field(ge=0, le=10**15)]
Number = Annotated[
    float,
    Field(allow_inf_nan=False, ge=-limits.MAGNITUDE, le=limits.MAGNITUDE),
    BeforeValidator(no_boolean),
]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, AfterValidator(not_vanishing)]
Probability = Annotated[Number, Field(ge=0, le=1)]

AS_TEXT = PlainSerializer(str, when_used="json")
Arrivals = Annotated[Distribution, PlainValidator(gaps_or_timetable), AS_TEXT]
Duration = Annotated[Distribution, PlainValidator(duration), AS_TEXT]
Gaps = Annotated[Distribution, PlainValidator(gaps), AS_TEXT]
HowMany = Annotated[Distribution, PlainValidator(how_many), AS_TEXT]
