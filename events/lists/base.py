"""Event notices, and the contract that every event list keeps."""

from collections.abc import Iterator
from typing import Any, ClassVar, Final, final

from mypy_extensions import i64

# An event's name, and whom it concerns, in the numbers that the model's records use.
Description = tuple[str, dict[str, int]]


class Notice:
    """An event notice, which is also the handle for cancelling or rescheduling it.

    Read `time`, `rank`, `event` and `pending`. The other fields belong to the list that holds it.
    Once taken or cancelled, a notice may be posted again, to any list.
    """

    def __init__(self, event: object = None) -> None:
        self.time = 0.0
        self.rank: i64 = 0
        self.order: i64 = 0  # how many insertions its list had seen before this one
        self.owner: i64 = 0  # the serial number of the list that holds it, or 0
        self.place: i64 = 0  # where its list keeps it, such as its index in a heap
        self.right: Notice | None = None
        self.left: Notice | None = None
        self.parent: Notice | None = None
        self.event = event

    @property
    def pending(self) -> bool:
        return self.owner != 0

    @property
    def key(self) -> tuple[float, int, int]:
        """(time, rank, insertion): notices are taken in increasing order of this."""
        return self.time, self.rank, self.order

    def describe(self) -> Description:
        """Say what a pending notice is for."""
        return str(self.event), {}

    def happen(self) -> None:
        """Call the event."""
        event: Any = self.event
        event()


def precedes(one: Notice, other: Notice) -> bool:
    """Say whether `one.key < other.key`, without building the keys."""
    if one.time < other.time:
        return True
    if one.time > other.time:
        return False
    if one.rank != other.rank:
        return one.rank < other.rank
    return one.order < other.order


def linked_from(notice: Notice | None) -> list[Notice]:
    """Return a notice and all that its `right` links lead to."""
    found: list[Notice] = []
    while notice is not None:
        found.append(notice)
        notice = notice.right
    return found


@final
class SerialNumbers:
    """Names lists by numbers never used again, so a notice need not keep its list alive."""

    def __init__(self) -> None:
        self.last: i64 = 0

    def issue(self) -> i64:
        self.last += 1
        return self.last


SERIAL_NUMBERS: Final = SerialNumbers()


class EventList:
    """Pending notices, taken in order of (time, rank, insertion).

    `now` is the time of the notice last taken. Any time from `now` on may be scheduled, infinity
    included: such a notice waits behind all finite ones. A NaN, a time before `now` and a handle
    that is not pending here raise ValueError; taking from or peeking at an empty list raises
    IndexError. A call that raises changes nothing.

    A subclass supplies `_insert`, `_first`, `_remove` and `_stored`, and adds the notices that it
    looks at to `insert_searches` and `delete_searches`.
    """

    name: ClassVar[str] = ""

    def __init__(self) -> None:
        self.now = 0.0
        self.size: i64 = 0
        self.serial: i64 = SERIAL_NUMBERS.issue()
        self.posted: i64 = 0  # insertions so far
        self.insert_searches: i64 = 0
        self.delete_searches: i64 = 0
        self.posted_at_reset: i64 = 0
        self.size_at_reset: i64 = 0

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Notice]:
        """Go through the notices now pending, next first. The list and its counts are untouched."""
        return iter(sorted(self._stored(), key=lambda notice: notice.key))

    def schedule(self, time: float, event: object = None, rank: i64 = 0) -> Notice:
        """Put in a new notice, and return it."""
        self._check_time(time)
        notice = Notice(event)
        self.post(notice, float(time), rank)
        return notice

    def post(self, notice: Notice, time: float, rank: i64) -> None:
        """Put in an existing notice that is not pending."""
        self._admit(notice, time, rank)
        self._insert(notice)

    def take(self) -> Notice:
        """Remove and return the next notice, and move `now` to its time."""
        if self.size == 0:
            raise IndexError("cannot take from an empty event list")
        notice = self._first()
        self._remove(notice)
        self._release(notice)
        self.now = notice.time
        return notice

    def take_by(self, time: float) -> Notice | None:
        """Take the next notice if it is due at or before `time`; otherwise return None."""
        if self.size != 0:
            searches = self.delete_searches
            notice = self._first()
            if notice.time <= time:
                self._remove(notice)
                self._release(notice)
                self.now = notice.time
                return notice
            self.delete_searches = searches
        if time != time:
            raise ValueError("cannot take events up to time NaN")
        return None

    def peek(self) -> Notice:
        """Return the next notice, and leave it pending."""
        if self.size == 0:
            raise IndexError("cannot peek at an empty event list")
        searches = self.delete_searches
        notice = self._first()
        self.delete_searches = searches
        return notice

    def cancel(self, notice: Notice) -> None:
        """Remove a pending notice."""
        self._check_handle(notice)
        self._remove(notice)
        self._release(notice)

    def reschedule(self, notice: Notice, time: float) -> None:
        """Move a pending notice to `time`. It keeps its rank, and counts as a new insertion."""
        self._check_time(time)
        self.cancel(notice)
        self.post(notice, float(time), notice.rank)

    def examine(self, notice: Notice) -> tuple[float, int, object]:
        """Return the time, rank and event of a pending notice."""
        self._check_handle(notice)
        return notice.time, notice.rank, notice.event

    def rewind(self) -> None:
        """Set the clock of an empty list back to 0. The search counts stay."""
        if self.size != 0:
            raise ValueError(f"only an empty event list can be rewound; this holds {self.size}")
        self.now = 0.0

    def reset_counts(self) -> None:
        """Leave all operations so far out of the search counts."""
        self.insert_searches = 0
        self.delete_searches = 0
        self.posted_at_reset = self.posted
        self.size_at_reset = self.size

    @property
    def searched_per_insert(self) -> float | None:
        """Notices searched per insertion, or None if there has been none."""
        inserts = self.posted - self.posted_at_reset
        return float(self.insert_searches) / float(inserts) if inserts else None

    @property
    def searched_per_delete(self) -> float | None:
        """Notices searched per take or cancellation, or None if there has been none."""
        deletes = (self.posted - self.posted_at_reset) - (self.size - self.size_at_reset)
        return float(self.delete_searches) / float(deletes) if deletes else None

    def _insert(self, notice: Notice) -> None:
        """Store a notice, which `size` already counts."""
        raise NotImplementedError

    def _first(self) -> Notice:
        """Find the least notice of a list that is not empty."""
        raise NotImplementedError

    def _remove(self, notice: Notice) -> None:
        """Drop a stored notice, which `size` still counts, and leave its links None."""
        raise NotImplementedError

    def _stored(self) -> list[Notice]:
        """Return a new list of the pending notices, in any order."""
        raise NotImplementedError

    def _admit(self, notice: Notice, time: float, rank: i64) -> None:
        """Check a notice and mark it as pending here. It has yet to be stored."""
        if notice.owner != 0 or not time >= self.now:
            self._check_time(time)
            raise ValueError("the notice is already pending; cancel or reschedule it instead")
        notice.time = time
        notice.rank = rank
        notice.order = self.posted
        notice.owner = self.serial
        self.posted += 1
        self.size += 1

    def _release(self, notice: Notice) -> None:
        """Mark a notice that has been removed as not pending."""
        notice.owner = 0
        self.size -= 1

    def _check_time(self, time: float) -> None:
        if time != time:
            raise ValueError("cannot schedule an event at time NaN")
        if time < self.now:
            raise ValueError(f"cannot schedule an event in the past: {time} is before {self.now}")

    def _check_handle(self, notice: Notice) -> None:
        if notice.owner == 0:
            raise ValueError("stale handle: the notice was taken, cancelled or never scheduled")
        if notice.owner != self.serial:
            raise ValueError("stale handle: the notice is pending in another event list")
