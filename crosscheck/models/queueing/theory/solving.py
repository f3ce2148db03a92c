"""The way in to the long-run formulas: it decides whether a system is open or closed."""

from crosscheck.errors import NoFormula
from crosscheck.models.base.theory import Solution, Understood
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.closed_networks import (
    initial_job_groups,
    solve_closed,
    user_groups,
)
from crosscheck.models.queueing.theory.open_networks import solve_open
from crosscheck.models.queueing.theory.stability import refuse_overload
from crosscheck.models.queueing.theory.traffic import leaves, refuse_trapped
from crosscheck.streams.properties import require_random

# What a `Node` and the test for overload can express. Each formula covers some of its features.
UNDERSTOOD = Understood(
    # These make no difference to the long run.
    *("close_at", "close_after", "stop_at", "run_until_close", "warmup", "job_limit"),
    # These only add metrics, or say what the numbers mean.
    *("sample_every", "target", "periods", "length", "count"),
    *("time_unit", "clock_start", "off_duty_after"),
    # These describe the system.
    *("stations", "classes", "arrivals", "batch", "population", "think", "initial_jobs"),
    *("service", "servers", "speeds", "shifts", "priority", "capacity", "balking", "patience"),
    *("feedback", "routing", "shortest_queue"),
    ties=["arrivals_first"],
    selection=["least_used", "in_order", "cyclic", "random", "fastest"],
    discipline=["lifo", "random", "sjf", "priority", "processor_sharing", "class_sharing"],
    preemption=["resume", "restart"],
    when_full=["block"],
)


def solve(layout: Layout, run: RunKeys) -> Solution:
    """Return the long-run metrics with the door left open, or raise NoFormula or Unstable."""
    refuse_unknown(layout, run)
    refuse_overload(layout)
    visits = layout.visits()
    for visit in visits:
        route = layout.treatment(visit).route
        if route and route.uniforms is None:
            raise NoFormula(f"{route.key} routes jobs by the queues, and no formula here does")
    if not layout.sources:
        if any(leaves(layout, visit) for visit in visits):
            raise NoFormula("no job comes after the initial ones, so there is no long run")
        return solve_closed(layout, run, initial_job_groups(layout))
    refuse_trapped(layout)
    populations = [source.population for source in layout.sources]
    if all(populations):
        return solve_closed(layout, run, user_groups(layout))
    if any(populations):
        raise NoFormula("it has both arrivals and a population, and no formula here mixes them")
    return solve_open(layout, run)


def refuse_unknown(layout: Layout, run: RunKeys) -> None:
    """Refuse given values, which have no long run, and keys that no formula understands."""
    streams = []
    for source in layout.sources:
        streams += [source.times, source.batch]
    for visit in layout.visits():
        treatment = layout.treatment(visit)
        streams += [treatment.service, treatment.patience]
    for stream in streams:
        if stream:
            require_random(stream.key, stream.distribution)
    UNDERSTOOD.require(run)
