"""Queue disciplines: which waiting job goes next. Each operation takes O(1) or O(log n)."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import TYPE_CHECKING, Protocol

from processes.queueing.plan import Draw, StationPlan

if TYPE_CHECKING:
    from processes.queueing.job import Visit


class Queue(Protocol):
    def add(self, visit: Visit) -> None: ...

    def pop(self) -> Visit:
        """Remove and return the next to be served. The queue is not empty."""

    def remove(self, visit: Visit) -> None:
        """Remove one that leaves out of turn."""


class Line:
    """First in, first out, or else last in, first out."""

    def __init__(self, last_first: bool = False) -> None:
        self.last_first = last_first
        self.visits: OrderedDict[Visit, None] = OrderedDict()

    def add(self, visit: Visit) -> None:
        self.visits[visit] = None

    def pop(self) -> Visit:
        return self.visits.popitem(self.last_first)[0]

    def remove(self, visit: Visit) -> None:
        del self.visits[visit]


class Ranking:
    """The least `key` first. No two keys are equal, and a visit once removed never comes back."""

    def __init__(self, key: Callable[[Visit], tuple[float, int]]) -> None:
        self.key = key
        self.heap: list[tuple[float, int, Visit]] = []
        self.removed: set[Visit] = set()  # but still in the heap

    def add(self, visit: Visit) -> None:
        heappush(self.heap, (*self.key(visit), visit))

    def first(self) -> Visit | None:
        while self.heap and self.heap[0][2] in self.removed:
            self.removed.remove(heappop(self.heap)[2])
        return self.heap[0][2] if self.heap else None

    def pop(self) -> Visit:
        if self.removed:
            self.first()
        return heappop(self.heap)[2]

    def remove(self, visit: Visit) -> None:
        self.removed.add(visit)
        if 2 * len(self.removed) > len(self.heap):
            self.heap = [entry for entry in self.heap if entry[2] not in self.removed]
            heapify(self.heap)
            self.removed.clear()


class Lottery:
    """Any waiting job, with equal chances. The last listed fills the place of one that goes."""

    def __init__(self, uniforms: Draw) -> None:
        self.uniforms = uniforms
        self.visits: list[Visit] = []
        self.places: dict[Visit, int] = {}

    def add(self, visit: Visit) -> None:
        self.places[visit] = len(self.visits)
        self.visits.append(visit)

    def pop(self) -> Visit:
        visit = self.visits[int(self.uniforms() * len(self.visits))]
        self.remove(visit)
        return visit

    def remove(self, visit: Visit) -> None:
        place = self.places.pop(visit)
        last = self.visits.pop()
        if last is not visit:
            self.visits[place] = last
            self.places[last] = place


def make_queue(plan: StationPlan) -> Queue:
    match plan.discipline:
        case "fifo":
            return Line()
        case "lifo":
            return Line(last_first=True)
        case "sjf":
            return Ranking(lambda visit: (visit.remaining, visit.order))
        case "priority":
            return Ranking(lambda visit: (visit.treatment.priority, visit.order))
        case "random" if plan.discipline_uniforms is not None:
            return Lottery(plan.discipline_uniforms)
    raise ValueError(f"discipline {plan.discipline!r} is unknown, or lacks its uniforms")
