"""The unsorted part of the ladder queue: ever finer rows of buckets."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from events.lists.base import Notice

SORTABLE: Final = 12  # a bucket with more notices than this is spread over a finer rung
PER_BUCKET: Final = 2
MOST_RUNGS: Final = 8
NARROWEST: Final = 1e-290  # the reciprocal of a narrower span could overflow
END: Final = -1
CANCELLED: Final = -1.0  # no time is negative


@final
class Rung:
    """A row of buckets of equal width, but for the last, which takes all later times.

    A time's bucket is the whole part of (time - start) * scale. Rounding cannot make that decrease
    as the time grows, so buckets are in order and equal times share one.
    """

    def __init__(self) -> None:
        self.start = 0.0
        self.scale = 0.0
        self.current: i64 = 0  # the buckets before this one have been handed on
        self.last: i64 = 0
        self.newest = vec[i64]()  # for each bucket, the slot at the head of its chain
        self.counts = vec[i64]()

    def open(self, low: float, high: float, notices: i64) -> None:
        """Lay empty buckets over the times from `low` to `high`."""
        buckets = notices // PER_BUCKET + 1
        self.start = low
        self.scale = (float(buckets) - 0.5) / (high - low) if high - low > NARROWEST else 1.0
        self.current = 0
        self.last = buckets
        while len(self.newest) <= buckets:
            self.newest = append(self.newest, END)
            self.counts = append(self.counts, 0)

    def bucket(self, time: float) -> i64:
        """Return the bucket for `time`, or END if that has been handed on."""
        position = (time - self.start) * self.scale
        if position < float(self.current):
            return END
        return i64(position) if position < float(self.last) else self.last

    def push(self, bucket: i64, slot: i64) -> i64:
        """Make `slot` the newest in a bucket, and return the one that was."""
        older = self.newest[bucket]
        self.newest[bucket] = slot
        self.counts[bucket] += 1
        return older


@final
class Rungs:
    """A stack of rungs. Each covers the times that come before the current bucket of the one above.

    A notice has a numbered slot in three parallel arrays, and buckets chain the slots, newest
    first. Moving between rungs therefore never touches the notices, which lie all over memory.
    """

    def __init__(self) -> None:
        self.stack = vec[Rung]()  # those from `depth` on are empty, and kept for reuse
        self.depth: i64 = 0
        self.notices = vec[Notice | None]()
        self.times = vec[float]()
        self.older = vec[i64]()
        self.free: i64 = END  # unused slots are chained through `older` too
        self.cancelled: i64 = 0
        self.gathered = vec[i64]()
        self.moved: i64 = 0  # notices spread since the ladder last read this
        self.oversized = False  # whether the bucket last handed on was too big to sort

    def add(self, notice: Notice) -> i64:
        """Store a notice and return its slot, or END if its time is before all the buckets."""
        time = notice.time
        for level in range(self.depth):
            rung = self.stack[level]
            bucket = rung.bucket(time)
            if bucket != END:
                slot = self.free
                if slot == END:
                    slot = self.new_slot()
                else:
                    self.free = self.older[slot]
                self.notices[slot] = notice
                self.times[slot] = time
                self.older[slot] = rung.push(bucket, slot)
                return slot
        return END

    def new_slot(self) -> i64:
        self.notices = append(self.notices, None)
        self.times = append(self.times, CANCELLED)
        self.older = append(self.older, END)
        return len(self.older) - 1

    def release(self, slot: i64) -> Notice | None:
        """Free a slot, and return its notice unless that was cancelled."""
        notice = self.notices[slot]
        if notice is None:
            self.cancelled -= 1
        self.notices[slot] = None
        self.older[slot] = self.free
        self.free = slot
        return notice

    def cancel(self, slot: i64) -> None:
        """Let go of a slot's notice. The slot is freed with its bucket, or by the next sweep."""
        self.notices[slot] = None
        self.times[slot] = CANCELLED
        self.cancelled += 1
        if 2 * self.cancelled > len(self.older):
            for level in range(self.depth):
                self.sweep(self.stack[level])

    def sweep(self, rung: Rung) -> None:
        for bucket in range(rung.current, rung.last + 1):
            count = self.gather(rung.newest[bucket])
            rung.newest[bucket] = END
            rung.counts[bucket] = 0
            self.scatter(count, rung)

    def descend(self, low: float, high: float, notices: i64) -> Rung:
        """Open a rung below the others, for so many notices with times from `low` to `high`."""
        if self.depth == len(self.stack):
            self.stack = append(self.stack, Rung())
        rung = self.stack[self.depth]
        rung.open(low, high, notices)
        self.depth += 1
        return rung

    def next_bucket(self) -> i64:
        """Hand on the earliest bucket: return its newest slot, or END if all are empty."""
        while self.depth != 0:
            rung = self.stack[self.depth - 1]
            bucket = rung.current
            while bucket < rung.last and rung.newest[bucket] == END:
                bucket += 1
            slot = rung.newest[bucket]
            count = rung.counts[bucket]
            rung.newest[bucket] = END
            rung.counts[bucket] = 0
            rung.current = bucket + 1
            if bucket == rung.last:
                self.depth -= 1
            self.oversized = count > SORTABLE
            if slot != END and not (self.oversized and self.spread(slot)):
                return slot
        return END

    def spread(self, newest: i64) -> bool:
        """Move a chain to a new rung, unless its times are all alike or the ladder is too deep."""
        if self.depth == MOST_RUNGS:
            return False
        count = self.gather(newest)
        low = 1e309
        high = CANCELLED
        for index in range(count):
            time = self.times[self.gathered[index]]
            if time != CANCELLED:
                low = time if time < low else low
                high = time if time > high else high
        self.moved += count
        if not high - low > NARROWEST:
            return False
        self.scatter(count, self.descend(low, high, count))
        return True

    def gather(self, slot: i64) -> i64:
        """Copy a chain's slots to the start of `gathered`, and return how many they are."""
        count: i64 = 0
        while slot != END:
            if count == len(self.gathered):
                self.gathered = append(self.gathered, END)
            self.gathered[count] = slot
            count += 1
            slot = self.older[slot]
        return count

    def scatter(self, count: i64, rung: Rung) -> None:
        """Put the gathered slots in a rung, oldest first so that ties stay in order."""
        while count != 0:
            count -= 1
            slot = self.gathered[count]
            time = self.times[slot]
            if time == CANCELLED:
                self.release(slot)
            else:
                self.older[slot] = rung.push(rung.bucket(time), slot)
