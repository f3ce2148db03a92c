"""The unsorted part of the ladder queue: ever finer rows of buckets."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from events.lists.base import Notice

SORTABLE: Final = 12  # a bucket with more notices than this is spread over a finer rung
MOST_RUNGS: Final = 8
NARROWEST: Final = 1e-290  # the reciprocal of a narrower span could overflow
PASSED: Final = -1


@final
class Rung:
    """A row of buckets of equal width, but for the last, which takes all later times.

    A time's bucket is the whole part of (time - start) * scale. Rounding cannot make that decrease
    as the time grows, so buckets are in order and equal times share one. Within a bucket, `right`
    links lead from the newest notice to the oldest, and `left` links lead back.
    """

    def __init__(self) -> None:
        self.start = 0.0
        self.scale = 0.0
        self.current: i64 = 0  # the buckets before this one have been handed on
        self.last: i64 = 0
        self.last_position = 0.0  # the same as a float, since converting is slow
        self.newest = vec[Notice | None]()

    def open(self, low: float, high: float, notices: i64) -> None:
        """Lay empty buckets over the times from `low` to `high`."""
        self.current = 0
        self.last = notices + 1
        self.last_position = float(self.last)
        self.start = low
        self.scale = (self.last_position - 0.5) / (high - low) if high - low > NARROWEST else 1.0
        while len(self.newest) <= self.last:
            self.newest = append(self.newest, None)

    def bucket(self, time: float) -> i64:
        """Return the bucket for `time`, or PASSED if that has been handed on."""
        position = (time - self.start) * self.scale
        if position >= self.last_position:
            return self.last
        if position < 0.0:
            return PASSED
        bucket = i64(position)
        if bucket < self.current:  # a conditional expression would box the number
            return PASSED
        return bucket

    def push(self, bucket: i64, notice: Notice) -> None:
        older = self.newest[bucket]
        if older is not None:
            older.left = notice
        notice.right = older
        self.newest[bucket] = notice


@final
class Rungs:
    """A stack of rungs, each for the times that come before the current bucket of the one above."""

    def __init__(self) -> None:
        self.stack = vec[Rung]()  # those from `depth` on are empty, and kept for reuse
        self.depth: i64 = 0
        self.moved: i64 = 0  # notices spread since the ladder last read this

    def add(self, notice: Notice) -> bool:
        """Store a notice, unless its time is before all the buckets."""
        for level in range(self.depth):
            rung = self.stack[level]
            bucket = rung.bucket(notice.time)
            if bucket != PASSED:
                rung.push(bucket, notice)
                return True
        return False

    def remove(self, notice: Notice) -> None:
        newer = notice.left
        older = notice.right
        notice.left = None
        notice.right = None
        if older is not None:
            older.left = newer
        if newer is not None:
            newer.right = older
            return
        for level in range(self.depth):
            rung = self.stack[level]
            bucket = rung.bucket(notice.time)
            if bucket != PASSED:
                rung.newest[bucket] = older
                return

    def descend(self, low: float, high: float, notices: i64) -> Rung:
        """Open a rung below the others, for so many notices with times from `low` to `high`."""
        if self.depth == len(self.stack):
            self.stack = append(self.stack, Rung())
        rung = self.stack[self.depth]
        rung.open(low, high, notices)
        self.depth += 1
        return rung

    def next_bucket(self) -> Notice | None:
        """Hand on the earliest bucket: return its newest notice, or None if all are empty."""
        while self.depth != 0:
            rung = self.stack[self.depth - 1]
            bucket = rung.current
            while bucket < rung.last and rung.newest[bucket] is None:
                bucket += 1
            rung.current = bucket + 1
            if bucket == rung.last:
                self.depth -= 1
            newest = rung.newest[bucket]
            if newest is not None:
                rung.newest[bucket] = None
                if newest.right is None or not self.spread(newest):
                    return newest
        return None

    def spread(self, newest: Notice) -> bool:
        """Move a bucket's notices to a new rung, if they are too many to sort and that helps."""
        low = high = newest.time
        count: i64 = 1
        notice = newest
        while notice.right is not None:
            notice = notice.right
            count += 1
            low = notice.time if notice.time < low else low
            high = notice.time if notice.time > high else high
        if count <= SORTABLE:
            return False
        self.moved += count
        if self.depth == MOST_RUNGS or not high - low > NARROWEST:
            return False
        rung = self.descend(low, high, count)
        while True:  # oldest first, so that ties stay in order
            newer = notice.left
            notice.left = None
            rung.push(rung.bucket(notice.time), notice)
            if newer is None:
                return True
            notice = newer
