"""What a point costs and achieves: by theory, or by simulation on common random numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crosscheck.errors import InputError, NoFormula, Unstable
from crosscheck.models import Model
from crosscheck.statistics.estimates import Estimate, estimate_of
from crosscheck.studies.experiments.ledger import Ledger
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.requirements import Outcome, Requirement, outcomes
from crosscheck.studies.optimization.space import Point, Space

CHUNK = 256  # replications at once, between which progress is shown


@dataclass(frozen=True)
class Goal:
    """The cost is the metric to `minimize`, or else server time."""

    requirements: list[Requirement]
    minimize: str | None

    def cost(self, model: Model[Any], metrics: Mapping[str, Estimate]) -> Estimate:
        if self.minimize is None:
            time = server_time(model)
            return Estimate(time, time, time, 0)
        return metrics.get(self.minimize, Estimate(None, None, None, 0))


@dataclass(frozen=True)
class Reading:
    """A point as so many replications show it."""

    cost: Estimate
    outcomes: dict[Requirement, Outcome]
    replications: int


def server_time(model: Model[Any]) -> float:
    """Return the time on duty until work stops coming. A shift that begins later counts in full.

    If the keys fix no such time, it is that of one round of shifts, or of one unit of time.
    """
    rosters = model.views.rosters().values()
    rounds = [sum(length for _, length in roster) for roster in rosters]
    horizon = model.length.fixed_horizon() or max(filter(math.isfinite, rounds), default=1.0)
    total = 0.0
    for roster, cycle in zip(rosters, rounds, strict=True):
        repeats, rest = divmod(horizon, cycle)
        start = 0.0
        for servers, length in roster:
            part = min(length, max(rest - start, 0.0))
            hours = length if start >= horizon else part + (repeats * length if repeats else 0.0)
            total += servers * hours if servers < math.inf else 0.0
            start += length
    return total


class Judge(ABC):
    """Reads points at levels of effort, of which `sizes` gives the replications."""

    sizes: Sequence[int]

    def __init__(self, space: Space, goal: Goal, make: Callable[[dict[str, Any]], ScenarioSubject]):
        self.space = space
        self.goal = goal
        self.make = make
        self.subjects: dict[Point, ScenarioSubject | None] = {}
        self.readings: dict[tuple[Point, int], Reading | None] = {}
        self.refusal: InputError | None = None  # the first, for when no point can be run

    def subject(self, point: Point) -> ScenarioSubject | None:
        """Return what runs a point, or None if it is refused, as a policy with s above S is."""
        if point not in self.subjects:
            try:
                self.subjects[point] = self.make(self.space.settings(point))
            except InputError as error:
                self.refuse(point, error)
        return self.subjects[point]

    def refuse(self, point: Point, error: InputError) -> None:
        self.subjects[point], self.refusal = None, self.refusal or error

    def known_cost(self, point: Point) -> float | None:
        """Return a cost that takes no run to work out."""
        subject = None if self.goal.minimize else self.subject(point)
        return None if subject is None else server_time(subject.model)

    def read(self, point: Point, level: int) -> Reading | None:
        """Return None for a point that cannot be run, or that lacks a metric which is asked for."""
        if (subject := self.subject(point)) is None:
            return None
        if (point, level) not in self.readings:
            if level and self.read(point, level - 1) is None:
                return None
            metrics = self.metrics(point, subject, self.sizes[level])
            cost = self.goal.cost(subject.model, metrics)
            found = {one.requirement: one for one in outcomes(self.goal.requirements, metrics)}
            whole = metrics and cost.mean is not None
            whole = whole and all(math.isfinite(one.slack) for one in found.values())
            self.readings[point, level] = Reading(cost, found, self.sizes[level]) if whole else None
        return self.readings[point, level]

    @abstractmethod
    def metrics(self, point: Point, subject: ScenarioSubject, size: int) -> dict[str, Estimate]: ...

    def cost_margin(self, one: Point, other: Point, level: int) -> float:
        """Return the margin of error of the difference between two points' costs."""
        both = (self.read(point, level) for point in (one, other))
        return math.hypot(*(reading.cost.margin or 0.0 for reading in both if reading))


class Theory(Judge):
    """The long run, exactly. It is `complete` while each point has a formula or an overload."""

    sizes: Sequence[int] = (1,)
    complete = True

    def metrics(self, point: Point, subject: ScenarioSubject, size: int) -> dict[str, Estimate]:
        try:
            exact = subject.model.theory.solve().metrics
        except NoFormula as error:
            self.complete &= isinstance(error, Unstable)
            return {}
        self.complete &= all(one.among(exact) for one in self.goal.requirements)
        return {name: Estimate(value, value, value, 1) for name, value in exact.items()}


@dataclass
class Tally:
    ledger: Ledger
    costs: list[float] = field(default_factory=list)  # by replication, for paired differences


class Simulation(Judge):
    """Every point gets the same replications, as far as it gets any."""

    def __init__(self, like: Judge, sizes: list[int], watch: Callable[[], None]) -> None:
        super().__init__(like.space, like.goal, like.make)
        self.subjects, self.refusal = like.subjects, like.refusal
        self.sizes: Sequence[int] = sizes
        self.watch = watch
        self.tallies: dict[Point, Tally] = {}

    def metrics(self, point: Point, subject: ScenarioSubject, size: int) -> dict[str, Estimate]:
        tally = self.tallies.setdefault(point, Tally(Ledger(subject.plan, [subject.groups], 0)))
        account = tally.ledger.baseline
        try:
            if subject.auto_warmup and not account.done:
                subject.examine(0)
            while account.done < size:
                count = min(size - account.done, CHUNK)
                chunk = subject.simulate(account.done, count, lambda _: self.watch())
                tally.ledger.add(0, chunk)
                if self.goal.minimize in chunk.names:
                    tally.costs += chunk.rows[:, chunk.names.index(self.goal.minimize)].tolist()
                self.watch()
        except InputError as error:
            self.refuse(point, error)
            return {}
        account.read_percentiles()
        return account.estimates({})

    def cost_margin(self, one: Point, other: Point, level: int) -> float:
        ours, theirs = (self.tallies[point].costs[: self.sizes[level]] for point in (one, other))
        if ours and len(ours) == len(theirs):
            return estimate_of(np.subtract(ours, theirs).tolist()).margin or 0.0
        return super().cost_margin(one, other, level)
