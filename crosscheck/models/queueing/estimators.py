"""The estimators of queues and networks."""

from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck import limits
from crosscheck.models.base.theory import RUNAWAY, Estimators, Readings, Solution, Theory, largest
from crosscheck.models.queueing.keys import NetworkScenario, QueueScenario
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.solving import solve
from crosscheck.models.queueing.theory.traffic import reached, routing
from crosscheck.streams.properties import second_moment

MOST_SERVERS = 4  # up to so many, a queue's servers are tested one by one
OF_PARTS = ("time_in_system", "number_in_system", "throughput", "probability_of_wait")


@dataclass(frozen=True)
class QueueingTheory(Theory):
    layout: Layout
    scenario: QueueScenario | NetworkScenario

    def solve(self) -> Solution:
        return solve(self.layout, self.scenario)

    def estimators(self, exact: dict[str, float]) -> Estimators:
        return queue_estimators(self.layout, self.scenario, exact)


def queue_estimators(
    layout: Layout, scenario: QueueScenario | NetworkScenario, exact: dict[str, float]
) -> Estimators:
    finite_sampling = scenario.sample_every is not None and scenario.sample_every.length
    changes = {
        "periods": None,
        "sample_every": None if finite_sampling else scenario.sample_every,
        "job_limit": max(scenario.job_limit, limits.JOBS_PRESENT),
    }
    services = {v: stream for v in layout.visits() if (stream := layout.treatment(v).service)}
    entries = [(source.station, source.job_class) for source in layout.sources]
    recurring = [services[v] for v in reached(entries or layout.entries(), routing(layout))]
    thinking = [source.times for source in layout.sources if source.population]
    lasting = [s.distribution for s in [*services.values(), *thinking] if s.distribution.mean]

    essential = [*OF_PARTS[:3], "utilization"]
    if exact["number_in_queue"] > exact["number_in_system"] / 10:
        essential.append("number_in_queue")
    starts_empty = not any(station.keys.initial_jobs for station in layout.stations)
    # Where a longer queue deters fewer, it can stay short or long for ages.
    balkings = [station.keys.balking or [] for station in layout.stations]
    two_states = any(chances != sorted(chances) for chances in balkings)
    return Estimators(
        changes=changes,
        read=Reader(layout, exact).read,
        essential=[name for name in essential if exact.get(name)],
        streams=[stream.name for stream in recurring + thinking],
        memory=max((second_moment(d) / d.mean for d in lasting), default=0.0) / slowest(layout),
        ceiling=RUNAWAY * (exact["number_in_system"] + 1) if starts_empty else inf,
        trap="balking falls as the queue grows" if two_states else "",
    )


def slowest(layout: Layout) -> float:
    """Return the lowest speed of a server, or 1, which is that of thinking."""
    speeds = [station.speeds[0] for station in layout.stations]
    return min(speeds + [1.0 for source in layout.sources if source.population])


class Reader:
    def __init__(self, layout: Layout, exact: dict[str, float]) -> None:
        def chosen(kind: str, names: list[str]) -> dict[int, str]:
            sizes = [exact.get(f"{kind}.{name}.number_in_system", 0.0) for name in names]
            places = largest(sizes) if len(names) > 1 else []
            return {place: f"{kind}.{names[place]}." for place in places}

        self.classes = chosen("class", layout.classes)
        self.stations = chosen("station", [station.name for station in layout.stations])
        self.by_server = not layout.is_network and 1 < layout.stations[0].servers <= MOST_SERVERS

    def read(self, totals: Any) -> Readings:
        stations, span = totals["stations"], totals["span"]
        visits = [tally for station in stations for tally in station["visits"]]
        readings = of_jobs(totals["jobs"], visits, span)
        count = readings["throughput"][2]
        readings["utilization"] = utilization(stations, count)
        readings["sampled_number_in_system"] = totals["sampled_jobs"], totals["samples"], count
        for place, prefix in self.classes.items():
            visits = [station["visits"][place] for station in stations]
            part = of_jobs([totals["jobs"][place]], visits, span)
            readings |= {prefix + name: part[name] for name in OF_PARTS}
        for place, prefix in self.stations.items():
            part = of_jobs(stations[place]["visits"], stations[place]["visits"], span)
            readings |= {prefix + name: part[name] for name in OF_PARTS}
            readings[prefix + "utilization"] = utilization([stations[place]], part["throughput"][2])
        if self.by_server:
            for number, time in enumerate(stations[0]["server_busy"], 1):
                readings[f"server.{number}.utilization"] = time, span, count
            for busy, time in enumerate(stations[0]["busy_times"]):
                readings[f"servers_busy.{busy}"] = time, span, count
        return readings


def of_jobs(jobs: list[Any], visits: list[Any], span: float) -> Readings:
    def total(tallies: list[Any], key: str) -> float:
        return float(sum([tally.get(key, 0) for tally in tallies]))

    completed, rejected, abandoned, queued, served = (
        total(jobs, key)
        for key in ("completed", "rejected", "abandoned", "queue_time", "service_time")
    )
    gone, count = completed + rejected + abandoned, total(visits, "completed")
    ratios = {
        "time_in_system": (queued + served, completed),
        "time_in_queue": (queued, completed),
        "time_in_queue.abandoned": (total(jobs, "abandoned_queue_time"), abandoned),
        "service_time": (served, completed),
        "number_in_system": (total(visits, "present_area"), span),
        "number_in_queue": (total(visits, "waiting_area"), span),
        "throughput": (completed, span),
        "probability_of_wait": (total(visits, "delayed"), total(visits, "admitted")),
        "probability_of_rejection": (rejected, gone),
        "probability_of_abandonment": (abandoned, gone),
        "served_within_target": (total(jobs, "on_target"), gone),
    }
    return {name: (*ratio, count) for name, ratio in ratios.items()}


def utilization(stations: list[Any], count: float) -> tuple[float, float, float]:
    busy = sum([n * time for s in stations for n, time in enumerate(s["busy_times"])])
    return busy, sum([station["duty_area"] for station in stations]), count
