"""The unsorted part of the ladder queue: ever finer rows of buckets."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from events.lists.base import Notice, linked_from

# A bucket is spread over a finer rung if it has too many notices: MOST_STRAYS that are out of
# order, or more than MOST_SORTED in all.
MOST_STRAYS: Final = 16
MOST_SORTED: Final = 256
MOST_RUNGS: Final = 8
NARROWEST: Final = 1e-290  # the reciprocal of a narrower span could overflow
PASSED: Final = -1


@final
class Rung:
    """A row of buckets of equal width, but for the last, which takes all later times.

    A time's bucket is the whole part of (time - start) * scale. Rounding cannot make that decrease
    as the time grows, so buckets are in order and equal times share one. Within a bucket, `right`
    links lead from the newest notice to the oldest. Only a cancellation needs the `left` links
    that lead back, so they are not made until one comes.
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
        self.last = 2 * notices
        self.last_position = float(self.last)
        self.start = low
        span = high - low
        self.scale = (self.last_position - 0.5) / span if span > NARROWEST else 1.0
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
        notice.right = self.newest[bucket]
        self.newest[bucket] = notice

    def remove(self, bucket: i64, notice: Notice) -> None:
        newer = self.newest[bucket]
        # Make the `left` links of the notices that were pushed since the last cancellation.
        while newer is not None and newer.right is not None and newer.right.left is None:
            newer.right.left = newer
            newer = newer.right
        newer, older = notice.left, notice.right
        notice.left = None
        notice.right = None
        if older is not None:
            older.left = newer
        if newer is None:
            self.newest[bucket] = older
        else:
            newer.right = older


@final
class Rungs:
    """A stack of rungs, each for the times that come before the current bucket of the one above."""

    def __init__(self) -> None:
        self.stack = vec[Rung]()  # those from `depth` on are empty, and kept for reuse
        self.depth: i64 = 0
        self.moved: i64 = 0  # notices spread since the ladder last read this
        self.sortable = False  # whether the bucket last handed on is cheap to sort in full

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
        for level in range(self.depth):
            rung = self.stack[level]
            bucket = rung.bucket(notice.time)
            if bucket != PASSED:
                rung.remove(bucket, notice)
                return

    def stored(self) -> list[Notice]:
        buckets = [newest for rung in self.stack for newest in rung.newest]
        return [notice for newest in buckets for notice in linked_from(newest)]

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
                self.sortable = is_sortable(newest)
                if self.sortable or not self.spread(newest):
                    return newest
        return None

    def spread(self, newest: Notice) -> bool:
        """Move a bucket's notices to a new rung, if that would separate them."""
        oldest, low, high, count = turn_round(newest)  # so that ties keep their order
        self.moved += count
        if self.depth == MOST_RUNGS or not high - low > NARROWEST:
            turn_round(oldest)
            return False
        rung = self.descend(low, high, count)
        following: Notice | None = oldest
        while following is not None:
            notice: Notice = following
            following = notice.right
            rung.push(rung.bucket(notice.time), notice)
        return True


def is_sortable(notice: Notice) -> bool:
    """Say whether a bucket is small, or nearly in order as constant delays leave it."""
    least = notice.time
    strays: i64 = 0
    for _ in range(MOST_SORTED):
        if notice.right is None:
            return True
        notice = notice.right
        if notice.time < least:
            least = notice.time
        else:
            strays += 1
            if strays == MOST_STRAYS:
                break
    return False


def turn_round(notice: Notice) -> tuple[Notice, float, float, i64]:
    """Reverse a bucket. Return its new first notice, its least and greatest time, and its size."""
    low = high = notice.time
    count: i64 = 0
    behind: Notice | None = None
    while True:
        count += 1
        low = notice.time if notice.time < low else low
        high = notice.time if notice.time > high else high
        following = notice.right
        notice.left = None
        notice.right = behind
        if following is None:
            return notice, low, high, count
        behind = notice
        notice = following
