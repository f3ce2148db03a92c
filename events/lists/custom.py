"""Event lists written in plain Python, and the bridge that lets compiled models use them.

Compiled classes cannot be subclassed by interpreted ones without slowing every list, so a user's
structure is a separate object to which a compiled list delegates.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Final, final

from mypy_extensions import mypyc_attr

from events.lists.base import EventList, Notice

METHODS: Final = ("first", "insert", "remove")


@mypyc_attr(native_class=False)
class CustomList(ABC):
    """Subclass this to write an event list: any container that orders notices by `notice.key`.

    The clock, the handles and the errors are taken care of. To have searches counted, add to
    `self.searched` each notice that a method looks at.
    """

    searched: int = 0

    @abstractmethod
    def insert(self, notice: Notice) -> None:
        """Store a notice. Its key does not change until it has been removed."""

    @abstractmethod
    def first(self) -> Notice:
        """Return the stored notice with the least key. There is always at least one."""

    @abstractmethod
    def remove(self, notice: Notice) -> None:
        """Drop a stored notice: usually the first, but any that is cancelled too."""


@final
class Bridge(EventList):
    """The event list that keeps its notices in a `CustomList`."""

    name: ClassVar[str] = "custom"

    def __init__(self, custom: CustomList) -> None:
        super().__init__()
        kind = type(custom)  # once compiled, an abstract class no longer checks this itself
        missing = [name for name in METHODS if getattr(kind, name) is getattr(CustomList, name)]
        if missing:
            raise TypeError(f"the event list {kind.__name__} must define {' and '.join(missing)}")
        self.custom = custom
        self.held: dict[int, Notice] = {}  # by insertion, since a custom list need not be iterable

    def _insert(self, notice: Notice) -> None:
        before = self.custom.searched
        try:
            self.custom.insert(notice)
        except BaseException:
            self._release(notice)
            self.posted -= 1
            raise
        self.held[notice.order] = notice
        self.insert_searches += self.custom.searched - before

    def _stored(self) -> list[Notice]:
        return list(self.held.values())

    def _first(self) -> Notice:
        before = self.custom.searched
        first: Callable[[], object] = self.custom.first  # whatever its annotation promises
        notice = first()
        self.delete_searches += self.custom.searched - before
        if not isinstance(notice, Notice):
            raise self._bad_first_error(f"{notice!r}, which is not a notice")
        if notice.owner != self.serial:
            raise self._bad_first_error("a notice that had been removed")
        if notice.time < self.now:
            what = f"a notice for time {notice.time} after one for {self.now}"
            raise self._bad_first_error(what)
        return notice

    def _remove(self, notice: Notice) -> None:
        before = self.custom.searched
        self.custom.remove(notice)
        del self.held[notice.order]
        self.delete_searches += self.custom.searched - before

    def _bad_first_error(self, what: str) -> RuntimeError:
        return RuntimeError(f"{type(self.custom).__name__}.first() returned {what}")
