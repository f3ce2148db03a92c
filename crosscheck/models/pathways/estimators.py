"""How the metrics that theory gives are estimated from a long run of pathways."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck import limits
from crosscheck.language.program import Pathway
from crosscheck.language.routes import route_of
from crosscheck.language.tree import find
from crosscheck.models.base.theory import RUNAWAY, Estimators, Readings, largest
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.streams.properties import second_moment
from events.pathways import nodes

Prefixes = dict[int, str]  # of the metrics of the parts that are tested, by their index


def estimators_of(layout: Layout, run: PathwaysScenario, exact: dict[str, float]) -> Estimators:
    def tested(kind: str, names: Iterable[str], size: str) -> Prefixes:
        prefixes = [f"{kind}.{name}." for name in names]
        sizes = [exact.get(prefix + size, 0.0) for prefix in prefixes]
        return {index: prefixes[index] for index in largest(sizes)}

    reader = TotalsReader(
        pathways=tested("pathway", run.pathways, "number_in_system"),
        resources=tested("resource", run.resources, "number_in_queue"),
    )

    # The pathways that are gone through again and again, and the delays on them.
    repeated = [source.pathway for source in layout.sources] or layout.entered_from_outside(run)
    visits = [visit for each in repeated for visit in route_of(layout.program, each).visits]
    delays = [visit.service for visit in visits if visit.service.mean]
    drawn = inputs_of_delays(repeated)

    present = exact.get("number_in_system", inf)
    essential = ["time_in_system", "number_in_system", "throughput", "utilization"]
    if exact.get("number_in_queue", 0.0) > present / 10:
        essential.append("number_in_queue")
    return Estimators(
        read=reader.read,
        essential=[name for name in essential if exact.get(name)],
        streams=[name for name in run.inputs if name in drawn],
        changes={"periods": None, "job_limit": max(run.job_limit, limits.JOBS_PRESENT)},
        memory=max((second_moment(delay) / delay.mean for delay in delays), default=0.0),
        ceiling=inf if run.initial_jobs() else RUNAWAY * (present + 1),
    )


def inputs_of_delays(pathways: list[Pathway]) -> set[str]:
    """Return the inputs that are drawn in a delay, or into a name that a delay may read."""
    steps: list[nodes.Step] = []
    for pathway in pathways:
        steps += pathway.find(nodes.Delay)
        steps += pathway.find(nodes.Assign)
    return {draw.symbol.name for draw in find(nodes.Draw, steps)}


@dataclass(frozen=True)
class TotalsReader:
    pathways: Prefixes
    resources: Prefixes

    def read(self, totals: Any) -> Readings:
        span, resources = totals["span"], totals["resources"]
        observations = sum(sums["granted"] for sums in resources) or totals["jobs"]["completed"]
        readings = of_jobs("", totals["jobs"], span, observations)
        busy = sum(sums["busy_area"] for sums in resources)
        on_duty = sum(sums["duty_area"] for sums in resources)
        readings["utilization"] = busy, on_duty, observations
        if len(self.pathways) > 1:
            for index, prefix in self.pathways.items():
                tally = totals["pathways"][index]
                readings |= of_jobs(prefix, tally, span, tally["completed"])
        for index, prefix in self.resources.items():
            readings |= of_resource(prefix, resources[index], span)
        return readings


def of_jobs(prefix: str, tally: Any, span: float, observations: float) -> Readings:
    completed, rejected, abandoned = tally["completed"], tally["rejected"], tally["abandoned"]
    gone = completed + rejected + abandoned
    ratios = {
        "time_in_system": (tally["system_time"], completed),
        "time_in_queue": (tally["queue_time"], completed),
        "number_in_system": (tally["present_area"], span),
        "number_in_queue": (tally["waiting_area"], span),
        "throughput": (completed, span),
        "probability_of_wait": (tally["waited"], tally["requests"]),
        "probability_of_rejection": (rejected, gone),
        "probability_of_abandonment": (abandoned, gone),
        "served_within_target": (tally["on_target"], gone),
    }
    return {prefix + name: (*ratio, observations) for name, ratio in ratios.items()}


def of_resource(prefix: str, sums: Any, span: float) -> Readings:
    ratios = {
        "utilization": (sums["busy_area"], sums["duty_area"]),
        "number_in_queue": (sums["waiting_area"], span),
        "probability_of_wait": (sums["waited"], sums["requests"]),
        "time_in_queue": (sums["queue_time"], sums["granted"]),
    }
    return {prefix + name: (*ratio, sums["granted"]) for name, ratio in ratios.items()}
