"""A whole run of pathways: its start, the tests that end it, and its totals."""

from math import inf
from typing import Any

from processes.clock import Alarm, Steps
from processes.pathways.errors import Halt
from processes.pathways.job import Run
from processes.pathways.plan import Plan
from processes.pathways.records import UNFINISHED, Record
from processes.pathways.sources import Door
from processes.pathways.state import State
from processes.pathways.steps import Program
from processes.pathways.timers import END_TEST, STOP


def simulate(plan: Plan, record: Record | None = None) -> dict[str, Any]:
    """Run the pathways, and return the totals as plain dictionaries and lists.

    Raises Halt, and passes on whatever a draw or `record` raises.
    """
    state = State(Run(plan, record))
    door = Door(Program(state))
    env = state.env
    env.run(until=env.process(supervise(state, door)))
    return finish(state, door)


def supervise(state: State, door: Door) -> Steps:
    """The process that lasts as long as the run."""
    state.env.process(door.open())
    if state.plan.stop_at < inf:
        yield Alarm(state.env, state.plan.stop_at, STOP)
    else:
        yield door.closed
        yield from wait_until_empty(state)


def wait_until_empty(state: State) -> Steps:
    """Wait for the last foreground job to end. After each event, halt if it seems it never will."""
    env, plan, run = state.env, state.plan, state.run
    idle_events = 0  # in a row, in which no foreground job ran or had a timer pending
    late_events = 0  # since the number of foreground jobs last reached a new low
    fewest_jobs = inf
    while True:
        yield Alarm(env, env.now, END_TEST)
        if not state.foreground_jobs:
            return
        if not run.timers.pending:
            raise Halt("deadlock", env.now, snapshot=state.snapshot())

        is_active = run.foreground_has_run or run.timers.pending_foreground > 0
        run.foreground_has_run = False
        idle_events = 0 if is_active else idle_events + 1
        if idle_events >= plan.idle_limit:
            raise Halt("stuck", env.now, snapshot=state.snapshot())

        late_events = 0 if state.foreground_jobs < fewest_jobs else late_events + 1
        fewest_jobs = min(fewest_jobs, state.foreground_jobs)
        if late_events >= plan.late_limit:
            raise Halt("endless", env.now, snapshot=state.snapshot())
        yield run.timers.next_expiry()


def finish(state: State, door: Door) -> dict[str, Any]:
    """Report the jobs that are still present as unfinished, and return the totals."""
    run, end, warmup = state.run, state.env.now, state.plan.warmup
    snapshot = state.snapshot()
    for job in state.jobs.values():
        job.report(UNFINISHED)
    # This brings the resources' areas by period up to the end too, so it comes before `periods`.
    resources = [resource.totals(end) for resource in state.resources.values()]
    return {
        "end_time": end,
        "span": max(end - warmup, 0.0),
        "last_arrival": door.last_arrival,
        "jobs": run.overall.totals(),
        "pathways": [tally.totals() for tally in run.by_pathway],
        "resources": resources,
        "stocks": [{"area": stock.level.area_at(end)} for stock in state.stocks.values()],
        "variables": [variable.totals(end) for variable in state.variables.values()],
        "measures": [measure.totals() for measure in state.measures.values()],
        "periods": run.periods.totals(end) if run.periods else [],
        "snapshot": snapshot,
    }
