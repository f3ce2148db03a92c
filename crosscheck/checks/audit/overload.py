"""Finding queues and stocks that grow without end.

The evidence is a backlog's series: its size at the start of a run and after each of 16 equal steps
of time. An overloaded queue rises by about as much in every step, while a stable one wanders.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import sqrt
from statistics import fmean, stdev

from crosscheck.checks.audit.result import Finding, finding_at
from crosscheck.scripts.observations import TREND_STEPS, History, ResourceUsage, all_usages

# The values of Student's t, for a backlog's steps, beyond which it is growing. A queue that is only
# just stable, and starts empty, has a t of about 1.
CRITICAL_T = 4.5  # for a single run
CRITICAL_MEAN_T = 1.5  # what that falls to, for the mean over very many runs
CRITICAL_OUTLIER_T = CRITICAL_T + 1  # for one run among many, which may look steady by chance
SMALLEST_BACKLOG = 10  # A rise of less than this is never an overload.
LEAST_LATE_RISE = 0.45  # the rise in the second half of a run, as a share of that in the first

BACKLOG_NAMES = {
    "requests": "the queue for",
    "puts": "the queue to put into",
    "items": "the stock in",
}


def find_overloads(histories: list[History]) -> Iterator[Finding]:
    replications: defaultdict[tuple[str, str, float], list[ResourceUsage]] = defaultdict(list)
    for usage in all_usages(histories):
        for kind in usage.backlogs:
            # A store that is hardly drawn on is a sink, and no queue.
            is_sink = kind == "items" and usage.served < SMALLEST_BACKLOG
            if not is_sink:
                replications[usage.name, kind, usage.capacity].append(usage)
    for (name, kind, _), usages in replications.items():
        if worst := find_worst_overload(usages, kind):
            evidence = describe_overload(worst, kind, len(usages))
            yield finding_at(worst.location, "overload", evidence, name)


def find_worst_overload(usages: list[ResourceUsage], kind: str) -> ResourceUsage | None:
    """Return the overloaded replication whose backlog ends highest, if any is overloaded."""
    growing = [usage for usage in usages if is_growing([usage.backlogs[kind]])]
    if is_growing([usage.backlogs[kind] for usage in usages]):
        overloaded = growing or usages  # Together they may show what none shows alone.
    else:
        overloaded = [
            usage for usage in growing if t_statistic(usage.backlogs[kind]) > CRITICAL_OUTLIER_T
        ]
    return max(overloaded, key=lambda usage: usage.backlogs[kind][-1], default=None)


def is_growing(replications: list[list[int]]) -> bool:
    """Say whether replications' backlogs rise steadily to the end, by more than chance explains."""
    mean = [fmean(sizes) for sizes in zip(*replications, strict=True)]
    start, end = mean[0], mean[-1]
    halfway = mean[TREND_STEPS // 2]
    three_quarters = mean[3 * TREND_STEPS // 4]
    if end - start < SMALLEST_BACKLOG:
        return False
    early_rise, late_rise = halfway - start, end - halfway
    levels_off = late_rise < LEAST_LATE_RISE * early_rise or end <= three_quarters
    if levels_off:
        return False
    allowance_for_chance = (CRITICAL_T - CRITICAL_MEAN_T) / sqrt(len(replications))
    mean_t = fmean(map(t_statistic, replications))
    return mean_t > CRITICAL_MEAN_T + allowance_for_chance


def t_statistic(series: list[int]) -> float:
    """Return Student's t for the mean step of a backlog. It is high if the rise is steady."""
    steps = [later - earlier for earlier, later in pairwise(series)]
    deviation = max(stdev(steps), 0.5)  # Whole numbers are no steadier than their rounding allows.
    return fmean(steps) * sqrt(len(steps)) / deviation


def describe_overload(usage: ResourceUsage, kind: str, replications: int) -> str:
    quarter = TREND_STEPS // 4
    sizes = ", ".join(f"{size:,}" for size in usage.backlogs[kind][quarter::quarter])
    backlog = f"{BACKLOG_NAMES[kind]} {usage.name}"
    text = f"{backlog} grows without end: {sizes} after each quarter of the run"
    if kind == "requests":
        text += f", in which {usage.served:,} of {usage.requests:,} requests were met"
    if replications > 1:
        text += f" (the worst of {replications:,} runs with this capacity)"
    advice = "Its averages depend on how long the run is. Check rates against means, and units."
    return f"{text}. {advice}"
