"""The tables and sentences of a fit and of a validation."""

from collections.abc import Callable

from crosscheck.formatting import clipped, counted, number, some
from crosscheck.metrics.table import is_share, label_of
from crosscheck.reports.tables import Cell, Line, Table
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.fitting.jobs import COUNTS, RATIOS, base_metric
from crosscheck.studies.fitting.results import Fit, Validation

Naming = Callable[[str], str]  # gives a metric's name for the terminal, or its label for a page

SOURCES = ("observed", "predicted", "replayed")
# The metrics that are shown for each period and class, with a short header for each.
CHIEF_METRICS = {
    "arrivals": "arrivals",
    "time_in_queue": "wait",
    "probability_of_abandonment": "abandon",
    "served_within_target": "in target",
}


def format_metric(metric: str, value: float | None) -> str:
    if value is not None and base_metric(metric) in COUNTS:
        return number(round(value))
    return number(value, digits=3, share=is_share(metric))


def estimate_cell(estimate: Estimate | None, share: bool = False, missed: bool = False) -> Cell:
    if estimate is None:
        return Cell("-")
    mean, interval = estimate.written(share=share, digits=3)
    return marked_if_missed(f"{mean} {interval}".strip(), missed)


def marked_if_missed(text: str, missed: bool) -> Cell:
    return Cell(f"{text} *", tone="bad") if missed else Cell(text)


def with_class(role: str, job_class: str) -> str:
    """Return a title such as "service, billing". A log with no classes has the one class ""."""
    return f"{role}, {clipped(job_class, 40)}" if job_class else role


def fit_against_log(fit: Fit, name_of: Naming = str) -> Table:
    """Return the log's metrics beside a trial run's, whose counts are scaled to the log's days."""
    rows = []
    for metric in RATIOS:  # which include the counts
        if metric in fit.metrics:
            logged = format_metric(metric, fit.metrics[metric])
            predicted = format_metric(metric, fit.predicted.get(metric))
            rows.append((name_of(metric), logged, predicted))
    title = "The log, and a trial run with its counts scaled to the log's days"
    return Table(("metric", "log", "scenario"), rows, title=title)


def fitted_times(fit: Fit) -> Table:
    """Return the distributions that were chosen for service and patience."""
    rows = []
    for role, by_class in ("service", fit.service), ("patience", fit.patience):
        for job_class, fitted in by_class.items():
            is_empirical = fitted.family == "empirical"
            distribution = "empirical" if is_empirical else clipped(fitted.distribution, 60)
            count = f"{fitted.count:,}"
            censored = f"{fitted.censored:,}" if role == "patience" else ""
            median = number(fitted.median, digits=3)
            rows.append((with_class(role, job_class), distribution, count, censored, median))
    return Table(("input", "distribution", "times", "cut short", "median"), rows, left=2)


def fitted_day(fit: Fit) -> Table:
    """Return the arrivals and the servers of each period."""
    rows = [
        (
            period.start,
            estimate_cell(period.arrivals),
            number(period.seen, digits=3),
            estimate_cell(period.on_duty),
            str(period.servers),
        )
        for period in fit.periods
    ]
    headers = ("from", "arrivals a day", "servers seen", "on duty", "in the scenario")
    return Table(headers, rows)


def conclusion(result: Validation) -> str:
    """Say whether the prediction holds, and if not, where to look."""
    keys = some(result.drift, 6)
    if result.ok:
        days = counted(result.log["days"], "day")
        held = f"The prediction matches the log, as far as {days} can show."
        if result.in_sample:
            held = "The prediction matches the log that it was fitted to."
        if "interval_minutes" in result.log:
            means = " and mean service times" if "service_time" in result.observed else ""
            held += f" Only counts{means} are judged, and not waits or staffing."
        return f"{held} Even so, the log differs in {keys}." if keys else held

    starts = {f"period.{period}": start for period, start in enumerate(result.periods, 1)}
    misses = []
    for name in result.misses:
        part, _, metric = name.rpartition(".")
        misses.append(f"{metric} at {starts[part]}" if part in starts else name)
    missed = f"The prediction misses {some(misses, 4)}."
    if keys and result.in_sample:
        return (
            f"{missed} The log's inputs differ in {keys}, though it is the log that was fitted, "
            "so fit has nothing new to offer. Change them, or fit days that are more alike."
        )
    if keys:
        return f"{missed} The log's inputs differ in {keys}; fit again, or change them."
    return f"{missed} No input differs, so look at the rules, such as the order of the queue."


def observed_chief_metrics(result: Validation) -> list[str]:
    """Return those of the chief metrics that are other than 0 in the log."""
    return [metric for metric in CHIEF_METRICS if result.observed.get(metric)]


def sources_of(result: Validation) -> tuple[str, ...]:
    """Return the tables of metrics that a result has. A report by interval is not replayed."""
    return tuple(source for source in SOURCES if result.intervals[source])


def source_cells(result: Validation, metric: str) -> list[Cell]:
    """Return a metric as it was observed, predicted and replayed."""
    cells = []
    for source in sources_of(result):
        missed = source == "predicted" and metric in result.misses
        estimate = result.intervals[source].get(metric)
        cells.append(estimate_cell(estimate, is_share(metric), missed))
    return cells


def whole_day_table(result: Validation, name_of: Naming = str) -> Table:
    metrics = [metric for metric in RATIOS if metric in result.observed]
    for metric in result.observed:
        if metric.startswith("class.") and base_metric(metric) in CHIEF_METRICS:
            metrics.append(metric)
    rows: list[Line] = [
        (clipped(name_of(metric), 70), *source_cells(result, metric)) for metric in metrics
    ]
    note = "Predicted is the scenario as it stands, and * marks its misses. "
    if result.replayed:
        note += "Replayed has the log's own arrivals, service times and staffing. "
    note += "Margins are of 95% intervals over days."
    return Table(("metric", *sources_of(result)), rows, note=note)


def period_table(result: Validation, metric: str) -> Table:
    rows: list[Line] = [
        (start, *source_cells(result, f"period.{period}.{metric}"))
        for period, start in enumerate(result.periods, 1)
    ]
    title = f"{label_of(metric)} by period"
    return Table(("from", *sources_of(result)), rows, title=title, folded=True)


def periods_in_brief(result: Validation) -> Table:
    """Return the observed and predicted means of the chief metrics side by side."""
    metrics = observed_chief_metrics(result)
    headers = ["from"]
    for metric in metrics:
        headers += [CHIEF_METRICS[metric], "predicted"]
    rows: list[Line] = []
    for period, start in enumerate(result.periods, 1):
        row: list[str | Cell] = [start]
        for metric in metrics:
            name = f"period.{period}.{metric}"
            observed = format_metric(name, result.observed.get(name))
            predicted = format_metric(name, result.predicted.get(name))
            row += [observed, marked_if_missed(predicted, name in result.misses)]
        rows.append(row)
    return Table(headers, rows)


def inputs_table(result: Validation) -> Table:
    """Return each of the scenario's inputs beside the log's, and whether they differ."""
    rows = []
    for compared in result.inputs:
        drift: str | Cell = "no"
        if compared.drifts:
            drift = Cell(f"yes: {compared.detail}" if compared.detail else "yes", tone="bad")
        key = clipped(compared.key, 60)
        in_scenario = number(compared.scenario, digits=4)
        rows.append((key, compared.measure, in_scenario, estimate_cell(compared.log), drift))
    return Table(("key", "measure", "scenario", "log", "drift"), rows, left=5)
