"""Bounds on the metric `stranded`, which owe nothing to the analysis that computes it.

It must count the jobs that the records show to be deadlocked, and it must not count any job that
does go on when the run is made longer.
"""

from collections.abc import Callable, Iterable
from itertools import islice
from math import isnan

from crosscheck.models.base.results import Row
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.resources import Resource
from crosscheck.models.pathways.invariants.state import Job
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.records import PathwayRecord
from events.pathways import nodes

LongerRun = Callable[[float], Iterable[Row]]  # gives the records of a run with this `stop_at`

# A job that stays where it is may still lose its units and get them back, and is unfinished again.
NO_PROGRESS = (records.PREEMPT, records.GRANT, records.UNFINISHED)
MORE_RECORDS = 10_000  # that are looked at, beyond as many again as the run has


class StrandedCheck:
    def __init__(self, layout: Layout, run: PathwaysScenario, longer_run: LongerRun) -> None:
        self.layout = layout
        self.run = run
        self.longer_run = longer_run
        self.unfinished: dict[int, Job] = {}  # by number

    def objection(self, reported: float, resources: list[Resource], records_seen: int) -> str:
        """Say what is wrong with the reported number, or return "" if nothing can be shown."""
        least = self.count(self.deadlocked(resources))
        if reported % 1 or reported < least:
            return f"stranded is reported as {reported}, but the records show {least} in a deadlock"
        if reported > least:
            most = self.count(self.never_moving(records_seen))
            if reported > most:
                return f"stranded is reported as {reported}, but in a longer run only {most} stay"
        return ""

    def count(self, jobs: Iterable[Job]) -> int:
        is_counted = self.run.counted_if_stranded()
        return sum(is_counted[job.pathway] for job in jobs)

    def deadlocked(self, resources: list[Resource]) -> Iterable[Job]:
        if self.nothing_is_pending(resources):
            return self.unfinished.values()
        # Begin with all who wait for a resource. Let go of a queue if anything could move it: a
        # shift, or a holder or a member of the queue who is not among those that are left.
        queues = [resource for resource in resources if resource.waiting and not resource.shifts]
        conditions = self.lines_with_conditions()
        while True:
            stuck = {
                request.job
                for resource in queues
                for request in resource.waiting.values()
                if waits_for_good(request.job)
                and (request.job.pathway, request.line) not in conditions
            }
            still = [resource for resource in queues if stuck.issuperset(users_of(resource))]
            if len(still) == len(queues):
                return stuck
            queues = still

    def nothing_is_pending(self, resources: list[Resource]) -> bool:
        """Say whether no event of any kind can come after the end of the run."""
        run = self.run
        is_shut = run.close_at is not None and run.close_at <= (run.stop_at or 0.0)
        arrivals_come = any(source.background or not is_shut for source in self.layout.sources)
        shifts_change = any(resource.shifts for resource in resources)
        return not (arrivals_come or shifts_change or any(map(is_timed, self.unfinished.values())))

    def lines_with_conditions(self) -> set[tuple[int, int]]:
        """Return the (pathway, line) of each step that waits for a condition or for other jobs."""
        lines = set()
        for index, pathway in enumerate(self.layout.program.pathways):
            steps = [*pathway.find(nodes.WaitUntil), *pathway.find(nodes.Together)]
            steps += [request for request in pathway.find(nodes.Seize) if request.unless]
            lines |= {(index, step.position.line) for step in steps}
        return lines

    def never_moving(self, records_seen: int) -> Iterable[Job]:
        """Return the unfinished jobs that do nothing more in a run that is twice as long."""
        stop_at = self.run.stop_at or 0.0
        staying = dict(self.unfinished)
        rows = islice(self.longer_run(2 * stop_at or 1.0), 2 * records_seen + MORE_RECORDS)
        for record in map(PathwayRecord._make, rows):
            if record.time > stop_at and record.event not in NO_PROGRESS:
                staying.pop(record.job, None)
        return staying.values()


def is_timed(job: Job) -> bool:
    """Say whether the end of a job's delay, or of its patience, is pending."""
    if job.waiting_in == "seize":
        return not isnan(job.due)
    return job.waiting_in == "delay" and not job.preempted


def waits_for_good(job: Job) -> bool:
    return job.waiting_in == "seize" and not is_timed(job)


def users_of(resource: Resource) -> list[Job]:
    requests = (*resource.holders.values(), *resource.waiting.values())
    return [request.job for request in requests]
