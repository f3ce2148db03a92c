"""Warns where a log's rows or service times may not be the work that they are taken for."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from crosscheck.formatting import counted, number, some
from crosscheck.logs.cells import find_blanks
from crosscheck.logs.column import Column, Mask
from crosscheck.logs.durations import MILLISECONDS, Floats
from crosscheck.logs.headers import find_by_pattern, heading, service_roles


def _name_of_duration(stem: str) -> re.Pattern[str]:
    prefix = "(avg|average|total|time|agent|customer|call)*"
    return re.compile(f"{prefix}({stem})(time|duration|length|sec)?")


TALK = _name_of_duration("talk(ing)?|interaction")
HOLD = _name_of_duration("(on)?hold|held")
WRAP = _name_of_duration("wrap(up)?|acw|(after|post)(call|contact)(work)?|work")
HANDLE = _name_of_duration("handle|handling|aht")  # which by definition takes in the three above
WHOLE_CALL = _name_of_duration("duration|length")  # which takes in all but the wrap time
# Such as 30, 0:00:30 or PT30S, but not 0:00:00.
POSITIVE_DURATION = re.compile(r"(?=[\d.,]|PT?\d).*[1-9]")

CASE = re.compile(r"(case|trace|processinstance)(id|no|number|key|conceptname)?")
# These may well come back for another visit, so they are cases only beside a column of activities.
POSSIBLE_CASE = re.compile(
    r"(order|ticket|incident|application|claim|invoice|request|job|patient|visit|encounter|stay)"
    r"(id|no|number|key)?"
)
ACTIVITY = re.compile(r"(activity|task|step|stage|event|operation)(name|type|label)?|conceptname")

# In hours: the length of a cycle, and the least pause in it that is a night or a weekend.
CYCLES = ((24, 5), (7 * 24, 30))
STRAY_SHARE = 0.01  # of the starts and ends, which may fall within the pause


def telling_columns(header: list[str]) -> set[int]:
    """Return the columns that the checks below must see, though the keys may not need them."""
    patterns = (TALK, HOLD, WRAP, CASE, POSSIBLE_CASE, ACTIVITY)
    found = {pattern: find_by_pattern(header, pattern) for pattern in patterns}
    if not found[ACTIVITY]:
        del found[POSSIBLE_CASE]
    return {index for indices in found.values() for index in indices}


def _named(columns: list[Column], pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in columns if pattern.fullmatch(heading(column.name).key)]


def check_parts_left_out(by_role: Mapping[str, Column], unread: list[Column]) -> Iterator[str]:
    """Question a service time that lacks the hold or wrap time which the log has beside it."""
    parts = [by_role[role] for role in service_roles(by_role)]
    talk, hold, wrap = (_named(unread, pattern) for pattern in (TALK, HOLD, WRAP))
    is_only_parts = any(_named(parts, pattern) for pattern in (TALK, HOLD, WRAP))
    if _named(parts, HANDLE):
        return
    if not parts or _named(parts, WHOLE_CALL):
        missing = wrap
    elif _named(parts, TALK) or not talk:
        missing = hold + wrap
    elif is_only_parts:
        missing = talk + hold + wrap
    else:
        return  # Beside a column of talk time, a "service time" is the sum.
    missing = [column for column in missing if _has_time(column)]
    if not missing:
        return
    names = some(map(str, missing), 5, " and ")
    if parts:
        numbers = [column.number for column in parts + missing]
        advice = f"add it with columns = {{ service = {numbers} }}"
    else:
        advice = "list the columns to add in columns = { service = [...] }"
    yield f"the service time leaves out {names}; if the server is busy for that time too, {advice}"


def _has_time(column: Column) -> bool:
    """Say whether a column has some duration above 0, and is not one of codes such as "Sale"."""
    return any(map(POSITIVE_DURATION.match, column.distinct()))


def check_cases(columns: list[Column]) -> Iterator[str]:
    """Question a process log, which has a row for each activity of a case."""
    activities = _named(columns, ACTIVITY)
    for column in _named(columns, CASE) + _named(columns, POSSIBLE_CASE):
        has_case = ~find_blanks(column)
        cases = column.cells[has_case]
        case_count = len(set(cases))
        if _named([column], CASE):
            step_count = len(cases)
        elif activities:
            step_count = len(set(zip(cases, activities[0].cells[has_case], strict=True)))
        else:
            continue
        # A few cases that are opened again do not make a process.
        if not case_count or step_count < 1.5 * case_count:
            continue
        one_activity = "one activity"
        if activities:
            one_activity += f" of {activities[0]}"
        yield (
            f"{column} has {counted(case_count, 'case')} in {len(cases):,} rows, so the rows may "
            "be the steps of a process, but each is taken for a new job in one queue; "
            f"keep {one_activity} with skip, or write the process as a pathway"
        )
        return


def check_nights(starts: Floats, services: Floats, unit: str) -> Iterator[str]:
    """Question short tasks that last through the hours in which nothing starts or ends.

    The `starts` are by the wall clock. Jobs that were not served have NaN for a service time.
    """
    is_served = ~np.isnan(starts + services)
    starts, services = starts[is_served], services[is_served]
    hour = MILLISECONDS["hours"] / MILLISECONDS[unit]
    put_down = np.zeros(len(services), np.bool_)
    for cycle, least_pause in CYCLES:
        put_down |= _span_pause(starts, services, cycle * hour, least_pause * hour)
    if 0 < put_down.sum() < len(services):
        mean = number(services.mean())
        mean_of_others = number(services[~put_down].mean())
        yield (
            f"the service of {counted(int(put_down.sum()), 'job')} runs through a night or a "
            "weekend, when no other starts or ends; if they were put down meanwhile, the night "
            f"counts as work: the mean service time is {mean} {unit}, and {mean_of_others} "
            "without them; give the time worked in a column, or leave them out with skip"
        )


def _span_pause(starts: Floats, services: Floats, cycle: float, least_pause: float) -> Mask:
    """Find the services that span the pause which comes in every cycle, if there is one."""
    none = np.zeros(len(services), np.bool_)
    if not (services > least_pause / 2).any():
        return none
    ends = starts + services
    moments = np.sort(np.concatenate([starts, ends]) % cycle)
    strays = int(STRAY_SHARE * len(moments))
    twice_round = np.concatenate([moments, moments + cycle])
    lengths = twice_round[strays + 1 :][: len(moments)] - moments
    pause = lengths.max()
    if pause < least_pause:
        return none

    # Only the middle half is sure, since its edges may have been stretched over the strays.
    middle_begins = moments[lengths.argmax()] + pause / 4
    until_middle = (middle_begins - starts) % cycle
    spans = services >= until_middle + pause / 2
    # Stays in a ward or a car park go on through the night, but they are many, or long by day too.
    if not 0 < spans.mean() <= 0.5:
        return none
    usual_service = np.median(services[~spans])
    if usual_service > (cycle - pause) / 4:
        return none

    # A few jobs leave a pause even if work goes on round the clock. This bounds the chance of it.
    jobs = len(services)
    working_share = 1 - pause / cycle
    chance = jobs * working_share ** (jobs - 1)
    stand_out = services[spans].min() > 20 * usual_service
    if chance < 0.01 or stand_out:
        return np.asarray(spans)
    return none
