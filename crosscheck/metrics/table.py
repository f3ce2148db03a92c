"""The one table of the metrics of all the models, and how to read a metric's full name.

A full name may begin with the part of the system that it is about, as in
`period.3.resource.nurse.utilization`. The table has one entry for each metric, whatever the part.
In an entry's name, K stands for a number, P for a percentage, and NAME for a name of the user's.
"""

import math
import re
from dataclasses import dataclass
from enum import StrEnum

from crosscheck.formatting import clipped


class Unit(StrEnum):
    """What a metric is measured in. Time is in whatever unit the scenario uses."""

    TIME = "time"
    TIME_SQUARED = "time squared"
    SHARE = "share"
    COUNT = "count"
    JOBS = "jobs"
    JOBS_PER_TIME = "jobs per unit of time"
    UNITS = "units"  # of a resource, or of stock
    UNITS_PER_TIME = "units per unit of time"
    ORDERS_PER_TIME = "orders per unit of time"
    COST_PER_TIME = "cost per unit of time"
    USER_DEFINED = "the user's own"


@dataclass(frozen=True)
class Metric:
    """One entry of the table."""

    name: str
    unit: Unit
    label: str
    # Words that follow the label and the part: "Time in queue, class a, maximum".
    qualifier: str = ""
    # A count, a maximum or a last value, as opposed to a mean. It describes a run as a whole, so a
    # batch has no value for it, and theory has no long-run value.
    of_whole_run: bool = False
    # It says nothing unless some job had this outcome, so tables leave it out until one has.
    outcome: str | None = None
    # A share that can be 0, or 1, in nearly every observation. A test against theory then bounds it
    # by how many observations were not, since Student's interval would not hold.
    may_be_rare: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest value that it can have."""
        if self.unit is Unit.SHARE:
            return 0.0, 1.0
        if self.unit is Unit.USER_DEFINED:
            return -math.inf, math.inf
        return 0.0, math.inf


def count(name: str, label: str, outcome: str | None = None) -> Metric:
    return Metric(name, Unit.COUNT, label, of_whole_run=True, outcome=outcome)


def probability(name: str, label: str, outcome: str | None = None) -> Metric:
    return Metric(name, Unit.SHARE, label, outcome=outcome, may_be_rare=True)


JOB_METRICS = (
    count("arrivals", "Arrivals"),
    count("completed", "Completed"),
    count("rejected", "Rejected", outcome="rejected"),
    count("balked", "Balked", outcome="rejected"),
    count("abandoned", "Abandoned", outcome="abandoned"),
    count("unfinished", "Unfinished", outcome="unfinished"),
    count("arrivals.measured", "Measured arrivals"),
    count("completed.measured", "Measured completions"),
    count("rejected.measured", "Measured rejections", outcome="rejected"),
    count("abandoned.measured", "Measured abandonments", outcome="abandoned"),
    count("unfinished.measured", "Measured jobs unfinished", outcome="unfinished"),
    Metric("end_time", Unit.TIME, "End time", of_whole_run=True),
    Metric("interarrival_time", Unit.TIME, "Interarrival time"),
    Metric("time_in_system", Unit.TIME, "Time in system"),
    Metric("time_in_system.pP", Unit.TIME, "Time in system", "Pth percentile"),
    Metric("time_in_queue", Unit.TIME, "Time in queue"),
    Metric("time_in_queue.pP", Unit.TIME, "Time in queue", "Pth percentile"),
    Metric(
        "time_in_queue.abandoned",
        Unit.TIME,
        "Time in queue",
        "of those who abandon",
        outcome="abandoned",
    ),
    Metric(
        "time_in_queue.all", Unit.TIME, "Time in queue", "abandoners included", outcome="abandoned"
    ),
    Metric("time_in_queue.max", Unit.TIME, "Time in queue", "maximum", of_whole_run=True),
    Metric("time_blocked", Unit.TIME, "Time blocked"),
    Metric("number_in_system", Unit.JOBS, "Number in system"),
    Metric("number_in_queue", Unit.JOBS, "Number in queue"),
    Metric("number_in_queue.max", Unit.JOBS, "Number in queue", "maximum", of_whole_run=True),
    Metric("throughput", Unit.JOBS_PER_TIME, "Throughput"),
    probability("utilization", "Utilization"),
    probability("probability_of_wait", "Probability of wait"),
    probability("share_of_jobs_waiting", "Share of jobs that wait"),
    probability("probability_of_rejection", "Probability of rejection", outcome="rejected"),
    probability("probability_of_abandonment", "Probability of abandonment", outcome="abandoned"),
    probability("served_within_target", "Served within target"),
)
STATION_METRICS = (
    Metric("service_time", Unit.TIME, "Service time"),
    count("samples", "Samples"),
    Metric("sampled_number_in_system", Unit.JOBS, "Sampled number in system"),
    Metric("share", Unit.SHARE, "Share"),
    probability("servers_busy.K", "Servers busy: K"),
)
PATHWAY_METRICS = (
    count("stranded", "Stranded"),
    Metric("number_in_use", Unit.UNITS, "Number in use"),
    Metric("level", Unit.UNITS, "Level"),
    Metric("variable.NAME", Unit.USER_DEFINED, "Variable: NAME"),
    Metric("variable.NAME.final", Unit.USER_DEFINED, "Variable: NAME: final", of_whole_run=True),
    Metric("measure.NAME", Unit.USER_DEFINED, "Measure: NAME"),
    count("measure.NAME.count", "Measure: NAME: count"),
)
INVENTORY_METRICS = (
    Metric("demand", Unit.UNITS_PER_TIME, "Demand"),
    Metric("order", Unit.UNITS_PER_TIME, "Order"),
    Metric("setup_frequency", Unit.ORDERS_PER_TIME, "Setup frequency"),
    Metric("holding", Unit.UNITS, "Holding"),
    Metric("shortage", Unit.UNITS, "Shortage"),
    Metric("lag", Unit.TIME, "Lag"),
    Metric("cost", Unit.COST_PER_TIME, "Cost"),
)
TIMESHARE_METRICS = (
    count("events", "Events"),
    Metric("thinking", Unit.SHARE, "Thinking"),
    Metric("typing", Unit.SHARE, "Typing"),
    Metric("receiving", Unit.SHARE, "Receiving"),
    Metric("event_share.thinking", Unit.SHARE, "Event share: thinking"),
    Metric("event_share.typing", Unit.SHARE, "Event share: typing"),
    Metric("event_share.receiving", Unit.SHARE, "Event share: receiving"),
)
ACTIVITY_METRICS = (
    Metric("completion_time", Unit.TIME, "Completion time"),
    Metric("completion_variance", Unit.TIME_SQUARED, "Completion variance"),
    probability("criticality", "Criticality"),
)
METRICS = {
    metric.name: metric
    for group in (
        JOB_METRICS,
        STATION_METRICS,
        PATHWAY_METRICS,
        INVENTORY_METRICS,
        TIMESHARE_METRICS,
        ACTIVITY_METRICS,
    )
    for metric in group
}

# The shares of the jobs that leave without completing.
LOSS_SHARES = tuple(
    metric.name for metric in METRICS.values() if metric.outcome and metric.unit is Unit.SHARE
)

# A full name may begin with one of these, and the name or number of the part.
PART_KINDS = ("class", "station", "server", "period", "pathway", "resource", "stock", "activity")
# These are followed by a name that the user chose, which may be any word, even "utilization".
USER_NAMED = ("variable", "measure")


def find_metric(name: str) -> Metric | None:
    """Return the entry for a full name, or None if no built-in model has such a metric.

    For `class.a.time_in_queue.p95` it is the entry named `time_in_queue.pP`.
    """
    words = with_placeholders(name).split(".")
    if words[0] not in PART_KINDS:
        return METRICS.get(".".join(words))
    # A part's name may hold dots, and a part may have parts, so read from the end.
    after_part = words[2:]
    last_two, last = ".".join(after_part[-2:]), ".".join(after_part[-1:])
    return METRICS.get(last_two) or METRICS.get(last)


def with_placeholders(name: str) -> str:
    """Return a full name with K, P or NAME where its entry has one."""
    if name.startswith(USER_NAMED):
        return re.sub(r"\.[^.]+", ".NAME", name, count=1)
    if name[-1:].isdigit():
        name = re.sub(r"servers_busy\.\d+$", "servers_busy.K", name)
        return re.sub(r"\.p\d+(\.\d+)?(e-\d+)?$", ".pP", name)
    return name


def is_share(name: str) -> bool:
    """Say whether a metric lies between 0 and 1, and so is shown as a percentage."""
    metric = find_metric(name)
    return metric is not None and metric.unit is Unit.SHARE


def is_of_whole_run(name: str) -> bool:
    metric = find_metric(name)
    return metric is not None and metric.of_whole_run


def may_be_rare(name: str) -> bool:
    metric = find_metric(name)
    return metric is not None and metric.may_be_rare


PERCENTILE = re.compile(r"(?P<metric>.*)\.p(?P<percent>\d+(\.\d+)?)")
PART_KIND = re.compile(rf"(?:^|\.)({'|'.join(PART_KINDS)})\.")
LOWERCASE_WORDS = re.compile(r"[a-z]+([._][a-z0-9]+)*")


def label_of(name: str) -> str:
    """Return a full name in plain words. The name of a class or a station keeps its spelling.

    `class.a.time_in_queue.max` gives "Time in queue, class a, maximum".
    """
    if percentile := PERCENTILE.fullmatch(name):
        return f"{label_of(percentile['metric'])}, {ordinal(percentile['percent'])} percentile"
    metric = find_metric(name)
    if metric and name.startswith(USER_NAMED):
        return metric.label.replace("NAME", clipped(name.split(".")[1], 60))
    if metric and not metric.name.endswith(".pP"):
        words = name.split(".")
        part = ".".join(words[: -len(metric.name.split("."))])
        label = metric.label.replace(": K", f": {words[-1]}")
        return ", ".join(filter(None, [label, *describe_part(part), metric.qualifier]))
    if LOWERCASE_WORDS.fullmatch(name):
        return name.replace("_", " ").replace(".", ": ").capitalize()
    return clipped(name, 80)


def describe_part(part: str) -> list[str]:
    """Return ["period 3", "resource nurse"] for `period.3.resource.nurse`."""
    _, *pieces = PART_KIND.split(part)
    kinds, names = pieces[::2], pieces[1::2]
    if kinds == ["resource", "pathway"]:
        kinds[1] = "due to pathway"
    return [f"{kind} {clipped(name, 60)}" for kind, name in zip(kinds, names, strict=True)]


def ordinal(digits: str) -> str:
    """Return "1st" for "1", "12th" for "12" and "99.9th" for "99.9"."""
    if digits[-2:-1] == "1":
        return digits + "th"
    return digits + {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th")
