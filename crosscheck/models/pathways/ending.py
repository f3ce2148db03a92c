"""How long a run will be, and refusing one that could never end."""

from math import inf

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.models.base.jobs import (
    PERIODS_KEY,
    check_door,
    earliest_end,
    expected_at_door,
    largest_batch,
    mean_shift_length,
    refuse_crowd,
    require_closing,
)
from crosscheck.models.base.length import gaps_in, refuse_endless
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, Source, periods
from crosscheck.models.pathways.records import COMPLETED
from crosscheck.models.pathways.tree import Block, walk
from crosscheck.streams.properties import refuse_bursts


def check_parts(layout: Layout, run: PathwaysScenario) -> None:
    for name, resource in run.resources.items():
        if not resource.most:
            raise InputError(f"resources.{name}.shifts: none has a unit, so none would be granted")
        if resource.units not in (None, resource.most):
            raise InputError(f"resources.{name}.units: cannot go with shifts; give only one")
    for name, stock in run.stocks.items():
        if stock.capacity is not None and stock.level > stock.capacity:
            raise InputError(
                f"stocks.{name}.level: found {stock.level:g}, above its capacity of "
                f"{stock.capacity:g}"
            )
    if not (layout.sources or initial_jobs(run)):
        raise InputError("pathways: no job ever comes; give one arrivals, a trace or initial_jobs")
    if initial_jobs(run) > min(run.job_limit, limits.AT_ONCE):
        limit = f"job_limit ({run.job_limit:,})"
        limit = limit if run.job_limit < limits.AT_ONCE else f"the limit of {limits.AT_ONCE:.0e}"
        raise InputError(f"initial_jobs: found {initial_jobs(run):,}, above {limit}")
    check_door(run)
    if (day := periods(layout, run)) and day[1] * len(run.resources) > limits.RESOURCE_PERIODS:
        raise InputError(
            f"periods: the limit is {limits.RESOURCE_PERIODS:,} for periods times resources"
        )


def check_ending(layout: Layout, run: PathwaysScenario) -> None:
    foreground = [source for source in layout.sources if not source.background]
    if run.stop_at is None and not (foreground or initial_jobs(run, background=False)):
        raise InputError(
            "stop_at: missing; all the jobs come from background pathways, which do not keep a "
            "run going, so say when it stops"
        )
    for source in foreground:
        if not is_finite(source):
            require_closing(run, source.times)
    length = expected_length(layout, run)
    for source in layout.sources:
        arrivals = expected_arrivals(layout, run, source)
        refuse_endless(source.times.key, arrivals)
        is_cut = run.close_after is not None and not source.background
        if not is_cut:
            refuse_bursts(source.times.key, source.times.distribution, length)
        if source.batch and not is_cut:
            refuse_crowd(source.batch.key, largest_batch(source.batch))
        if source.batch:
            jobs = min(arrivals * source.mean_batch, (run.close_after or 0) if is_cut else inf)
            refuse_endless(source.batch.key, jobs)
    for name, resource in run.resources.items():
        if shifts := resource.shifts:
            gap = mean_shift_length(shifts)
            refuse_endless(f"resources.{name}.shifts", gaps_in(length, gap))
    if day := periods(layout, run):
        refuse_endless(PERIODS_KEY, gaps_in(length, day[0]))


def initial_jobs(run: PathwaysScenario, background: bool = True) -> int:
    return sum(p.initial_jobs for p in run.pathways.values() if background or not p.background)


def never_completes(steps: Block) -> bool:
    """Say whether all that a pathway's jobs can come to is a `while True` with no way out."""
    for step in steps:
        if any(node[0] == "end" and node[2] == COMPLETED for node in walk(step)):
            break
        if step[0] == "while" and step[2] == ("number", 1.0) and not breaks(step[3]):
            return True
    return False


def breaks(body: Block) -> bool:
    """Say whether a loop's body has a `break` that leaves that loop, and not one within it."""
    blocks = {"if": slice(3, 5), "hold": slice(3, 4), "while": slice(4, 5), "for": slice(5, 6)}
    return any(
        step[0] == "break" or (step[0] in blocks and any(map(breaks, step[blocks[step[0]]])))
        for step in body
    )


def meant_to_complete(layout: Layout, run: PathwaysScenario) -> list[str]:
    """Return the foreground pathways whose jobs come from outside, and may get to an end."""
    fed = {source.pathway for source in layout.sources}
    return [
        name
        for place, (name, keys) in enumerate(run.pathways.items())
        if not keys.background and (keys.initial_jobs or place in fed)
        if not never_completes(layout.steps[place])
    ]


def is_finite(source: Source) -> bool:
    return source.times.distribution.length is not None


def expected_arrivals(layout: Layout, run: PathwaysScenario, source: Source) -> float:
    """Return roughly how many arrivals, or batches, a source makes."""
    if not source.background:
        return expected_at_door(run, source.times, source.mean_gap)
    listed = source.times.distribution.length or inf
    return min(gaps_in(expected_length(layout, run), source.mean_gap), listed)


def last_arrival(layout: Layout, run: PathwaysScenario) -> float:
    """Return roughly when the last foreground job comes."""
    sources = [source for source in layout.sources if not source.background and source.mean_gap]
    last = max((expected_arrivals(layout, run, s) * s.mean_gap for s in sources), default=0.0)
    rate = sum(s.mean_batch / s.mean_gap for s in sources if not is_finite(s))
    return last if run.close_after is None else min(last, gaps_in(run.close_after, rate))


def expected_length(layout: Layout, run: PathwaysScenario) -> float:
    """Return roughly how far the clock goes, as far as can be told without the steps."""
    if run.stop_at is not None:
        return run.stop_at
    last = last_arrival(layout, run)
    return max(last if last < inf else 0.0, earliest_end(run))
