"""Exact values for pathways that are plainly a queue or a network, from the formulas for those.

Each pathway is read as a route. The routes are then written as a scenario of stations, which the
queueing formulas solve, and the answers are given the names of pathways' metrics.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from crosscheck.errors import InputError, NoFormula, Unstable
from crosscheck.language.program import Pathway
from crosscheck.language.routes import Route, Visit, route_of
from crosscheck.models.base.theory import Estimators, Solution, Theory, Understood
from crosscheck.models.pathways.estimators import estimators_of
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, Source
from crosscheck.models.queueing.keys import NetworkScenario, QueueScenario
from crosscheck.models.queueing.resolving import resolve
from crosscheck.models.queueing.theory import solving
from crosscheck.streams import Exponential
from crosscheck.streams.properties import is_exponential, require_poisson, require_random
from events.pathways.nodes import Symbol, While

UNDERSTOOD = Understood(
    *("close_at", "close_after", "stop_at", "run_until_close", "warmup", "job_limit"),
    *("target", "periods", "length", "count", "time_unit", "clock_start", "wait_until_in_queue"),
    *("inputs", "variables", "resources", "units", "pathways", "steps"),
    *("arrivals", "batch", "initial_jobs"),
)
# The metrics of a station that mean the same for a pathway's jobs, and for a resource.
OF_JOBS = (
    *("time_in_system", "time_in_queue", "time_in_queue.abandoned", "time_in_queue.all"),
    *("number_in_system", "number_in_queue", "throughput", "served_within_target"),
    *("probability_of_wait", "probability_of_rejection", "probability_of_abandonment"),
)
OF_A_RESOURCE = ("utilization", "number_in_queue", "probability_of_wait", "time_in_queue")

Exact = dict[str, float]
Rates = dict[Visit, float]  # how many visits of each kind are made in a unit of time


@dataclass(frozen=True)
class PathwaysTheory(Theory):
    layout: Layout
    scenario: PathwaysScenario

    def solve(self) -> Solution:
        """Return the long-run metrics with the door left open, or raise NoFormula or Unstable."""
        UNDERSTOOD.require(self.scenario)
        sources = self.layout.sources
        for source in sources:
            for stream in filter(None, (source.times, source.batch)):
                require_random(stream.key, stream.distribution)
        entered = self.layout.entered_from_outside(self.scenario)
        routes = {pathway.name: route_of(self.layout.program, pathway) for pathway in entered}

        solver = Solver(self.scenario)
        if not sources:
            return solver.closed_network(entered, routes)
        if any(route.chance_of("never") for route in routes.values()):
            raise NoFormula("some jobs never end, and no formula here mixes them with arrivals")
        flows = [Flow(source, routes[source.pathway.name]) for source in sources]
        match flows:
            case [Flow(source, Route(visits=[visit], most_requests=1))]:
                if visit.resource is not None and visit.per_job == 1:
                    return solver.single_queue(source, visit, visit.resource)
        return solver.open_network(flows)

    def estimators(self, exact: Exact) -> Estimators:
        return estimators_of(self.layout, self.scenario, exact)


class Flow(NamedTuple):
    source: Source
    route: Route


class Waiting(NamedTuple):
    """How one kind of visit waits. Either figure is NaN if the formulas do not give it."""

    mean: float
    probability: float


@dataclass
class FlowSums:
    """Rates and mean numbers of some jobs, from which their metrics follow by Little's law."""

    arrival_rate: float = 0.0
    request_rate: float = 0.0
    delayed_rate: float = 0.0  # of the requests that wait
    waiting: float = 0.0
    present: float = 0.0

    def add(self, flow: Flow, waits: dict[Visit, Waiting]) -> None:
        self.arrival_rate += 1 / flow.source.mean_gap
        for visit in flow.route.visits:
            wait = waits.get(kind_of(visit), Waiting(0.0, 0.0))
            rate = visit.per_job / flow.source.mean_gap
            self.waiting += rate * wait.mean
            self.present += rate * (wait.mean + visit.service.mean)
            self.delayed_rate += rate * wait.probability
            if visit.resource is not None:
                self.request_rate += rate

    def metrics(self) -> Exact:
        found = {
            "time_in_system": self.present / self.arrival_rate,
            "time_in_queue": self.waiting / self.arrival_rate,
            "number_in_system": self.present,
            "number_in_queue": self.waiting,
            "throughput": self.arrival_rate,
            "probability_of_wait": self.delayed_rate / (self.request_rate or math.nan),
        }
        return {name: value for name, value in found.items() if not math.isnan(value)}


class Solver:
    """Solves the resources, and gathers their metrics in `of_resources`."""

    def __init__(self, scenario: PathwaysScenario) -> None:
        self.scenario = scenario
        self.units = {name: keys.most for name, keys in scenario.resources.items()}
        self.of_resources: Exact = {}

    def solve_as_queue(self, resource: str, load: float, **keys: Any) -> Solution:
        """Solve one resource, which is offered `load` units' worth of work that cannot be lost."""
        units = self.units[resource]
        if load >= units * (1 - 1e-12):
            raise Unstable(
                f"{resource} has a load of {load / units:.4g}, which is not below 1, so its queue "
                f"grows without end; raise resources.{resource}.units, or shorten its delays"
            )
        try:
            queue = QueueScenario(model="queue", servers=units, **keys)
            solution = solving.solve(resolve(queue), queue)
        except NoFormula as error:
            raise type(error)(f"{resource} is a queue, but {error}") from None
        except (InputError, ValueError):
            raise NoFormula(f"{resource} is a queue, but too large for a formula") from None
        self.add_resource(resource, solution.metrics)
        return solution

    def add_resource(self, resource: str, found: Exact, prefix: str = "") -> None:
        """Keep as a resource's the metrics of a station, which begin with `prefix`."""
        part = {name: found[prefix + name] for name in OF_A_RESOURCE if prefix + name in found}
        part["number_in_use"] = part["utilization"] * self.units[resource]
        for name, value in part.items():
            self.of_resources[f"resource.{resource}.{name}"] = value

    def solution(self, formula: str, of_system: Exact, of_pathways: dict[str, Exact]) -> Solution:
        metrics = dict(of_system)
        for pathway, part in of_pathways.items():
            metrics |= {f"pathway.{pathway}.{name}": value for name, value in part.items()}
        if self.units:
            in_use = [f"resource.{name}.number_in_use" for name in self.units]
            busy = sum(self.of_resources.get(name, 0.0) for name in in_use)
            metrics["utilization"] = busy / sum(self.units.values())
        return Solution(formula, metrics | self.of_resources)

    def single_queue(self, source: Source, visit: Visit, resource: Symbol) -> Solution:
        rate = source.mean_batch / source.mean_gap if source.mean_gap else math.inf
        room, patience = visit.waiting_room, visit.patience
        loses_jobs = room is not None or patience is not None
        # Jobs with no patience at all are lost as if there were no room to wait.
        never_waits = room is None and patience is not None and not patience.high
        if never_waits:
            room, patience = 0, None
        found = self.solve_as_queue(
            resource.name,
            load=0.0 if loses_jobs else rate * visit.service.mean,
            arrivals=source.times.distribution,
            batch=source.batch.distribution if source.batch else None,
            service=visit.service,
            patience=patience,
            capacity=None if room is None else self.units[resource.name] + room,
            target=self.scenario.target,
        )
        jobs = {name: found.metrics[name] for name in OF_JOBS if name in found.metrics}
        if never_waits or visit.rejects:
            lost = rename_loss(jobs, was_rejection=never_waits, is_rejection=visit.rejects)
            if never_waits:  # A request that gives up at once counts as one that was not granted.
                jobs["probability_of_wait"] = lost
                self.of_resources[f"resource.{resource.name}.probability_of_wait"] = lost
        return self.solution(found.formula, jobs, {source.pathway.name: jobs})

    def open_network(self, flows: list[Flow]) -> Solution:
        """Solve each resource by itself, as one may if it is met once or has the product form."""
        is_network = any(flow.route.most_requests > 1 for flow in flows)
        waits: dict[Visit, Waiting] = {}
        formulas = []
        for resource, rates in visit_rates(flows).items():
            if is_network:
                require_product_form(resource, list(rates))
            formulas.append(self.solve_station(resource, rates, waits))

        everyone, of_pathways = FlowSums(), {}
        for flow in flows:
            these = FlowSums()
            these.add(flow, waits)
            everyone.add(flow, waits)
            of_pathways[flow.source.pathway.name] = these.metrics()
        formula = "open Jackson network" if is_network else ", ".join(dict.fromkeys(formulas))
        return self.solution(formula or "M/G/∞", everyone.metrics(), of_pathways)

    def solve_station(self, resource: str, rates: Rates, waits: dict[Visit, Waiting]) -> str:
        """Solve a resource with a class for each kind of visit, and return the formula's name.

        How each kind waits is added to `waits`.
        """
        classes = {
            str(number): {
                "arrivals": Exponential(rate=rate),
                "service": visit.service,
                "priority": visit.priority,
            }
            for number, (visit, rate) in enumerate(rates.items())
        }
        least_urgent = max(visit.priority for visit in rates)
        urgent = [visit for visit in rates if visit.priority < least_urgent]
        preempts = any(visit.preempt for visit in urgent)
        if preempts and not all(visit.preempt for visit in urgent):
            raise NoFormula(f"at {resource}, only some of the urgent requests preempt")
        found = self.solve_as_queue(
            resource,
            load=sum(rate * visit.service.mean for visit, rate in rates.items()),
            classes=classes,
            discipline="priority" if urgent else "fifo",
            preemption="resume" if preempts else None,
        )
        if preempts:  # A queue's wait includes interruptions, and a request's does not.
            self.of_resources.pop(f"resource.{resource}.time_in_queue", None)
        for number, visit in enumerate(rates):
            waits[visit] = Waiting(
                mean=found.metrics.get(f"class.{number}.time_in_queue", math.nan),
                probability=found.metrics.get(f"class.{number}.probability_of_wait", math.nan),
            )
        return found.formula

    def closed_network(self, pathways: list[Pathway], routes: dict[str, Route]) -> Solution:
        pathway, route = pathways[0], routes[pathways[0].name]
        is_one_loop = [type(step) for step in pathway.steps] == [While]
        if len(pathways) > 1 or not is_one_loop or route.chance_of("never") != 1:
            raise NoFormula(
                "with no arrivals, the formulas need one pathway that is one endless loop"
            )
        if not route.visits or not all(visit.service.mean for visit in route.visits):
            raise NoFormula(f"the formulas need every delay of pathway {pathway.name} to take time")
        jobs = self.scenario.pathways[pathway.name].initial_jobs
        visits_to: defaultdict[Symbol | None, list[Visit]] = defaultdict(list)
        for visit in visits_made(route):
            visits_to[visit.resource].append(visit)
        stations = self.stations(visits_to, jobs)
        try:
            network = NetworkScenario(model="network", stations=stations)
        except ValueError:
            raise NoFormula("it is a closed network, but too large for a formula") from None

        found = solving.solve(resolve(network), network)
        for resource in sorted(filter(None, visits_to), key=lambda symbol: symbol.index):
            self.add_resource(resource.name, found.metrics, f"station.{station_name(resource)}.")
        part = {"number_in_system": jobs, "number_in_queue": found.metrics["number_in_queue"]}
        return self.solution(found.formula, part, {pathway.name: part})

    def stations(self, visits_to: dict[Symbol | None, list[Visit]], jobs: int) -> dict[str, Any]:
        """Return a closed network's stations: one for each resource, and one for all bare delays.

        Only how often each is visited matters, so a job may go anywhere next with those chances.
        """
        per_turn = {
            resource: sum(visit.per_job for visit in visits)
            for resource, visits in visits_to.items()
        }
        total = sum(per_turn.values())
        routing = {station_name(resource): count / total for resource, count in per_turn.items()}
        stations: dict[str, Any] = {}
        for resource, visits in visits_to.items():
            if resource is not None:
                require_product_form(resource.name, visits)
            work = sum(visit.per_job * visit.service.mean for visit in visits)
            stations[station_name(resource)] = {
                "servers": jobs if resource is None else self.units[resource.name],
                "service": Exponential(mean=work / per_turn[resource]),
                "routing": routing,
                "initial_jobs": 0 if stations else jobs,
            }
        return stations


def station_name(resource: Symbol | None) -> str:
    return str(resource.index) if resource else "None"


def kind_of(visit: Visit) -> Visit:
    """Return what visits have in common if they differ only in how often they are made."""
    return replace(visit, per_job=1)


def visits_made(route: Route) -> list[Visit]:
    """Return the visits of a route through a network, in which no job may be lost."""
    if any(visit.patience or visit.waiting_room is not None for visit in route.visits):
        raise NoFormula("jobs that give up or are turned away have formulas only at a single queue")
    return [visit for visit in route.visits if visit.per_job]


def visit_rates(flows: list[Flow]) -> dict[str, Rates]:
    """Return the rates of the visits to each resource, which must come from Poisson arrivals."""
    rates: defaultdict[str, Rates] = defaultdict(lambda: defaultdict(float))
    for source, route in flows:
        require_poisson(source.times.key, source.times.distribution)
        if source.batch:
            raise NoFormula(f"no formula here takes account of {source.batch.key} in a network")
        for visit in visits_made(route):
            if visit.resource is not None:
                rates[visit.resource.name][kind_of(visit)] += visit.per_job / source.mean_gap
    return rates


def require_product_form(resource: str, visits: list[Visit]) -> None:
    means = [visit.service.mean for visit in visits]
    are_exponential = all(is_exponential(visit.service) for visit in visits)
    have_one_mean = math.isclose(min(means), max(means), rel_tol=1e-12)
    priorities = {visit.priority for visit in visits}
    if not (are_exponential and have_one_mean) or len(priorities) > 1:
        raise NoFormula(
            "in a network, the formulas need every hold of a resource to have one priority "
            f"and one exponential time, and those of {resource} do not"
        )


def rename_loss(jobs: Exact, was_rejection: bool, is_rejection: bool) -> float:
    """Give the share of jobs that a station loses the outcome that the steps give them."""
    names = {True: "probability_of_rejection", False: "probability_of_abandonment"}
    lost = jobs.pop(names[was_rejection], 0.0)
    for stale in names[not was_rejection], "time_in_queue.abandoned", "time_in_queue.all":
        jobs.pop(stale, None)
    jobs[names[is_rejection]] = lost
    return lost
