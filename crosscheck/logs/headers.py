"""What the names in a log's header mean."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from crosscheck.errors import InputError, suggestion
from crosscheck.logs.column import quoted
from crosscheck.logs.durations import SPELLINGS, TIME_UNITS

Columns = Mapping[str, str | int]

# For each role, groups of names from the surest to the least sure. Spaces in them do not count.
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
# These are read only if they are named or needed, so that a log keeps the numbers that it gave.
USUAL = {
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
ROLES = (*NAMES, *USUAL)
# An arrival column of this rank or beyond gives way to a column of gaps.
VAGUE = 2

BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
FORMAT = re.compile(r"\b(?:(h+):mm(:ss)?|m+:ss)\b")
OTHER_UNITS = re.compile(r"[uμn]s|[uμn]secs?|(?:micro|nano)seconds?|weeks?|wks?|months?|years?")


class Heading(NamedTuple):
    """A header cell: its bare name, the unit that it states, and the unit before a lone colon."""

    key: str
    unit: str | None
    colon: str | None


@lru_cache(maxsize=1024)
def heading(text: str) -> Heading:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:200])).casefold()
    colon = None
    if written := FORMAT.search(text):
        colon = None if written[2] else "hours" if written[1] else "minutes"
        text = FORMAT.sub("", text)
    words = re.findall(r"[^\W_]+", BRACKETS.sub(" ", text))
    notes = re.findall(r"[^\W_]+", " ".join(BRACKETS.findall(text)))
    if len(words) > 1 and words[-1] != "day" and (_is_unit(words[-1]) or words[-1] == "utc"):
        notes.append(words.pop())
        if len(words) > 1 and words[-1] == "in" and "".join(words) not in RANKS["arrival"]:
            words.pop()
    units = [SPELLINGS.get(word, word) for word in notes if _is_unit(word)]
    if units and any(word.isdigit() for word in notes):
        units = [" ".join(notes)]  # Such as "100 ms", which must not pass for milliseconds.
    units += [word for word in words if word in TIME_UNITS]
    return Heading("".join(words), units[0] if units else None, colon)


def _is_unit(word: str) -> bool:
    return word in SPELLINGS or bool(OTHER_UNITS.fullmatch(word))


def candidates(header: list[str], columns: Columns) -> dict[str, list[int]]:
    """Return, for each role that `header` names, the places of its best names."""
    keys = ["" if cell[:1].isdigit() else heading(cell).key for cell in header]
    found = {
        role: places
        for role, where in columns.items()
        if isinstance(where, str) and where and (places := places_named(header, where))
    }
    taken = {place for places in found.values() for place in places}
    taken |= {where - 1 for where in columns.values() if isinstance(where, int)}
    for role, ranks in RANKS.items():
        ranked = {i: ranks[key] for i, key in enumerate(keys) if key in ranks and i not in taken}
        if ranked and role not in columns:
            best = min(ranked.values())
            found[role] = [place for place, rank in ranked.items() if rank == best]
    if columns.get("gap"):
        found.pop("arrival", None)
    elif columns.get("arrival"):
        found.pop("gap", None)
    elif "arrival" in found and "gap" in found:
        del found["gap" if is_sure_arrival(header[found["arrival"][0]]) else "arrival"]
    return found


def is_sure_arrival(name: str) -> bool:
    return RANKS["arrival"].get(heading(name).key, VAGUE) < VAGUE


def places_named(header: list[str], name: str) -> list[int]:
    """Find a name exactly, or else in any case, or else without its punctuation and unit."""
    key, unit, _ = heading(name)
    return (
        [i for i, cell in enumerate(header) if cell == name.strip()]
        or [i for i, cell in enumerate(header) if cell.casefold() == name.strip().casefold()]
        or [
            i
            for i, cell in enumerate(header)
            if key and heading(cell).key == key and unit in (None, heading(cell).unit)
        ]
    )


def usual(header: list[str], role: str) -> list[int]:
    """Return the places of the names that are usual for a role."""
    timed = f"(time|total|actual)?(?:{USUAL[role]})(at|(date)?time(stamp)?|ts)?"
    pattern = re.compile(USUAL[role] if role in ("outcome", "server") else timed)
    return [place for place, name in enumerate(header) if pattern.fullmatch(heading(name).key)]


def completed(
    header: list[str], places: Mapping[str, int], named: Columns, abandoned: object, service: bool
) -> dict[str, int]:
    """Add the columns that the keys call for: an outcome, or a start and an end for a `service`."""
    found = dict(places)
    free = {
        role: [place for place in usual(header, role) if place not in places.values()]
        for role in USUAL
        if role not in named
    }
    if "end" in found and {"start", "wait"} & set(found) and "service" not in named:
        found.pop("service", None)
    wanted = ["outcome"] if abandoned else []
    if service and "service" not in found and "service" not in named:
        pair = [role for role in ("start", "end") if role not in found]
        pair = pair[-1:] if "wait" in found else pair
        wanted += pair if all(len(free.get(role, ())) == 1 for role in pair) else []
    found |= {role: free[role][0] for role in wanted if len(free.get(role, ())) == 1}
    if abandoned and "outcome" not in found:
        raise InputError('abandoned needs its column; set columns = { outcome = "NAME" }')
    return found


def assign(header: list[str], columns: Columns) -> dict[str, int]:
    """Return the place of each role's column. Where two columns fit, neither is guessed."""
    places = {}
    for role, found in candidates(header, columns).items():
        if len(found) == 1:
            places[role] = found[0]
        elif role != "date":
            first, second = (f"{place + 1} ({quoted(header[place])})" for place in found[:2])
            raise InputError(
                f"columns {first} and {second} could both be the {role}; "
                f"choose with columns = {{ {role} = {found[0] + 1} }}"
            )
    for role, where in columns.items():
        if isinstance(where, int):
            places[role] = where - 1
        elif where and role not in places:
            advice = suggestion(where, filter(None, header))
            raise InputError(f"columns.{role} is {where!r}, which is not in the header; {advice}")
    if "arrival" not in places and "gap" not in places:
        names = ", ".join(quoted(cell) for cell in header[:20] if cell)
        raise InputError(
            f"none of {names} is known as the arrival time or gap; "
            'name it with columns = { arrival = "NAME", service = "NAME" }'
        )
    return places
