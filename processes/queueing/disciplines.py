"""Queue disciplines: which waiting job goes next. Each operation takes O(1) or O(log n)."""

from collections import OrderedDict
from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Protocol

from processes.queueing.job import Visit
from processes.queueing.plan import Draw, StationPlan


class Queue(Protocol):
    """The jobs that wait at a station."""

    def add(self, visit: Visit) -> None: ...

    def pop(self) -> Visit:
        """Remove and return the next to be served. The queue is not empty."""

    def remove(self, visit: Visit) -> None:
        """Remove one that leaves out of turn."""


class ArrivalOrderQueue:
    """First in, first out, or else last in, first out."""

    def __init__(self, last_first: bool = False) -> None:
        self.last_first = last_first
        # Unlike a deque, this lets a job that abandons leave from the middle in O(1).
        self.visits: OrderedDict[Visit, None] = OrderedDict()

    def add(self, visit: Visit) -> None:
        self.visits[visit] = None

    def pop(self) -> Visit:
        visit, _ = self.visits.popitem(self.last_first)
        return visit

    def remove(self, visit: Visit) -> None:
        del self.visits[visit]


class PriorityQueue:
    """The least `key` first. No two keys are equal, and a visit once removed never comes back.

    A removed visit stays in the heap until it comes to the top, or such visits are the majority.
    """

    def __init__(self, key: Callable[[Visit], tuple[float, int]]) -> None:
        self.key = key
        self.heap: list[tuple[float, int, Visit]] = []
        self.removed: set[Visit] = set()

    def add(self, visit: Visit) -> None:
        heappush(self.heap, (*self.key(visit), visit))

    def peek(self) -> Visit | None:
        """Return the first visit, if there is one, and leave it at the top of the heap."""
        while self.heap:
            _, _, visit = self.heap[0]
            if visit not in self.removed:
                return visit
            heappop(self.heap)
            self.removed.remove(visit)
        return None

    def pop(self) -> Visit:
        if self.removed:
            self.peek()
        _, _, visit = heappop(self.heap)
        return visit

    def remove(self, visit: Visit) -> None:
        self.removed.add(visit)
        if 2 * len(self.removed) > len(self.heap):
            self.heap = [entry for entry in self.heap if entry[-1] not in self.removed]
            heapify(self.heap)
            self.removed.clear()


class RandomQueue:
    """Any waiting job, with equal chances. The last in the list fills the gap that one leaves."""

    def __init__(self, uniforms: Draw) -> None:
        self.uniforms = uniforms
        self.visits: list[Visit] = []
        self.indices: dict[Visit, int] = {}

    def add(self, visit: Visit) -> None:
        self.indices[visit] = len(self.visits)
        self.visits.append(visit)

    def pop(self) -> Visit:
        index = int(self.uniforms() * len(self.visits))
        visit = self.visits[index]
        self.remove(visit)
        return visit

    def remove(self, visit: Visit) -> None:
        index = self.indices.pop(visit)
        last = self.visits.pop()
        if last is not visit:
            self.visits[index] = last
            self.indices[last] = index


def make_queue(plan: StationPlan) -> Queue:
    match plan.discipline:
        case "fifo":
            return ArrivalOrderQueue()
        case "lifo":
            return ArrivalOrderQueue(last_first=True)
        case "sjf":
            return PriorityQueue(lambda visit: (visit.remaining, visit.order))
        case "priority":
            return PriorityQueue(lambda visit: (visit.treatment.priority, visit.order))
        case "random" if plan.discipline_uniforms is not None:
            return RandomQueue(plan.discipline_uniforms)
    raise ValueError(f"discipline {plan.discipline!r} is unknown, or lacks its uniforms")
