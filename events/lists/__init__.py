"""Interchangeable event lists. `EventList` states the contract that they all keep."""

from events.lists.base import EventList, Notice
from events.lists.heap import HeapList

__all__ = ["DEFAULT", "LISTS", "EventList", "Notice"]

LISTS: dict[str, type[EventList]] = {kind.name: kind for kind in (HeapList,)}
DEFAULT = "heap"
