"""A job: what it knows, what it holds, what it waits for, and the times that it reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count
from typing import Any

import simpy

from processes.clock import Environment, Steps
from processes.pathways.errors import Halt
from processes.pathways.plan import Plan
from processes.pathways.records import COMPLETED, Record, Recorder
from processes.pathways.statistics import Periods, Tally
from processes.pathways.timers import Delay, Timer, Timers


class Run:
    """The clock, the records and the sums that all the jobs, resources and stocks share."""

    def __init__(self, plan: Plan, record: Record | None) -> None:
        self.plan = plan
        self.env = Environment()
        self.timers = Timers(self.env)
        self.recorder = Recorder(self.env, record) if record else None
        self.request_numbers = count(1)
        self.foreground_has_run = False  # since the last test of whether the run is over

        self.overall = Tally(plan.target)  # of the jobs that the door counted
        self.by_pathway = [Tally(plan.target) for _ in plan.pathways]
        self.periods: Periods | None = None
        if plan.periods:
            self.periods = Periods(*plan.periods, plan)


@dataclass(eq=False, slots=True)
class Claim:
    """What one `seize` asked for. It lasts until its last unit is given back."""

    job: Job
    resource: int  # its index
    line: int
    number: int
    units: int
    priority: float
    preempted: bool = False

    def __lt__(self, other: Claim) -> bool:
        """The more urgent claim is the lesser."""
        return (self.priority, self.number) < (other.priority, other.number)

    def record(self, event: int, line: int | None, units: int, due: float | None = None) -> None:
        if self.job.run.recorder:
            self.job.record(
                event,
                line=line,
                place=self.resource,
                request=self.number,
                amount=float(units),
                value=self.priority,
                due=due,
            )


@dataclass(eq=False, slots=True)
class Holding:
    """The claims that one job has been granted at one resource, preempted or not."""

    claims: list[Claim] = field(default_factory=list)  # oldest first
    units: int = 0


class Job:
    """One job on a pathway.

    A `counted` job is a foreground one from outside. Only these go into the overall totals and
    those of the periods.
    """

    def __init__(
        self,
        run: Run,
        number: int,
        pathway: int,
        local_values: dict[str, float],
        foreground: bool,
        counted: bool,
    ) -> None:
        self.run = run
        self.env = run.env
        self.number = number
        self.pathway = pathway
        self.locals = local_values
        self.foreground = foreground
        self.counted = counted

        self.line = 0  # of the step that it is in
        self.holdings: dict[int, Holding] = {}  # by resource, in the order of their oldest claims
        self.lost_claims = 0  # how many are preempted
        self.waits_in = "", -1  # the kind of step, and the index of its resource or stock
        self.delay: Delay | None = None
        self.patience: Timer | None = None

        self.arrival = self.env.now
        self.queue_time = 0.0
        self.blocked_time = 0.0
        self.queued_since: float | None = None
        self.periods = run.periods if counted else None
        self.tallies = [run.by_pathway[pathway]]
        if counted:
            self.tallies.append(run.overall)
        if self.periods:
            self.tallies.append(self.periods.tally_at(self.arrival))

    def record(self, event: int, **details: Any) -> None:
        if self.run.recorder:
            self.run.recorder.write(self.number, self.pathway, event, **details)

    def halt(self, reason: str, name: str = "", value: float = 0.0) -> Halt:
        """Return the error to raise for a mistake in the step that the job is in."""
        return Halt(reason, self.env.now, self.pathway, self.line, name, float(value))

    def claims(self) -> list[Claim]:
        """Return all that it has been granted, oldest first."""
        claims = [claim for holding in self.holdings.values() for claim in holding.claims]
        return sorted(claims, key=lambda claim: claim.number)

    # Waiting

    def wait(self, event: simpy.Event, step: str, index: int = -1) -> Steps:
        """Wait for an event. `step` and `index` say where the job is, should a snapshot ask."""
        self.waits_in = step, index
        yield event
        self.run.foreground_has_run |= self.foreground

    def wait_in_queue(self, event: simpy.Event, step: str, index: int) -> Steps:
        """Wait for a resource or a stock, unless the request was answered at once."""
        if not event.triggered:
            self._join_queue()
            yield from self.wait(event, step, index)
            self._leave_queue()

    def wait_blocked(self, event: simpy.Event) -> Steps:
        """Wait for a condition, which counts as being in a queue only if the plan says so."""
        since = self.env.now
        if self.run.plan.wait_until_in_queue:
            self._join_queue()
        yield from self.wait(event, "wait_until")
        self._leave_queue()
        self.blocked_time += self.env.now - since

    def can_be_preempted(self) -> bool:
        """Whether the job is in a delay, other than one that is running and ends right now."""
        if not self.delay:
            return False
        is_interrupted = self.queued_since is not None
        return is_interrupted or self.delay.timer.due > self.env.now

    def lose(self, claim: Claim) -> None:
        """Suffer a preemption. The job's delay stands still, and it counts as being in a queue."""
        claim.preempted = True
        self.lost_claims += 1
        if self.delay and self.queued_since is None:
            self.delay.interrupt()
            self._join_queue()

    def regain(self, claim: Claim) -> None:
        """Have a preempted claim back. The delay goes on once the job has them all."""
        claim.preempted = False
        self.lost_claims -= 1
        if self.delay and not self.lost_claims:
            self._leave_queue()
            self.delay.resume()

    def snapshot_row(self) -> tuple[Any, ...]:
        """Say where the job waits and what it holds, in the form that the rules give."""
        claims = self.claims()
        lost = [claim.resource for claim in claims if claim.preempted]
        held = [(claim.resource, claim.units) for claim in claims if not claim.preempted]
        step, index = ("seize", lost[0]) if lost else self.waits_in
        is_timed = step == "delay" or self.patience is not None
        return self.number, self.pathway, self.line, step, index, int(is_timed), tuple(held)

    # Statistics

    def _join_queue(self) -> None:
        self.queued_since = now = self.env.now
        if self.periods:
            self.periods.peaks.change(now, 1)

    def _leave_queue(self) -> None:
        if self.queued_since is None:
            return
        now = self.env.now
        measured_from = max(self.queued_since, self.run.plan.warmup)
        self.queue_time += now - self.queued_since
        self.queued_since = None
        if self.periods:
            self.periods.peaks.change(now, -1)
        if now > measured_from:
            for tally in self.tallies:
                tally.waiting_area += now - measured_from
            if self.periods:
                self.periods.waiting.add(measured_from, now)

    def report(self, outcome: int) -> None:
        """Record the job's end, and add its times to its tallies."""
        self._leave_queue()
        self.record(outcome, arrival=self.arrival, time_in_queue=self.queue_time)
        now, warmup = self.env.now, self.run.plan.warmup
        is_measured = self.arrival >= warmup
        for tally in self.tallies:
            tally.add(outcome, is_measured, self.queue_time, self.blocked_time, now - self.arrival)

        measured_from = max(self.arrival, warmup)
        if now > measured_from:
            for tally in self.tallies:
                tally.present_area += now - measured_from
            if self.periods:
                self.periods.present.add(measured_from, now)

        is_past_warmup = now > warmup or warmup == 0
        if outcome == COMPLETED and is_past_warmup:
            self.run.by_pathway[self.pathway].output += 1
            if self.counted:
                self.run.overall.output += 1
            if self.periods:  # Output goes by the period of the end, not that of the arrival.
                self.periods.count_output(now)
