"""How long runs of a queue or a network are set beside theory."""

from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck import limits
from crosscheck.models.base.jobs import Stream
from crosscheck.models.base.theory import RUNAWAY, Estimators, Readings, Solution, Theory, largest
from crosscheck.models.queueing.keys import NetworkScenario, QueueScenario
from crosscheck.models.queueing.layout import Layout, Visit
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
        layout = self.layout
        essential = ["time_in_system", "number_in_system", "throughput", "utilization"]
        if exact["number_in_queue"] > exact["number_in_system"] / 10:
            essential.append("number_in_queue")
        # Where a longer queue deters fewer, it can stay short or long for ages.
        balkings = [station.keys.balking or [] for station in layout.stations]
        has_two_states = any(chances != sorted(chances) for chances in balkings)
        return Estimators(
            read=TotalsReader(layout, exact).read,
            essential=[name for name in essential if exact.get(name)],
            streams=self.recurring_streams(),
            changes=self.keys_for_long_run(),
            memory=self.memory(),
            ceiling=inf if layout.initial_jobs else RUNAWAY * (exact["number_in_system"] + 1),
            trap="balking falls as the queue grows" if has_two_states else "",
        )

    def keys_for_long_run(self) -> dict[str, Any]:
        sample_every = self.scenario.sample_every
        runs_out = sample_every is not None and sample_every.length
        return {
            "periods": None,
            "sample_every": None if runs_out else sample_every,
            "job_limit": max(self.scenario.job_limit, limits.JOBS_PRESENT),
        }

    def services_and_think_times(self, visits: list[Visit]) -> list[Stream]:
        services = [self.layout.treatment(visit).service for visit in visits]
        think_times = [source.times for source in self.layout.sources if source.population]
        return [service for service in services if service] + think_times

    def recurring_streams(self) -> list[str]:
        """Return the names of the service and think times that go on being drawn."""
        layout = self.layout
        entries = [source.first_visit for source in layout.sources]
        visits = reached(entries or layout.entries(), routing(layout))
        return [stream.name for stream in self.services_and_think_times(visits)]

    def memory(self) -> float:
        """Return the longest mean length of a service or think time that is found under way."""
        layout = self.layout
        streams = self.services_and_think_times(layout.visits())
        times = [stream.distribution for stream in streams if stream.distribution.mean]
        longest = max((second_moment(time) / time.mean for time in times), default=0.0)
        speeds = [station.speeds[0] for station in layout.stations]
        if any(source.population for source in layout.sources):
            speeds.append(1.0)  # of thinking
        return longest / min(speeds)


class TotalsReader:
    """Reads the whole system, its largest classes and stations, and a small queue's servers."""

    def __init__(self, layout: Layout, exact: dict[str, float]) -> None:
        def tested(kind: str, names: list[str]) -> dict[int, str]:
            """Return by index the prefixes of the parts to test. A single part is the whole."""
            sizes = [exact.get(f"{kind}.{name}.number_in_system", 0.0) for name in names]
            indices = largest(sizes) if len(names) > 1 else []
            return {index: f"{kind}.{names[index]}." for index in indices}

        self.classes = tested("class", layout.classes)
        self.stations = tested("station", [station.name for station in layout.stations])
        self.by_server = not layout.is_network and 1 < layout.stations[0].servers <= MOST_SERVERS

    def read(self, totals: Any) -> Readings:
        stations, span = totals["stations"], totals["span"]
        visits = [tally for station in stations for tally in station["visits"]]
        count = total(visits, "completed")
        readings = read_jobs(totals["jobs"], visits, span)
        readings["utilization"] = read_utilization(stations, count)
        readings["sampled_number_in_system"] = totals["sampled_jobs"], totals["samples"], count
        for index, prefix in self.classes.items():
            visits = [station["visits"][index] for station in stations]
            part = read_jobs([totals["jobs"][index]], visits, span)
            readings |= {prefix + name: part[name] for name in OF_PARTS}
        for index, prefix in self.stations.items():
            visits = stations[index]["visits"]
            part = read_jobs(visits, visits, span)
            readings |= {prefix + name: part[name] for name in OF_PARTS}
            completed = total(visits, "completed")
            readings[prefix + "utilization"] = read_utilization([stations[index]], completed)
        if self.by_server:
            for number, time in enumerate(stations[0]["server_busy"], 1):
                readings[f"server.{number}.utilization"] = time, span, count
            for busy, time in enumerate(stations[0]["busy_times"]):
                readings[f"servers_busy.{busy}"] = time, span, count
        return readings


def total(tallies: list[Any], key: str) -> float:
    values = [tally.get(key, 0) for tally in tallies]
    return float(sum(values))


def read_jobs(jobs: list[Any], visits: list[Any], span: float) -> Readings:
    completed = total(jobs, "completed")
    rejected, abandoned = total(jobs, "rejected"), total(jobs, "abandoned")
    gone = completed + rejected + abandoned
    queued, served = total(jobs, "queue_time"), total(jobs, "service_time")
    count = total(visits, "completed")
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


def read_utilization(stations: list[Any], count: float) -> tuple[float, float, float]:
    busy_areas = []
    for station in stations:
        busy_areas += [busy * time for busy, time in enumerate(station["busy_times"])]
    on_duty = sum([station["duty_area"] for station in stations])
    return sum(busy_areas), on_duty, count
