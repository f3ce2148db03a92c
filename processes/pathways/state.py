"""The state of a system of pathways: its parts by name, and the jobs that are present."""

from itertools import count
from typing import Any

from processes.pathways import records
from processes.pathways.conditions import Watcher
from processes.pathways.errors import Halt
from processes.pathways.job import Job, Run
from processes.pathways.resources import Resource
from processes.pathways.statistics import TimeWeighted
from processes.pathways.stocks import Stock

LARGEST_VALUE = 1e100  # of a variable or a measure
TURNS_PER_JOB = 10  # that each job present adds to `turn_limit`


class Variable:
    """A number that all the jobs share."""

    def __init__(self, run: Run, watcher: Watcher, name: str, place: int) -> None:
        self.watcher = watcher
        self.name = name
        self.place = place  # its code in the records
        self.level = TimeWeighted(run.plan.variables[name], run.plan.warmup)

    def assign(self, job: Job, value: float) -> None:
        if not abs(value) <= LARGEST_VALUE:
            raise job.halt("variable", self.name, value)
        self.level.set(value, job.env.now)
        job.record(records.ASSIGN, line=job.line, place=self.place, value=value)
        self.watcher.changed(self)

    def totals(self, end: float) -> dict[str, Any]:
        return {"area": self.level.area_at(end), "final": self.level.value}


class Measure:
    """The count and the sum of the values that `measure` steps give under one name."""

    def __init__(self, name: str, place: int) -> None:
        self.name = name
        self.place = place  # its code in the records
        self.count = 0
        self.sum = 0.0

    def add(self, job: Job, value: float) -> None:
        if not abs(value) <= LARGEST_VALUE:
            raise job.halt("measure", self.name, value)
        job.record(records.MEASURE, line=job.line, place=self.place, value=value)
        if job.env.now >= job.run.plan.warmup:
            self.count += 1
            self.sum += value

    def totals(self) -> dict[str, Any]:
        return {"count": self.count, "sum": self.sum}


class State:
    """Everything that steps can name or change."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.env = run.env
        self.plan = plan = run.plan
        self.watcher = watcher = Watcher(run.env)

        self.pathway_indices = {name: index for index, name in enumerate(plan.pathways)}
        self.resources = {
            name: Resource(run, watcher, name, index, plan.resources[name])
            for index, name in enumerate(plan.resources)
        }
        self.resources_by_index = list(self.resources.values())
        self.stocks = {
            name: Stock(run, watcher, name, index, plan.stocks[name])
            for index, name in enumerate(plan.stocks)
        }
        # The records' `place` counts through the resources, stocks, variables and measures.
        places = count(len(plan.resources) + len(plan.stocks))
        self.variables = {
            name: Variable(run, watcher, name, next(places)) for name in plan.variables
        }
        self.measures = {name: Measure(name, next(places)) for name in plan.measures}

        self.job_numbers = count(1)
        self.jobs: dict[int, Job] = {}  # those that are present, by number
        self.foreground_jobs = 0  # how many of them keep the run going
        self.turns = 0
        self.turns_counted_from = 0.0

    def make_job(self, pathway: str, local_values: dict[str, float], from_outside: bool) -> Job:
        index = self.pathway_indices[pathway]
        if len(self.jobs) >= self.plan.job_limit:
            raise Halt("overcrowded", self.env.now, index)
        number = next(self.job_numbers)
        foreground = not self.plan.pathways[pathway].background
        counted = foreground and from_outside
        job = self.jobs[number] = Job(self.run, number, index, local_values, foreground, counted)
        self.foreground_jobs += foreground
        if from_outside:
            self.turns = 0
        return job

    def end_job(self, job: Job, outcome: int) -> None:
        """See a job out. Only one that is cut short may still hold units, which it gives back."""
        for claim in job.claims():
            resource = self.resources_by_index[claim.resource]
            if outcome == records.COMPLETED:
                job.line = claim.line
                raise job.halt("holding", resource.name, claim.units)
            resource.take_back(claim)
        job.report(outcome)
        del self.jobs[job.number]
        self.foreground_jobs -= job.foreground

    def begin_delay(self, job: Job) -> None:
        """Serve the queue of each resource that the job holds, since it can now be preempted."""
        for index in job.holdings:
            resource = self.resources_by_index[index]
            if resource.candidates:
                resource.candidates.begin_delay(job)
            resource.serve()

    def end_delay(self, job: Job) -> None:
        for index in job.holdings:
            if candidates := self.resources_by_index[index].candidates:
                candidates.end_delay(job)

    def count_turn(self, job: Job) -> None:
        """Count a pass of a loop or a started job, and halt if there are too many at one time."""
        if self.env.now > self.turns_counted_from + self.plan.moment:
            self.turns = 0
            self.turns_counted_from = self.env.now
        self.turns += 1
        allowed = self.plan.turn_limit + TURNS_PER_JOB * len(self.jobs)
        if self.turns > allowed:
            raise job.halt("spinning")

    def snapshot(self) -> list[tuple[Any, ...]]:
        """Return a row for each job present, which says where it waits and what it holds."""
        return [job.snapshot_row() for job in self.jobs.values()]
