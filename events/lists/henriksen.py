"""Henriksen's algorithm: a doubly linked list, with a search tree over some of its notices.

An insertion finds in the tree the least notice that is later than the new one, and searches the
list backward from there. After every four notices passed it pulls the next lower node of the tree
to where it has got; if there is no lower node, the tree gains a level. Deletion costs O(1), and
insertion about O(log n), though a single one may search the whole list. Leemis and Park, 5.3.5.
"""

from typing import ClassVar, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.lists.base import EventList, Notice, linked_from, precedes
from events.lists.chain import Chain

PULL_AFTER: Final = 4
NO_NODE: Final = -1


@final
class HenriksenList(EventList):
    """The tree is always full, so it is laid out in order in the array `nodes`.

    The root is in the middle, and the next lower node of any node is the one before it. A node
    holding None points to the dummy at minus infinity; the index one past the end stands for the
    dummy at plus infinity. A notice's `place` is the node that points to it.

    When such a notice is cancelled, a blank with the same key takes its place until the node is
    pulled away or the blank reaches the head. So there are never more blanks than nodes.
    """

    name: ClassVar[str] = "henriksen"

    def __init__(self) -> None:
        super().__init__()
        self.chain = Chain()
        self.nodes = vec[Notice | None]()

    def _insert(self, notice: Notice) -> None:
        notice.place = NO_NODE
        while not self._try_insert(notice):
            self._add_level()

    def _try_insert(self, notice: Notice) -> bool:
        """Link the notice in, unless a pull finds no lower node."""
        node = self._least_later_node(notice)
        later = self.nodes[node] if node < len(self.nodes) else None
        earlier = self.chain.tail if later is None else later.left
        passed: i64 = 0
        while earlier is not None:
            self.insert_searches += 1
            if precedes(earlier, notice):
                break
            passed += 1
            if passed == PULL_AFTER:
                if node == 0:
                    return False
                node -= 1
                self._pull(node, earlier)
                passed = 0
            later = earlier
            earlier = earlier.left
        self.chain.link(earlier, notice, later)
        return True

    def _least_later_node(self, notice: Notice) -> i64:
        nodes = self.nodes
        low: i64 = 0
        high: i64 = len(nodes)
        while low < high:
            middle = (low + high) >> 1
            other = nodes[middle]
            self.insert_searches += 1
            if other is not None and precedes(notice, other):
                high = middle
            else:
                low = middle + 1
        return low

    def _pull(self, node: i64, notice: Notice) -> None:
        """Make a node point to a notice."""
        self._clear(node)
        self.nodes[node] = notice
        notice.place = node

    def _clear(self, node: i64) -> None:
        """Make a node point to nothing, and drop its notice if that is a blank."""
        notice = self.nodes[node]
        if notice is not None:
            self.nodes[node] = None
            notice.place = NO_NODE
            if not notice.pending:
                self.chain.unlink(notice)

    def _add_level(self) -> None:
        count = len(self.nodes)
        for node in range(count):
            self._clear(node)
        if count < self.size:  # otherwise it was blanks that filled the tree
            self.nodes = vec[Notice | None]([None] * (2 * count + 1))

    def _stored(self) -> list[Notice]:
        return [notice for notice in linked_from(self.chain.head) if notice.pending]

    def _first(self) -> Notice:
        while not self.chain.first().pending:
            self._clear(self.chain.first().place)
        return self.chain.first()

    def _remove(self, notice: Notice) -> None:
        node = notice.place
        if node != NO_NODE:
            if notice.left is None:
                self.nodes[node] = None
            else:
                blank = Notice()
                blank.time = notice.time
                blank.rank = notice.rank
                blank.order = notice.order
                blank.place = node
                self.nodes[node] = blank
                self.chain.link(notice, blank, notice.right)
        self.chain.unlink(notice)
