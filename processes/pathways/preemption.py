"""Choosing the victims of a preemption, without a look at every user of the resource."""

from collections import Counter
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

from processes.pathways.job import Claim, Job


class Entry(NamedTuple):
    """A claim in a heap that has the least urgent on top."""

    urgency: tuple[float, int]
    claim: Claim

    @classmethod
    def of(cls, claim: Claim) -> "Entry":
        return cls((-claim.priority, -claim.number), claim)


class Candidates:
    """The users of one resource, from the least urgent up.

    A search takes claims from the top of a heap. It drops those that hold nothing any more, and
    sets aside those whose jobs cannot be preempted, until their next delay.

    A request that finds too few victims asks again whenever the queue is served. So after a
    search fails, a count is kept of the units that it could take, and there is no other search
    until they are enough.
    """

    def __init__(self, users: set[Claim]) -> None:
        self.users = users  # The resource keeps this up to date.
        self.heap: list[Entry] = []
        self.set_aside: dict[Job, set[Claim]] = {}
        self._rebuild_heap()

        self.threshold = inf  # Only claims with a greater priority number are counted.
        self.units_of: Counter[Job] = Counter()
        self.in_delay: set[Job] = set()
        self.units_in_delay = 0

    def choose(self, priority: float, shortfall: int) -> list[Claim]:
        """Return the least urgent users in a delay that make up a shortfall, or else none."""
        if priority >= self.threshold and self.units_in_delay < shortfall:
            return []
        victims: list[Claim] = []
        while shortfall > 0 and self.heap and self.heap[0].claim.priority > priority:
            claim = heappop(self.heap).claim
            # A claim that was preempted and granted again may be in the heap twice.
            if claim not in self.users or claim in victims[-1:]:
                continue
            if claim.job.can_be_preempted():
                victims.append(claim)
                shortfall -= claim.units
            else:
                self.set_aside.setdefault(claim.job, set()).add(claim)
        # The victims go back, since the request may yet give up and spare them.
        for victim in victims:
            heappush(self.heap, Entry.of(victim))
        if shortfall <= 0:
            return victims
        if victims:  # A search that met no candidate is as quick as the count.
            self._start_count(priority)
        return []

    def add(self, claim: Claim) -> None:
        """Take note of a claim that has been granted."""
        heappush(self.heap, Entry.of(claim))
        if len(self.heap) > 2 * len(self.users) + 16:
            self._rebuild_heap()
        if claim.preempted:  # The count may have begun while its job held nothing here.
            self.begin_delay(claim.job)
        self._count(claim, claim.units)

    def subtract(self, claim: Claim, units: int) -> None:
        """Take note that a claim has released or lost some units."""
        self._count(claim, -units)
        if claim not in self.users and claim.job in self.set_aside:
            self.set_aside[claim.job].discard(claim)
            if not self.set_aside[claim.job]:
                del self.set_aside[claim.job]

    def begin_delay(self, job: Job) -> None:
        if not job.can_be_preempted():
            return
        for claim in self.set_aside.pop(job, ()):
            heappush(self.heap, Entry.of(claim))
        if job not in self.in_delay:
            self.in_delay.add(job)
            self.units_in_delay += self.units_of[job]

    def end_delay(self, job: Job) -> None:
        if job in self.in_delay:
            self.in_delay.remove(job)
            self.units_in_delay -= self.units_of[job]

    def _rebuild_heap(self) -> None:
        self.heap = [Entry.of(claim) for claim in self.users]
        heapify(self.heap)
        self.set_aside.clear()

    def _start_count(self, threshold: float) -> None:
        self.threshold = threshold
        self.units_of.clear()
        self.in_delay = {claim.job for claim in self.users if claim.job.can_be_preempted()}
        self.units_in_delay = 0
        for claim in self.users:
            self._count(claim, claim.units)

    def _count(self, claim: Claim, units: int) -> None:
        if claim.priority <= self.threshold:
            return
        job = claim.job
        self.units_of[job] += units
        if not self.units_of[job]:
            del self.units_of[job]
        if job in self.in_delay:
            self.units_in_delay += units
