"""From a goal to a choice: start from theory, search by simulation, and confirm on fresh seeds."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.design import Plan, make_plan
from crosscheck.studies.experiments.result import Results
from crosscheck.studies.experiments.running import run_experiment
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.evaluation import (
    Evaluation,
    Goal,
    SimulationEvaluator,
    Subjects,
    TheoryEvaluator,
)
from crosscheck.studies.optimization.requirements import (
    judge,
    percentiles_in,
    refuse_unknown_metric,
)
from crosscheck.studies.optimization.result import Alternative, Choice
from crosscheck.studies.optimization.searching import Search
from crosscheck.studies.optimization.space import Point, Space

# By default a point gets as many replications as fit the budget, but within these limits.
FEWEST_REPLICATIONS, MOST_REPLICATIONS = 16, 1024
EVENT_BUDGET = 3e7
# The confirmations' chances of passing a miss are 2.5%, 1.25% and so on: under 5% in all.
MOST_CONFIRMATIONS = 4
PERCENTILES = (50, 90, 95, 99)


def find_optimum(
    scenario: ScenarioLike,
    keys: dict[str, Any],
    space: Space,
    goal: Goal,
    max_replications: int | None,
    progress: Progress | None,
    prepare: Callable[[ScenarioSubject], None],
) -> Choice:
    """Find the cheapest point that meets the goal. `prepare` sees the first one before any run."""
    percentiles = percentiles_in(goal.metrics)
    open_ended = _plan(limits.REPLICATIONS, percentiles)
    make_subject = partial(ScenarioSubject, scenario, keys, plan=open_ended, event_list=None)
    subjects = Subjects(space, make_subject)
    first = _first_runnable(subjects)
    _refuse_senseless_goal(goal, first)
    prepare(first)
    starts, formula = _choose_starts(subjects, goal)

    def show_progress() -> None:
        if progress:
            done = search.highest_level / len(evaluator.replications)
            progress(f"searching, {evaluator.points_tried:,} tried", done)

    generator_limit = first.streams().most_replications or np.inf
    most = max_replications or _default_replications(first)
    levels = _replications_by_level(int(min(most, generator_limit)))
    evaluator = SimulationEvaluator(subjects, goal, levels, show_progress)
    search = Search(evaluator)

    for attempt in range(MOST_CONFIRMATIONS):
        starts_are_near = formula is not None or attempt > 0
        point = search.find_best(starts, starts_are_near)
        evaluation, subject = search.evaluate(point), subjects.at(point)
        if evaluation is None or subject is None:
            raise subjects.first_refusal or InputError(
                f"{first.name}: no settings in range give a value for {' and '.join(goal.metrics)}"
            )
        model = subject.model
        replications = int(min(_replications_to_confirm(evaluation, search), generator_limit))
        confidence = 1 - 0.05 / 2**attempt
        plan = _plan(replications, [*PERCENTILES, *percentiles], confidence)
        seed = _fresh_seed(first.seed, attempt)
        fresh = ScenarioSubject(scenario, keys | {"seed": seed}, space.settings(point), plan, None)
        results = run_confirmation(fresh, plan, progress)
        estimates = results.points[0].metrics
        outcomes = judge(goal.requirements, estimates)
        confirmed = all(outcome.met for outcome in outcomes)
        # If the search itself found nothing that will do, more care cannot help.
        if confirmed or search.shortfall(point):
            break
        search.tighten(outcomes)
        starts = [point]

    # Finding these may try more points, so it comes before they are counted.
    cheaper = list(_cheaper_alternatives(point, search))
    warnings = list(results.warnings)
    if goal.minimize:
        warnings += _warn_of_range_ends(point, space)
    return Choice(
        ok=confirmed,
        name=first.name,
        settings=fresh.settings,
        minimize=goal.minimize,
        cost=goal.cost(fresh.model, estimates),
        requirements=outcomes,
        cheaper=cheaper,
        estimates=estimates,
        seed=seed,
        replications=plan.replications,
        confidence=plan.confidence,
        checked=results.checked,
        tried=evaluator.points_tried,
        searched=evaluator.replications_run,
        formula=formula,
        warnings=warnings,
        model=model,
    )


def _plan(replications: int, percentiles: list[float], confidence: float = 0.95) -> Plan:
    return make_plan(replications, None, None, None, confidence, None, percentiles)


def _first_runnable(subjects: Subjects) -> ScenarioSubject:
    for point in subjects.space.starting_points():
        if subject := subjects.at(point):
            return subject
    raise subjects.first_refusal or InputError("vary: no settings in range can be run")


def _refuse_senseless_goal(goal: Goal, subject: ScenarioSubject) -> None:
    known = dict.fromkeys(subject.metric_names())
    for requirement in goal.requirements:
        refuse_unknown_metric("require", requirement.metric, known)
    if goal.minimize is not None:
        if goal.minimize not in known and "*" in goal.minimize:
            raise InputError(f"minimize: found {goal.minimize!r}; name one metric, with no *")
        refuse_unknown_metric("minimize", goal.minimize, known)
    elif not subject.model.views.rosters():
        raise InputError(
            f"{subject.name}: has no servers whose time could be the cost; name a metric to "
            f"minimize, such as {subject.headline[0]}"
        )


def _choose_starts(subjects: Subjects, goal: Goal) -> tuple[list[Point], str | None]:
    """Return theory's answer and its formula, or else points spread over the space and None."""
    starts = subjects.space.starting_points()
    theory = TheoryEvaluator(subjects, goal)
    best = Search(theory).find_best(starts)
    subject = subjects.at(best)
    if subject and theory.covers_all and theory.evaluate(best, 0):
        return [best], subject.model.theory.solve().formula
    return starts, None


def _default_replications(subject: ScenarioSubject) -> int:
    affordable = max(EVENT_BUDGET / subject.events, FEWEST_REPLICATIONS)
    return int(min(affordable, MOST_REPLICATIONS))


def _replications_by_level(most: int) -> list[int]:
    """Return numbers of replications that grow fourfold, such as 16, 64 and 256 for 256."""
    levels = [most]
    while levels[0] >= 2 * FEWEST_REPLICATIONS:
        levels.insert(0, levels[0] // 4)
    return levels


def _replications_to_confirm(evaluation: Evaluation, search: Search) -> int:
    """Spend no more on a point that plainly misses, and four times the most on a close call."""
    outcomes = evaluation.outcomes.values()
    if any(outcome.verdict == "missed" for outcome in outcomes):
        return evaluation.replications
    most = search.evaluator.replications[-1]
    for outcome in outcomes:
        slack = search.safe_slack(outcome, evaluation)
        if abs(slack) < 2 * outcome.margin:
            return 4 * most
    return most


def _fresh_seed(seed: int, attempt: int) -> int:
    """Return a seed that suits either generator."""
    (word,) = np.random.SeedSequence([seed, attempt]).generate_state(1)
    seed_count = 2**31 - 2
    return 1 + int(word) % seed_count


def run_confirmation(subject: ScenarioSubject, plan: Plan, progress: Progress | None) -> Results:
    """Run one point as a cross-checked experiment."""

    def show_progress(task: str, done: float) -> None:
        if progress:
            progress("confirming", done)

    with ExitStack() as stack:
        backend = Backend(stack, None, None)
        return run_experiment([subject], plan, backend, show_progress, axes={})


def _cheaper_alternatives(point: Point, search: Search) -> Iterator[Alternative]:
    """Yield each single step that would save server time, with its worst outcome."""
    if search.evaluator.known_cost(point) is None or search.shortfall(point):
        return
    keys = list(search.space.axes)
    for axis, neighbour in search.space.axial_neighbours(point, [1] * len(point)):
        if not search.is_known_to_be_cheaper(neighbour, point):
            continue
        evaluation = search.evaluate(neighbour)
        if evaluation and evaluation.outcomes:
            slack_of = partial(search.relative_slack, evaluation=evaluation)
            worst = min(evaluation.outcomes.values(), key=slack_of)
            key = keys[axis]
            yield Alternative(key, search.space.settings(neighbour)[key], worst)


def _warn_of_range_ends(point: Point, space: Space) -> Iterator[str]:
    """Warn of a minimum that may lie outside the range."""
    for axis, (key, values) in enumerate(space.axes.items()):
        index = point[axis]
        at_end = index in (0, len(values) - 1)
        if at_end and space.is_ordered[axis] and len(values) > 2:
            best = values[index]
            yield f"{key} is best at {best}, the end of its range; a wider one may do better"
