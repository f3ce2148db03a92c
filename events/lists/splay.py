"""A binary search tree that rotates each notice it reaches up to the root.

The rotations roughly halve the depth of the path, so insertion and deletion cost O(log n)
amortised, whatever the times. The structure is Sleator and Tarjan's.
"""

from typing import ClassVar, final

from events.lists.base import Notice
from events.lists.tree import TreeList


@final
class SplayList(TreeList):
    name: ClassVar[str] = "splay"

    def _insert(self, notice: Notice) -> None:
        super()._insert(notice)
        self._splay(notice, None)

    def _first(self) -> Notice:
        notice = super()._first()
        self._splay(notice, None)
        return notice

    def _remove(self, notice: Notice) -> None:
        self._splay(notice, None)
        right = notice.right
        if notice.left is not None and right is not None:
            self._splay(self._leftmost(right), notice)
        super()._remove(notice)

    def _splay(self, node: Notice, stop: Notice | None) -> None:
        """Rotate `node` up until its parent is `stop`."""
        while True:
            parent = node.parent
            if parent is None or parent is stop:
                return
            grandparent = parent.parent
            if grandparent is None or grandparent is stop:
                self._rotate(node, parent)
            elif (grandparent.left is parent) == (parent.left is node):
                self._rotate(parent, grandparent)
                self._rotate(node, parent)
            else:
                self._rotate(node, parent)
                self._rotate(node, grandparent)

    def _rotate(self, node: Notice, parent: Notice) -> None:
        """Lift `node` above its parent."""
        self._replace(parent, node)
        if parent.left is node:
            between = node.right
            parent.left = between
            node.right = parent
        else:
            between = node.left
            parent.right = between
            node.left = parent
        parent.parent = node
        if between is not None:
            between.parent = parent
