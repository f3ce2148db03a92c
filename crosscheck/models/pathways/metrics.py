"""The metrics of pathways, from either twin's totals, which docs/pathway-rules.md lists."""

from typing import Any

from crosscheck.metrics import formulas
from crosscheck.metrics.formulas import Formula, add_metrics, job_totals
from crosscheck.models.base.results import Metrics
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout

PROBABILITY_OF_WAIT = Formula("probability_of_wait", "waited", "requests")
JOBS = (
    *formulas.COUNTS,
    *formulas.MEANS_PER_JOB,
    Formula("time_in_queue.max", "longest_wait", "one_if_any_completed"),
    *formulas.TIME_AVERAGES,
    PROBABILITY_OF_WAIT,
    *formulas.LOSSES,
    formulas.SHARE_WAITING,
    formulas.TIME_BLOCKED,
)
STRANDED = Formula("stranded", "stranded")
RESOURCE = (
    formulas.UTILIZATION,
    Formula("number_in_use", "busy_area", "span"),
    Formula("number_in_queue", "waiting_area", "span"),
    Formula("number_in_queue.max", "longest_queue"),
    PROBABILITY_OF_WAIT,
    Formula("time_in_queue", "queue_time", "granted"),
)
STOCK = (Formula("level", "area", "span"),)
# These follow a prefix that has no dot at its end, such as `variable.stock`.
VARIABLE = (Formula("", "area", "span"), Formula(".final", "final"))
MEASURE = (Formula("", "sum", "count"), Formula(".count", "count"))


def tabulate(layout: Layout, run: PathwaysScenario, totals: dict[str, Any]) -> Metrics:
    """Return a run's metrics. Those of features that the scenario does not use are left out."""
    span = totals["span"]
    of_jobs = list(JOBS)
    if run.target is not None:
        of_jobs.append(formulas.SERVED_WITHIN_TARGET)
    if run.warmup:
        of_jobs += formulas.MEASURED_COUNTS
    stranded = [STRANDED] if run.stop_at is not None else []
    utilization = [formulas.UTILIZATION] if run.resources else []

    metrics: Metrics = {}
    of_system = [*of_jobs, *stranded, *utilization, *formulas.WHOLE_RUN]
    add_metrics(metrics, "", of_system, system_totals(totals))
    for name, tally in zip(run.pathways, totals["pathways"], strict=True):
        add_metrics(metrics, f"pathway.{name}.", of_jobs, job_totals(tally, span))
    for name, sums in zip(run.resources, totals["resources"], strict=True):
        add_metrics(metrics, f"resource.{name}.", RESOURCE, {**sums, "span": span})
        for pathway, share in zip(layout.users[name], sums["users"], strict=True):
            of_user = {"busy_area": share["busy_area"], "duty_area": sums["duty_area"]}
            add_metrics(metrics, f"resource.{name}.pathway.{pathway}.", utilization, of_user)
    for name, sums in zip(run.stocks, totals["stocks"], strict=True):
        add_metrics(metrics, f"stock.{name}.", STOCK, {**sums, "span": span})
    for name, sums in zip(run.variables, totals["variables"], strict=True):
        add_metrics(metrics, f"variable.{name}", VARIABLE, {**sums, "span": span})
    for name, sums in zip(layout.measures, totals["measures"], strict=True):
        add_metrics(metrics, f"measure.{name}", MEASURE, sums)

    of_period = [*of_jobs, formulas.LONGEST_QUEUE, *utilization]
    for number, period in enumerate(totals["periods"], 1):
        add_metrics(metrics, f"period.{number}.", of_period, period_totals(period))
        areas = zip(run.resources, period["busy_areas"], period["duty_areas"], strict=True)
        for name, busy_area, duty_area in areas:
            sums = {"busy_area": busy_area, "duty_area": duty_area}
            add_metrics(metrics, f"period.{number}.resource.{name}.", utilization, sums)
    return metrics


def system_totals(run: dict[str, Any]) -> dict[str, Any]:
    totals = job_totals(run["jobs"], run["span"])
    totals.update(run)  # for the end, the last arrival and the stranded jobs
    totals["busy_area"] = sum([resource["busy_area"] for resource in run["resources"]])
    totals["duty_area"] = sum([resource["duty_area"] for resource in run["resources"]])
    return totals


def period_totals(period: dict[str, Any]) -> dict[str, Any]:
    totals = job_totals(period, period["span"])
    totals["busy_area"] = sum(period["busy_areas"])
    totals["duty_area"] = sum(period["duty_areas"])
    return totals
