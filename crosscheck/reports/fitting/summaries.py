"""The tables and sentences of a fit and of a validation."""

from collections.abc import Callable, Iterator

from crosscheck.formatting import clipped, counted, number, some
from crosscheck.metrics.table import is_share, label_of
from crosscheck.reports.tables import Cell, Line, Table
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.fitting.jobs import COUNTS, RATIOS, base_metric
from crosscheck.studies.fitting.results import Fit, Validation

Naming = Callable[[str], str]  # how a metric is called

SOURCES = ("observed", "predicted", "replayed")
BY_PERIOD = ("arrivals", "time_in_queue", "probability_of_abandonment", "served_within_target")


def value(metric: str, amount: float | None) -> str:
    if amount is not None and base_metric(metric) in COUNTS:
        return number(round(amount))
    return number(amount, digits=3, share=is_share(metric))


def estimated(estimate: Estimate | None, share: bool = False, bad: bool = False) -> Cell:
    if estimate is None:
        return Cell("-")
    mean, margin = estimate.written(share=share, digits=3)
    return Cell(" ".join(filter(None, [mean, margin, "*" * bad])), tone="bad" if bad else "plain")


def fit_against_log(fit: Fit, named: Naming = str) -> Table:
    rows = [
        (named(name), value(name, fit.metrics[name]), value(name, fit.predicted.get(name)))
        for name in RATIOS
        if name in fit.metrics
    ]
    return Table(("metric", "log", "scenario"), rows, title="The log, and the scenario run as long")


def fitted_times(fit: Fit) -> Table:
    rows = [
        (
            role + f", {clipped(name, 40)}" * bool(name),
            clipped(chosen.distribution, 60) if chosen.family != "empirical" else "empirical",
            f"{chosen.count:,}",
            f"{chosen.censored:,}" if role == "patience" else "",
            number(chosen.median, digits=3),
        )
        for role, by_class in (("service", fit.service), ("patience", fit.patience))
        for name, chosen in by_class.items()
    ]
    return Table(("input", "distribution", "times", "cut short", "median"), rows, left=2)


def fitted_day(fit: Fit) -> Table:
    rows = [
        (
            period.start,
            estimated(period.arrivals),
            number(period.seen, digits=3),
            estimated(period.on_duty),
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
        return held + f" Even so, the log differs in {keys}." * bool(keys)
    starts = {f"period.{k}": start for k, start in enumerate(result.periods, 1)}
    parts = (name.rpartition(".") for name in result.misses)
    names = (
        f"{kind} at {starts[of]}" if of in starts else of + dot + kind for of, dot, kind in parts
    )
    missed = f"The prediction misses {some(names, 4)}."
    if keys:
        return f"{missed} The log's inputs differ in {keys}; fit again, or change them."
    return f"{missed} No input differs, so look at the rules, such as the order of the queue."


def compared(result: Validation, metric: str) -> Iterator[Cell]:
    for source in SOURCES:
        bad = source == "predicted" and metric in result.misses
        yield estimated(result.intervals[source].get(metric), is_share(metric), bad)


def overall(result: Validation, named: Naming = str) -> Table:
    names = [name for name in RATIOS if name in result.observed]
    names += [n for n in result.observed if n.startswith("class.") and base_metric(n) in BY_PERIOD]
    rows: list[Line] = [(clipped(named(name), 70), *compared(result, name)) for name in names]
    note = (
        "Predicted is the scenario as it stands, and * marks its misses. Replayed has the log's "
        "own arrivals, service times and staffing. Margins are of 95% intervals over days."
    )
    return Table(("metric", *SOURCES), rows, note=note)


def by_period(result: Validation, metric: str) -> Table:
    rows: list[Line] = [
        (start, *compared(result, f"period.{k}.{metric}"))
        for k, start in enumerate(result.periods, 1)
    ]
    return Table(("from", *SOURCES), rows, title=f"{label_of(metric)} by period", folded=True)


def periods_in_brief(result: Validation) -> Table:
    """Return the observed and predicted means of the chief metrics side by side."""
    metrics = [metric for metric in BY_PERIOD if result.observed.get(metric)]
    rows: list[Line] = []
    for k, start in enumerate(result.periods, 1):
        row: list[str | Cell] = [start]
        for name in (f"period.{k}.{metric}" for metric in metrics):
            missed = name in result.misses
            row.append(value(name, result.observed.get(name)))
            predicted = value(name, result.predicted.get(name)) + " *" * missed
            row.append(Cell(predicted, tone="bad" if missed else "plain"))
        rows.append(row)
    words = dict(zip(BY_PERIOD, ("arrivals", "wait", "abandon", "in target"), strict=True))
    return Table(["from", *(h for m in metrics for h in (words[m], "predicted"))], rows)


def inputs(result: Validation) -> Table:
    rows = [
        (
            clipped(found.key, 60),
            found.measure,
            number(found.scenario, digits=4),
            estimated(found.log),
            Cell(f"yes{': ' * bool(found.detail)}{found.detail}", tone="bad")
            if found.drifts
            else "no",
        )
        for found in result.inputs
    ]
    return Table(("key", "measure", "scenario", "log", "drift"), rows, left=5)
