"""The decimals and the times of a scenario, from which its exact clock is chosen."""

from crosscheck.language.decimals import Decimals, StepTime, find_decimals
from crosscheck.language.exactness import Loss
from crosscheck.language.program import Pathway
from crosscheck.language.tree import contains
from crosscheck.models.base.clock import TimeKey, Timing
from crosscheck.models.base.jobs import THRESHOLDS
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.length import expected_length
from crosscheck.streams import Empirical
from events.pathways import nodes

# The steps, besides one request and one delay, that a job may take and still be one plain visit.
STEPS_OF_A_VISIT = (
    *(nodes.Hold, nodes.Release, nodes.Assign, nodes.If, nodes.Measure),
    *(nodes.Return, nodes.Reject, nodes.Abandon),
)


def fixed_times(layout: Layout, run: PathwaysScenario) -> list[TimeKey]:
    """Return the keys that move the clock whatever the steps do: arrivals and shifts."""
    keys = [TimeKey(source.times.key, source.times.distribution) for source in layout.sources]
    for name, resource in run.resources.items():
        keys += [TimeKey(f"resources.{name}.shifts", shift.length) for shift in resource.shifts]
    return keys


def decimals_of(layout: Layout, run: PathwaysScenario) -> Decimals:
    columns = {
        (source.pathway.symbol, name): column.distribution
        for source in layout.sources
        for name, column in source.columns.items()
    }
    times = [key.values for key in fixed_times(layout, run) if key.values is not None]
    return find_decimals(layout.program, columns, times)


def timing_of(layout: Layout, run: PathwaysScenario, decimals: Decimals) -> Timing:
    arrive_together = any(source.batch or source.is_finite for source in layout.sources)
    forks = arrive_together or not all(map(is_one_visit, layout.program.pathways))
    timing = Timing(
        fixed_times=fixed_times(layout, run),
        thresholds=[getattr(run, key) for key in THRESHOLDS],
        reach=expected_length(layout, run),
        from_zero=run.initial_jobs() > 0,
        forks=forks,
        sums=forks and bool(run.target),
    )
    if decimals.times is None:
        add_inexact(timing, "steps", "the times that they give are unknown")
    for time in decimals.times or []:
        add_step_time(timing, time, run)
    if day := layout.day(run):
        period_length, _ = day
        timing.steps.append(TimeKey("periods", period_length))
    return timing


def add_step_time(timing: Timing, time: StepTime, run: PathwaysScenario) -> None:
    key = f"pathways.{time.pathway}.steps"
    if contains(nodes.Now, [time.expression]):
        # Such a step may wait for a written time, even though it begins at a random one.
        timing.from_zero = True
    if isinstance(time.expression, nodes.Draw):
        timing.steps.append(TimeKey(key, run.inputs[time.expression.symbol.name]))
        return
    if step := time.values.resolution:
        # Two values stand for any number of multiples: the clock asks only whether they differ.
        is_one_value = time.values.common_multiple == step
        examples = [float(step)] if is_one_value else [float(step), float(2 * step)]
        timing.steps.append(TimeKey(key, Empirical(examples)))
    if time.values.loss is not Loss.NONE:
        add_inexact(timing, key, "its times are divided or multiplied too finely")


def add_inexact(timing: Timing, key: str, reason: str) -> None:
    """Have a key warned of if its times could tie with others. They ask nothing of the clock."""
    timing.steps.append(TimeKey(key, 1.0))
    timing.divided[key] = reason


def is_one_visit(pathway: Pathway) -> bool:
    """Say whether a job has at most one wait and one delay, and sets nothing else going."""
    kinds = [type(step) for step in pathway.find(nodes.Step)]
    others = set(kinds) - {nodes.Seize, nodes.Delay, *STEPS_OF_A_VISIT}
    return not others and kinds.count(nodes.Seize) <= 1 and kinds.count(nodes.Delay) <= 1
