"""The state of one job, which is also the notice of its next event."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, final

from mypy_extensions import i64

from events.lists.base import Notice

if TYPE_CHECKING:
    from events.queueing.selection import Server
    from events.queueing.sources import User
    from events.queueing.station import Desk

COMPLETED: Final = 0
REJECTED: Final = 1
BALKED: Final = 2
ABANDONED: Final = 3
UNFINISHED: Final = 4
PREEMPTED: Final = 5

UNSET: Final = -1.0  # for a time or an amount of work that there is none of yet


@final
class Job(Notice):
    """A pending job is due to complete if it is in service, and to abandon if it is waiting.

    When it has left the system, the object serves for a later job.
    """

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self.number: i64 = 0  # 0 while the object is spare
        self.entered = 0.0
        self.user: User | None = None
        self.queue_time = 0.0  # this and the next two: over the visits that are over
        self.service_time = 0.0
        self.blocked_time = 0.0

        # The visit under way.
        self.desk = desk
        self.admission: i64 = 0
        self.arrival = 0.0
        self.start = UNSET
        self.resumed = UNSET
        self.finish = UNSET
        self.queued = 0.0  # when its latest wait began
        self.waited = 0.0
        self.served = 0.0
        self.work = UNSET
        self.remaining = 0.0
        self.patience = UNSET
        self.server: Server | None = None

        # Its place in whichever line or ranking holds it.
        self.ahead: Job | None = None
        self.behind: Job | None = None
        self.sort_key = 0.0
        self.sort_tie: i64 = 0
        self.position: i64 = 0

    def happen(self) -> None:
        if self.resumed == UNSET:
            self.desk.station.abandon(self)
        else:
            self.desk.station.complete(self)

    def begin_visit(self, desk: Desk, now: float) -> None:
        self.desk = desk
        self.arrival = now
        self.queued = now
        self.start = UNSET
        self.resumed = UNSET
        self.finish = UNSET
        self.waited = 0.0
        self.served = 0.0

    def begin_spell(self, now: float) -> None:
        self.waited += now - self.queued
        self.resumed = now
        if self.start == UNSET:
            self.start = now

    def as_record(self, departure: float, outcome: i64) -> tuple[Any, ...]:
        server: object = None
        if self.start != UNSET:
            server = 1 if self.server is None else self.server.number
        return (
            self.number,
            self.desk.job_class,
            self.desk.station.number,
            server,
            self.arrival,
            if_set(self.start),
            if_set(departure),
            outcome,
            None if outcome in (REJECTED, BALKED) else self.work,
            if_set(self.resumed),
            if_set(self.finish),
        )


def if_set(time: float) -> float | None:
    return None if time == UNSET else time
