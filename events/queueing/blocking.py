"""Blocking: a job that has been served keeps its server until its next station has room.

Stations that wait for one another in this way may deadlock.
"""

from __future__ import annotations

from typing import Final, final

from mypy_extensions import i64

from events.queueing.disciplines import LinkedQueue
from events.queueing.errors import Deadlock
from events.queueing.job import Job
from events.queueing.station import BlockingRule, Station


@final
class Blocking(BlockingRule):
    """One station's part in blocking. `network` lists that of every station, by its index."""

    def __init__(self, station: Station, blocks: bool, network: list[Blocking]) -> None:
        self.station: Final = station
        self.blocks: Final = blocks  # when it is full; otherwise it rejects
        self.network: Final = network
        self.inbound: Final = LinkedQueue()  # the jobs elsewhere that wait to come in
        self.blocked: i64 = 0  # the jobs here that wait to leave
        self.blocked_by: Final[dict[int, int]] = {}  # how many of those wait for each station

    def move_or_block(self, job: Job, destination: Station | None, now: float) -> None:
        if destination is not None and self.must_wait_for(destination):
            self.block(job, destination.index)
            self.detect_deadlock(now)
            return
        self.station.move_on(job, destination, now)
        if self.inbound.length > 0:
            self.unblock(now)

    def after_abandonment(self, now: float) -> None:
        self.unblock(now)
        self.detect_deadlock(now)

    def must_wait_for(self, destination: Station) -> bool:
        if destination is self.station or destination.present < destination.capacity:
            return False
        return self.network[destination.index].blocks

    def block(self, job: Job, destination: int) -> None:
        self.blocked += 1
        self.blocked_by[destination] = self.blocked_by.get(destination, 0) + 1
        self.network[destination].inbound.add(job)

    def unblock(self, now: float) -> None:
        """Let a blocked job in here, then one into the station that it left, and so on."""
        here = self
        while here.inbound.length > 0 and here.station.present < here.station.capacity:
            job = here.inbound.take()
            origin = self.network[job.station_class.station.index]
            origin.count_unblocked(here.station.index)
            origin.station.move_on(job, here.station, now)
            here = origin

    def count_unblocked(self, destination: int) -> None:
        self.blocked -= 1
        self.blocked_by[destination] -= 1
        if self.blocked_by[destination] == 0:
            del self.blocked_by[destination]

    def is_jammed(self) -> bool:
        """Say whether the station holds blocked jobs, and can do nothing until one moves."""
        station = self.station
        if self.blocked == 0 or station.occupied() > self.blocked:
            return False
        if station.waiting == 0:
            return True
        # A waiting job could still get a server in a larger shift, or make room by abandoning.
        return self.blocked == station.server_count and station.deadlines.pending == 0

    def detect_deadlock(self, now: float) -> None:
        """Halt if this station is jammed, and so are all that it waits for, directly or not."""
        if not self.is_jammed():
            return
        involved = {int(self.station.index)}
        unexplored = [self]
        while unexplored:
            for index in unexplored.pop().blocked_by:
                if index not in involved:
                    other = self.network[index]
                    if not other.is_jammed():
                        return
                    involved.add(index)
                    unexplored.append(other)
        raise Deadlock(now, sorted(involved))
