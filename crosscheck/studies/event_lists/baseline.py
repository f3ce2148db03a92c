"""The baseline that the lists are timed against: `heapq` with tuples, as in plain Python.

An entry is (time, rank, order, payload). It stays a bare tuple, since that is what is being timed.
"""

from heapq import heapify, heappop, heappush

from crosscheck.streams.distribution import Floats
from events.lists import CustomList, Notice

BASELINE = "heapq"


class HeapqLoops:
    """The loops of `events.lists.workloads`, with no event list between them and `heapq`."""

    searched = None, None  # `heapq` does not count its searches.

    def __init__(self, size: int) -> None:
        self.size = size
        self.heap: list[tuple[float, int, int, None]] = []
        self.increments: list[float] = []
        self.now = 0.0
        self.posted = 0

    def feed(self, increments: Floats) -> None:
        self.increments = increments.tolist()

    def hold(self, start: int, stop: int) -> None:
        heap = self.heap
        for order, increment in enumerate(self.increments[start:stop], self.posted):
            time, rank, _, event = heappop(heap)
            heappush(heap, (time + increment, rank, order, event))
        self.posted += stop - start

    def up_down(self, start: int, stop: int) -> None:
        """Take some steps of the cycles, each of which makes `size` insertions, then deletions."""
        heap, size, now = self.heap, self.size, self.now
        while start < stop:
            cycle, phase = divmod(start, 2 * size)
            until_turn = size - phase % size
            steps = min(stop - start, until_turn)
            if phase < size:
                first = cycle * size + phase
                increments = self.increments[first : first + steps]
                for order, increment in enumerate(increments, self.posted):
                    heappush(heap, (now + increment, 0, order, None))
                self.posted += steps
            else:
                for _ in range(steps):
                    now = heappop(heap)[0]
            start += steps
        self.now = now


class HeapqList(CustomList):
    """The baseline inside a model. A cancelled entry stays until it surfaces or is swept out."""

    def __init__(self) -> None:
        self.heap: list[tuple[float, int, int, Notice]] = []
        self.cancelled: set[int] = set()  # by order

    def insert(self, notice: Notice) -> None:
        heappush(self.heap, (notice.time, notice.rank, notice.order, notice))

    def first(self) -> Notice:
        while self.heap[0][2] in self.cancelled:
            self.cancelled.remove(heappop(self.heap)[2])
        return self.heap[0][3]

    def remove(self, notice: Notice) -> None:
        if self.heap[0][2] == notice.order:
            heappop(self.heap)
            return
        self.cancelled.add(notice.order)
        if 2 * len(self.cancelled) > len(self.heap):
            self.heap = [entry for entry in self.heap if entry[2] not in self.cancelled]
            heapify(self.heap)
            self.cancelled.clear()
