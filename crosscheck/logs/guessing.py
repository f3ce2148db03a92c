"""Guesses the keys that a log's description lacks, from its headers and its first rows."""

import re
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.errors import InputError
from crosscheck.formatting import some
from crosscheck.logs import doubts, headers, rows
from crosscheck.logs.column import Column, quoted
from crosscheck.logs.durations import MILLISECONDS, TIME_UNITS, Floats, read_durations
from crosscheck.logs.headers import heading
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.numbers import PLAIN
from crosscheck.logs.table import open_log
from crosscheck.logs.timestamps import (
    DAY,
    SECOND,
    UNIX,
    is_clock,
    is_timestamp,
    read_stamps,
)

SAMPLE = 2_000
MOST_KINDS = 12

ARRIVAL = re.compile(
    r"(call|queue|contact|ticket|patient|customer)?(arrival|arrived?|offered|initiated|issued"
    r"|queued|enqueued?|entry|entered|joined|registered|registration|checkin|checkedin|received)"
    r"(at|(date)?time(stamp)?)?|(queue|call)(entry|enter|start(ed)?)(at|time)?|calldate"
)
SERVICE = re.compile(
    r"(avg|total)?((ser|service|handling|consult(ation)?|treatment|bill|(agent)?interaction)"
    r"(time|duration|length|sec)|(talk(ing)?|handle)(time|duration|length|sec)?)"
)
CLASS = re.compile(
    r"(call|customer|patient|visit|service|ticket)?(type|category|priority|reason)|skill|queue(name)?|topic|activity|acuity|triage"
)
PLANNED = re.compile(r"appoint|appt|schedul|booked|planned|due|birth|dob|updated|modified")
LENGTH = re.compile(r"duration|length|wait|talk|hold|wrap|handl|elapsed|delay|^ring|ring(time)?$")
GAVE_UP = re.compile(
    r"aband|hang|hung|missed|no.?answer|unanswered|not.?(answered|served|seen)|lost|left|lwbs|reneg"
    r"|dropped|gave.?up|walk.?(ed)?.?out"
)
SERVED = re.compile(
    r"answer|agent|served|complete|handled|done|seen|^ok$|success|resolved|closed|finished"
    r"|connected|treated|admitted|discharged|transferred"
)
NO_JOB = re.compile(r"test|phantom|voice.?mail|outbound|internal|spam|duplicate")
BARE_START = re.compile(r"(start(ed)?|begin)(at|(date)?time(stamp)?|ts)?")
YES, NO = {"1", "y", "yes", "true", "t"}, {"0", "n", "no", "false", "f", ""}
DIGIT_DATES = {6: ("%y%m%d", "%d%m%y", "%m%d%y"), 8: ("%Y%m%d", "%d%m%Y", "%m%d%Y")}
HHMM = re.compile(r"([01]?\d|2[0-3])?[0-5]\d|\d")


class Guesser:
    """Adds to `keys`, and overrules nothing that they say. What is ambiguous raises InputError.

    `found` has the added keys so far, and `remarks` what else the user should know.
    """

    def __init__(self, keys: LogKeys, folder: Path) -> None:
        self.keys, self.path = keys, folder / str(keys.trace)
        self.found: dict[str, Any] = {}
        self.remarks: list[str] = []
        self.named = keys.columns or {}
        self.roles: dict[str, int] = {}

    def guess(self) -> None:
        self.log = open_log(self.path, self.keys, assign=False)
        layout = self.log.layout
        if not layout.header and (self.named or sum(map(is_timestamp, layout.sample)) < 2):
            return
        self.header = layout.header or [""] * layout.width
        self.sample = self.log.columns(range(layout.width), SAMPLE)
        self.known = headers.candidates(self.header, self.named)
        for role, where in self.named.items():
            if isinstance(where, int) and where <= len(self.sample):
                self.roles[role] = where - 1
            elif where and role not in self.known:
                headers.assign(self.header, self.named)  # which says what is wrong
            elif where:
                self.roles[role] = self.known[role][0]
        self.pick("server", headers.usual(self.header, "server"), needed=False)
        if not self.keys.date_format and (form := self.date_format()):
            self.found["date_format"] = form
        try:
            self.times()
        finally:
            self.classes()
        self.outcome()

    def set(self, role: str, place: int) -> None:
        name = self.header[place]
        self.roles[role] = place
        unique = headers.places_named(self.header, name) == [place] and name
        self.found.setdefault("columns", {})[role] = name if unique else place + 1

    def free(self, places: Any) -> list[int]:
        return [p for p in places if p in self.sample and p not in self.roles.values()]

    def matching(self, pattern: re.Pattern[str]) -> list[int]:
        return [p for p, name in enumerate(self.header) if pattern.fullmatch(heading(name).key)]

    def listed(self, places: list[int]) -> str:
        return some(
            (quoted(self.header[p]) if self.header[p] else f"column {p + 1}" for p in places), 8
        )

    def pick(self, role: str, places: list[int], needed: bool = True) -> None:
        """Give a role that has no column the one free place that there is for it."""
        if role in self.named or role in self.roles or not (places := self.free(places)):
            return
        if len(places) == 1:
            self.set(role, places[0])
            return
        choice = f'columns = {{ {role} = "{self.header[places[0]]}" }}'
        doubt = f"{self.listed(places)} could each be the {role}; choose with {choice}"
        if needed:
            raise InputError(doubt)
        self.remarks.append(doubt)

    def filled(self, place: int) -> Column | None:
        column = self.sample[place]
        wanted = ~rows.blank(column, of_moments=True)
        return column.only(wanted) if wanted.any() else None

    def date_format(self) -> str | None:
        """Find the format of dates and times that are only digits."""
        places = self.known.get("arrival") or self.matching(ARRIVAL)
        arrival = self.filled(places[0]) if places and places[0] in self.sample else None
        if arrival and all(map(UNIX.fullmatch, arrival.cells)):
            return "%s"
        dates = self.known.get("date", [])
        column = self.filled(dates[0]) if len(dates) == 1 else None
        if not (column and all(cell.isdigit() and len(cell) > 4 for cell in column.cells)):
            return None
        cells = set(self.log.columns(dates)[dates[0]].cells)
        width, spans = (max(map(len, cells)) + 1) // 2 * 2, {}
        for form in DIGIT_DATES.get(width, ()):
            with suppress(ValueError):
                days = [datetime.strptime(cell.zfill(width), form) for cell in cells]
                if all(1900 < day.year < 2100 for day in days):
                    spans[form] = (max(days) - min(days)).days
        # Read in a wrong order, the days of a month become as many months or years.
        best = [form for form, span in spans.items() if span <= 10 * min(spans.values())]
        if len(best) > 1:
            choices = " or ".join(f'"{form}"' for form in best)
            raise column.refusal(0, f"could be read as {choices}; set date_format")
        if best and arrival and all(map(HHMM.fullmatch, arrival.cells)):
            return f"{best[0]} %H%M"
        return next(iter(best), None)

    def moments(self) -> dict[int, Floats]:
        """Return the columns that tell the time, as seconds since midnight with NaN for none."""
        found, form = {}, self.keys.date_format or self.found.get("date_format")
        wanted = [*self.known.get("arrival", []), *self.matching(ARRIVAL)]
        wanted = [] if self.named else [*wanted, *headers.usual(self.header, "start")]
        for place, whole in self.sample.items():
            name, column = heading(whole.name), self.filled(place)
            role = next((role for role, at in self.roles.items() if at == place), "")
            if not column or role not in ("", "arrival", "start", "end"):
                continue
            if not role and (PLANNED.search(name.key) or LENGTH.search(name.key) or name.colon):
                continue
            stamped = _mostly(is_timestamp, column)
            if not (stamped or (form and "%H" in form) or form == "%s"):
                continue
            # One bad cell must not leave the arrival or the start to another column.
            with nullcontext() if stamped and place in wanted else suppress(InputError):
                dates = (
                    self.sample[self.known["date"][0]].only(np.isin(whole.rows, column.rows))
                    if form and "date" in self.known
                    else None
                )
                stamps = read_stamps(column, dates, self.keys.date_order, form)
                if stamps.timed and stamps.clock.any():
                    found[place] = np.full(len(whole.cells), np.nan)
                    found[place][np.isin(whole.rows, column.rows)] = stamps.clock / SECOND
        # Lengths of time that are written as 0:04:30 keep to the small hours.
        latest = max((np.nanmedian(clock) for clock in found.values()), default=0)
        return {
            place: clock
            for place, clock in found.items()
            if place in self.roles.values()
            or not is_clock(self.sample[place].cells[np.isfinite(clock).argmax()])
            or np.nanmedian(clock) >= min(3 * 3600, latest / 2)
            or [place] == self.known.get("arrival")
        }

    def times(self) -> None:
        moments = self.moments()
        among = list(moments) or [p for p in self.sample if self.is_length(p)]

        def usual(places: list[int]) -> list[int]:
            return [place for place in places if place in among]

        if not self.named.get("gap") and (moments or "gap" not in self.known):
            known = usual(self.known.get("arrival", []))
            sure = [p for p in known if headers.is_sure_arrival(self.header[p])]
            self.pick("arrival", sure or usual(self.matching(ARRIVAL)) or known)
        # A wait and a service time that the description names leave nothing to look for.
        if not {"wait", "service"} <= set(self.roles):
            self.by_order(moments)
            for role in ("start", "end"):
                self.pick(role, usual(headers.usual(self.header, role)))
        waits = self.free(filter(self.is_length, headers.usual(self.header, "wait")))
        if "arrival" not in self.roles and "start" in self.roles and not self.free(moments):
            self.start_for_arrival(waits)
        if not {"arrival", "gap"} & {*self.roles, *(() if moments else self.known)}:
            timed = self.free(moments)
            problem = (
                f"any of {self.listed(timed)} could be the arrival time"
                if timed
                else f"none of {self.listed(list(self.sample))} is known as the arrival time"
            )
            raise InputError(f'{problem}; name it with columns = {{ arrival = "NAME" }}')
        if "arrival" in self.roles and "arrival" not in self.named:
            column = self.sample[self.roles["arrival"]]
            if self.keys.time_unit != "days" and all(map(PLAIN.fullmatch, column.cells)):
                numbers = column.convert(lambda cell: float(cell.replace(",", ".")), np.float64)
                doubts.refuse_serial_dates(column, numbers, self.keys.time_unit)
        if "wait" not in self.roles and self.roles.get("start") != self.roles.get("arrival", -1):
            self.pick("wait", waits, needed="start" not in self.roles)
        if not ("end" in self.roles and {"start", "wait"} & set(self.roles)):
            # A call's duration takes in its wait, so the time spent talking goes first.
            services = self.matching(SERVICE) or self.known.get("service", [])
            self.pick("service", [p for p in services if p not in moments and self.is_length(p)])
        self.units(moments)

    def start_for_arrival(self, waits: list[int]) -> None:
        """A log that has a wait, and a mere "start", most likely counts the wait from that."""
        start = self.sample[self.roles["start"]]
        self.set("arrival", self.roles["start"])
        if waits and "start" not in self.named and BARE_START.fullmatch(heading(start.name).key):
            del self.found["columns"]["start"], self.roles["start"]
            self.remarks.append(f"{start} is taken to be when the wait began, not the service")
        elif waits:
            self.remarks.append(f"{self.sample[waits[0]]} is not read: the log has no arrivals")

    def is_length(self, place: int) -> bool:
        column = self.filled(place)
        return column is None or _mostly(re.compile(r"[-.]?\d|PT?\d").match, column)

    def by_order(self, moments: dict[int, Floats]) -> None:
        """Three moments that nearly always come in one order are the arrival, start and end."""
        roles = ("arrival", "start", "end")
        if len(moments) != 3 or "" in map(self.named.get, roles):
            return
        first = next(iter(moments.values()))
        order = sorted(moments, key=lambda place: np.nanmedian(_elapsed(first, moments[place])))
        steps = np.diff([_elapsed(first, moments[place]) for place in order], axis=0)
        starts, ends = (headers.usual(self.header, role) for role in roles[1:])
        if order[1] in ends or order[2] in starts:
            return
        if (steps < 0).any(axis=0).mean() <= 0.1 and all(
            self.roles.get(role, place) == place for role, place in zip(roles, order, strict=True)
        ):
            for role, place in zip(roles, order, strict=True):
                self.pick(role, [place])
            if "start" not in self.named and order[1] not in starts:
                self.remarks.append(
                    f"{self.sample[order[1]]} is taken for the start of service, only because it "
                    "lies between two other times; confirm it with "
                    f"columns = {{ start = {order[1] + 1} }}"
                )

    def units(self, moments: dict[int, Floats]) -> None:
        """Choose the unit of time. That of a bare number must be stated, or shown by the clock."""
        roles, units = self.roles, self.keys.units or {}
        given = {self.log.place(name, roles, "units"): unit for name, unit in units.items()}
        clock = {role: moments[roles[role]] for role in roles if roles[role] in moments}
        stated = [given.get(p) or heading(self.header[p]).unit for p in roles.values()]
        stated = [unit for unit in stated if unit in TIME_UNITS]
        unit = self.keys.time_unit
        if not unit and (clock or len(set(stated)) > 1):
            whole_minutes = clock and all(np.nansum(times % 60) == 0 for times in clock.values())
            unit = next(iter(stated), "minutes" if whole_minutes else "seconds")
            self.found["time_unit"] = unit
        for role, span in (("wait", ("arrival", "start")), ("service", ("start", "end"))):
            column = self.filled(roles[role]) if role in roles and clock else None
            if not column or not PLAIN.fullmatch(column.cells[0]):
                continue
            if (
                roles[role] in given
                or heading(column.name).unit
                or (role in self.named and self.keys.time_unit)
            ):
                continue
            shown = None
            if set(span) <= set(clock):
                seconds = _elapsed(*map(clock.__getitem__, span))
                shown = _unit_shown(column, seconds[np.isin(self.sample[0].rows, column.rows)])
            if shown and shown != unit:
                self.found.setdefault("units", {})[role] = shown
            elif not shown and set(span) <= set(clock) and role not in self.named:
                del self.found["columns"][role], roles[role]
                self.remarks.append(
                    f"{column} is not read: it is not the {span[1]} less the {span[0]}"
                )
            elif not shown and not self.keys.time_unit:
                self.found.pop("time_unit", None)
                raise column.refusal(0, 'could be in seconds or minutes; set time_unit = "..."')

    def classes(self) -> None:
        if "class" in self.known or self.named:
            return
        places = [
            place
            for place in self.matching(CLASS)
            if place in self.sample
            and 1
            < len(set(self.sample[place].cells))
            <= min(MOST_KINDS, len(self.sample[0].cells) / 10)
            and all(self.sample[place].cells)
        ]
        self.pick("class", places, needed=False)

    def outcome(self) -> None:
        if self.keys.abandoned is not None or self.named.get("outcome") == "":
            return
        places = self.free(headers.usual(self.header, "outcome"))
        flags = [p for p in places if {c.lower() for c in self.sample[p].cells} <= YES | NO]
        plain = [p for p in flags if GAVE_UP.search(heading(self.header[p]).key)]
        self.pick("outcome", plain[:1] or (flags[:1] if flags == places else places))
        if "outcome" not in self.roles:
            self.never_served()
            return
        proofs = [self.roles[role] for role in ("service", "start") if role in self.roles][:1]
        columns = self.log.columns({self.roles["outcome"], *proofs})
        column = columns[self.roles["outcome"]]
        # An outcome such as "Sale" or "Home" means served if all its rows show a service.
        doubtful = set(column.cells)
        if proofs and proofs[0] != self.roles.get("arrival"):
            shown = columns[proofs[0]]
            doubtful = set(column.cells[rows.blank(shown, True) | rows.holds(shown, [0])])
        rules = [r for r in self.keys.skip or [] if len(r) == 1]
        for rule in rules:
            ((name, values),) = rule.items()
            if self.log.place(name, self.roles, "skip") == self.roles["outcome"]:
                column = column.only(~rows.holds(column, values))
        values, name = list(dict.fromkeys(column.cells)), heading(column.name).key
        if {value.lower() for value in values} <= YES | NO and (
            GAVE_UP.search(name) or SERVED.search(name)
        ):
            gone = [v for v in values if v.lower() in (YES if GAVE_UP.search(name) else NO)]
        else:
            gone = [v for v in values if GAVE_UP.search(v.lower())]
            unknown = [v for v in values if v not in gone and not SERVED.search(v.lower())]
            unknown = [v for v in unknown if v in doubtful or NO_JOB.search(v.lower())]
            if unknown:
                self.found["abandoned"] = gone
                raise InputError(
                    f"{column} holds {some(map(quoted, unknown), 8)}, which could mean served, "
                    "abandoned or no job at all; list those that gave up waiting in abandoned, "
                    f'and leave out the others with skip = [{{ outcome = "{unknown[0]}" }}]'
                )
        if gone:
            self.found["abandoned"] = gone

    def never_served(self) -> None:
        """With no outcome, a job that has no start or service time gave up."""
        role = next((role for role in ("start", "service") if role in self.roles), None)
        if role is None or self.roles[role] == self.roles.get("arrival"):
            return
        column = self.log.columns([self.roles[role]])[self.roles[role]]
        if blanks := list(dict.fromkeys(column.cells[rows.blank(column)])):
            self.set("outcome", self.roles[role])
            self.found["abandoned"] = blanks
            self.remarks.append(f"jobs with nothing in {column} are taken to have abandoned")


def _mostly(test: Callable[[str], object], column: Column) -> bool:
    return 2 * sum(bool(test(cell)) for cell in column.cells[:50]) >= len(column.cells[:50])


def _elapsed(earlier: Floats, later: Floats) -> Floats:
    half = DAY / SECOND / 2
    return (later - earlier + half) % (2 * half) - half


def _unit_shown(column: Column, seconds: Floats) -> str | None:
    """Return the unit in which a column's numbers are about those `seconds`, if there is one."""
    with suppress(InputError):
        known = np.isfinite(seconds)
        total = read_durations(column, None, None, None, ".")[known].sum()
        for unit, milliseconds in MILLISECONDS.items():
            if total and 0.8 < seconds[known].sum() * 1000 / milliseconds / total < 1.25:
                return unit
    return None
