"""Blocking, where a served job keeps its server until the next station has room, and deadlock."""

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
        # For each station, an event for each job that waits to enter it, first come first.
        self.lines: defaultdict[Station, deque[simpy.Event]] = defaultdict(deque)
        # For each station, how many of its jobs are blocked, and how many wait for each other one.
        self.blocked: Counter[Station] = Counter()
        self.destinations: defaultdict[Station, Counter[Station]] = defaultdict(Counter)
        self.cannot_deadlock = stations_that_cannot_deadlock(plans)

    def wait_for_room(self, here: Station, there: Station) -> Steps:
        """Keep a job `here` for as long as `there` is full, if that station blocks."""
        has_room = there is here or there.present < there.capacity
        if has_room or not there.plan.blocks:
            return
        room = self.env.event()
        self.lines[there].append(room)
        destinations = self.destinations[here]
        destinations[there] += 1
        self.blocked[here] += 1
        self.check_for_deadlock(here)
        yield room
        # Each job in a chain moves only when the move before it has had all its effects.
        yield timeout(self.env, 0)
        self.blocked[here] -= 1
        destinations[there] -= 1
        if not destinations[there]:
            del destinations[there]

    def offer_room(self, station: Station) -> None:
        """Wake the first job that waits for a station which another has just left."""
        line = self.lines.get(station)
        if line:
            line.popleft().succeed()

    def check_after_moves(self, station: Station) -> Steps:
        """Check a station that a job has abandoned, once the whole chain of moves is over."""
        yield timeout(self.env, 0, rank=1)
        self.check_for_deadlock(station)

    def check_for_deadlock(self, station: Station) -> None:
        """Raise Deadlock if a station is jammed, and so is every one on which it depends."""
        if station.index in self.cannot_deadlock:
            return
        found = {station}
        to_check = [station]
        while to_check:
            current = to_check.pop()
            if not self.is_jammed(current):
                return
            further = self.destinations[current].keys() - found
            found |= further
            to_check += further
        raise Deadlock(self.env.now, sorted(jammed.index for jammed in found))

    def is_jammed(self, station: Station) -> bool:
        """Whether a station has blocked jobs, and no job can leave it until one of them does."""
        blocked = self.blocked[station]
        if not blocked:
            return False
        if blocked == station.present:
            return True
        return blocked == len(station.servers) and not station.impatient


def stations_that_cannot_deadlock(plans: list[StationPlan]) -> set[int]:
    """Return the stations from which no chain of blocking leads to a cycle, as in a tandem line."""
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for here, plan in enumerate(plans):
        onward: set[int] = set()
        for treatment in plan.treatments:
            if treatment.route is not None:
                onward.update(treatment.route.stations)
        blockers = [there for there in onward if there != here and plans[there].blocks]
        sorter.add(here, *blockers)
    with suppress(CycleError):  # The sorter still yields whatever no cycle holds up.
        sorter.prepare()
    safe: set[int] = set()
    while ready := sorter.get_ready():
        safe.update(ready)
        sorter.done(*ready)
    return safe
