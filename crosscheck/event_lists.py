"""Choosing an event list by name."""

from collections.abc import Callable

from crosscheck.errors import InputError, suggestion
from events.lists import DEFAULT, LISTS, EventList

# A built-in list's name, a class of the user's own, or None for the default.
EventListLike = str | Callable[[], EventList] | None


def event_list_maker(choice: EventListLike) -> Callable[[], EventList]:
    if choice is None:
        return LISTS[DEFAULT]
    if isinstance(choice, str):
        if choice not in LISTS:
            raise InputError(f"there is no event list {choice!r}; {suggestion(choice, LISTS)}")
        return LISTS[choice]
    if not callable(choice):
        raise InputError("event_list: give a name or a class, since each run needs a new list")
    return choice
