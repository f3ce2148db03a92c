"""The estimators of pathways."""

from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck import limits
from crosscheck.models.base.theory import RUNAWAY, Estimators, Readings, Solution, Theory, largest
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.routes import Reader
from crosscheck.models.pathways.theory import solve
from crosscheck.models.pathways.tree import walk
from crosscheck.streams.properties import second_moment


@dataclass(frozen=True)
class PathwaysTheory(Theory):
    layout: Layout
    scenario: PathwaysScenario

    def solve(self) -> Solution:
        return solve(self.layout, self.scenario)

    def estimators(self, exact: dict[str, float]) -> Estimators:
        return pathway_estimators(self.layout, self.scenario, exact)


def pathway_estimators(
    layout: Layout, scenario: PathwaysScenario, exact: dict[str, float]
) -> Estimators:
    def chosen(kind: str, names: Any, size: str) -> dict[int, str]:
        prefixes = [f"{kind}.{name}." for name in names]
        places = largest([exact.get(prefix + size, 0.0) for prefix in prefixes])
        return {place: prefixes[place] for place in places}

    resources = chosen("resource", scenario.resources, "number_in_queue")
    pathways = chosen("pathway", scenario.pathways, "number_in_system")

    def read(totals: Any) -> Readings:
        span, uses = totals["span"], totals["resources"]
        count = sum(sums["granted"] for sums in uses) or totals["jobs"]["completed"]
        readings = of_jobs(totals["jobs"], span, count)
        busy, duty = (sum(sums[key] for sums in uses) for key in ("busy_area", "duty_area"))
        readings["utilization"] = busy, duty, count
        for place, prefix in pathways.items() if len(pathways) > 1 else ():
            tally = totals["pathways"][place]
            readings |= {prefix + k: v for k, v in of_jobs(tally, span, tally["completed"]).items()}
        for place, prefix in resources.items():
            sums = uses[place]
            for name, top, bottom in (
                ("utilization", sums["busy_area"], sums["duty_area"]),
                ("number_in_queue", sums["waiting_area"], span),
                ("probability_of_wait", sums["waited"], sums["requests"]),
                ("time_in_queue", sums["queue_time"], sums["granted"]),
            ):
                readings[prefix + name] = top, bottom, sums["granted"]
        return readings

    # The inputs that are drawn again and again, and the delays that they give.
    names, places = list(scenario.pathways), [source.pathway for source in layout.sources]
    places = places or [p for p, keys in enumerate(scenario.pathways.values()) if keys.initial_jobs]
    visits = [v for p in places for v in Reader(scenario, names[p]).block(layout.steps[p]).visits]
    delays = [node for p in places for node in walk(layout.steps[p]) if node[0] in ("delay", "set")]
    drawn = {node[1] for node in walk(tuple(delays)) if node[0] == "draw"}
    lasting = [visit.service for visit in visits if visit.service.mean]

    essential = ["time_in_system", "number_in_system", "throughput", "utilization"]
    if exact.get("number_in_queue", 0.0) > exact.get("number_in_system", inf) / 10:
        essential.append("number_in_queue")
    starts_empty = not any(keys.initial_jobs for keys in scenario.pathways.values())
    return Estimators(
        read=read,
        essential=[name for name in essential if exact.get(name)],
        streams=[name for place, name in enumerate(scenario.inputs) if place in drawn],
        changes={"periods": None, "job_limit": max(scenario.job_limit, limits.JOBS_PRESENT)},
        memory=max((second_moment(each) / each.mean for each in lasting), default=0.0),
        ceiling=RUNAWAY * (exact.get("number_in_system", inf) + 1) if starts_empty else inf,
    )


def of_jobs(tally: Any, span: float, count: float) -> Readings:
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
    return {name: (*pair, count) for name, pair in ratios.items()}
