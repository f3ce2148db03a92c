"""What a point costs and achieves: by theory, or by simulation on common random numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from crosscheck.errors import InputError, NoFormula, Unstable
from crosscheck.statistics.estimates import Estimate, estimate_of
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.goal import Goal, server_time
from crosscheck.studies.optimization.recounting import Recount
from crosscheck.studies.optimization.replicating import Replications
from crosscheck.studies.optimization.requirements import (
    Outcome,
    Requirement,
    expand_metric,
    judge,
)
from crosscheck.studies.optimization.space import Point, Space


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

    def lacking(self, goal: Goal) -> list[str]:
        """Return the goal's metrics that have no value."""
        outcomes = self.outcomes.values()
        names = [each.requirement.metric for each in outcomes if not math.isfinite(each.slack)]
        if goal.minimize and self.cost.mean is None:
            names.append(goal.minimize)
        return names

    @property
    def met(self) -> bool:
        return all(outcome.met for outcome in self.outcomes.values())

    @classmethod
    def of(cls, cost: Estimate, outcomes: list[Outcome], replications: int) -> Self:
        return cls(cost, {outcome.requirement: outcome for outcome in outcomes}, replications)


class Evaluator(ABC):
    """Evaluates points at levels of effort. Level K has `replications[K]` replications."""

    def __init__(self, subjects: Subjects, goal: Goal, replications: list[int]) -> None:
        self.subjects = subjects
        self.goal = goal
        self.replications = replications
        self.top_level = len(replications) - 1
        self.evaluations: dict[tuple[Point, int], Evaluation | None] = {}
        self.lacking: list[str] = []  # the fewest metrics without a value, at any point with some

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
        evaluation = self._evaluate(point, subject, self.replications[level])
        if evaluation and (lacking := evaluation.lacking(self.goal)):
            self.lacking = min(self.lacking or lacking, lacking, key=len)
            evaluation = None
        self.evaluations[point, level] = evaluation
        return evaluation

    def cost_margin(self, point: Point, other: Point, level: int) -> float:
        """Return the margin of error of the difference between two points' costs."""
        both = self.evaluate(point, level), self.evaluate(other, level)
        margins = [evaluation.cost.margin or 0.0 for evaluation in both if evaluation]
        return math.hypot(*margins)

    @abstractmethod
    def _evaluate(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> Evaluation | None:
        """Return None if the point cannot be evaluated."""


class TheoryEvaluator(Evaluator):
    """Evaluates the long run exactly, at a single level."""

    def __init__(self, subjects: Subjects, goal: Goal) -> None:
        super().__init__(subjects, goal, replications=[1])
        # This holds while every point that was evaluated has a formula or is overloaded.
        self.covers_all = True

    def _evaluate(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> Evaluation | None:
        try:
            exact = subject.model.theory.solve().metrics
        except Unstable:
            return None
        except NoFormula:
            self.covers_all = False
            return None
        for requirement in self.goal.requirements:
            if not expand_metric(requirement.metric, exact):
                self.covers_all = False
        metrics = {name: Estimate(value, value, value, 1) for name, value in exact.items()}
        cost = self.goal.cost(subject.model, metrics)
        return Evaluation.of(cost, judge(self.goal.requirements, metrics), replications)


class SimulationEvaluator(Evaluator):
    """Gives every point the same replications, as far as it gets any."""

    def __init__(
        self, subjects: Subjects, goal: Goal, replications: list[int], on_work: Callable[[], None]
    ) -> None:
        super().__init__(subjects, goal, replications)
        self.on_work = on_work
        self.runs: dict[Point, Replications] = {}  # of each scenario as it is written
        self.recounts: dict[Point, Recount] = {}

    @property
    def points_tried(self) -> int:
        return len(self.runs)

    @property
    def replications_run(self) -> int:
        variants = [runs for each in self.recounts.values() for runs in each.variants.values()]
        return sum(runs.count for runs in [*self.runs.values(), *variants])

    def cost_margin(self, point: Point, other: Point, level: int) -> float:
        count = self.replications[level]
        name = self.goal.minimize or ""
        if name not in self.runs[point].values:  # A percentile has no value in one replication.
            return super().cost_margin(point, other, level)
        differences = self.runs[point].values[name][:count] - self.runs[other].values[name][:count]
        return estimate_of(differences.tolist()).margin or 0.0

    def _evaluate(
        self, point: Point, subject: ScenarioSubject, replications: int
    ) -> Evaluation | None:
        if point not in self.runs:
            self.runs[point] = Replications(subject, self._is_cost, self.on_work)
            self.recounts[point] = Recount(subject, self.goal, self.on_work)
        runs = self.runs[point]
        try:
            runs.extend_to(replications)
            cost, outcomes = self.recounts[point].judge(runs.estimates, replications)
        except InputError as error:
            self.subjects.refuse(point, error)
            return None
        return Evaluation.of(cost, outcomes, replications)

    def _is_cost(self, name: str) -> bool:
        return name == self.goal.minimize
