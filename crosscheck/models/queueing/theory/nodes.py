"""A station as the formulas see it: who comes, and which of its features matter."""

import math
from dataclasses import dataclass
from functools import cached_property

from crosscheck.errors import NoFormula
from crosscheck.models.queueing.layout import Layout, Route, Station
from crosscheck.models.queueing.theory.traffic import Rates, describe_station
from crosscheck.streams import Distribution
from crosscheck.streams.properties import is_exponential, second_moment

# The features that some formula covers, in the words that a refusal uses for them.
CAPACITY = "a capacity"
BALKING = "balking"
PATIENCE = "patience"
FEEDBACK = "feedback"
PREEMPTIVE_RESUME = 'preemption = "resume"'


@dataclass(frozen=True)
class ClassAtNode:
    """The jobs of one class at one station."""

    job_class: int
    visit_rate: float  # those fed back included, and as if nobody were lost
    feedback: float  # the probability of coming straight back after a service
    service: Distribution  # of the work, which is the time that a server of speed 1 takes
    speed: float
    patience: Distribution | None
    priority: float

    @property
    def arrival_rate(self) -> float:
        """The rate of the visits that are not fed back."""
        return self.visit_rate * (1 - self.feedback)

    @property
    def mean_service(self) -> float:
        return self.service.mean / self.speed

    @property
    def second_moment_of_service(self) -> float:
        return second_moment(self.service) / self.speed**2

    @property
    def load(self) -> float:
        """The offered load: the mean number of servers that these visits would keep busy."""
        return self.visit_rate * self.mean_service


@dataclass(frozen=True)
class Node:
    """A station, with the classes that visit it.

    Several methods take `most_jobs`, the most that can be present at once. In a closed system that
    can make a feature harmless: a capacity of 10 never acts on a population of 8.
    """

    station: Station
    classes: list[ClassAtNode]
    target: float | None  # the wait that counts as good service

    @property
    def servers(self) -> int:
        return self.station.servers

    @property
    def capacity(self) -> float:
        return self.station.keys.capacity or math.inf

    @property
    def kendall_size(self) -> str:
        """The servers and any capacity in Kendall's notation, such as "3", "3/10" or "inf"."""
        servers = "inf" if self.station.unlimited else str(self.servers)
        return f"{servers}/{self.capacity}" if self.capacity < math.inf else servers

    @property
    def balking(self) -> list[float]:
        """The probabilities of balking by the length of the queue, or none if all are 0."""
        probabilities = self.station.keys.balking or []
        return probabilities if any(probabilities) else []

    @cached_property
    def load(self) -> float:
        return math.fsum(jobs.load for jobs in self.classes)

    @cached_property
    def discipline(self) -> str:
        """The station's discipline, or "fifo" where it cannot make a difference."""
        if self.station.unlimited:
            return "fifo"
        discipline = self.station.keys.discipline
        priorities = {jobs.priority for jobs in self.classes}
        if discipline == "priority" and len(priorities) == 1:
            return "fifo"
        return discipline

    @property
    def has_blind_order(self) -> bool:
        """Whether the order of service ignores class and work, so that the means are FIFO's."""
        return self.discipline in ("fifo", "lifo", "random")

    @property
    def preempts(self) -> bool:
        return self.discipline == "priority" and self.station.keys.preemption is not None

    @property
    def is_processor_sharing(self) -> bool:
        return self.discipline == "processor_sharing"

    @property
    def is_insensitive(self) -> bool:
        """Whether only the mean of the service matters, if no job is lost."""
        return self.is_processor_sharing or self.station.unlimited

    @property
    def has_feedback(self) -> bool:
        return any(jobs.feedback for jobs in self.classes)

    @cached_property
    def has_one_exponential_service(self) -> bool:
        """Whether the service of every class is exponential, with the same mean."""
        means = [jobs.mean_service for jobs in self.classes]
        same_mean = math.isclose(min(means), max(means), rel_tol=1e-14)
        return same_mean and all(is_exponential(jobs.service) for jobs in self.classes)

    def never_queues(self, most_jobs: float = math.inf) -> bool:
        """Say whether every job that is admitted has a server to itself."""
        enough_servers = min(most_jobs, self.capacity) <= self.station.most_served
        return enough_servers and self.discipline != "class_sharing"

    def feature_beyond(self, *covered: str, most_jobs: float = math.inf) -> str:
        """Name a feature that acts here and is not among the `covered`, or return ""."""
        keys = self.station.keys
        can_queue = not self.never_queues(most_jobs)
        features = {
            "shifts": len({shift.servers for shift in keys.shifts}) > 1,
            "unequal speeds": len(set(self.station.speeds)) > 1,
            CAPACITY: self.capacity < most_jobs,
            BALKING: can_queue and self.balking,
            PATIENCE: can_queue and any(jobs.patience for jobs in self.classes),
            FEEDBACK: self.has_feedback,
            f'preemption = "{keys.preemption}"': self.preempts and most_jobs > self.servers,
        }
        for name, acts in features.items():
            if acts and name not in covered:
                return name
        return ""

    def require_only(self, *covered: str, beside: str = "") -> None:
        """Raise NoFormula if any feature acts here other than the `covered` ones.

        If the feature is only a problem in combination, `beside` names the other half.
        """
        if feature := self.feature_beyond(*covered):
            raise self.no_formula(f"{beside} as well as {feature}" if beside else feature)

    def non_markovian_feature(self) -> str:
        """Name what keeps the number present from being a Markov chain, or return ""."""
        if not self.has_blind_order:
            return f'discipline = "{self.discipline}"'
        if not all(is_exponential(jobs.service) for jobs in self.classes):
            return "service that is not exponential"
        if not self.has_one_exponential_service:
            return "service that differs by class"
        return ""

    def no_formula(self, features: str) -> NoFormula:
        station = describe_station(self.station)
        return NoFormula(f"no exact formula is known here: {station} has {features}")


def build_nodes(layout: Layout, rates: Rates, target: float | None) -> dict[int, Node]:
    """Return a node for each station that is visited, by the station's index."""
    nodes: dict[int, Node] = {}
    for (index, job_class), visit_rate in sorted(rates.items()):
        station = layout.stations[index]
        treatment = station.treatments[job_class]
        assert treatment.service is not None
        jobs = ClassAtNode(
            job_class=job_class,
            visit_rate=visit_rate,
            feedback=probability_of_move(treatment.route, index),
            service=treatment.service.distribution,
            speed=station.speeds[0],
            patience=treatment.patience.distribution if treatment.patience else None,
            priority=treatment.priority,
        )
        if index not in nodes:
            nodes[index] = Node(station, [], target)
        nodes[index].classes.append(jobs)
    return nodes


def probability_of_move(route: Route | None, destination: int) -> float:
    if route is None or route.uniforms is None:
        return 0.0
    choices = zip(route.stations, route.probabilities, strict=True)
    return sum(probability for station, probability in choices if station == destination)
