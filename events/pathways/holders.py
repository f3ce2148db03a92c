"""Granted requests in order of urgency, with the units that those beyond any priority hold.

This is an AVL tree in which each node knows the units of its subtree, so every operation costs
O(log n). A request's `place` is the height of its subtree.
"""

from typing import cast, final

from mypy_extensions import i64

from events.lists.base import Notice, precedes
from events.pathways.resources import Request


@final
class HolderTree:
    """A request's priority and units must not change while it is here."""

    def __init__(self) -> None:
        self.root: Notice | None = None

    def add(self, request: Request) -> None:
        # Notices are ordered by (time, rank), so the least urgent is on the left.
        request.time = -request.priority
        request.rank = -request.number
        self.root = with_node(self.root, request)

    def remove(self, request: Request) -> None:
        self.root = without_node(cast(Notice, self.root), request)
        request.left = None
        request.right = None

    def least_urgent(self) -> Request:
        """Return the greatest (priority, number) of a tree that is not empty."""
        return cast(Request, leftmost(cast(Notice, self.root)))

    def units_less_urgent_than(self, priority: float) -> float:
        units = 0.0
        node = self.root
        while node is not None:
            holder = cast(Request, node)
            if holder.priority > priority:
                units += holder.units + units_in(node.left)
                node = node.right
            else:
                node = node.left
        return units


def height(node: Notice | None) -> i64:
    return 0 if node is None else node.place


def units_in(node: Notice | None) -> float:
    return 0.0 if node is None else cast(Request, node).subtree_units


def leftmost(node: Notice) -> Notice:
    while node.left is not None:
        node = node.left
    return node


# Each of the following changes a subtree, and returns its new root.


def with_node(root: Notice | None, node: Notice) -> Notice:
    if root is None:
        return recounted(node)
    if precedes(node, root):
        root.left = with_node(root.left, node)
    else:
        root.right = with_node(root.right, node)
    return balanced(root)


def without_node(root: Notice, node: Notice) -> Notice | None:
    if root is node:
        if node.right is None:
            return node.left
        root = leftmost(node.right)
        root.right = without_node(node.right, root)
        root.left = node.left
    elif precedes(node, root):
        root.left = without_node(cast(Notice, root.left), node)
    else:
        root.right = without_node(cast(Notice, root.right), node)
    return balanced(root)


def balanced(root: Notice) -> Notice:
    left, right = root.left, root.right
    if left is not None and left.place > height(right) + 1:
        if height(left.right) > height(left.left):
            root.left = rotated_left(left)
        return rotated_right(root)
    if right is not None and right.place > height(left) + 1:
        if height(right.left) > height(right.right):
            root.right = rotated_right(right)
        return rotated_left(root)
    return recounted(root)


def rotated_left(root: Notice) -> Notice:
    child = cast(Notice, root.right)
    root.right = child.left
    child.left = recounted(root)
    return recounted(child)


def rotated_right(root: Notice) -> Notice:
    child = cast(Notice, root.left)
    root.left = child.right
    child.right = recounted(root)
    return recounted(child)


def recounted(root: Notice) -> Notice:
    request = cast(Request, root)
    request.place = 1 + max(height(root.left), height(root.right))
    request.subtree_units = request.units + units_in(root.left) + units_in(root.right)
    return root
