"""A whole system of pathways: building it from a plan, the next-event loop, and the totals."""

from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import NEVER
from events.lists.base import EventList
from events.pathways.conditions import ConditionMonitor
from events.pathways.ending import ProgressCheck
from events.pathways.engine import Engine
from events.pathways.errors import Halt
from events.pathways.job import NOT_QUEUED, Job, Pathway
from events.pathways.periods import Periods
from events.pathways.plan import Plan, ResourcePlan
from events.pathways.recorder import Recorder
from events.pathways.resources import HOLDING, Resource
from events.pathways.shifts import ShiftChange
from events.pathways.sources import Door, InitialJobs, Source
from events.pathways.statistics import UNFINISHED, Day, totals_of
from events.pathways.stocks import Stock
from events.pathways.translation import Translator
from events.pathways.variables import Level, Measure
from events.periods import EndOfPeriods
from events.records import Record, writer_for


@final
class System(Engine):
    """Runs a plan. The initial jobs are made by the first event, which is on no list."""

    def __init__(self, events: EventList, plan: Plan, record: Record | None = None) -> None:
        super().__init__(events, plan)
        monitor = ConditionMonitor()
        self.monitor: Final = monitor
        self.door: Final = Door(plan)
        self.progress: Final = ProgressCheck(plan)
        self.periods: Periods | None = None
        self.settled = False  # whether all that follows from the last event has been done

        self.resources: Final[list[Resource]] = []
        self.stocks: Final = [
            Stock(index, stock, monitor, plan.warmup) for index, stock in enumerate(plan.stocks)
        ]
        self.variables: Final = [Level(monitor, value, plan.warmup) for value in plan.variables]
        self.measures: Final = [Measure() for _ in range(plan.measures)]
        self.build(plan, record)
        events.reset_counts()

    def build(self, plan: Plan, record: Record | None) -> None:
        """Make the parts that point back to the system."""
        for resource in plan.resources:
            self.add_resource(resource)

        translator = Translator(
            self,
            plan.inputs,
            self.monitor,
            self.resources,
            self.stocks,
            self.variables,
            self.measures,
        )
        pathways = [translator.pathway(index, given) for index, given in enumerate(plan.pathways)]
        self.pathways = vec[Pathway](pathways)

        door = self.door
        for pathway in pathways:
            door.sources.append(Source(self, door, pathway, plan.pathways[pathway.index]))
        door.arriving = InitialJobs(door)
        if plan.run_until_close:
            door.schedule_closing(self.events)

        if plan.periods is not None:
            length, count = plan.periods
            close_at = 0.0 if door.has_admitted_all() else plan.close_at
            end = EndOfPeriods(length, count, plan.warmup, close_at)
            self.day = Day(length, count, end, plan.warmup)
            self.periods = Periods(self, self.resources, self.day)
            door.periods = self.periods
        writer = writer_for(record)
        if writer is not None:
            self.recorder = Recorder(self, writer, plan)

    def add_resource(self, plan: ResourcePlan) -> None:
        on_duty = plan.units
        if plan.shifts:
            on_duty, _ = plan.shifts[0]
        index = len(self.resources)
        resource = Resource(self, index, float(on_duty), float(plan.units))
        self.resources.append(resource)
        if plan.shifts:
            ShiftChange(resource, plan.shifts).schedule()

    def advance(self, until: float, budget: i64) -> i64:
        """Process at most `budget` of the events due by `until`, and return how many.

        A very long event is done in parts, each of which counts as one. Between them the run is
        not `settled`.
        """
        limit = min(until, self.stop_at)
        done: i64 = 0
        while done < budget and not self.over:
            self.effort = 0
            if self.settled:
                notice = self.events.take_by(limit)
                if notice is None:
                    if limit >= self.now:
                        self.pause(limit)
                    break
                self.now = notice.time
                if self.periods is not None and self.now >= self.periods.next_boundary:
                    self.periods.advance_to(self.now)
                notice.happen()
            self.settled = self.settle()
            done += 1
            if self.door.is_closed() and self.stop_at == NEVER and self.settled:
                self.test_for_end()
        return done

    def settle(self) -> bool:
        """Do what follows from an event, and say whether that is all done."""
        while self.has_effort_left():
            if self.ready.front is not None:
                job = self.ready.front
                self.ready.remove_front(job)
                self.run(job, job.next_step)
            elif self.monitor.has_untested():
                self.monitor.test_next()
            elif self.door.arriving is not None:
                self.door.arriving.admit_next()
            else:
                return True
        return False

    def test_for_end(self) -> None:
        """End the run if the last foreground job has left, and halt it if that never will be."""
        if self.foreground_present == 0:
            self.finish()
            self.over = True
            return
        reason = self.progress.reason_to_halt(self)
        if reason is not None:
            raise Halt(reason, self.now, snapshot=self.snapshot())

    def finish(self) -> None:
        if self.recorder is None:
            return
        for job in self.jobs_present():
            queue_time = job.queue_time
            if job.queued_since != NOT_QUEUED:
                queue_time += self.now - job.queued_since
            self.recorder.write(UNFINISHED, job, arrival=job.created_at, time_in_queue=queue_time)

    def snapshot(self) -> list[tuple[Any, ...]]:
        """Say where each job stands. One that an unfinished event has made ready is `"ready"`."""
        ready = {job.number for job in self.ready.jobs()}
        return [snapshot_row(job, job.number in ready) for job in self.jobs_present()]

    def count_measured_present(self) -> None:
        for pathway in self.pathways:
            pathway.counted.measured_unfinished = 0
            pathway.uncounted.measured_unfinished = 0
        if self.day is not None:
            for tally in self.day.tallies:
                tally.measured_unfinished = 0
        for job in self.jobs:
            if job.number != 0 and job.created_at >= self.warmup:
                job.tally.measured_unfinished += 1
                if job.period_tally is not None:
                    job.period_tally.measured_unfinished += 1

    def totals(self) -> dict[str, Any]:
        self.count_measured_present()
        now = self.now
        periods = [] if self.periods is None else self.periods.totals(now)
        for pathway in self.pathways:
            pathway.integrate(now)
        for resource in self.resources:
            resource.integrate(now)
        return {
            "end_time": now,
            "span": max(now - self.warmup, 0.0),
            "last_arrival": self.door.last_arrival,
            "jobs": totals_of([pathway.counted for pathway in self.pathways]),
            "pathways": [totals_of([each.counted, each.uncounted]) for each in self.pathways],
            "resources": [resource.totals() for resource in self.resources],
            "stocks": [{"area": stock.level.area_by(now)} for stock in self.stocks],
            "variables": [
                {"area": variable.area_by(now), "final": variable.value}
                for variable in self.variables
            ],
            "measures": [{"count": measure.count, "sum": measure.sum} for measure in self.measures],
            "periods": periods,
            "snapshot": self.snapshot() if self.over else [],
        }


def snapshot_row(job: Job, is_ready: bool) -> tuple[Any, ...]:
    """Return (job, pathway, line, step, place, timed, held), as in docs/pathway-rules.md."""
    step, place = ("ready", -1) if is_ready else job.step.waits_for()
    held = []
    request = job.latest_request
    while request is not None:
        if request.stage == HOLDING:
            held.append((request.resource.index, int(request.units)))
        else:  # the job waits for the oldest of its preempted requests, which is the last seen
            step, place = "seize", request.resource.index
        request = request.earlier
    held.reverse()
    timed = int(job.pending)
    return job.number, job.pathway.index, job.step.line, step, place, timed, tuple(held)
