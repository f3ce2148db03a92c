"""A local search with shrinking steps, which spends its replications on the close calls.

From the best point so far it measures the effect of a step in each key. An integer program adds
the effects up, to propose steps in many keys at once. A proposal is taken only if its own
replications bear it out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from crosscheck.disk.standard_output import c_output_discarded
from crosscheck.studies.optimization.evaluation import Evaluation, Evaluator
from crosscheck.studies.optimization.requirements import Outcome, Requirement
from crosscheck.studies.optimization.space import Point

DECISIVE = 1.3  # margins of error, beyond which more replications would not change a verdict
CLOSE_CALL_FACTOR = 4  # times the most replications of the search, to confirm a close call
MOST_PROPOSALS = 6  # that are tried from one point, before single steps are
EFFECTS_LEVEL = 1  # the highest level at which the effects of steps are measured
PENALTY = 1e4  # for missing a requirement by its whole bound, in units of the dearest step


class Move(NamedTuple):
    """One key's step to another index, and the evaluation of the point that it leads to."""

    axis: int
    new_index: int
    evaluation: Evaluation


class Search:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.space = evaluator.subjects.space
        # A point is evaluated at the lowest level first, and then higher while it is a close call.
        self.lowest_level = 0
        self.highest_level = 0
        # By how many margins of error, at the most replications, each requirement must be met.
        self.safety_factors: defaultdict[Requirement, float] = defaultdict(lambda: 1.0)

    def find_best(self, starts: list[Point], starts_are_near: bool = False) -> Point:
        """Descend from the best start: first with long steps, then with more replications."""
        self.highest_level = self.lowest_level
        centre = self._best_of(starts)
        if starts_are_near:
            steps = [1] * len(centre)
        else:
            steps = [max(size // 4, 1) for size in self.space.sizes]
        while max(steps) > 1:
            centre = self._descend(centre, steps)
            steps = [max(step // 2, 1) for step in steps]
        for level in range(self.lowest_level, self.evaluator.top_level + 1):
            self.highest_level = level
            centre = self._descend(centre, steps)
            if self.shortfall(centre):  # A start may do, though no path led there.
                centre = self._descend(self._best_of([centre, *starts]), steps)
        return centre

    def tighten(self, outcomes: list[Outcome]) -> None:
        """Become more careful, after an answer had these outcomes on fresh replications."""
        for outcome in outcomes:
            if not outcome.met:
                self.safety_factors[outcome.requirement] += 1.0
        self.lowest_level = min(self.lowest_level + 1, self.evaluator.top_level)

    def evaluate(self, point: Point) -> Evaluation | None:
        """Return the cheapest evaluation that leaves no doubt, or else the best allowed for now."""
        for level in self._levels():
            evaluation = self.evaluator.evaluate(point, level)
            if evaluation is None or self._is_decisive(evaluation):
                break
        return evaluation

    def safe_slack(self, outcome: Outcome, evaluation: Evaluation) -> float:
        """Return a requirement's slack, less what it takes for fresh replications to show it."""
        share_run = evaluation.replications / self.evaluator.replications[-1]
        if outcome.fears_unseen_event:  # Such a margin falls in proportion to the replications.
            narrowing = share_run / CLOSE_CALL_FACTOR
        else:
            narrowing = math.sqrt(share_run)
        needed = self.safety_factors[outcome.requirement] * outcome.margin * narrowing
        return outcome.slack - needed

    def relative_slack(self, outcome: Outcome, evaluation: Evaluation) -> float:
        """Return the safe slack as a share of the bound, so that requirements can be compared."""
        return self.safe_slack(outcome, evaluation) / _scale_of(outcome)

    def shortfall(self, point: Point) -> float:
        """Return how far a point is from meeting all requirements, which is 0 if it meets them."""
        evaluation = self.evaluate(point)
        if evaluation is None:
            return math.inf
        slacks = [self.relative_slack(each, evaluation) for each in evaluation.outcomes.values()]
        return sum(-slack for slack in slacks if slack < 0)

    def _levels(self) -> range:
        return range(self.lowest_level, self.highest_level + 1)

    def _is_decisive(self, evaluation: Evaluation) -> bool:
        """Say whether one requirement is clearly missed, or all are clearly met."""
        all_met = True
        for outcome in evaluation.outcomes.values():
            slack = self.safe_slack(outcome, evaluation)
            if slack < -DECISIVE * (outcome.estimate.margin or 0.0):
                return True
            all_met = all_met and slack >= DECISIVE * outcome.margin
        return all_met

    def _best_of(self, points: list[Point]) -> Point:
        best = points[0]
        for point in points[1:]:
            if self._beats(point, best):
                best = point
        return best

    def _descend(self, centre: Point, steps: list[int]) -> Point:
        """Move to the first candidate that is better, again and again until none is."""
        visited = {centre}
        while True:
            for point in self._candidates(centre, steps):
                if point not in visited and self._beats(point, centre):
                    centre = point
                    visited.add(point)
                    break
            else:
                return centre

    def _candidates(self, centre: Point, steps: list[int]) -> Iterator[Point]:
        free_keys = sum(size > 1 for size in self.space.sizes)
        if free_keys > 1:
            yield from self._proposals(centre, steps)
        yield from self.space.neighbours(centre, steps)

    def _beats(self, point: Point, rival: Point) -> bool:
        """Say whether a point is nearer to the requirements, or meets them and is cheaper."""
        rival_shortfall = self.shortfall(rival)
        if self._is_known_to_be_cheaper(point, rival) is False and not rival_shortfall:
            return False  # There is no need to run it.
        shortfall = self.shortfall(point)
        if (shortfall or rival_shortfall) and not self._are_both_spotless(point, rival):
            return shortfall < rival_shortfall
        return self._is_cheaper(point, rival)

    def _are_both_spotless(self, point: Point, rival: Point) -> bool:
        """Say whether two points both fall short only for fear of events that neither has had."""
        for evaluation in self.evaluate(point), self.evaluate(rival):
            if evaluation is None:
                return False
            outcomes = evaluation.outcomes.values()
            short = [each for each in outcomes if self.safe_slack(each, evaluation) < 0]
            unbroken = [each for each in short if each.fears_unseen_event and each.slack >= 0]
            if not short or unbroken != short:
                return False
        return True

    def _is_cheaper(self, point: Point, rival: Point) -> bool:
        is_cheaper = self._is_known_to_be_cheaper(point, rival)
        return self._runs_cheaper(point, rival) if is_cheaper is None else is_cheaper

    def _is_known_to_be_cheaper(self, point: Point, rival: Point) -> bool | None:
        """Compare two costs, or return None if that takes runs. At equal cost lower values win."""
        cost = self.evaluator.known_cost(point)
        rival_cost = self.evaluator.known_cost(rival)
        if cost is None or rival_cost is None:
            return None
        return (cost, sum(point)) < (rival_cost, sum(rival))

    def cheaper_steps(self, centre: Point) -> Iterator[tuple[int, Point, Evaluation]]:
        """Yield each single step that would cost less, with its axis and its evaluation."""
        for axis, point in self.space.axial_neighbours(centre, [1] * len(centre)):
            if self._is_cheaper(point, centre) and (evaluation := self.evaluate(point)):
                yield axis, point, evaluation

    def _runs_cheaper(self, point: Point, rival: Point) -> bool:
        """Compare two costs on more and more replications, until the difference is clear."""
        for level in self._levels():
            ours = self.evaluator.evaluate(point, level)
            theirs = self.evaluator.evaluate(rival, level)
            if ours is None or theirs is None:
                return ours is not None
            difference = ours.mean_cost - theirs.mean_cost
            margin = self.evaluator.cost_margin(point, rival, level)
            if abs(difference) > DECISIVE * margin:
                break
        return (difference, sum(point)) < (0, sum(rival))

    def _proposals(self, centre: Point, steps: list[int]) -> Iterator[Point]:
        """Yield the points that the best sets of moves lead to, were their effects to add up."""
        level = min(self.highest_level, EFFECTS_LEVEL)
        current = self.evaluator.evaluate(centre, self.highest_level)
        baseline = self.evaluator.evaluate(centre, level)
        moves = []
        for axis, point in self.space.axial_neighbours(centre, steps):
            if evaluation := self.evaluator.evaluate(point, level):
                moves.append(Move(axis, point[axis], evaluation))
        if current is None or baseline is None or not moves:
            return

        effects, needs = [], []
        for requirement, outcome in current.outcomes.items():
            if before := baseline.outcomes.get(requirement):
                effects.append([_effect_of(move, before) for move in moves])
                needs.append(-self.relative_slack(outcome, current))
        costs = np.array([move.evaluation.mean_cost - baseline.mean_cost for move in moves])
        costs /= np.abs(costs).max() or 1.0
        # Of moves that cost the same, one to a lower value wins.
        directions = np.sign([move.new_index - centre[move.axis] for move in moves])
        costs += 1e-4 * directions

        for chosen in _cheapest_sets(moves, costs, effects, needs):
            indices = list(centre)
            for move in chosen:
                indices[move.axis] = move.new_index
            yield tuple(indices)


def _scale_of(outcome: Outcome) -> float:
    return abs(outcome.requirement.bound) or 1.0


def _effect_of(move: Move, before: Outcome) -> float:
    """Return what a move adds to a requirement's slack, as a share of the bound."""
    after = move.evaluation.outcomes.get(before.requirement)
    if after is None:  # With no jobs to apply to, it is met.
        return max(before.margin - before.slack, 0.0) / _scale_of(before)
    return (after.slack - before.slack) / _scale_of(before)


def _cheapest_sets(
    moves: list[Move], costs: np.ndarray, effects: list[list[float]], needs: list[float]
) -> Iterator[list[Move]]:
    """Yield sets of moves, the cheapest first, for as long as they are better than none.

    The integer program has a 0-or-1 variable for each move. For each requirement, the `effects` of
    the chosen moves must add up to its need, and a continuous variable makes up any deficit at a
    penalty. Each constraint says that a row, times the variables, is at least a lower bound.
    """
    move_count, need_count = len(moves), len(needs)
    counts = [move_count, need_count]
    objective = np.append(costs, np.full(need_count, PENALTY))
    integrality = np.repeat([1, 0], counts)
    bounds = Bounds(0, np.repeat([1, np.inf], counts))

    deficits = np.eye(need_count)
    rows = [np.append(row, deficits[index]) for index, row in enumerate(effects)]
    lower_bounds = list(needs)
    no_deficits = np.zeros(need_count)
    axes = [move.axis for move in moves]
    for axis in set(axes):  # A key makes at most one move.
        rows.append(np.append(-1.0 * np.equal(axes, axis), no_deficits))
        lower_bounds.append(-1)

    for _ in range(MOST_PROPOSALS):
        with c_output_discarded():  # HiGHS prints there, whatever its options say.
            solution = milp(
                objective,
                integrality=integrality,
                bounds=bounds,
                constraints=LinearConstraint(np.array(rows), np.array(lower_bounds)),
                options={"node_limit": 200},
            )
        if solution.x is None:
            return
        is_chosen = solution.x[:move_count] > 0.5
        chosen = [moves[index] for index in np.flatnonzero(is_chosen)]
        if not chosen:
            return
        yield chosen
        # The next set must differ from this one in at least one move.
        rows.append(np.append(np.where(is_chosen, -1.0, 1.0), no_deficits))
        lower_bounds.append(1 - len(chosen))
