"""The classic benchmark loops. They are compiled, so that a timing is of the list and little else.

Each takes its increments ready drawn, and reuses its notices as the models do.
"""

from librt.vecs import vec

from events.lists.base import EventList, Notice


def fill(events: EventList, notices: list[Notice], increments: vec[float]) -> None:
    """Post each notice at its increment from now."""
    for index in range(len(increments)):
        events.post(notices[index], events.now + increments[index], 0)


def hold(events: EventList, increments: vec[float]) -> None:
    """For each increment, take the next notice and post it again that much later."""
    for increment in increments:
        notice = events.take()
        events.post(notice, notice.time + increment, 0)


def drain(events: EventList, count: int) -> None:
    """Take so many notices."""
    for _ in range(count):
        events.take()
