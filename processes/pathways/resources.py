"""A resource whose requests may be for several units, give up, and preempt.

`simpy.PreemptiveResource` hands a freed unit on only when the release is processed, and tests a
newcomer's right to preempt once. Here units pass at once, so the class is built on SimPy's base.
In the terms of that base, a request is a `Put` and a release is a `Get`.
"""

from __future__ import annotations

from collections.abc import Generator
from heapq import heapify, heappop, heappush
from itertools import cycle, pairwise
from math import inf, isnan
from typing import Any, ClassVar, TypeAlias

import simpy
from simpy.resources.base import BaseResource, Get, Put

from processes.clock import Steps
from processes.pathways import records
from processes.pathways.arithmetic import to_ticks
from processes.pathways.conditions import Condition, Watch, Watcher
from processes.pathways.job import Claim, Holding, Job, Run
from processes.pathways.plan import ResourcePlan
from processes.pathways.preemption import Candidates
from processes.pathways.statistics import TimeWeighted
from processes.pathways.timers import PATIENCE, SHIFT, Timer

Seizing: TypeAlias = Generator[simpy.Event, Any, int]  # It returns the units that were granted.


class Request(Put["Resource"]):
    """A claim's wait in the queue. Its value is True if it is granted, and False if it gives up."""

    def __init__(
        self,
        resource: Resource,
        claim: Claim,
        preempt: bool = False,
        unless: Condition | None = None,
    ) -> None:
        self.claim = claim
        self.preempt = preempt
        self.time = claim.job.env.now
        self.ways_out: list[Timer | Watch] = []  # its patience and its `unless`, while it waits
        self.has_left = False
        # `Put` serves the queue at once. That must not test `unless`, as the job has just done so.
        self.unless: Condition | None = None
        super().__init__(resource)
        self.unless = unless
        resource.note_change()

    def __lt__(self, other: Request) -> bool:
        return self.claim < other.claim

    def answer(self, granted: bool) -> None:
        event = records.GRANT if granted else records.GIVE_UP
        self.claim.record(event, self.claim.line, self.claim.units)
        for way_out in self.ways_out:
            way_out.cancel()
        self.succeed(granted)

    def give_up(self) -> None:
        self.cancel()
        self.answer(granted=False)
        self.resource.serve()


class Release(Get["Resource"]):
    """Gives back some units of a claim. `line` is None for what is left at a job's end."""

    def __init__(self, resource: Resource, claim: Claim, units: int, line: int | None) -> None:
        self.claim = claim
        self.units = units
        self.line = line
        super().__init__(resource)


class RequestQueue:
    """Requests by (priority, number), with as much of a list's interface as SimPy uses.

    SimPy only ever asks for index 0 here. A request that leaves stays in the heap, marked, until
    it comes to the top or the marked ones are the majority.
    """

    def __init__(self) -> None:
        self.heap: list[Request] = []
        self.length = 0

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: int) -> Request:
        while self.heap[0].has_left:
            heappop(self.heap)
        return self.heap[0]

    def append(self, request: Request) -> None:
        heappush(self.heap, request)
        self.length += 1

    def pop(self, index: int) -> Request:
        request = self[index]
        self.remove(request)
        return request

    def remove(self, request: Request) -> None:
        request.has_left = True
        self.length -= 1
        if len(self.heap) > 2 * self.length + 16:
            self.heap = [waiting for waiting in self.heap if not waiting.has_left]
            heapify(self.heap)


class Resource(BaseResource[Request, Release]):
    """At most `capacity` units, of which those that are `on_duty` can be granted."""

    PutQueue: ClassVar[Any] = RequestQueue

    def __init__(
        self, run: Run, watcher: Watcher, name: str, index: int, plan: ResourcePlan
    ) -> None:
        super().__init__(run.env, plan.units)
        self.run = run
        self.watcher = watcher
        self.name = name
        self.index = index
        self.on_duty = plan.shifts[0][0] if plan.shifts else plan.units
        self.busy: int = 0
        self.users: set[Claim] = set()
        self.candidates: Candidates | None = None  # made when a request first looks for victims
        self.is_serving = False

        warmup = run.plan.warmup
        busy_by_period = run.periods.busy[index] if run.periods else None
        duty_by_period = run.periods.duty[index] if run.periods else None
        self.busy_level = TimeWeighted(0, warmup, busy_by_period)
        self.duty_level = TimeWeighted(self.on_duty, warmup, duty_by_period)
        self.queue_length = TimeWeighted(0, warmup)
        self.busy_by_pathway: dict[int, TimeWeighted] = {}  # for those whose steps ask for it
        # These are over the requests that were made at the warm-up or later.
        self.requests = 0
        self.waited = 0
        self.granted = 0
        self.queue_time = 0.0
        if plan.shifts:
            run.env.process(self._change_shifts(plan.shifts))

    @property
    def spare(self) -> int:
        """The units that are free, which is below 0 while some work overtime."""
        return self.on_duty - self.busy

    # What jobs do

    def seize(
        self,
        job: Job,
        units: float = 1.0,
        priority: float = 0.0,
        patience: float = inf,
        unless: Condition | None = None,
        preempt: float = 0.0,
    ) -> Seizing:
        """Wait for units, and return how many were granted: all of them, or 0 on giving up."""
        run = self.run
        wanted = self.check_units(job, units)
        if isnan(priority):
            raise job.halt("priority", self.name, priority)
        if not patience >= 0:
            raise job.halt("patience", self.name, patience)
        deadline = run.env.now + to_ticks(patience, run.plan.scale)
        claim = Claim(job, self.index, job.line, next(run.request_numbers), wanted, priority)
        claim.record(records.REQUEST, job.line, wanted, deadline if deadline < inf else None)

        if unless and unless.holds(job):
            claim.record(records.GIVE_UP, job.line, wanted)
            self._count_request(job, waited=True)
            return 0
        request = Request(self, claim, bool(preempt), unless)
        self._count_request(job, waited=not request.triggered)
        if not request.triggered:
            if patience == 0:
                request.give_up()
            else:
                yield from self._wait_for_answer(job, request, deadline)
        return wanted if request.value else 0

    def _wait_for_answer(self, job: Job, request: Request, deadline: float) -> Steps:
        if deadline < inf:
            rank = PATIENCE + job.number
            # The job keeps the timer only so that its snapshot can say that the wait is timed.
            job.patience = Timer(self.run.timers, deadline, rank, request.give_up, job.foreground)
            request.ways_out.append(job.patience)
        if request.unless:
            request.ways_out.append(self.watcher.watch(job, request.unless, request.give_up))
        yield from job.wait_in_queue(request, "seize", self.index)
        job.patience = None

    def release(self, job: Job, units: int | None = None) -> None:
        """Give back so many of the job's units, or all of them, the latest seized first."""
        holding = job.holdings.get(self.index) or Holding()
        remaining = holding.units if units is None else units
        if not 0 < remaining <= holding.units:
            raise job.halt("not_held", self.name, holding.units)
        holding.units -= remaining
        while remaining:
            claim = holding.claims[-1]
            given_back = min(remaining, claim.units)
            Release(self, claim, given_back, job.line)
            remaining -= given_back
            if not claim.units:
                holding.claims.pop()
        if not holding.units:
            del job.holdings[self.index]
        self.serve()

    def take_back(self, claim: Claim) -> None:
        """Release what is left of a claim whose job was rejected or has abandoned."""
        Release(self, claim, claim.units, line=None)
        self.serve()

    def check_units(self, job: Job, units: float) -> int:
        """Return a number of units as an integer, or halt if no job could ever hold that many."""
        if 1 <= units <= self.capacity and units % 1 == 0:
            return int(units)
        raise job.halt("units", self.name, units)

    # Serving the queue

    def serve(self) -> None:
        """Answer the requests at the head of the queue, for as long as they can be answered."""
        self._trigger_put(None)
        self.note_change()

    def _trigger_put(self, get_event: Release | None) -> None:
        # A victim's request is made while the queue is served, and must wait for its turn.
        if not self.is_serving:
            self.is_serving = True
            super()._trigger_put(get_event)
            self.is_serving = False

    def _do_put(self, event: Request) -> bool:
        """Answer the first request if that is possible, and say whether it was."""
        claim = event.claim
        victims: list[Claim] = []
        if claim.units > self.spare:
            if event.preempt:
                self.candidates = self.candidates or Candidates(self.users)
                victims = self.candidates.choose(claim.priority, claim.units - self.spare)
            if not victims:
                return False
        if event.unless and event.unless.holds(claim.job):
            event.answer(granted=False)
            return True
        for victim in victims:
            self._preempt(victim)
        self._grant(event)
        return True

    def _grant(self, request: Request) -> None:
        claim = request.claim
        self._change_busy(claim.job, claim.units)
        self.users.add(claim)
        if self.candidates:
            self.candidates.add(claim)
        request.answer(granted=True)
        if claim.preempted:
            claim.job.regain(claim)
            return
        holding = claim.job.holdings.setdefault(self.index, Holding())
        holding.claims.append(claim)
        holding.units += claim.units
        if request.time >= self.run.plan.warmup:
            self.granted += 1
            self.queue_time += self._env.now - request.time

    def _do_get(self, event: Release) -> bool:
        claim = event.claim
        claim.record(records.RELEASE, event.line, event.units)
        self._change_busy(claim.job, -event.units)
        claim.units -= event.units
        if not claim.units:
            self.users.remove(claim)
        if self.candidates:
            self.candidates.subtract(claim, event.units)
        event.succeed()
        return True

    # Preemption and shifts

    def _preempt(self, victim: Claim) -> None:
        victim.record(records.PREEMPT, victim.line, victim.units)
        self.users.remove(victim)
        if self.candidates:
            self.candidates.subtract(victim, victim.units)
        self._change_busy(victim.job, -victim.units)
        victim.job.lose(victim)
        Request(self, victim)  # It joins the queue again, with its old priority and number.

    def _change_shifts(self, shifts: list[tuple[int, float]]) -> Steps:
        run = self.run
        for (_, length), (next_units, _) in pairwise(cycle(shifts)):
            yield Timer(run.timers, run.env.now + length, SHIFT + self.index)
            self.on_duty = next_units
            if run.recorder:
                amount = float(next_units)
                run.recorder.write(None, None, records.SHIFT, place=self.index, amount=amount)
            self.serve()

    # Statistics

    def expect_jobs_of(self, pathway: int) -> None:
        """Give a pathway its place in the totals, whether or not its jobs ever come."""
        self.busy_by_pathway[pathway] = TimeWeighted(0, self.run.plan.warmup)

    def _change_busy(self, job: Job, units: int) -> None:
        self.busy += units
        held = self.busy_by_pathway[job.pathway]
        held.set(held.value + units, self._env.now)

    def note_change(self) -> None:
        """Tell the time averages and the waiting conditions of the resource's present state."""
        now = self._env.now
        self.busy_level.set(self.busy, now)
        self.duty_level.set(max(self.busy, self.on_duty), now)
        self.queue_length.set(len(self.put_queue), now)
        self.watcher.changed(self)

    def _count_request(self, job: Job, waited: bool) -> None:
        if self._env.now >= self.run.plan.warmup:
            self.requests += 1
            self.waited += waited
            for tally in job.tallies:  # its pathway's, and perhaps the overall one and its period's
                tally.requests += 1
                tally.waited += waited

    def totals(self, end: float) -> dict[str, Any]:
        return {
            "busy_area": self.busy_level.area_at(end),
            "duty_area": self.duty_level.area_at(end),
            "waiting_area": self.queue_length.area_at(end),
            "longest_queue": self.queue_length.peak,
            "requests": self.requests,
            "waited": self.waited,
            "granted": self.granted,
            "queue_time": self.queue_time,
            "users": [{"busy_area": held.area_at(end)} for held in self.busy_by_pathway.values()],
        }
