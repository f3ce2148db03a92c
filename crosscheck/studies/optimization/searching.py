"""A local search with shrinking steps, which spends its replications on the close calls.

From the best point so far it measures the effect of a step in each key. An integer program adds
the effects up, to propose steps in many keys at once. A proposal is taken only if its own
replications bear it out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from crosscheck.studies.optimization.evaluation import Judge, Reading
from crosscheck.studies.optimization.requirements import Outcome, Requirement
from crosscheck.studies.optimization.space import Point

CLEAR = 1.3  # margins of error, beyond which more replications would not change a verdict
PROPOSALS = 6  # tried from one point, before single steps are
PROBE = 1  # the highest level at which effects are measured
PENALTY = 1e4  # of missing a requirement by its whole bound, in units of the dearest step


class Search:
    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.space = judge.space
        self.least = 0  # the levels between which a point is read
        self.most = 0
        # By how many margins of error, at the most replications, a requirement must be met.
        self.caution: defaultdict[Requirement, float] = defaultdict(lambda: 1.0)

    def best(self, starts: list[Point], near: bool = False) -> Point:
        """Return the best point to be found, given that the `starts` are `near` it or not."""
        self.most = self.least
        centre = self.winner(starts)
        steps = [1 if near else max(size // 4, 1) for size in self.space.sizes]
        while max(steps) > 1:
            centre = self.descend(centre, steps)
            steps = [max(step // 2, 1) for step in steps]
        for level in range(self.least, len(self.judge.sizes)):
            self.most = level
            centre = self.descend(centre, steps)
            if self.shortfall(centre):  # A start may do, though no path led there.
                centre = self.descend(self.winner([centre, *starts]), steps)
        return centre

    def winner(self, points: list[Point]) -> Point:
        best = points[0]
        for point in points[1:]:
            if self.beats(point, best):
                best = point
        return best

    def descend(self, centre: Point, steps: list[int]) -> Point:
        seen = {centre}
        while True:
            fresh = (point for point in self.candidates(centre, steps) if point not in seen)
            better = next((point for point in fresh if self.beats(point, centre)), None)
            if better is None:
                return centre
            seen.add(centre := better)

    def candidates(self, centre: Point, steps: list[int]) -> Iterator[Point]:
        if sum(size > 1 for size in self.space.sizes) > 1:
            yield from self.proposals(centre, steps)
        yield from self.space.around(centre, steps)

    def beats(self, point: Point, other: Point) -> bool:
        """Say whether a point is nearer to the requirements, or meets them and is cheaper."""
        to_beat = self.shortfall(other)
        cost, rival = self.judge.known_cost(point), self.judge.known_cost(other)
        known = cost is not None and rival is not None
        if known and not to_beat and (cost, sum(point)) >= (rival, sum(other)):
            return False
        if (short := self.shortfall(point)) or to_beat:
            return short < to_beat
        return known or self.is_cheaper(point, other)

    def is_cheaper(self, point: Point, other: Point) -> bool:
        for level in range(self.least, self.most + 1):
            ours, theirs = self.judge.read(point, level), self.judge.read(other, level)
            if ours is None or theirs is None:
                return ours is not None
            change = price(ours) - price(theirs)
            if abs(change) > CLEAR * self.judge.cost_margin(point, other, level):
                break
        return (change, sum(point)) < (0, sum(other))

    def settled(self, point: Point) -> Reading | None:
        """Return a reading that leaves no doubt, or else the best that may be had for now."""
        for level in range(self.least, self.most + 1):
            if (reading := self.judge.read(point, level)) is None:
                break
            rooms = [(self.room(o, reading), CLEAR * o.margin) for o in reading.outcomes.values()]
            if any(room < -far for room, far in rooms) or all(room >= far for room, far in rooms):
                break
        return reading

    def room(self, outcome: Outcome, reading: Reading) -> float:
        """Return the slack, less what it takes for fresh replications to show it."""
        narrowing = math.sqrt(reading.replications / self.judge.sizes[-1])
        return outcome.slack - self.caution[outcome.requirement] * outcome.margin * narrowing

    def shortfall(self, point: Point) -> float:
        if (reading := self.settled(point)) is None:
            return math.inf
        return sum(max(-self.room(o, reading), 0) / scale(o) for o in reading.outcomes.values())

    def proposals(self, centre: Point, steps: list[int]) -> Iterator[Point]:
        """Yield the best sets of steps, were their effects to add up."""
        level = min(self.most, PROBE)
        here, base = self.judge.read(centre, self.most), self.judge.read(centre, level)
        beside = self.space.beside(centre, steps)
        moves = [(axis, p[axis], read) for axis, p in beside if (read := self.judge.read(p, level))]
        if here is None or base is None or not moves:
            return
        wanted = [one for key, one in here.outcomes.items() if key in base.outcomes]
        olds = [base.outcomes[one.requirement] for one in wanted]
        effects = [
            [
                (r.outcomes.get(old.requirement, old).slack - old.slack) / scale(old)
                for *_, r in moves
            ]
            for old in olds
        ]
        needs = [-self.room(one, here) / scale(one) for one in wanted]
        costs = np.array([price(read) - price(base) for *_, read in moves])
        costs /= np.abs(costs).max() or 1.0
        costs += 1e-4 * np.sign([at - centre[axis] for axis, at, _ in moves])
        for chosen in cheapest_sets([axis for axis, *_ in moves], costs, effects, needs):
            changes = {moves[place][0]: moves[place][1] for place in chosen}
            yield tuple(changes.get(axis, at) for axis, at in enumerate(centre))


def cheapest_sets(
    groups: list[int], costs: np.ndarray, effects: list[list[float]], needs: list[float]
) -> Iterator[list[int]]:
    """Yield sets of moves, at most one from a group, for as long as they are better than none."""
    count, extra = len(groups), len(needs)  # An extra variable makes up for each need not met.
    rows = [np.append(row, unit) for row, unit in zip(effects, np.eye(extra), strict=True)]
    lows = list(needs)
    for group in set(groups):
        rows.append(np.append(-1.0 * np.equal(groups, group), np.zeros(extra)))
        lows.append(-1)
    for _ in range(PROPOSALS):
        found = milp(
            np.append(costs, np.full(extra, PENALTY)),
            integrality=np.repeat([1, 0], [count, extra]),
            bounds=Bounds(0, np.repeat([1, np.inf], [count, extra])),
            constraints=LinearConstraint(np.array(rows), np.array(lows)),
            options={"node_limit": 200},
        )
        if found.x is None or not (taken := found.x[:count] > 0.5).any():
            return
        yield np.flatnonzero(taken).tolist()
        rows.append(np.append(np.where(taken, -1.0, 1.0), np.zeros(extra)))  # not this set again
        lows.append(1 - int(taken.sum()))


def price(reading: Reading) -> float:
    return reading.cost.mean or 0.0


def scale(outcome: Outcome) -> float:
    return abs(outcome.requirement.bound) or 1.0
