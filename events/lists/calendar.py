"""A calendar queue: time is cut into days, and a year of days is an array of sorted lists.

Each list is a page. Day d is on page d modulo the length of the year, with that day of later years.

The year doubles or halves as the size does, and the width of a day is then estimated afresh from
the gaps between the next few notices. Insertion and deletion cost O(1) while those gaps are
typical, and up to O(n) when they are not, or when many ties come in a jumble of ranks. The
structure is Brown's.
"""

import sys
from itertools import pairwise
from typing import ClassVar, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.lists.base import EventList, Notice, linked_from
from events.lists.chain import Chain

SHORTEST_YEAR: Final = 2  # days; every year's length is a power of two
SAMPLE: Final = 25  # distinct times, from which the width of a day is estimated
NOTICES_PER_DAY: Final = 3.0
LAST_DAY: Final = 2.0**61  # all later times share this day, infinity included


@final
class CalendarList(EventList):
    """A notice's `place` is its day. Days are whole numbers, so no rounding can misfile one.

    A `width` that is given is kept, and never estimated.
    """

    name: ClassVar[str] = "calendar"

    def __init__(self, width: float | None = None) -> None:
        super().__init__()
        if width is not None and not 0 < width <= sys.float_info.max:
            raise ValueError(f"the width of a day must be a finite number above 0, not {width}")
        self.pages = blank_pages(SHORTEST_YEAR)
        self.width = 1.0 if width is None else width
        self.chosen = width is not None  # by the user
        self.today: i64 = 0  # no notice is on an earlier day

    def _insert(self, notice: Notice) -> None:
        self.insert_searches += self._add_to_page(notice)
        if self.size > 2 * len(self.pages):
            self.insert_searches += self._resize(2 * len(self.pages))

    def _stored(self) -> list[Notice]:
        return [notice for page in self.pages for notice in linked_from(page.head)]

    def _first(self) -> Notice:
        nearest = i64(LAST_DAY)
        for day in range(self.today, self.today + len(self.pages)):
            head = self._page_of(day).head
            if head is not None:
                self.delete_searches += 1
                if head.place == day:
                    self.today = day
                    return head
                if head.place < nearest:
                    nearest = head.place
        self.today = nearest  # a whole year was empty
        return self._page_of(nearest).first()

    def _remove(self, notice: Notice) -> None:
        self._page_of(notice.place).unlink(notice)
        year = len(self.pages)
        if year > SHORTEST_YEAR and self.size <= year // 2:
            self.delete_searches += self._resize(year // 2)

    def _page_of(self, day: i64) -> Chain:
        return self.pages[day & (len(self.pages) - 1)]

    def _add_to_page(self, notice: Notice) -> i64:
        """File a notice under its day, and return how many were searched."""
        days = notice.time / self.width
        day = i64(days if days < LAST_DAY else LAST_DAY)
        notice.place = day
        if day < self.today:
            self.today = day
        return self._page_of(day).add_from_tail(notice)

    def _resize(self, year: i64) -> i64:
        """File every notice again in a year of this many days; return how many were searched."""
        old = self.pages
        if not self.chosen:
            self.width = day_width(self._next_times(), self.width)
        self.pages = blank_pages(year)
        self.today = i64(LAST_DAY)
        searched: i64 = 0
        for page in old:
            while page.length:
                searched += 1 + self._add_to_page(page.pop())
        return searched

    def _next_times(self) -> dict[float, int]:
        """Return the earliest few distinct times, in order, with how many notices have each."""
        times: dict[float, int] = {}
        horizon = sys.float_info.max
        for page in self.pages:
            notice = page.head
            while notice is not None and notice.time <= horizon:
                times[notice.time] = times.get(notice.time, 0) + 1
                if len(times) == 2 * SAMPLE:
                    times = earliest(times)
                    horizon = max(times)
                notice = notice.right
        return earliest(times)


def blank_pages(year: i64) -> vec[Chain]:
    return vec[Chain]([Chain() for _ in range(year)])


def earliest(times: dict[float, int]) -> dict[float, int]:
    """Keep the first SAMPLE of some times, in order."""
    return dict(sorted(times.items())[:SAMPLE])


def day_width(notices_at: dict[float, int], otherwise: float) -> float:
    """Return the time in which three notices fall due, leaving out gaps over twice the mean.

    However heavy the ties, a day is no shorter than a gap: it then holds one time, and a notice
    joins its ties at the end of the page.
    """
    times = list(notices_at)
    if len(times) < 2:
        return otherwise
    span = times[-1] - times[0]
    limit = 2.0 * (span / (len(times) - 1))
    gaps = [later - earlier for earlier, later in pairwise(times) if later - earlier <= limit]
    typical_gap = sum(gaps) / len(gaps)
    notices = sum(notices_at.values())
    notices_per_time = notices / len(times)
    return max(NOTICES_PER_DAY / notices_per_time, 1.0) * typical_gap
