"""Works out from the names in a log's header which column has which role."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from crosscheck.errors import InputError, suggestion
from crosscheck.logs.column import quoted
from crosscheck.logs.durations import SPELLINGS, TIME_UNITS

# The user's `columns` key. It gives a role a header's name, a number from 1, or "" for no column.
NamedColumns = Mapping[str, str | int]
# The index of each role's column.
Roles = dict[str, int]

# The roles that are always looked for. Each has groups of names, from the surest to the least sure.
# Spaces in the names do not count.
NAMES = {
    "arrival": (
        "arrival time, arrival times, arrival timestamp, arrival datetime, arrival date time, "
        "time of arrival, arrival, arrivals",
        "arrived, arrived at, arrive, arrives, arrive time, arrival at, time arrived, arr, "
        "arr time, check in, check in time, checked in, time in, queued at, enqueued at",
        "timestamp, datetime, date time, received, received at, created, created at, submitted, "
        "submitted at, submit time, call time",
        "time, time of day",
        "arrival date, date",
    ),
    "gap": (
        "gap, gaps, gap time, arrival gap, interarrival, interarrivals, interarrival time, "
        "interarrival times, interarrival gap, iat, time between arrivals",
    ),
    "service": (
        "service time, service times, service duration, service length",
        "service, services, svc, svc time",
        "handle time, handling time, processing time, process time",
        "duration, call duration, talk time",
    ),
    "class": ("class, job class, customer class, patient class, priority class, class name",),
    "patience": ("patience, patience time",),
    "date": ("arrival date", "date, visit date, call date", "day"),
}
RANKS = {
    role: {
        name.replace(" ", ""): rank
        for rank, group in enumerate(groups)
        for name in group.split(",")
    }
    for role, groups in NAMES.items()
}
# An arrival column of this rank or beyond gives way to a column of gaps.
VAGUE_RANK = 2
# Patterns for the roles that are read only if the user names them or the keys need them. Otherwise
# a column that happens to be in a log would change its results.
OPTIONAL_NAMES = {
    "start": "(service|ser|svc|talk|consult(ation)?|treatment|call)?(start(s|ed)?|begins?|began)"
    "|(call)?(answer(ed)?|connect(ed)?|pickedup|called|seen|served)"
    "((by|to)(agent|doctor|provider|nurse))?|(start|begin)ofservice|firstresponse",
    "end": "(service|ser|svc|talk|consult(ation)?|treatment|call)?"
    "(end(s|ed)?|exit|finish(ed)?|completed?|completion|stop|done)|depart(ure|ed)?|endofservice"
    "|disconnect(ed)?|hangup|check(ed)?out|timeout|left|discharged?|closed",
    "wait": "wait(ed|ing)?(length|duration|(time)?inqueue)?|delay|inqueue|speedofanswer|toanswer"
    "|(q|queued?|queu?e?ing|ring(ing)?)(duration|wait(ing)?)?",
    "outcome": "(call|visit|final)?(outcome|status|disposition|result)"
    "|(is|was)?(abandon(ed)?|answered|served|reneged|lwbs)(flag)?",
    "server": "(server|agent|operator|employee|staff|teller|clerk|cashier|counter|desk|window"
    "|doctor|provider|nurse|assignee|(org)?resource|(handled|served|answered)by|assignedto)"
    "(id|name|no|number)?",
}
ROLES = (*NAMES, *OPTIONAL_NAMES, "count")  # Only a report by interval has a count.

WORD = re.compile(r"[^\W_]+")
CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
COLON_FORMAT = re.compile(r"\b(?:(?P<hours>h+):mm(?P<seconds>:ss)?|m+:ss)\b")
UNSUPPORTED_UNITS = re.compile(
    r"[uμn]s|[uμn]secs?|(?:micro|nano)seconds?|weeks?|wks?|months?|years?"
)


class Heading(NamedTuple):
    """What a cell of the header says. "Service Time (min)" is "servicetime" in minutes."""

    key: str  # the name in lower case, with no spaces, punctuation or unit
    unit: str | None
    colon_unit: str | None  # of the 4 in 4:30, if the cell says h:mm or mm:ss


@lru_cache(maxsize=1024)
def heading(cell: str) -> Heading:
    """Take a cell of the header apart."""
    text = unicodedata.normalize("NFKC", cell[:200])
    text = CAMEL_CASE_BREAK.sub(" ", text).casefold()
    colon_format = COLON_FORMAT.search(text)
    colon_unit = None
    if colon_format and not colon_format["seconds"]:
        colon_unit = "hours" if colon_format["hours"] else "minutes"
    text = COLON_FORMAT.sub("", text)

    words = WORD.findall(BRACKETS.sub(" ", text))
    notes = WORD.findall(" ".join(BRACKETS.findall(text)))
    if len(words) > 1 and _is_note(words[-1]):
        notes.append(words.pop())
        # The "in" goes from "wait in minutes", but stays in "check in minutes".
        is_arrival_name = "".join(words) in RANKS["arrival"]
        if len(words) > 1 and words[-1] == "in" and not is_arrival_name:
            words.pop()
    return Heading("".join(words), _stated_unit(words, notes), colon_unit)


def _is_unit(word: str) -> bool:
    return word in SPELLINGS or bool(UNSUPPORTED_UNITS.fullmatch(word))


def _is_note(last_word: str) -> bool:
    """Say whether a name's last word is no part of it. That of "time of day" is a part."""
    if last_word == "day":
        return False
    return last_word == "utc" or _is_unit(last_word)


def _stated_unit(words: list[str], notes: list[str]) -> str | None:
    units = [word for word in notes if _is_unit(word)]
    if not units:
        return next((word for word in words if word in TIME_UNITS), None)
    if any(word.isdigit() for word in notes):
        return " ".join(notes)  # Such as "100 ms", which must not pass for milliseconds.
    return SPELLINGS.get(units[0], units[0])


def find_by_name(header: list[str], name: str) -> list[int]:
    """Find a name exactly, or else in any case, or else without its punctuation and unit."""
    text = name.strip()
    if exact := _indices_of(text, header):
        return exact
    folded_header = [cell.casefold() for cell in header]
    if any_case := _indices_of(text.casefold(), folded_header):
        return any_case
    wanted = heading(name)
    if not wanted.key:
        return []
    return [
        index
        for index, found in enumerate(map(heading, header))
        if found.key == wanted.key and wanted.unit in (None, found.unit)
    ]


def _indices_of(text: str, cells: list[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if cell == text]


def find_by_pattern(header: list[str], pattern: re.Pattern[str]) -> list[int]:
    keys = [heading(cell).key for cell in header]
    return [index for index, key in enumerate(keys) if pattern.fullmatch(key)]


def find_optional(header: list[str], role: str) -> list[int]:
    """Find the columns that have a usual name for one of the roles in `OPTIONAL_NAMES`."""
    pattern = OPTIONAL_NAMES[role]
    if role not in ("outcome", "server"):
        pattern = f"(time|total|actual)?(?:{pattern})(at|(date)?time(stamp)?|ts)?"
    return find_by_pattern(header, re.compile(pattern))


def service_role(index: int) -> str:
    """Return the role of a column in the list `columns.service`: "service", "service[2]"..."""
    return f"service[{index + 1}]" if index else "service"


def service_roles(roles: Iterable[str]) -> list[str]:
    """Return the roles whose columns add up to the service time."""
    return [role for role in roles if role.partition("[")[0] == "service"]


def service_is_sum(roles: Iterable[str]) -> bool:
    return service_role(1) in roles


def is_sure_arrival(name: str) -> bool:
    rank = RANKS["arrival"].get(heading(name).key, VAGUE_RANK)
    return rank < VAGUE_RANK


def numbered_roles(named: NamedColumns) -> Roles:
    """Return the roles that the user has given by a column's number."""
    return {role: number - 1 for role, number in named.items() if isinstance(number, int)}


def header_names(named: NamedColumns) -> dict[str, str]:
    """Return the roles that the user has given by a name in the header, with those names."""
    return {role: name for role, name in named.items() if isinstance(name, str) and name}


def find_candidates(header: list[str], named: NamedColumns) -> dict[str, list[int]]:
    """Return, for each role that the header has a name for, the columns with its best name."""
    candidates = {}
    taken = set(numbered_roles(named).values())
    for role, name in header_names(named).items():
        if indices := find_by_name(header, name):
            candidates[role] = indices
            taken.update(indices)

    keys = {
        index: heading(cell).key
        for index, cell in enumerate(header)
        if index not in taken and not cell[:1].isdigit()
    }
    for role, rank_of in RANKS.items():
        ranks = {index: rank_of[key] for index, key in keys.items() if key in rank_of}
        if ranks and role not in named:
            best = min(ranks.values())
            candidates[role] = [index for index, rank in ranks.items() if rank == best]

    # A log is read by its arrival times or by its gaps, and never by both.
    if named.get("gap"):
        candidates.pop("arrival", None)
    elif named.get("arrival"):
        candidates.pop("gap", None)
    elif "arrival" in candidates and "gap" in candidates:
        arrival_name = header[candidates["arrival"][0]]
        del candidates["gap" if is_sure_arrival(arrival_name) else "arrival"]
    return candidates


def assign_roles(header: list[str], named: NamedColumns) -> Roles:
    """Give each role its column. Where two columns fit equally well, the user must choose."""
    roles = {}
    for role, indices in find_candidates(header, named).items():
        if len(indices) == 1:
            roles[role] = indices[0]
        elif role != "date":
            first, second = (f"{index + 1} ({quoted(header[index])})" for index in indices[:2])
            advice = f"choose with columns = {{ {role} = {indices[0] + 1} }}"
            if role == "service" and role not in named:
                advice += f", or add them with [{indices[0] + 1}, {indices[1] + 1}]"
            elif role not in ROLES:
                advice = "give its number in the list"
            raise InputError(f"columns {first} and {second} could both be the {role}; {advice}")
    roles |= numbered_roles(named)
    for role, name in header_names(named).items():
        if role not in roles:
            advice = suggestion(name, filter(None, header))
            raise InputError(f"columns.{role} is {name!r}, which is not in the header; {advice}")
    if "arrival" not in roles and "gap" not in roles:
        names = ", ".join(quoted(cell) for cell in header[:20] if cell)
        raise InputError(
            f"none of {names} is known as the arrival time or gap; "
            'name it with columns = { arrival = "NAME", service = "NAME" }'
        )
    return roles


def times_give_service(roles: Roles) -> bool:
    """Say whether the service time follows from an end, together with a start or a wait."""
    start_is_known = "start" in roles or "wait" in roles
    return start_is_known and "end" in roles


def add_needed_roles(
    header: list[str],
    assigned: Roles,
    named: NamedColumns,
    *,
    needs_outcome: bool,
    needs_service: bool,
) -> Roles:
    """Add by their usual names an outcome, or a start and an end that give the service time."""
    taken = set(assigned.values())

    def find_all(wanted: list[str]) -> Roles:
        """Return a column for each of the roles, or nothing unless each has just one."""
        found = {}
        for role in wanted:
            free = [index for index in find_optional(header, role) if index not in taken]
            if role in named or len(free) != 1:
                return {}
            found[role] = free[0]
        return found

    roles = dict(assigned)
    if times_give_service(roles) and "service" not in named:
        roles.pop("service", None)
    if needs_outcome:
        roles |= find_all(["outcome"])
        if "outcome" not in roles:
            raise InputError('abandoned needs its column; set columns = { outcome = "NAME" }')
    if needs_service and "service" not in roles and "service" not in named:
        missing = [role for role in ("start", "end") if role not in roles]
        if "wait" in roles:  # It tells the start.
            missing = missing[-1:]
        roles |= find_all(missing)
    return roles
