"""How many servers a station's shifts put on duty, and when."""

from collections.abc import Iterator

import numpy as np

from crosscheck.models.base.invariants import Floats, Ints
from crosscheck.models.base.jobs import Shift

MOST_CHANGES = 1 << 15  # in hand at once, since any number may pass between two records


class Roster:
    def __init__(self, shifts: list[Shift]) -> None:
        self.servers = np.array([shift.servers for shift in shifts])
        self.lengths = np.array([shift.length for shift in shifts], dtype=np.float64)
        self.mean_length = float(self.lengths.mean())
        self.begins: Floats = np.zeros(1)  # of the shifts in hand
        self.passed = 0  # shifts before those

    def stretches(self, since: float, until: float) -> Iterator[tuple[float, float, Floats, Ints]]:
        """Cut the time from `since` up to `until` into stretches, going on from the last call.

        Each is (since, until, when its shifts begin, their servers). The first shift may begin
        earlier than the stretch, and the last begins at its end or later.
        """
        while since < until:
            if self.begins[-1] <= since:
                wanted = min((until - since) / self.mean_length + 16, MOST_CHANGES)
                lengths = self.lengths[self.places(len(self.begins) - 1, int(wanted))]
                later = np.cumsum(np.concatenate((self.begins[-1:], lengths)))
                self.begins = np.concatenate((self.begins[:-1], later))
                continue
            end = min(until, float(self.begins[-1]))
            count = int(np.searchsorted(self.begins, end))
            yield since, end, self.begins[: count + 1], self.servers[self.places(0, count + 1)]
            self.begins = self.begins[count - 1 :]
            self.passed += count - 1
            since = end

    def places(self, first: int, count: int) -> Ints:
        return (self.passed + first + np.arange(count)) % len(self.lengths)
