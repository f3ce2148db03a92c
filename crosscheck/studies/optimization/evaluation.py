"""What a point costs and achieves: by theory, or by simulation on common random numbers."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crosscheck.errors import InputError, NoFormula, Unstable
from crosscheck.models import Model
from crosscheck.statistics.estimates import Estimate, estimate_of
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.experiments.sums import ExperimentSums
from crosscheck.studies.optimization.requirements import (
    NO_ESTIMATE,
    Outcome,
    Requirement,
    expand_metric,
    judge,
)
from crosscheck.studies.optimization.space import Point, Space

CHUNK_SIZE = 256  # replications at once, between which progress is shown


@dataclass(frozen=True)
class Goal:
    """The requirements to meet, and the cost: the metric to `minimize`, or else server time."""

    requirements: list[Requirement]
    minimize: str | None

    @property
    def metrics(self) -> list[str]:
        """Every metric that the goal names."""
        required = [requirement.metric for requirement in self.requirements]
        return required if self.minimize is None else [*required, self.minimize]

    def cost(self, model: Model[Any], metrics: Mapping[str, Estimate]) -> Estimate:
        if self.minimize is None:
            time = server_time(model)
            return Estimate(time, time, time, 0)
        return metrics.get(self.minimize, NO_ESTIMATE)


def server_time(model: Model[Any]) -> float:
    """Return the time on duty until work stops coming. A shift that begins later counts in full.

    If the keys fix no such time, it is that of one round of shifts, or of one unit of time.
    Unlimited servers cost nothing.
    """
    rosters = model.views.rosters().values()
    cycles = [sum(length for _, length in roster) for roster in rosters]
    longest_cycle = max(filter(math.isfinite, cycles), default=1.0)
    horizon = model.length.fixed_horizon() or longest_cycle
    total = 0.0
    for roster, cycle in zip(rosters, cycles, strict=True):
        whole_cycles, remainder = divmod(horizon, cycle)
        start = 0.0
        for servers, length in roster:
            if start >= horizon:
                on_duty = length
            else:
                on_duty = min(length, max(remainder - start, 0.0))
                if whole_cycles:  # An endless shift has none, and 0 times infinity is NaN.
                    on_duty += whole_cycles * length
            if servers < math.inf:
                total += servers * on_duty
            start += length
    return total


class Subjects:
    """Makes what runs each point, once, and remembers the points that cannot be run."""

    def __init__(self, space: Space, make: Callable[[dict[str, Any]], ScenarioSubject]) -> None:
        self.space = space
        self.make = make
        self.made: dict[Point, ScenarioSubject | None] = {}
        self.first_refusal: InputError | None = None  # to report if no point can be run

    def at(self, point: Point) -> ScenarioSubject | None:
        """Return None for a point that is refused, as an (s, S) policy with s above S is."""
        if point not in self.made:
            try:
                self.made[point] = self.make(self.space.settings(point))
            except InputError as error:
                self.refuse(point, error)
        return self.made[point]

    def refuse(self, point: Point, error: InputError) -> None:
        self.made[point] = None
        self.first_refusal = self.first_refusal or error


@dataclass(frozen=True)
class Evaluation:
    """A point as so many replications show it."""

    cost: Estimate
    outcomes: dict[Requirement, Outcome]
    replications: int

    @property
    def mean_cost(self) -> float:
        return self.cost.mean or 0.0


class Evaluator(ABC):
    """Evaluates points at levels of effort. Level K has `replications[K]` replications."""

    def __init__(self, subjects: Subjects, goal: Goal, replications: list[int]) -> None:
        self.subjects = subjects
        self.goal = goal
        self.replications = replications
        self.top_level = len(replications) - 1
        self.evaluations: dict[tuple[Point, int], Evaluation | None] = {}

    def known_cost(self, point: Point) -> float | None:
        """Return the cost if it takes no run to work out, as server time does not."""
        if self.goal.minimize:
            return None
        subject = self.subjects.at(point)
        return None if subject is None else server_time(subject.model)

    def evaluate(self, point: Point, level: int) -> Evaluation | None:
        """Return None for a point that cannot be run, or that lacks a metric which is asked for."""
        subject = self.subjects.at(point)
        if subject is None:
            return None
        if (point, level) in self.evaluations:
            return self.evaluations[point, level]
        # Replications add up, so the lower levels must be read off first.
        if level and self.evaluate(point, level - 1) is None:
            return None
        replications = self.replications[level]
        metrics = self._estimate_metrics(point, subject, replications)
        cost = self.goal.cost(subject.model, metrics)
        outcomes = {each.requirement: each for each in judge(self.goal.requirements, metrics)}
        has_values = all(math.isfinite(outcome.slack) for outcome in outcomes.values())
        is_complete = metrics and has_values and cost.mean is not None
        evaluation = Evaluation(cost, outcomes, replications) if is_complete else None
        self.evaluations[point, level] = evaluation
        return evaluation

    def cost_margin(self, point: Point, other: Point, level: int) -> float:
        """Return the margin of error of the difference between two points' costs."""
        both = self.evaluate(point, level), self.evaluate(other, level)
        margins = [evaluation.cost.margin or 0.0 for evaluation in both if evaluation]
        return math.hypot(*margins)

    @abstractmethod
    def _estimate_metrics(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> dict[str, Estimate]:
        """Return a point's metrics, or none at all if it cannot be evaluated."""


class TheoryEvaluator(Evaluator):
    """Evaluates the long run exactly, at a single level."""

    def __init__(self, subjects: Subjects, goal: Goal) -> None:
        super().__init__(subjects, goal, replications=[1])
        # This holds while every point that was evaluated has a formula or is overloaded.
        self.covers_all = True

    def _estimate_metrics(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> dict[str, Estimate]:
        try:
            exact = subject.model.theory.solve().metrics
        except Unstable:
            return {}
        except NoFormula:
            self.covers_all = False
            return {}
        for requirement in self.goal.requirements:
            if not expand_metric(requirement.metric, exact):
                self.covers_all = False
        return {name: Estimate(value, value, value, 1) for name, value in exact.items()}


class SimulationEvaluator(Evaluator):
    """Gives every point the same replications, as far as it gets any."""

    def __init__(
        self, subjects: Subjects, goal: Goal, replications: list[int], on_work: Callable[[], None]
    ) -> None:
        super().__init__(subjects, goal, replications)
        self.on_work = on_work
        self.sums: dict[Point, ExperimentSums] = {}
        # The cost in each replication, for paired differences.
        self.costs: defaultdict[Point, list[float]] = defaultdict(list)

    @property
    def points_tried(self) -> int:
        return len(self.sums)

    @property
    def replications_run(self) -> int:
        return sum(sums.baseline.rows_done for sums in self.sums.values())

    def cost_margin(self, point: Point, other: Point, level: int) -> float:
        count = self.replications[level]
        costs, other_costs = self.costs[point][:count], self.costs[other][:count]
        if not costs or len(costs) != len(other_costs):
            return super().cost_margin(point, other, level)
        differences = np.subtract(costs, other_costs)
        return estimate_of(differences.tolist()).margin or 0.0

    def _estimate_metrics(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> dict[str, Estimate]:
        all_sums = self.sums.setdefault(point, ExperimentSums(subject.plan, [subject.groups], 0))
        sums = all_sums.baseline
        try:
            if subject.auto_warmup and not sums.rows_done:
                subject.prepare(0)
            while sums.rows_done < replications:
                count = min(replications - sums.rows_done, CHUNK_SIZE)
                chunk = subject.simulate(sums.rows_done, count, lambda _: self.on_work())
                all_sums.add(0, chunk)
                if self.goal.minimize in chunk.names:
                    column = chunk.names.index(self.goal.minimize)
                    self.costs[point] += chunk.rows[:, column].tolist()
                self.on_work()
        except InputError as error:
            self.subjects.refuse(point, error)
            return {}
        sums.update_percentiles()
        return sums.estimates({})
