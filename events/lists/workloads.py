"""The classic benchmark loops. They are compiled, so that a timing is of the list and little else.

Each takes its increments ready drawn, and reuses its notices as the models do. A call does the
steps from `start` to `stop`, so that a long benchmark can be interrupted.
"""

from librt.vecs import vec
from mypy_extensions import i64

from events.lists.base import EventList, Notice


def hold(events: EventList, increments: vec[float], start: i64, stop: i64) -> None:
    """At each step take the next notice, and post it again one increment later."""
    for step in range(start, stop):
        notice = events.take()
        events.post(notice, notice.time + increments[step], 0)


def up_down(
    events: EventList, notices: vec[Notice], increments: vec[float], start: i64, stop: i64
) -> None:
    """Post all the notices, one a step; take them all, one a step; and so on."""
    size: i64 = len(notices)
    phase = start % (2 * size)
    drawn = start // (2 * size) * size  # in the cycles before this one
    for _ in range(start, stop):
        if phase < size:
            events.post(notices[phase], events.now + increments[drawn + phase], 0)
        else:
            events.take()
        phase += 1
        if phase == 2 * size:
            phase = 0
            drawn += size
