"""The state of one job, which is also the notice of its next event."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64

from events.lists.base import Description, Notice
from events.records import RecordWriter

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
        self.users: list[User] | None = None  # the spare notices of its population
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
        self.server: Server | None = None  # the last that it held, here or elsewhere

        # Its place in whichever line or ranking holds it.
        self.ahead: Job | None = None
        self.behind: Job | None = None
        self.sort_key = 0.0
        self.sort_tie: i64 = 0
        self.position: i64 = 0

    def describe(self) -> Description:
        desk = self.desk
        about: dict[str, int] = {"job": self.number, "class": desk.job_class}
        about["station"] = desk.station.number
        if self.resumed == UNSET:
            return "abandonment", about
        about["server"] = self.server_number()
        return "completion", about

    def happen(self) -> None:
        if self.resumed == UNSET:
            self.desk.station.abandon(self)
        else:
            self.desk.station.complete(self)

    def begin_visit(self, desk: Desk, now: float) -> None:
        if desk is not self.desk:  # comparing costs less than storing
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

    def write(self, records: RecordWriter, departure: float, outcome: i64) -> None:
        records.write_integer(self.number)
        records.write_integer(self.desk.job_class)
        records.write_integer(self.desk.station.number)
        if self.start == UNSET:
            records.write_blank()
        else:
            records.write_integer(self.server_number())
        records.write_float(self.arrival)
        write_if_set(records, self.start)
        write_if_set(records, departure)
        records.write_integer(outcome)
        write_if_set(records, UNSET if outcome in (REJECTED, BALKED) else self.work)
        write_if_set(records, self.resumed)
        write_if_set(records, self.finish)
        records.end_record()

    def server_number(self) -> i64:
        if self.server is None or len(self.desk.station.servers) == 0:
            return 1
        return self.server.number


def write_if_set(records: RecordWriter, time: float) -> None:
    if time == UNSET:
        records.write_blank()
    else:
        records.write_float(time)
