"""What every step works with: the clock, the jobs that are ready, and making and ending jobs."""

from typing import Final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import Simulation
from events.lists.base import EventList
from events.pathways.errors import Halt
from events.pathways.job import Job, JobQueue, Pathway, Step
from events.pathways.plan import Plan
from events.pathways.recorder import Recorder
from events.pathways.statistics import COMPLETED, Day, Tally
from events.sojourns import Sojourns

# An event that takes more steps and operations than this is done in parts, each of which counts as
# an event. So a slice of the run is short whatever the steps do.
EFFORT_LIMIT: Final = 2_000


class Engine(Simulation):
    """Moves jobs through their steps. `System` adds a model's parts and the next-event loop."""

    def __init__(self, events: EventList, plan: Plan) -> None:
        super().__init__(events, plan.stop_at)
        self.scale: Final = plan.scale
        self.warmup: Final = plan.warmup
        self.target: Final = plan.target
        self.wait_until_in_queue: Final = plan.wait_until_in_queue
        self.job_limit: Final[i64] = plan.job_limit
        self.local_count: Final[i64] = plan.local_count

        # These are known once the steps have been translated.
        self.pathways = vec[Pathway]()
        self.slot_count: i64 = 0  # how many values each job keeps

        self.jobs: Final[list[Job]] = []  # every job object, in use or spare
        self.spare_job: Job | None = None  # the first of a linked list
        self.jobs_made: i64 = 0
        self.requests_made: i64 = 0
        self.present: i64 = 0

        self.ready: Final = JobQueue()  # the jobs that can go on at this instant
        self.effort: i64 = 0  # steps and operations in this part of the event

        # These tell `ending` whether the foreground jobs are getting anywhere.
        self.foreground_present: i64 = 0
        self.foreground_scheduled: i64 = 0  # on the event list
        self.foreground_runs: i64 = 0  # since the last test

        # These catch a loop in which no time passes.
        self.turn_limit: Final[i64] = plan.turn_limit
        self.negligible_time: Final = plan.moment
        self.turns: i64 = 0
        self.turns_since = 0.0

        self.recorder: Recorder | None = None
        self.day: Day | None = None  # only if statistics are kept by period
        self.sojourns: Sojourns | None = None  # only if percentiles are wanted

    def run(self, job: Job, step: Step | None) -> None:
        """Take a job through its steps, from `step`, until it waits or ends."""
        self.foreground_runs += job.pathway.foreground
        while step is not None:
            step = step.perform(job)

    def make_ready(self, job: Job, step: Step | None) -> None:
        """Let a job go on from `step`, after the jobs that are ready already."""
        job.next_step = step
        self.ready.append(job)

    def has_effort_left(self) -> bool:
        return self.effort < EFFORT_LIMIT

    def count_turn(self, job: Job, line: i64) -> None:
        """Count a pass through a loop, or a job started, and halt if too many take no time."""
        if self.now > self.turns_since + self.negligible_time:
            self.turns_since = self.now
            self.turns = 0
        self.turns += 1
        if self.turns > self.turn_limit + 10 * self.present:
            raise job.halt("spinning", line)

    def new_job(self, pathway: Pathway, tally: Tally) -> Job:
        """Bring a job into the system, with no local name set. It has yet to run."""
        if self.present >= self.job_limit:
            raise Halt("overcrowded", self.now, pathway.index)
        job = self.spare_job
        if job is None:
            job = Job(self, pathway)
            self.jobs.append(job)
        else:
            self.spare_job = job.next_job
            job.next_job = None
            for slot in range(self.local_count):
                job.is_set[slot] = False
        self.effort += pathway.size
        self.jobs_made += 1
        self.present += 1
        self.foreground_present += pathway.foreground
        tally.integrate(self.now)
        tally.present += 1.0
        job.number = self.jobs_made
        job.pathway = pathway
        job.tally = tally
        job.step = pathway.entry
        job.created_at = self.now
        job.queue_time = 0.0
        job.blocked_time = 0.0
        return job

    def depart(self, job: Job, outcome: i64) -> None:
        """Take a job that holds nothing out of the system, and keep its object for reuse."""
        if self.recorder is not None:
            self.recorder.write(outcome, job, arrival=job.created_at, time_in_queue=job.queue_time)
        self.present -= 1
        self.foreground_present -= job.pathway.foreground
        self.count_departure(job, outcome)
        parent = job.waiting_parent
        if parent is not None:
            parent.children -= 1
            if parent.children == 0:
                self.make_ready(parent, parent.step.following)
            job.waiting_parent = None
        job.number = 0
        job.period_tally = None
        job.next_job = self.spare_job
        self.spare_job = job

    def count_departure(self, job: Job, outcome: i64) -> None:
        now = self.now
        tally = job.tally
        period_tally = job.period_tally
        tally.integrate(now)
        tally.count_departure(outcome)
        if period_tally is not None:
            period_tally.count_departure(outcome)

        is_warm = now > self.warmup or self.warmup == 0.0
        if outcome == COMPLETED and is_warm:
            tally.output += 1
            if period_tally is not None and self.day is not None:
                self.day.count_output(now)  # output goes by when the job left

        if job.created_at >= self.warmup:
            system_time = now - job.created_at
            blocked_time = job.blocked_time
            tally.measure(outcome, job.queue_time, blocked_time, system_time, self.target)
            if period_tally is not None:
                period_tally.measure(
                    outcome, job.queue_time, blocked_time, system_time, self.target
                )
            if self.sojourns is not None and outcome == COMPLETED:
                self.sojourns.add(self.sojourn_group(job), job.queue_time, system_time)

    def sojourn_group(self, job: Job) -> i64:
        """Number the groups: each pathway's counted jobs, and after them each one's other jobs."""
        if job.tally is job.pathway.uncounted:
            return len(self.pathways) + job.pathway.index
        return job.pathway.index

    def jobs_present(self) -> list[Job]:
        present = [job for job in self.jobs if job.number != 0]
        return sorted(present, key=lambda job: job.number)
