"""A ladder queue: notices wait unsorted in buckets, and are sorted only when nearly due.

The next few notices form a sorted run, and a short list is nothing but that run. When an insertion
has to search too far, the run is spread over a rung of buckets; a bucket that is too full when its
turn comes is spread over a finer rung. What no bucket can separate, such as ties in a jumble of
ranks, goes to a heap on the side. Insertion and deletion cost O(1) amortised for most
distributions of times, and O(log n) at worst. The ladder is Tang, Goh and Thng's.
"""

from typing import ClassVar, Final, final

from mypy_extensions import i64

from events.lists.base import EventList, Notice, precedes
from events.lists.heap import Heap
from events.lists.rungs import END, MOST_RUNGS, Rungs

LONGEST_SEARCH: Final = 16
NEVER: Final = 1e309  # infinity

# A notice's `place` is its index in the heap, or IN_RUN, or IN_SLOT minus its slot in the rungs.
IN_RUN: Final = -1
IN_SLOT: Final = -2


@final
class LadderList(EventList):
    """Every time in the run is before every time in the rungs. The heap may hold any notice.

    Sorting that was put off is counted with the insertions, whichever call it falls in.
    """

    name: ClassVar[str] = "ladder"

    def __init__(self) -> None:
        super().__init__()
        self.head: Notice | None = None  # the run is linked one way, by `right`
        self.tail: Notice | None = None
        self.rungs = Rungs()
        self.heap = Heap()

    def post(self, notice: Notice, time: float, rank: i64) -> None:
        self._admit(notice, time, rank)
        if self.rungs.depth != 0 and self._put_off(notice):
            return
        if not self._sort_in(notice):
            self._make_room(notice)

    def take(self) -> Notice:
        notice = self.take_by(NEVER)
        if notice is None:
            raise IndexError("cannot take from an empty event list")
        return notice

    def take_by(self, time: float) -> Notice | None:
        if self.head is None:
            self._refill()
        notice = self.head
        if notice is None or len(self.heap.notices) != 0 or not notice.time <= time:
            return super().take_by(time)
        self._behead(notice)
        self._release(notice)
        self.now = notice.time
        return notice

    def rewind(self) -> None:
        super().rewind()
        self._refill()  # finds nothing, and so closes every rung

    def _first(self) -> Notice:
        if self.head is None:
            self._refill()
        head = self.head
        if len(self.heap.notices) == 0:
            assert head is not None
            return head
        least = self.heap.notices[0]
        self.delete_searches += 1
        return head if head is not None and precedes(head, least) else least

    def _remove(self, notice: Notice) -> None:
        if notice.place == IN_RUN:
            if self._unlink(notice):
                return
            self._break_up_run()
        if notice.place >= 0:
            self.delete_searches += self.heap.remove(notice)
        else:
            self.rungs.cancel(IN_SLOT - notice.place)

    def _put_off(self, notice: Notice) -> bool:
        """Store a notice outside the run, unless it is due before all the buckets."""
        if notice.time == NEVER:
            self._set_aside(notice)
            return True
        slot = self.rungs.add(notice)
        notice.place = IN_SLOT - slot
        return slot != END

    def _set_aside(self, notice: Notice) -> None:
        self.insert_searches += self.heap.add(notice)

    def _sort_in(self, notice: Notice) -> bool:
        """Link a notice into the run, unless its place is too far in."""
        notice.place = IN_RUN
        tail = self.tail
        if tail is None:
            self.head = notice
            self.tail = notice
            return True
        if precedes(tail, notice):
            self.insert_searches += 1
            tail.right = notice
            self.tail = notice
            return True
        earlier = self.head
        assert earlier is not None
        searched: i64 = 2
        if precedes(notice, earlier):
            self.insert_searches += searched
            notice.right = earlier
            self.head = notice
            return True
        while searched < LONGEST_SEARCH:
            searched += 1
            later = earlier.right
            assert later is not None
            if precedes(notice, later):
                self.insert_searches += searched
                notice.right = later
                earlier.right = notice
                return True
            earlier = later
        self.insert_searches += searched
        return False

    def _behead(self, head: Notice) -> None:
        self.head = head.right
        head.right = None
        if self.head is None:
            self.tail = None

    def _unlink(self, notice: Notice) -> bool:
        """Cut a notice out of the run, unless it is too far in."""
        earlier = self.head
        if earlier is notice:
            self._behead(notice)
            return True
        for _ in range(LONGEST_SEARCH):
            assert earlier is not None
            self.delete_searches += 1
            if earlier.right is notice:
                earlier.right = notice.right
                notice.right = None
                if self.tail is notice:
                    self.tail = earlier
                return True
            earlier = earlier.right
        return False

    def _make_room(self, notice: Notice) -> None:
        """Store a notice whose place is too far into the run."""
        head = self.head
        assert head is not None
        if notice.time != head.time:
            self._break_up_run()
            if self.rungs.depth != 0 and self._put_off(notice):
                return
        self._set_aside(notice)

    def _break_up_run(self) -> None:
        """Move the whole run to a new rung, or to the heap if the rungs have failed to split it."""
        head = self.head
        assert head is not None
        count: i64 = 0
        high = head.time
        notice = self.head
        while notice is not None and notice.time != NEVER:
            count += 1
            high = notice.time
            notice = notice.right
        spread = count != 0 and not self.rungs.oversized and self.rungs.depth < MOST_RUNGS
        if spread:
            self.rungs.descend(head.time, high, count)
        self.insert_searches += count
        while self.head is not None:
            head = self.head
            self._behead(head)
            if not (spread and self._put_off(head)):
                self._set_aside(head)

    def _refill(self) -> None:
        """Sort the earliest bucket that holds a notice into the empty run."""
        rungs = self.rungs
        rungs.oversized = False
        while self.head is None and rungs.depth != 0:
            slot = rungs.next_bucket()
            sorting = True
            while slot != END:
                older = rungs.older[slot]
                notice = rungs.release(slot)
                if notice is not None:
                    sorting = sorting and self._sort_in(notice)
                    if not sorting:
                        self._set_aside(notice)
                slot = older
            self.insert_searches += rungs.moved
            rungs.moved = 0
