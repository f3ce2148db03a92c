"""From a user's choice of event list to a function that makes empty lists of that kind."""

import functools
from collections.abc import Callable

from crosscheck.errors import InputError, suggestion
from events.lists import DEFAULT, LISTS, CustomList, EventList, new_list

# A built-in list's name, a class of the user's own, or None for the default.
EventListLike = str | type[CustomList] | None


def event_list_maker(choice: EventListLike) -> Callable[[], EventList]:
    if choice is None:
        return LISTS[DEFAULT]
    if isinstance(choice, str) and choice.startswith("calendar:"):
        try:
            new_list(choice)
        except ValueError:
            raise InputError(
                f"event_list: found {choice!r}; the width of a bucket must be a finite number "
                "above 0, as in calendar:0.5"
            ) from None
        return functools.partial(new_list, choice)
    if isinstance(choice, str):
        if choice not in LISTS:
            raise InputError(f"there is no event list {choice!r}; {suggestion(choice, LISTS)}")
        return LISTS[choice]
    if not (isinstance(choice, type) and issubclass(choice, CustomList)):
        raise InputError(
            f"event_list: found {choice!r}; give a name, or a subclass of events.lists.CustomList"
        )
    return functools.partial(new_list, choice)
