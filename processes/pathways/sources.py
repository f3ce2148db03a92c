"""The processes that bring jobs in from outside, and the door that foreground jobs come through."""

from math import inf

from processes.clock import Alarm, Steps
from processes.pathways import records
from processes.pathways.arithmetic import to_ticks
from processes.pathways.plan import Draw, PathwayPlan
from processes.pathways.steps import Program
from processes.pathways.timers import ARRIVAL, CLOSING, SETTLED, Timer


class Door:
    """Lets jobs in, and triggers `closed` when no more foreground jobs can come."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.state = program.state
        self.env = self.state.env
        self.plan = self.state.plan
        self.timers = self.state.run.timers
        self.jobs_allowed = inf if self.plan.close_after is None else self.plan.close_after
        self.last_arrival = 0.0
        self.next_arrivals: dict[str, Timer] = {}  # of the foreground sources, by pathway
        self.holding_open = 1  # processes: `open` itself, and each foreground source
        self.closed = self.env.event()

    def open(self) -> Steps:
        """Bring in the initial jobs, set the sources going, and wait for closing time if asked."""
        for name, pathway in self.plan.pathways.items():
            for _ in range(pathway.initial_jobs):
                if self._admits(pathway):
                    yield self._bring_in(name, {})
        for name, pathway in self.plan.pathways.items():
            if pathway.times is not None:
                if not pathway.background:
                    self.holding_open += 1
                self.env.process(self._source(name, pathway, pathway.times))
        if self.plan.run_until_close:
            yield Timer(self.timers, self.plan.close_at, CLOSING)
        self._stop_holding_open()

    def _source(self, name: str, pathway: PathwayPlan, draw_time: Draw) -> Steps:
        rank = ARRIVAL + self.state.pathway_indices[name]
        latest = inf if pathway.background else self.plan.close_at
        while self._admits(pathway):
            drawn = to_ticks(draw_time(), self.plan.scale)
            time = drawn if pathway.absolute else self.env.now + drawn
            if time == inf or time > latest:
                break
            arrival = Timer(self.timers, time, rank)
            if not pathway.background:
                self.next_arrivals[name] = arrival
            yield arrival
            self.next_arrivals.pop(name, None)

            batch_size = int(pathway.batch()) if pathway.batch else 1
            for _ in range(batch_size):
                if not self._admits(pathway):
                    break
                local_values = {column: draw() for column, draw in pathway.columns.items()}
                yield self._bring_in(name, local_values)
        if not pathway.background:
            self._stop_holding_open()

    def _admits(self, pathway: PathwayPlan) -> bool:
        return pathway.background or self.jobs_allowed > 0

    def _bring_in(self, pathway: str, local_values: dict[str, float]) -> Alarm:
        """Make a job, and return an event for when all that it sets off has settled."""
        job = self.state.make_job(pathway, local_values, from_outside=True)
        job.record(records.ARRIVE)
        self.env.process(self.program.life(job))
        if job.counted:
            self.last_arrival = self.env.now
            self.jobs_allowed -= 1
            if self.jobs_allowed == 0:
                self._cancel_arrivals()
                if job.periods:
                    job.periods.shut_door(self.env.now)
        return Alarm(self.env, self.env.now, SETTLED)

    def _cancel_arrivals(self) -> None:
        """End the foreground sources that are waiting. Their processes never wake again."""
        while self.next_arrivals:
            _, arrival = self.next_arrivals.popitem()
            arrival.cancel()
            self._stop_holding_open()

    def _stop_holding_open(self) -> None:
        self.holding_open -= 1
        if not self.holding_open:
            self.closed.succeed()
