"""A ladder queue: notices wait unsorted in buckets, and are sorted only when nearly due.

The next few notices form a sorted run, and a short list is nothing but that run. When an insertion
has to search too far, the run is spread over a rung of buckets; a bucket that is too full when its
turn comes is spread over a finer rung. What no bucket can separate, such as ties in a jumble of
ranks, goes to a heap on the side. Insertion and deletion cost O(1) amortised for most
distributions of times, and O(log n) at worst. The ladder is Tang, Goh and Thng's.
"""

from typing import ClassVar, Final, final

from mypy_extensions import i64

from events.lists.base import EventList, Notice, linked_from, precedes
from events.lists.heap import Heap
from events.lists.rungs import MOST_RUNGS, MOST_SORTED, Rungs

LONGEST_SEARCH: Final = 32
NEVER: Final = 1e309  # infinity

# A notice's `place` is one of these, or its index in the heap.
IN_RUN: Final = -1
IN_RUNGS: Final = -2


@final
class LadderList(EventList):
    """Every time in the run is before every time in the rungs. The heap may hold any notice.

    Sorting that was put off is counted with the insertions, whichever call it falls in.
    """

    name: ClassVar[str] = "ladder"

    def __init__(self) -> None:
        super().__init__()
        self.head: Notice | None = None  # the run is linked one way, by `right`
        self.tail = Notice()  # means nothing while the run is empty
        self.rungs: Final = Rungs()
        self.heap: Final = Heap()

    def post(self, notice: Notice, time: float, rank: i64) -> None:
        # This takes the place of `_insert`, which saves a call for every event.
        self._admit(notice, time, rank)
        if self.rungs.depth != 0 and self._add_beyond_run(notice):
            return
        if not self._add_to_run(notice, LONGEST_SEARCH):
            self._add_after_long_search(notice)

    def take(self) -> Notice:
        notice = self.take_by(NEVER)
        return super().take() if notice is None else notice

    def take_by(self, time: float) -> Notice | None:
        if self.head is None:
            self._refill_run()
        if self.head is None or len(self.heap.notices) != 0:
            return super().take_by(time)
        notice = self.head
        if not notice.time <= time:
            return super().take_by(time)
        self.head = notice.right
        notice.right = None
        self._release(notice)
        self.now = notice.time
        return notice

    def rewind(self) -> None:
        super().rewind()
        self._refill_run()  # finds nothing, and so closes every rung

    def _stored(self) -> list[Notice]:
        return linked_from(self.head) + self.rungs.stored() + list(self.heap.notices)

    def _first(self) -> Notice:
        if self.head is None:
            self._refill_run()
        head = self.head
        if len(self.heap.notices) == 0:
            assert head is not None
            return head
        least = self.heap.notices[0]
        self.delete_searches += 1
        return head if head is not None and precedes(head, least) else least

    def _remove(self, notice: Notice) -> None:
        if notice.place == IN_RUN:
            if self._remove_from_run(notice):
                return
            self._break_up_run()
        if notice.place == IN_RUNGS:
            self.rungs.remove(notice)
        else:
            self.delete_searches += self.heap.remove(notice)

    def _add_beyond_run(self, notice: Notice) -> bool:
        """Store a notice outside the run, unless it is due before all the buckets."""
        if notice.time == NEVER:
            self._add_to_heap(notice)
            return True
        notice.place = IN_RUNGS
        return self.rungs.add(notice)

    def _add_to_heap(self, notice: Notice) -> None:
        self.insert_searches += self.heap.add(notice)

    def _add_to_run(self, notice: Notice, search_limit: i64) -> bool:
        """Link a notice into the run, if it belongs at an end or near enough to the head."""
        # Testing an attribute and then reading it again compiles to less than a local does.
        notice.place = IN_RUN
        if self.head is None:
            self.head = notice
            self.tail = notice
            return True
        earlier = self.head
        if precedes(notice, earlier):
            self.insert_searches += 1
            notice.right = earlier
            self.head = notice
            return True
        if precedes(self.tail, notice):
            self.insert_searches += 2
            self.tail.right = notice
            self.tail = notice
            return True
        searched: i64 = 2
        while searched < search_limit and earlier.right is not None:
            later = earlier.right
            searched += 1
            if precedes(notice, later):
                self.insert_searches += searched
                notice.right = later
                earlier.right = notice
                return True
            earlier = later
        self.insert_searches += searched
        return False

    def _remove_from_run(self, notice: Notice) -> bool:
        """Cut a notice out of the run, unless it is too far in."""
        earlier = self.head
        if earlier is notice:
            self.head = notice.right
            notice.right = None
            return True
        for _ in range(LONGEST_SEARCH):
            assert earlier is not None
            self.delete_searches += 1
            if earlier.right is notice:
                earlier.right = notice.right
                notice.right = None
                if notice is self.tail:
                    self.tail = earlier
                return True
            earlier = earlier.right
        return False

    def _add_after_long_search(self, notice: Notice) -> None:
        """Store a notice that belongs too far into the run, by breaking the run up if it can."""
        head = self.head
        assert head is not None
        if notice.time != head.time:  # or else it is behind ties, which no rung would separate
            self._break_up_run()
            if self.rungs.depth != 0 and self._add_beyond_run(notice):
                return
        self._add_to_heap(notice)

    def _break_up_run(self) -> None:
        """Move the whole run to a new rung, or to the heap if no rung could split it."""
        notice = self.head
        assert notice is not None
        low = high = notice.time
        count: i64 = 0
        while notice is not None and notice.time != NEVER:
            count += 1
            high = notice.time
            notice = notice.right
        self.insert_searches += count
        can_spread = low < high and self.rungs.depth < MOST_RUNGS
        if can_spread:
            self.rungs.descend(low, high, count)
        while self.head is not None:
            head = self.head
            self.head = head.right
            head.right = None
            if not (can_spread and self._add_beyond_run(head)):
                self._add_to_heap(head)

    def _refill_run(self) -> None:
        """Sort the earliest bucket that holds a notice into the empty run."""
        following = self.rungs.next_bucket()
        self.insert_searches += self.rungs.moved
        self.rungs.moved = 0
        search_limit: i64 = LONGEST_SEARCH
        if self.rungs.sortable:
            search_limit = MOST_SORTED
        while following is not None:
            notice: Notice = following
            following = notice.right
            notice.left = None
            notice.right = None
            if not self._add_to_run(notice, search_limit):
                self._add_to_heap(notice)
                search_limit = 0  # a big bucket out of order: searching on would be wasted
