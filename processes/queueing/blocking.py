"""Blocking: a served job keeps its server until the next station has room. And deadlock."""

from collections import Counter, defaultdict, deque
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

import simpy

from processes.clock import Environment, Steps, timeout
from processes.queueing.errors import Deadlock
from processes.queueing.plan import StationPlan
from processes.queueing.station import Station


class Blocking:
    """The blocked jobs of a whole network."""

    def __init__(self, env: Environment, plans: list[StationPlan]) -> None:
        self.env = env
        self.lines: defaultdict[Station, deque[simpy.Event]] = defaultdict(deque)
        self.blocked: Counter[Station] = Counter()
        self.awaited: defaultdict[Station, Counter[Station]] = defaultdict(Counter)
        self.safe = _safe_from_deadlock(plans)

    def wait_for_room(self, here: Station, there: Station) -> Steps:
        """Keep a job `here` for as long as `there` is full, if that station blocks."""
        if there is here or not there.plan.blocks or there.present < there.capacity:
            return
        room = self.env.event()
        self.lines[there].append(room)
        awaited = self.awaited[here]
        awaited[there] += 1
        self.blocked[here] += 1
        self.check(here)
        yield room
        # Each job in a chain moves only when the move before it has had all its effects.
        yield timeout(self.env, 0)
        self.blocked[here] -= 1
        awaited[there] -= 1
        if not awaited[there]:
            del awaited[there]

    def offer_room(self, station: Station) -> None:
        """Wake the first job that waits for a station which another has just left."""
        if line := self.lines.get(station):
            line.popleft().succeed()

    def check_when_filled(self, station: Station) -> Steps:
        """Check a station that a job has abandoned, once a whole chain of moves is over."""
        yield timeout(self.env, 0, rank=1)
        self.check(station)

    def check(self, station: Station) -> None:
        """Raise Deadlock if a station is jammed, and so is every one on which it depends."""
        if station.number in self.safe:
            return
        found, pending = {station}, [station]
        while pending:
            station = pending.pop()
            if not self.jammed(station):
                return
            further = self.awaited[station].keys() - found
            found |= further
            pending += further
        raise Deadlock(self.env.now, sorted(station.number for station in found))

    def jammed(self, station: Station) -> bool:
        blocked = self.blocked[station]
        return blocked > 0 and (
            blocked == station.present
            or (blocked == len(station.servers) and not station.deadlines)
        )


def _safe_from_deadlock(plans: list[StationPlan]) -> set[int]:
    """The stations from which no chain of blocking leads to a cycle, as in a tandem line."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for here, plan in enumerate(plans):
        routes = (treatment.route for treatment in plan.treatments)
        onward = {there for route in routes if route for there in route.stations}
        sorter.add(here, *(there for there in onward if there != here and plans[there].blocks))
    with suppress(CycleError):  # The sorter still yields whatever no cycle holds up.
        sorter.prepare()
    safe: set[int] = set()
    while ready := sorter.get_ready():
        safe.update(ready)
        sorter.done(*ready)
    return safe
