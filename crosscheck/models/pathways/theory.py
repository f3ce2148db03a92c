"""Exact values for pathways that are plainly a queue or a network, from the formulas for those."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from crosscheck.errors import InputError, NoFormula, Unstable
from crosscheck.models.base.theory import Solution, Understood
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout, Source
from crosscheck.models.pathways.routes import Reader, Route, Visit
from crosscheck.models.queueing.keys import NetworkScenario, QueueScenario
from crosscheck.models.queueing.resolving import resolve
from crosscheck.models.queueing.theory import solving
from crosscheck.streams import Exponential
from crosscheck.streams.properties import is_exponential, require_poisson, require_random

UNDERSTOOD = Understood(
    *("close_at", "close_after", "stop_at", "run_until_close", "warmup", "job_limit"),
    *("target", "periods", "length", "count", "time_unit", "clock_start"),
    *("inputs", "variables", "resources", "units", "pathways", "steps"),
    *("arrivals", "batch", "initial_jobs"),
)
OF_JOBS = (
    *("time_in_system", "time_in_queue", "time_in_queue.abandoned", "time_in_queue.all"),
    *("number_in_system", "number_in_queue", "throughput", "served_within_target"),
    *("probability_of_wait", "probability_of_rejection", "probability_of_abandonment"),
)
OF_A_RESOURCE = ("utilization", "number_in_queue", "probability_of_wait", "time_in_queue")

Exact = dict[str, float]


def solve(layout: Layout, scenario: PathwaysScenario) -> Solution:
    """Return the long-run metrics with the door left open, or raise NoFormula or Unstable."""
    UNDERSTOOD.require(scenario)
    for source in layout.sources:
        for stream in filter(None, (source.times, source.batch)):
            require_random(stream.key, stream.distribution)
    routes = {
        name: Reader(scenario, name).block(steps)
        for (name, keys), steps in zip(scenario.pathways.items(), layout.steps, strict=True)
        if keys.arrivals or keys.initial_jobs
    }
    solver = Solver(scenario)
    if not layout.sources:
        return solver.closed(layout, routes)
    if any(route.exits.get("never") for route in routes.values()):
        raise NoFormula("some jobs never end, and no formula here mixes them with arrivals")
    names = list(scenario.pathways)
    sources = {names[source.pathway]: source for source in layout.sources}
    match [(name, routes[name].visits) for name in sources]:
        case [(name, [visit])] if (
            visit.resource is not None and visit.times == 1 == routes[name].most
        ):
            return solver.queue(name, sources[name], visit)
    return solver.network({name: (source, routes[name]) for name, source in sources.items()})


class Solver:
    def __init__(self, scenario: PathwaysScenario) -> None:
        self.scenario = scenario
        self.names = list(scenario.resources)
        self.units = [keys.most for keys in scenario.resources.values()]
        self.exact: Exact = {}

    def as_queue(self, place: int, load: float, **keys: Any) -> Solution:
        """Solve one resource, which is offered `load` units' worth of work that cannot be lost."""
        name, units = self.names[place], self.units[place]
        if load >= units * (1 - 1e-12):
            raise Unstable(
                f"{name} has a load of {load / units:.4g}, which is not below 1, so its queue "
                f"grows without end; raise resources.{name}.units, or shorten its delays"
            )
        try:
            queue = QueueScenario(model="queue", servers=units, **keys)
            solution = solving.solve(resolve(queue), queue)
        except NoFormula as error:
            raise type(error)(f"{name} is a queue, but {error}") from None
        except (InputError, ValueError):
            raise NoFormula(f"{name} is a queue, but too large for a formula") from None
        self.add_resource(place, solution.metrics, "")
        return solution

    def add_resource(self, place: int, found: Exact, prefix: str) -> None:
        part = {name: found[prefix + name] for name in OF_A_RESOURCE if prefix + name in found}
        part["number_in_use"] = part["utilization"] * self.units[place]
        self.exact |= {f"resource.{self.names[place]}.{name}": v for name, v in part.items()}

    def solution(self, formula: str, jobs: dict[str, Exact]) -> Solution:
        """Put the metrics of `jobs`, by their prefixes, before those of the resources."""
        metrics = {prefix + name: v for prefix, part in jobs.items() for name, v in part.items()}
        if self.names:
            busy = [self.exact.get(f"resource.{name}.number_in_use", 0.0) for name in self.names]
            metrics["utilization"] = sum(busy) / sum(self.units)
        return Solution(formula, metrics | self.exact)

    def queue(self, name: str, source: Source, visit: Visit) -> Solution:
        place = visit.resource or 0
        is_lossy = visit.patience or visit.places is not None
        rate = source.mean_batch / source.mean_gap if source.mean_gap else math.inf
        # Jobs with no patience at all are lost as if there were no room to wait.
        is_curt = visit.places is None and visit.patience is not None and not visit.patience.high
        places = 0 if is_curt else visit.places
        found = self.as_queue(
            place,
            0.0 if is_lossy else rate * visit.service.mean,
            arrivals=source.times.distribution,
            batch=source.batch and source.batch.distribution,
            service=visit.service,
            patience=None if is_curt else visit.patience,
            capacity=None if places is None else self.units[place] + places,
            target=self.scenario.target,
        )
        part = {metric: found.metrics[metric] for metric in OF_JOBS if metric in found.metrics}
        if is_curt or visit.rejects:
            ways = ["probability_of_abandonment", "probability_of_rejection"]
            lost = part.pop(ways[is_curt], 0.0)
            for stale in ways[not is_curt], "time_in_queue.abandoned", "time_in_queue.all":
                part.pop(stale, None)
            part[ways[visit.rejects]] = lost
            if is_curt:
                asked = f"resource.{self.names[place]}.probability_of_wait"
                part["probability_of_wait"] = self.exact[asked] = lost
        return self.solution(found.formula, {"": part, f"pathway.{name}.": part})

    def network(self, flows: dict[str, tuple[Source, Route]]) -> Solution:
        """Solve each resource by itself, as one may if it is met once or has the product form."""
        rates: defaultdict[int, dict[Visit, float]] = defaultdict(lambda: defaultdict(float))
        for source, route in flows.values():
            require_poisson(source.times.key, source.times.distribution)
            if source.batch:
                raise NoFormula(f"no formula here takes account of {source.batch.key} in a network")
            for visit in losing_none(route.visits):
                if visit.resource is not None:
                    rates[visit.resource][replace(visit, times=1)] += visit.times / source.mean_gap
        is_network = any(route.most > 1 for _, route in flows.values())
        waits: dict[Visit, tuple[float, float]] = {}  # the mean, and the chance of any or NaN
        formulas = []
        for place, kinds in rates.items():
            if is_network:
                self.require_product_form(place, list(kinds))
            formulas.append(self.station(place, kinds, waits))

        sums: defaultdict[str, Exact] = defaultdict(lambda: defaultdict(float))
        for name, (source, route) in flows.items():
            for part in sums[""], sums[f"pathway.{name}."]:
                part["jobs"] += 1 / source.mean_gap
                for visit in route.visits:
                    wait, chance = waits.get(replace(visit, times=1), (0.0, 0.0))
                    rate = visit.times / source.mean_gap
                    part["waiting"] += rate * wait
                    part["present"] += rate * (wait + visit.service.mean)
                    part["delayed"] += rate * chance
                    part["requests"] += rate * (visit.resource is not None)
        formula = "open Jackson network" if is_network else ", ".join(dict.fromkeys(formulas))
        return self.solution(formula or "M/G/∞", {key: of_flow(part) for key, part in sums.items()})

    def station(
        self, place: int, rates: dict[Visit, float], waits: dict[Visit, tuple[float, float]]
    ) -> str:
        """Solve a resource with a class for each kind of visit, and add their `waits`."""
        classes = {
            str(number): {
                "arrivals": Exponential(rate=rate),
                "service": visit.service,
                "priority": visit.priority,
            }
            for number, (visit, rate) in enumerate(rates.items())
        }
        last = max(visit.priority for visit in rates)
        urgent = {visit.preempt for visit in rates if visit.priority < last}
        if len(urgent) > 1:
            raise NoFormula(f"at {self.names[place]}, only some of the urgent requests preempt")
        found = self.as_queue(
            place,
            sum(rate * visit.service.mean for visit, rate in rates.items()),
            classes=classes,
            discipline="priority" if urgent else "fifo",
            preemption="resume" if True in urgent else None,
        )
        if True in urgent:  # A queue's wait includes interruptions, and a request's does not.
            self.exact.pop(f"resource.{self.names[place]}.time_in_queue", None)
        for number, visit in enumerate(rates):
            wait, chance = (
                found.metrics.get(f"class.{number}.{metric}", math.nan)
                for metric in ("time_in_queue", "probability_of_wait")
            )
            waits[visit] = wait, chance
        return found.formula

    def require_product_form(self, place: int, visits: list[Visit]) -> None:
        means = [visit.service.mean for visit in visits]
        if not (
            all(is_exponential(visit.service) for visit in visits)
            and math.isclose(min(means), max(means), rel_tol=1e-12)
            and len({visit.priority for visit in visits}) == 1
        ):
            raise NoFormula(
                "in a network, the formulas need every hold of a resource to have one priority "
                f"and one exponential time, and those of {self.names[place]} do not"
            )

    def closed(self, layout: Layout, routes: dict[str, Route]) -> Solution:
        (name, route), *others = routes.items()
        steps = layout.steps[list(self.scenario.pathways).index(name)]
        if others or [step[0] for step in steps] != ["while"] or route.exits.get("never") != 1:
            raise NoFormula(
                "with no arrivals, the formulas need one pathway that is one endless loop"
            )
        if not route.visits or not all(visit.service.mean for visit in route.visits):
            raise NoFormula(f"the formulas need every delay of pathway {name} to take time")
        jobs = self.scenario.pathways[name].initial_jobs
        visits: defaultdict[int | None, list[Visit]] = defaultdict(list)
        for visit in losing_none(route.visits):
            visits[visit.resource].append(visit)
        # Only how often each is visited matters, so a job may go anywhere next with those chances.
        weights = {str(place): sum(v.times for v in made) for place, made in visits.items()}
        routing = {key: weight / sum(weights.values()) for key, weight in weights.items()}
        stations: dict[str, Any] = {}
        for place, made in visits.items():
            if place is not None:
                self.require_product_form(place, made)
            mean = sum(visit.times * visit.service.mean for visit in made) / weights[str(place)]
            stations[str(place)] = {
                "servers": jobs if place is None else self.units[place],
                "service": Exponential(mean=mean),
                "routing": routing,
                "initial_jobs": 0 if stations else jobs,
            }
        try:
            network = NetworkScenario(model="network", stations=stations)
        except ValueError:
            raise NoFormula("it is a closed network, but too large for a formula") from None
        found = solving.solve(resolve(network), network)
        for place in visits.keys() - {None}:
            self.add_resource(place or 0, found.metrics, f"station.{place}.")
        part = {"number_in_system": jobs, "number_in_queue": found.metrics["number_in_queue"]}
        return self.solution(found.formula, {"": part, f"pathway.{name}.": part})


def losing_none(visits: list[Visit]) -> list[Visit]:
    if any(visit.patience or visit.places is not None for visit in visits):
        raise NoFormula("jobs that give up or are turned away have formulas only at a single queue")
    return [visit for visit in visits if visit.times]


def of_flow(sums: Exact) -> Exact:
    """Return the metrics of jobs from their rates and mean numbers, by Little's law."""
    found = {
        "time_in_system": sums["present"] / sums["jobs"],
        "time_in_queue": sums["waiting"] / sums["jobs"],
        "number_in_system": sums["present"],
        "number_in_queue": sums["waiting"],
        "throughput": sums["jobs"],
        "probability_of_wait": sums["delayed"] / (sums["requests"] or math.nan),
    }
    return {name: value for name, value in found.items() if not math.isnan(value)}
