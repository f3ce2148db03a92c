"""Shifts: the event that changes how many servers are on duty."""

from typing import Final, final

from mypy_extensions import i64

from events.lists.base import Description, Notice
from events.queueing.station import ServiceNode


@final
class ShiftChange(Notice):
    """Goes through one station's shifts, which are (servers, length), and then starts again."""

    def __init__(self, node: ServiceNode, shifts: list[tuple[int, float]]) -> None:
        super().__init__()
        self.node: Final = node
        self.shifts: Final = shifts
        self.current: i64 = 0

    def begin_shift(self, now: float) -> None:
        servers, length = self.shifts[self.current]
        self.node.on_duty = servers
        # Shift changes are the first kind of event, so the rank is just the station's index.
        self.node.engine.events.post(self, now + length, self.node.index)

    def describe(self) -> Description:
        return "shift change", {"station": self.node.index}

    def happen(self) -> None:
        node = self.node
        now = self.time
        if node.engine.has_ended_before(now):
            return
        node.integrate(now)
        self.current = (self.current + 1) % len(self.shifts)
        self.begin_shift(now)
        while node.waiting > 0 and node.busy < node.on_duty:
            job = node.dequeue(now)
            server = node.idle_servers.take(node.last_started)
            node.serve(job, server, now)
