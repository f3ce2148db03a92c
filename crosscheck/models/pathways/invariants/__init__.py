"""What must hold in any run of pathways, checked by following its records one at a time."""

from collections.abc import Callable
from typing import Any

from crosscheck.models.base.invariants import Floats, InvariantChecker, Malformed
from crosscheck.models.base.results import Metrics
from crosscheck.models.pathways import records
from crosscheck.models.pathways.census import Prospects
from crosscheck.models.pathways.invariants.accounts import Accounts
from crosscheck.models.pathways.invariants.arrivals import Arrivals
from crosscheck.models.pathways.invariants.entries import Entry, Job
from crosscheck.models.pathways.invariants.resources import Resources
from crosscheck.models.pathways.invariants.stocks import Stocks
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.streams import Streams

# What can be recorded of a job that is not running.
PASSIVE = {records.GRANT, records.GIVE_UP, records.PREEMPT, records.TAKEN, records.STORED}
PASSIVE |= {records.WAKE, records.UNFINISHED}


class PathwaysChecker(InvariantChecker):
    """The times of `run` are in ticks, of which there are `scale` to the unit of the `streams`."""

    def __init__(self, layout: Layout, run: PathwaysScenario, streams: Streams, scale: int) -> None:
        super().__init__(len(records.FIELDS))
        self.layout = layout
        self.run = run
        self.lives = self.add_invariant(
            "every job is made once, does one thing at a time, and ends once"
        )
        self.arrivals = Arrivals(self, layout, run, streams, scale)
        self.delays = self.add_invariant(
            "a delay lasts as long as it should, interruptions aside", True
        )
        self.accounts = Accounts(layout, run)
        self.resources = Resources(self, layout, run, self.accounts)
        self.stocks = Stocks(self, run, self.accounts)
        self.waits = self.add_invariant("a job's time in queue is the sum of its waits")
        self.sums = self.add_invariant("every metric follows from the records")

        self.jobs: dict[float, Job] = {}
        self.made = self.order = 0
        self.now = 0.0
        self.census: dict[int, tuple[Any, ...]] = {}  # the twin's own, by job
        self.handlers: dict[int, Callable[[Entry, Job], None]] = {
            **dict.fromkeys(range(records.ARRIVE), self.end),
            records.DELAY: self.delay,
            records.WAKE: self.wake,
            records.ASSIGN: self.accounts.assign,
            records.MEASURE: self.accounts.measure,
            **self.resources.handlers,
            **self.stocks.handlers,
        }

    def examine(self, table: Floats, run: Any) -> None:
        if run.over:
            self.census = {row[0]: row for row in run.census()}
        for entry in map(Entry._make, table.tolist()):
            try:
                self.follow(entry)
            except (KeyError, IndexError, ValueError, OverflowError):
                self.lives.fail(f"{entry}: it names a job, place or request that is not there")
            if self.lives.violation:
                raise Malformed

    def follow(self, entry: Entry) -> None:
        self.order += 1
        if entry.order != self.order or not entry.time >= self.now:
            self.lives.fail(f"{entry}: it is out of order")
            return
        if entry.time > self.now:
            self.pass_to(entry.time)
        self.resources.before(entry)
        if entry.event == records.SHIFT:
            self.resources.shift(entry)
        elif entry.event in (records.ARRIVE, records.START):
            self.make(entry)
        else:
            job = self.jobs[entry.job]
            if entry.pathway != job.pathway or (job.step and entry.event not in PASSIVE):
                self.lives.fail(f"{entry}: the job is on another pathway, or is still waiting")
            self.handlers[int(entry.event)](entry, job)

    def pass_to(self, time: float) -> None:
        self.resources.at_rest(self.now, time)
        self.stocks.at_rest(self.now)
        self.accounts.pass_to(time)
        self.now = time

    def make(self, entry: Entry) -> None:
        self.made += 1
        if entry.job != self.made:
            self.lives.fail(f"{entry}: the next job's number is {self.made}")
        job = self.jobs[entry.job] = Job(int(entry.pathway), entry.time)
        self.accounts.enter(job, entry.event == records.ARRIVE)
        if entry.event == records.ARRIVE:
            self.arrivals.arrive(entry)
        elif (parent := self.jobs[entry.value]) and entry.amount:
            job.parent, parent.step = parent, "together"
            parent.children += 1

    def delay(self, entry: Entry, job: Job) -> None:
        job.step, job.due = "delay", entry.due

    def wake(self, entry: Entry, job: Job) -> None:
        self.delays.note_cases(True)
        if job.step != "delay" or job.lost or entry.time != job.due:
            self.delays.fail(f"{entry}: the job was due at {job.due}, if it was in a delay")
        job.step = ""

    def end(self, entry: Entry, job: Job) -> None:
        if entry.event == records.UNFINISHED:
            if job.step == "delay" and not job.lost and job.due < entry.time:
                self.delays.fail(f"{entry}: its delay was over at {job.due}")
            self.resources.unfinished(entry, job)
            self.check_census(entry, job)
        else:
            self.resources.leave(entry, job)
        if job.parent and entry.event != records.UNFINISHED:
            job.parent.children -= 1
            job.parent.step = "together" if job.parent.children else ""
        self.accounts.leave(job, int(entry.event))
        if (entry.arrival, entry.time_in_queue) != (job.made, job.queue_time):
            self.waits.fail(f"{entry}: it was made at {job.made} and waited {job.queue_time}")
        del self.jobs[entry.job]

    def check_census(self, entry: Entry, job: Job) -> None:
        told = self.census[int(entry.job)]
        step = "seize" if job.lost else job.step or "wait_until"
        held = tuple((claim.resource, claim.units) for claim in job.claims if claim.held)
        timed = step == "delay" or (job.step == "seize" and job.due == job.due)
        if (told[3], told[5], told[6]) != (step, timed, held):
            self.sums.fail(f"{entry}: it waits in {step} and holds {held}, but is listed as {told}")

    def conclude(self, metrics: Metrics) -> None:
        run = self.run
        closing = (run.close_at or 0.0) if run.run_until_close else 0.0
        end = max(self.now, closing) if run.stop_at is None else run.stop_at
        if end > self.now:
            self.pass_to(end)
        if self.jobs or self.now > end:
            self.lives.fail(f"the run ends at {end}, but not every job has ended by then")
        self.resources.at_rest(end, end)
        self.stocks.at_rest(end)
        self.arrivals.conclude(end)
        expected = self.accounts.metrics(end)
        if run.stop_at is not None:
            census, arrivals = list(self.census.values()), int(expected["arrivals"] or 0)
            prospects = Prospects(self.layout, run)
            expected["stranded"] = prospects.stranded(census, arrivals, end / self.arrivals.scale)
        elif expected["unfinished"]:
            self.lives.fail("the run ended with jobs unfinished, though it has no stop_at")
        if unknown := expected.keys() ^ metrics.keys():
            self.sums.fail(f"{min(unknown)} is either reported or expected, but not both")
        else:
            self.sums.match(metrics, expected)
