"""What must hold in any run of pathways, checked by following its records one at a time.

The checker rebuilds the state of every job, resource and stock from the records alone, and tests
each record against that state. It runs the steps only to see whether stranded jobs stay so.
"""

from collections.abc import Callable
from math import isclose
from typing import Any

from crosscheck.language.deadlock import Wait
from crosscheck.models.base.invariants import TOLERANCE, Floats, InvariantChecker, Malformed
from crosscheck.models.base.results import Metrics
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.arrivals import ArrivalChecks
from crosscheck.models.pathways.invariants.resources import RequestOptions, ResourceChecks
from crosscheck.models.pathways.invariants.state import Job, Record
from crosscheck.models.pathways.invariants.stocks import StockChecks
from crosscheck.models.pathways.invariants.stranded import LongerRun, StrandedCheck, is_timed
from crosscheck.models.pathways.invariants.sums import Sums
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.snapshots import waits_by_job
from crosscheck.streams import Streams
from events.pathways.nodes import Seize

# What can happen to a job while it waits. Any other record is of a step that the job itself takes.
WHILE_WAITING = {
    records.GRANT,
    records.GIVE_UP,
    records.PREEMPT,
    records.TAKEN,
    records.STORED,
    records.WAKE,
    records.UNFINISHED,
}


def request_options(layout: Layout) -> RequestOptions:
    """Read from the steps which kinds of request a run can have."""
    options = RequestOptions()
    for request in layout.program.find(Seize):
        options.has_requests = True
        options.has_patience |= request.patience is not None
        options.has_preemption |= request.preempt is not None
        if request.unless:
            options.resources_with_unless.add(request.resource.index)
    return options


class PathwaysChecker(InvariantChecker):
    """Follows the life of each job, and hands the other records to the checks that they concern.

    The times of `run` are in ticks, of which there are `scale` to the unit of the `streams`.
    """

    def __init__(
        self,
        layout: Layout,
        run: PathwaysScenario,
        streams: Streams,
        scale: int,
        longer_run: LongerRun,
    ) -> None:
        super().__init__(len(records.FIELDS))
        self.run = run
        self.stranded = StrandedCheck(layout, run, longer_run)
        self.sums = Sums(layout, run)

        # Verdicts are listed in the order in which their invariants are added here.
        self.life_cycle = self.add_invariant(
            "every job is made once, does one thing at a time, and ends once"
        )
        self.arrivals = ArrivalChecks(self, run, layout.sources, streams, scale)
        self.delay_length = self.add_invariant(
            "a delay lasts as long as it should, interruptions aside", conditional=True
        )
        self.resources = ResourceChecks(self, run, request_options(layout), self.sums)
        self.stocks = StockChecks(self, run, self.sums)
        self.queue_time = self.add_invariant("a job's time in queue is the sum of its waits")
        self.metrics_match = self.add_invariant("every metric follows from the records")

        self.now = 0.0
        self.records_seen = 0
        self.jobs_made = 0
        self.jobs: dict[float, Job] = {}  # those present, by number
        self.active: set[Job] = set()  # those that may have taken a step at this instant
        self.final_snapshot: dict[int, Wait] = {}  # the twin's own list of unfinished jobs
        self.handlers: dict[int, Callable[[Record, Job], None]] = {
            records.COMPLETED: self.end_job,
            records.REJECTED: self.end_job,
            records.ABANDONED: self.end_job,
            records.UNFINISHED: self.end_job,
            records.DELAY: self.start_delay,
            records.WAKE: self.end_delay,
            records.REQUEST: self.resources.request,
            records.GRANT: self.resources.grant,
            records.GIVE_UP: self.resources.give_up,
            records.PREEMPT: self.resources.preempt,
            records.RELEASE: self.resources.release,
            records.TAKE: self.stocks.join_line,
            records.PUT: self.stocks.join_line,
            records.TAKEN: self.stocks.serve,
            records.STORED: self.stocks.serve,
            records.ASSIGN: self.sums.set_level,
            records.MEASURE: self.sums.add_measurement,
        }

    def examine(self, table: Floats, run: Any) -> None:
        if run.over:
            self.final_snapshot = waits_by_job(run.snapshot())
        for record in map(Record._make, table.tolist()):
            try:
                self.follow(record)
            except (KeyError, IndexError, ValueError, OverflowError):
                self.life_cycle.fail(
                    f"{record}: it names a job, place or request that is not there"
                )
            if self.life_cycle.violation:
                raise Malformed

    def follow(self, record: Record) -> None:
        self.records_seen += 1
        time, event = record.time, record.event
        if record.order != self.records_seen or not time >= self.now:
            self.life_cycle.fail(f"{record}: it is out of order")
            return
        if time > self.now:
            self.advance_to(time)
        self.resources.begin_record(record)
        if event == records.SHIFT:
            self.resources.change_shift(record)
        elif event in (records.ARRIVE, records.START):
            self.make_job(record)
        else:
            job = self.jobs[record.job]
            acts_while_waiting = job.waiting_in and event not in WHILE_WAITING
            if record.pathway != job.pathway or acts_while_waiting:
                self.life_cycle.fail(
                    f"{record}: the job is on another pathway, or is still waiting"
                )
            self.activate(job)
            self.handlers[int(event)](record, job)

    def activate(self, job: Job) -> None:
        self.sums.unblock(job)
        self.active.add(job)

    def advance_to(self, time: float) -> None:
        # A `wait_until` makes no record. It is the only way to let time pass in none of the others.
        for job in self.active:
            if not job.waiting_in:
                self.sums.block(job)
        self.active.clear()
        self.resources.check_end_of_instant(self.now, time)
        self.stocks.check_end_of_instant(self.now)
        self.sums.advance_to(time)
        self.now = time

    def make_job(self, record: Record) -> None:
        self.jobs_made += 1
        if record.job != self.jobs_made:
            self.life_cycle.fail(f"{record}: the next job's number is {self.jobs_made}")
        job = Job(int(record.pathway), made_at=record.time)
        self.jobs[record.job] = job
        self.activate(job)
        from_outside = record.event == records.ARRIVE
        self.sums.enter_system(job, from_outside)
        if from_outside:
            self.arrivals.arrive(record)
            return
        parent = self.jobs[record.value]
        self.activate(parent)
        if record.amount:  # It was started by `together`, so the parent waits for it.
            job.parent = parent
            parent.waiting_in = "together"
            parent.children += 1

    def start_delay(self, record: Record, job: Job) -> None:
        job.waiting_in = "delay"
        job.due = record.due
        self.resources.start_delay(job)

    def end_delay(self, record: Record, job: Job) -> None:
        self.delay_length.note_cases(True)
        if job.waiting_in != "delay" or job.preempted or record.time != job.due:
            self.delay_length.fail(f"{record}: the job was due at {job.due}, if it was in a delay")
        job.waiting_in = ""

    def end_job(self, record: Record, job: Job) -> None:
        if record.event == records.UNFINISHED:
            self.check_unfinished(record, job)
        else:
            self.resources.check_holds_nothing(record, job)
            if parent := job.parent:
                parent.children -= 1
                parent.waiting_in = "together" if parent.children else ""
                self.activate(parent)
        self.active.remove(job)
        self.sums.leave_queue(job)
        # Two `wait_until`s in a row look like one here, so the twin's sum may round differently.
        has_merged_waits = self.run.wait_until_in_queue and job.blocked_time
        if has_merged_waits and isclose(record.time_in_queue, job.queue_time, rel_tol=TOLERANCE):
            job.queue_time = record.time_in_queue
        self.sums.leave_system(job, int(record.event))
        if record.arrival != job.made_at or record.time_in_queue != job.queue_time:
            self.queue_time.fail(
                f"{record}: it was made at {job.made_at} and waited {job.queue_time}"
            )
        del self.jobs[record.job]

    def check_unfinished(self, record: Record, job: Job) -> None:
        """Check that a job has reason to be still there, and that the twin's snapshot shows it."""
        step = "seize" if job.preempted else job.waiting_in or "wait_until"
        if step == "delay" and job.due < record.time:
            self.delay_length.fail(f"{record}: its delay was over at {job.due}")
        if job.waiting_in == "seize":
            self.resources.check_patience(record, job)

        self.stranded.unfinished[int(record.job)] = job
        granted = job.requests.values()
        held = tuple((each.resource, each.units) for each in granted if each.is_held)
        listed = self.final_snapshot[int(record.job)]
        if (listed.step, listed.timed, listed.held) != (step, is_timed(job), held):
            self.metrics_match.fail(
                f"{record}: it waits in {step} and holds {held}, but is listed as {listed}"
            )

    def conclude(self, metrics: Metrics) -> None:
        end = self.end_time()
        if end > self.now:
            self.advance_to(end)
        if self.jobs or self.now > end:
            self.life_cycle.fail(f"the run ends at {end}, but not every job has ended by then")
        self.resources.check_end_of_instant(end, end)
        self.stocks.check_end_of_instant(end)
        self.arrivals.check_none_missed(end)

        expected = self.sums.metrics(end)
        if self.run.stop_at is not None:
            expected["stranded"] = self.check_stranded(metrics.get("stranded") or 0)
        elif expected["unfinished"]:
            self.life_cycle.fail("the run ended with jobs unfinished, though it has no stop_at")
        if unmatched := expected.keys() ^ metrics.keys():
            self.metrics_match.fail(
                f"{min(unmatched)} is either reported or expected, but not both"
            )
        else:
            self.metrics_match.match(metrics, expected)

    def end_time(self) -> float:
        """Return when the run should have ended, given the time of its last record."""
        if self.run.stop_at is not None:
            return self.run.stop_at
        if self.run.run_until_close:
            return max(self.now, self.run.close_at or 0.0)
        return self.now

    def check_stranded(self, reported: float) -> float:
        """The records give only bounds on this metric, so it is checked apart, and passed on."""
        resources = self.resources.resources
        if objection := self.stranded.objection(reported, resources, self.records_seen):
            self.metrics_match.fail(objection)
        return reported
