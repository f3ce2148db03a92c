"""A solved station as rates per unit of time, and the metrics that follow from such rates.

The rates are laid out as the totals of a run that lasts one unit of time. They then go through the
same formulas as a twin's totals, so an exact metric has the name and meaning of a simulated one.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from crosscheck.metrics.table import is_of_whole_run
from crosscheck.models.base.theory import Solution
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Station
from crosscheck.models.queueing.metrics import Tabulator, added
from crosscheck.models.queueing.totals import MAXIMA

UNKNOWN = math.nan  # whatever is computed from it is left out of the solution

EVEN_SELECTIONS = ("longest_idle", "least_used", "cyclic", "random")  # they favour no server


@dataclass(frozen=True)
class Flow:
    """The visits of one class to one station: mean numbers present, and rates per unit of time."""

    completed: float = 0.0
    serving: float = 0.0  # the mean number in service
    waiting: float = 0.0  # the mean number waiting
    delayed: float = 0.0  # visits that do not start at once
    rejected: float = 0.0
    abandoned: float = 0.0
    on_target: float = UNKNOWN  # visits that complete, having waited no longer than the target
    waiting_to_be_served: float | None = None  # the part of `waiting`, if the rest will abandon

    def scaled(self, share: float) -> "Flow":
        parts = {name: value * share for name, value in vars(self).items() if value is not None}
        return replace(self, **parts)

    def tally(self) -> Any:
        """Return what a twin would add to its totals in one unit of time.

        By Little's law, the time that jobs spend waiting in it is the mean number waiting.
        """
        queue_time = self.waiting_to_be_served
        if queue_time is None:
            queue_time = self.waiting
        return {
            "completed": self.completed,
            "rejected": self.rejected,
            "abandoned": self.abandoned,
            "measured_completed": self.completed,
            "measured_rejected": self.rejected,
            "measured_abandoned": self.abandoned,
            "measured_unfinished": 0.0,
            "jobs_waited": UNKNOWN,
            "balked": 0.0,
            "unfinished": 0.0,
            "blocked_time": 0.0,
            "output": self.completed,
            "queue_time": queue_time,
            "service_time": self.serving,
            "abandoned_queue_time": self.waiting - queue_time if self.abandoned else 0.0,
            "admitted": self.completed + self.abandoned,
            "delayed": self.delayed,
            "on_target": self.on_target if self.waiting else self.completed,
            "present_area": self.serving + self.waiting,
            "waiting_area": self.waiting,
            **dict.fromkeys(MAXIMA, UNKNOWN),
        }


@dataclass(frozen=True)
class SolvedStation:
    """What a formula says of one station. The defaults describe one that no job visits."""

    formula: str = "idle"
    flows: dict[int, Flow] = field(default_factory=dict)  # by class
    busy_shares: list[float] = field(default_factory=lambda: [1.0])  # of time with 0, 1, ... busy

    @property
    def waiting(self) -> float:
        """The mean number waiting, of all classes."""
        return math.fsum(flow.waiting for flow in self.flows.values())


def build_solution(
    layout: Layout, run: RunKeys, formula: str, solved: dict[int, SolvedStation]
) -> Solution:
    """Return the metrics that follow from the stations' flows. `solved` is by station index."""
    stations = [
        station_totals(station, solved.get(index, SolvedStation()))
        for index, station in enumerate(layout.stations)
    ]
    classes = range(len(layout.classes))
    jobs = [job_tally(layout, job_class, solved) for job_class in classes]
    all_jobs: Any = added(jobs)
    # In a steady state, every period of the day is like the whole.
    period = all_jobs | {
        "span": 1.0,
        "busy_area": sum(mean_busy(station["busy_times"]) for station in stations),
        "duty_area": sum(station["duty_area"] for station in stations),
    }
    totals: Any = {
        "span": 1.0,
        "end_time": 1.0,
        "last_arrival": 1.0,
        "most_waiting": UNKNOWN,
        "jobs": jobs,
        "stations": stations,
        "periods": [period] * run.periods.count if run.periods else [],
        "samples": 1.0,
        "sampled_jobs": all_jobs["present_area"],
    }
    known = {}
    for name, value in Tabulator(layout, run).metrics(totals).items():
        if value is None or is_of_whole_run(name):
            continue
        if math.isfinite(value):
            known[name] = float(value)
    return Solution(formula, known)


def mean_busy(busy_shares: list[float]) -> float:
    return math.fsum(count * share for count, share in enumerate(busy_shares))


def station_totals(station: Station, solved: SolvedStation) -> dict[str, Any]:
    servers = station.servers
    classes = range(len(station.treatments))
    flows = [solved.flows.get(job_class, Flow()) for job_class in classes]
    never_reached = servers + 1 - len(solved.busy_shares)
    busy_times = solved.busy_shares + [0.0] * never_reached
    completed = sum(flow.completed for flow in solved.flows.values())
    serving = sum(flow.serving for flow in solved.flows.values())
    # Single servers have known metrics only if each does an equal part of the work.
    known_servers = servers if treats_servers_alike(station, solved) else 0
    return {
        "visits": [flow.tally() for flow in flows],
        "busy_times": [] if station.unlimited else busy_times,
        "most_waiting": UNKNOWN,
        "duty_area": 0 if station.unlimited else servers,
        "server_busy": [mean_busy(solved.busy_shares) / servers] * known_servers,
        "server_completed": [completed / servers] * known_servers,
        "server_service": [serving / servers] * known_servers,
    }


def treats_servers_alike(station: Station, solved: SolvedStation) -> bool:
    """Say whether each numbered server does an equal part of the work in the long run."""
    if station.shares or station.unlimited:
        return False
    if station.servers == 1:
        return True
    # Services that take no time cause ties, and those go to the lowest number.
    for job_class in solved.flows:
        service = station.treatments[job_class].service
        if service and service.distribution.cdf(0.0) > 0:
            return False
    return station.keys.selection in EVEN_SELECTIONS


def job_tally(layout: Layout, job_class: int, solved: dict[int, SolvedStation]) -> Any:
    """Add one class's visits up to whole jobs."""
    flows = {
        index: station.flows[job_class]
        for index, station in solved.items()
        if job_class in station.flows
    }
    if not flows:
        return Flow().tally()
    visits = [flow.tally() for flow in flows.values()]
    tally: Any = added(visits)
    exit_rates = []
    moves = []
    for index, flow in flows.items():
        if route := layout.treatment((index, job_class)).route:
            exit_rates.append(flow.completed * route.leaving)
            moves += [(index, destination) for destination in route.possible]
        else:
            exit_rates.append(flow.completed)
    completed = sum(exit_rates)
    tally.update(completed=completed, measured_completed=completed, output=completed)
    if moves:
        # A job's waits at its several visits depend on each other.
        tally["on_target"] = UNKNOWN if tally["waiting_area"] else completed
    for origin, destination in moves:
        flow = flows.get(destination, Flow())
        if flow.abandoned or (flow.rejected and destination != origin):
            # Little's law cannot tell the earlier visits of lost jobs from those of the others.
            tally.update(queue_time=UNKNOWN, service_time=UNKNOWN, abandoned_queue_time=UNKNOWN)
    return tally
