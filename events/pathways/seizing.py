"""The steps that ask for a resource's units and give them back. A `hold` is made of the two."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER
from events.pathways.conditions import Condition
from events.pathways.decimals import is_whole, to_ticks
from events.pathways.expressions import Expression
from events.pathways.job import END_OF_PATIENCE, Job, Step
from events.pathways.recorder import BLANK, REQUEST
from events.pathways.resources import NEW, QUEUED, Request, Resource

# An argument's code is its index in ARGUMENTS.
UNITS: Final = 0
PRIORITY: Final = 1
PATIENCE: Final = 2
ARGUMENTS: Final = ("units", "priority", "patience", "preempt")

ALL_UNITS: Final = 1e309  # infinity, in a form that compiles to a constant


@final
class Seize(Step):
    """Asks for units. The job goes to `granted` with them, or to `refused` if it gives up."""

    def __init__(
        self,
        line: i64,
        granted: Step,
        refused: Step,
        resource: Resource,
        user: i64,
        arguments: dict[str, Expression],
        unless: Condition | None,
    ) -> None:
        super().__init__(line, granted, refused)
        self.resource: Final = resource
        self.user: Final = user
        # The arguments stay in the order in which they were written, since each may draw or halt.
        self.argument_codes: Final = vec[i64]([ARGUMENTS.index(name) for name in arguments])
        self.arguments: Final = vec[Expression](list(arguments.values()))
        self.unless: Final = unless

    def perform(self, job: Job) -> Step | None:
        engine = job.engine
        resource = self.resource
        request = resource.new_request(job, self)
        request.user = self.user
        request.units = 1.0
        request.priority = 0.0
        request.preempts = False
        patience = NEVER if len(self.arguments) == 0 else self.evaluate_arguments(request)
        deadline = engine.now + patience
        engine.requests_made += 1
        request.number = engine.requests_made
        request.created_at = engine.now
        request.stage = NEW
        if engine.recorder is not None:
            due = BLANK if deadline == NEVER else deadline
            request.record(engine.recorder, REQUEST, self.line, request.units, due)

        balks = self.unless is not None and self.unless.holds(job)
        if not balks:
            resource.submit(request)
        is_granted = request.stage != NEW
        resource.count_request(job, waits=not is_granted)
        if is_granted:
            return self.following
        if not balks:
            if patience != 0.0:
                self.begin_wait(request, deadline)
                return None
            resource.dequeue(request)
            resource.notify_observer()
        resource.give_up(request)
        return self.otherwise

    def evaluate_arguments(self, request: Request) -> float:
        """Give a request its arguments, check them, and return its patience in ticks."""
        job = request.job
        patience = NEVER
        for index in range(len(self.arguments)):
            code = self.argument_codes[index]
            value = self.arguments[index].evaluate(job)
            if code == PRIORITY:
                request.priority = value
            elif code == UNITS:
                request.units = value
            elif code == PATIENCE:
                patience = value
            else:
                request.preempts = value != 0.0
        check_units(job, self.line, self.resource, request.units)
        if math.isnan(request.priority):
            raise job.halt("priority", self.line, self.resource.index, request.priority)
        if not patience >= 0.0:  # NaN fails too
            raise job.halt("patience", self.line, self.resource.index, patience)
        return to_ticks(patience, job.engine.scale)

    def begin_wait(self, request: Request, deadline: float) -> None:
        job = request.job
        request.stage = QUEUED
        job.step = self
        job.waiting_request = request
        job.begin_queueing(request.created_at)
        if deadline != NEVER:
            job.schedule(deadline, END_OF_PATIENCE)
        if self.unless is not None:
            self.unless.monitor.add_waiter(job, self.unless)

    def waits_for(self) -> tuple[str, int]:
        return "seize", self.resource.index


@final
class Release(Step):
    """Gives back units. Without `units`, it gives back all that the job holds of the resource."""

    def __init__(
        self, line: i64, following: Step, resource: Resource, units: Expression | None
    ) -> None:
        super().__init__(line, following)
        self.resource: Final = resource
        self.units: Final = units

    def perform(self, job: Job) -> Step | None:
        units = ALL_UNITS if self.units is None else self.units.evaluate(job)
        latest = job.latest_request
        # Nearly always the job gives back exactly what it was granted last.
        if latest is not None and latest.units == units and latest.resource is self.resource:
            self.resource.release(latest, units, self.line)
        else:
            self.release_from_any_requests(job, units)
        self.resource.serve()
        return self.following

    def release_from_any_requests(self, job: Job, units: float) -> None:
        """Give back units from the job's requests at the resource, the latest request first."""
        resource = self.resource
        if self.units is not None:
            check_units(job, self.line, resource, units)
        held = self.count_held(job, units)
        if held == 0.0 or held < units < ALL_UNITS:
            raise job.halt("not_held", self.line, resource.index, held)
        request = job.latest_request
        while request is not None and units > 0.0:
            earlier = request.earlier  # releasing may unlink the request
            if request.resource is resource:
                released = min(request.units, units)
                units -= released
                resource.release(request, released, self.line)
            request = earlier

    def count_held(self, job: Job, enough: float) -> float:
        """Count the job's units of the resource, but stop once there are `enough`."""
        held = 0.0
        request = job.latest_request
        while request is not None and held < enough:
            if request.resource is self.resource:
                held += request.units
            request = request.earlier
        return held


def check_units(job: Job, line: i64, resource: Resource, units: float) -> None:
    """Halt unless `units` is a whole number from 1 to the most that the resource ever has."""
    in_range = 1.0 <= units <= resource.most_units
    if in_range and (units == 1.0 or is_whole(units)):  # 1 is usual, and quicker to test
        return
    raise job.halt("units", line, resource.index, units)
