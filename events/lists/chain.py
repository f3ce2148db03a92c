"""A sorted, doubly linked list of notices: the part that several event lists are built from."""

from typing import final

from mypy_extensions import i64

from events.lists.base import Notice, precedes


@final
class Chain:
    """`left` links lead to earlier notices, and `right` links to later ones."""

    def __init__(self) -> None:
        self.head: Notice | None = None
        self.tail: Notice | None = None
        self.length: i64 = 0

    def first(self) -> Notice:
        head = self.head
        assert head is not None
        return head

    def add_from_head(self, notice: Notice) -> i64:
        """Search forward for the notice's place, and return how many were searched."""
        searched: i64 = 0
        later = self.head
        while later is not None:
            searched += 1
            if precedes(notice, later):
                self.link(later.left, notice, later)
                return searched
            later = later.right
        self.link(self.tail, notice, None)
        return searched

    def add_from_tail(self, notice: Notice) -> i64:
        """Search backward for the notice's place, and return how many were searched."""
        searched: i64 = 0
        earlier = self.tail
        while earlier is not None:
            searched += 1
            if precedes(earlier, notice):
                self.link(earlier, notice, earlier.right)
                return searched
            earlier = earlier.left
        self.link(None, notice, self.head)
        return searched

    def link(self, earlier: Notice | None, notice: Notice, later: Notice | None) -> None:
        """Put a notice between two neighbours. None stands for an end of the chain."""
        notice.left = earlier
        notice.right = later
        if earlier is None:
            self.head = notice
        else:
            earlier.right = notice
        if later is None:
            self.tail = notice
        else:
            later.left = notice
        self.length += 1

    def unlink(self, notice: Notice) -> None:
        earlier = notice.left
        later = notice.right
        if earlier is None:
            self.head = later
        else:
            earlier.right = later
        if later is None:
            self.tail = earlier
        else:
            later.left = earlier
        notice.left = None
        notice.right = None
        self.length -= 1

    def pop(self) -> Notice:
        notice = self.first()
        self.unlink(notice)
        return notice
