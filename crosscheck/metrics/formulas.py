"""How metrics follow from a run's totals, and the formulas for jobs, which two models share.

A formula is data: it names the total that is its metric, or the two whose ratio is. Formulas only
add and divide, so a total may be one run's number or a column of the numbers of many runs, and
each run's metric has the same bits either way.

The invariants work the same metrics out again from the records. They must not use these formulas,
since a mistake here would then agree with itself.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Formula:
    """A metric as one total divided by another. With no denominator it is the total itself."""

    metric: str
    numerator: str
    denominator: str | None = None


def add_metrics(
    metrics: dict[str, Any], prefix: str, formulas: Iterable[Formula], totals: Mapping[str, Any]
) -> None:
    """Work out each formula, and put it in `metrics` under a name that begins with `prefix`.

    A ratio whose denominator is 0 is None. A column must count as true, whatever it holds: it is
    then divided as a whole, and the runs that have no value are left with one that is not finite.
    """
    for formula in formulas:
        value = totals[formula.numerator]
        if formula.denominator is not None:
            divisor = totals[formula.denominator]
            value = value / divisor if divisor else None
        metrics[prefix + formula.metric] = value


def job_totals(tally: Mapping[str, Any], span: float) -> dict[str, Any]:
    """Return a twin's tally of some jobs, with the further totals that the formulas below name.

    `span` is the length of the time that was measured. The caller adds `system_time`, if the tally
    lacks it.
    """
    completed, abandoned = tally["measured_completed"], tally["measured_abandoned"]
    totals = dict(tally)
    totals["span"] = span
    totals["arrivals"] = (
        tally["completed"] + tally["rejected"] + tally["abandoned"] + tally["unfinished"]
    )
    totals["measured_departures"] = completed + tally["measured_rejected"] + abandoned
    totals["measured_arrivals"] = totals["measured_departures"] + tally["measured_unfinished"]
    totals["measured_admitted_departures"] = completed + abandoned
    totals["all_queue_time"] = tally["queue_time"] + tally["abandoned_queue_time"]
    # A maximum is divided by this, so that it has no value if there is nothing to take it of.
    totals["one_if_any_completed"] = completed / completed if completed else 0
    return totals


COUNTS = (
    Formula("arrivals", "arrivals"),
    Formula("completed", "completed"),
    Formula("rejected", "rejected"),
    Formula("abandoned", "abandoned"),
    Formula("unfinished", "unfinished"),
)
# With no warm-up these are the same, and are left out.
MEASURED_COUNTS = tuple(
    Formula(f"{count.metric}.measured", f"measured_{count.metric}") for count in COUNTS
)
MEANS_PER_JOB = (
    Formula("time_in_system", "system_time", "measured_completed"),
    Formula("time_in_queue", "queue_time", "measured_completed"),
    Formula("time_in_queue.abandoned", "abandoned_queue_time", "measured_abandoned"),
    Formula("time_in_queue.all", "all_queue_time", "measured_admitted_departures"),
)
TIME_AVERAGES = (
    Formula("number_in_system", "present_area", "span"),
    Formula("number_in_queue", "waiting_area", "span"),
    Formula("throughput", "output", "span"),
)
LOSSES = (
    Formula("probability_of_rejection", "measured_rejected", "measured_departures"),
    Formula("probability_of_abandonment", "measured_abandoned", "measured_departures"),
)
SHARE_WAITING = Formula("share_of_jobs_waiting", "jobs_waited", "measured_admitted_departures")
TIME_BLOCKED = Formula("time_blocked", "blocked_time", "measured_completed")
SERVED_WITHIN_TARGET = Formula("served_within_target", "on_target", "measured_departures")
LONGEST_QUEUE = Formula("number_in_queue.max", "most_waiting")
UTILIZATION = Formula("utilization", "busy_area", "duty_area")
WHOLE_RUN = (
    Formula("end_time", "end_time"),
    Formula("interarrival_time", "last_arrival", "arrivals"),
)
