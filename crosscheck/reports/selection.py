"""Which metrics the tables show, and what they are called there, in text and on pages alike."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from crosscheck.formatting import counted, some
from crosscheck.metrics.table import METRICS, Unit, find_metric, label_of
from crosscheck.models import PARTS
from crosscheck.models.base.views import Views

Means = Mapping[str, float | None]

MEASURED = ".measured"  # ends the name of a count that leaves out the warm-up
MOST_PATHWAYS_IN_FULL = 3


class Naming:
    """Names the metrics of one result, with a few more words for any that could be misread."""

    def __init__(self, names: Collection[str]) -> None:
        self.caveats: dict[str, str] = {}  # by the name of a metric's entry in the table
        if any(name.startswith("pathway.") for name in names):
            self.caveats["probability_of_wait"] = "of requests for resources"
            self.caveats["time_blocked"] = "in wait_until"
        if "arrivals" + MEASURED in names:
            counts = [name for name in METRICS if name + MEASURED in METRICS]
            self.caveats |= dict.fromkeys([*counts, "balked"], "warm-up included")

    def name(self, metric: str) -> str:
        """Return the name as it is typed, for a table of text."""
        return metric + self.caveat(metric)

    def label(self, metric: str) -> str:
        """Return the name in plain words, for a page."""
        return label_of(metric) + self.caveat(metric)

    def caveat(self, metric: str) -> str:
        entry = find_metric(metric)
        words = self.caveats.get(entry.name) if entry else None
        return f" ({words})" if words else ""


def with_measured_counts(names: Iterable[str]) -> list[str]:
    """Return the names, with each measured count in the place of the one that has the warm-up.

    The means leave the warm-up out, so a count beside them must do so too.
    """
    known = dict.fromkeys(names)
    replaced = (measured_if_known(name, known) for name in known)
    return list(dict.fromkeys(replaced))


def measured_if_known(name: str, known: Collection[str]) -> str:
    measured = name + MEASURED
    return measured if measured in known and find_metric(measured) else name


def is_of_a_part(metric: str) -> bool:
    kind, dot, _ = metric.partition(".")
    return kind in PARTS and bool(dot)


@dataclass(frozen=True)
class MainMetrics:
    """The rows of the table of the whole system, and the sentences that go below it."""

    names: list[str]
    parameters: list[str]  # are inputs, and so are set apart from the results
    notes: list[str]


def main_metrics(means: Means, views: Views | None) -> MainMetrics:
    """Choose among the metrics of the whole system. Without `views`, only by their values."""
    names = [name for name in means if not is_of_a_part(name)]
    notes = []
    if workers := views.working_pathways() if views else []:
        names = with_pathways_for_system(names, means, workers[:MOST_PATHWAYS_IN_FULL])
        notes.append(f"The work is done by the jobs that are started on {some(workers, 8)}.")

    absent = absent_outcomes(means)
    if absent:
        job = "measured job" if "arrivals" + MEASURED in means else "job"
        verb = "was" if "arrivals" in means else "is"
        notes.append(f"No {job} {verb} {' or '.join(absent)}.")

    parameters = views.parameters() if views else []
    hidden = {*parameters, *(views.redundant_metrics() if views else [])}
    shown = []
    for name in with_measured_counts(names):
        entry = find_metric(name)
        is_of_absent_outcome = entry is not None and entry.outcome in absent
        is_never_blocked = entry is not None and entry.name == "time_blocked" and not means[name]
        if not (name in hidden or is_of_absent_outcome or is_never_blocked):
            shown.append(name)
    return MainMetrics(shown, parameters, notes)


def with_pathways_for_system(names: list[str], means: Means, pathways: list[str]) -> list[str]:
    """Return the system's metrics, with those of some pathways in place of those of its jobs."""
    of_jobs = [name for name in names if f"pathway.{pathways[0]}.{name}" in means]
    of_pathways = [f"pathway.{pathway}.{name}" for pathway in pathways for name in of_jobs]
    of_feeders = {*of_jobs, "interarrival_time"}
    return [*of_pathways, *(name for name in names if name not in of_feeders)]


def absent_outcomes(means: Means) -> list[str]:
    """Return the outcomes, such as "rejected", that no measured job had, not even a started one.

    A run has a count of each outcome. Theory has none, so there the outcome's probability decides.
    """
    has_occurred: dict[str, bool] = {}
    of_jobs = [name for name in means if name.startswith("pathway.") or not is_of_a_part(name)]
    for name in with_measured_counts(of_jobs):
        entry = find_metric(name)
        if entry is None or entry.outcome is None or means[name] is None:
            continue
        is_count = entry.name.removesuffix(MEASURED) == entry.outcome
        if is_count or entry.unit is Unit.SHARE:
            has_occurred[entry.outcome] = has_occurred.get(entry.outcome) or means[name] != 0
    return [outcome for outcome, occurred in has_occurred.items() if not occurred]


def shared_resources(names: Iterable[str]) -> dict[str, tuple[str, str]]:
    """Return the resource and the pathway of each `resource.R.pathway.P.utilization`.

    A resource that only one pathway uses is left out, since its own utilization is the same.
    """
    by_resource: dict[str, dict[str, tuple[str, str]]] = {}
    for name in names:
        match name.split("."):
            case ["resource", resource, "pathway", pathway, "utilization"]:
                by_resource.setdefault(resource, {})[name] = resource, pathway
    shared = [uses for uses in by_resource.values() if len(uses) > 1]
    return {name: use for uses in shared for name, use in uses.items()}


def left_out_note(names: Iterable[str], shown: Iterable[str], remedy: str) -> str:
    """Return the sentence that counts the metrics that are not shown, or "" if all are."""
    count = len(set(names) - set(shown))
    return f"{counted(count, 'more metric')}: {remedy}." if count else ""
