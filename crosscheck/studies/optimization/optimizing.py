"""From a goal to a choice: start from theory, search by simulation, and confirm on fresh seeds."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.formatting import some
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.cross_check import events_to_compare
from crosscheck.studies.experiments.design import Plan, make_plan
from crosscheck.studies.experiments.result import Results
from crosscheck.studies.experiments.running import run_experiment
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.evaluation import (
    Evaluation,
    SimulationEvaluator,
    Subjects,
    TheoryEvaluator,
)
from crosscheck.studies.optimization.goal import Goal
from crosscheck.studies.optimization.recounting import Recount
from crosscheck.studies.optimization.requirements import (
    Outcome,
    percentiles_in,
    refuse_unknown_metric,
)
from crosscheck.studies.optimization.result import Alternative, Choice
from crosscheck.studies.optimization.searching import CLOSE_CALL_FACTOR, Search
from crosscheck.studies.optimization.space import Point, Space
from crosscheck.studies.optimization.warnings import choice_warnings, warn_of_unseen_events

# By default a point gets as many replications as fit the budget, but within these limits.
FEWEST_REPLICATIONS, MOST_REPLICATIONS = 16, 1024
EVENT_BUDGET = 3e7
# Each confirmation that fails halves the chance that a later one passes a miss. The chances are
# 2.5%, 1.25% and so on: under 5% in all.
MOST_CONFIRMATIONS = 4
MOST_STEPS_DOWN = 12  # that are tried after that
PERCENTILES = (50, 90, 95, 99)


class Confirmation(NamedTuple):
    """A point as fresh replications show it."""

    point: Point
    subject: ScenarioSubject
    results: Results
    evaluation: Evaluation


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

    held: list[bool] = []  # for each confirmation so far

    def confirm(point: Point, replications: int) -> Confirmation:
        confidence = 1 - 0.05 / 2 ** held.count(False)
        replications = int(min(replications, generator_limit))
        plan = _plan(replications, [*PERCENTILES, *percentiles], confidence)
        seed = _fresh_seed(first.seed, len(held))
        fresh = ScenarioSubject(scenario, keys | {"seed": seed}, space.settings(point), plan, None)
        results = run_confirmation(fresh, plan, progress)
        evaluation = _judge_afresh(fresh, results, goal, progress)
        held.append(evaluation.met)
        return Confirmation(point, fresh, results, evaluation)

    for attempt in range(MOST_CONFIRMATIONS):
        starts_are_near = formula is not None or attempt > 0
        point = search.find_best(starts, starts_are_near)
        if starts_are_near and search.evaluate(point) is None:  # Theory ignores a run's length.
            point, formula = search.find_best(space.starting_points()), None
        evaluation = search.evaluate(point)
        if evaluation is None:
            if subjects.first_refusal and not evaluator.lacking:
                raise subjects.first_refusal
            lacking = some(evaluator.lacking or goal.metrics)
            raise InputError(f"{first.name}: no settings in range give a value for {lacking}")
        best = confirm(point, _replications_to_confirm(evaluation, search))
        # If the search itself found nothing that will do, more care cannot help.
        if best.evaluation.met or search.shortfall(point):
            break
        search.tighten(list(best.evaluation.outcomes.values()))
        starts = [point]

    # This may try more points, so it comes before they are counted.
    best, cheaper = _step_down(best, search, confirm)
    outcomes = list(best.evaluation.outcomes.values())
    estimates = best.results.points[0].metrics
    subject = subjects.at(best.point) or best.subject
    warnings = list(best.results.warnings)
    warnings += choice_warnings(goal, space, best.point, subject.model, estimates, outcomes)
    if evaluation and not best.evaluation.met:
        warnings += warn_of_unseen_events(evaluation.outcomes.values())
    return Choice(
        ok=best.evaluation.met,
        name=first.name,
        settings=best.subject.settings,
        minimize=goal.minimize,
        cost=best.evaluation.cost,
        requirements=outcomes,
        cheaper=cheaper,
        decided_by=_deciding_counts(best, evaluator),
        estimates=estimates,
        seed=best.subject.seed,
        replications=best.evaluation.replications,
        confidence=best.results.confidence,
        checked=best.results.checked,
        tried=evaluator.points_tried,
        searched=evaluator.replications_run,
        formula=formula,
        warnings=warnings,
        model=subject.model,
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
            return CLOSE_CALL_FACTOR * most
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


def _judge_afresh(
    subject: ScenarioSubject, results: Results, goal: Goal, progress: Progress | None
) -> Evaluation:
    """Judge a confirming experiment, and cross-check each variant that this takes."""

    def show_progress() -> None:
        if progress:
            progress("confirming", 1.0)

    replications = subject.plan.replications
    recount = Recount(subject, goal, show_progress)
    cost, outcomes = recount.judge(results.points[0].metrics, replications)
    for runs in recount.variants.values():
        if runs.count == replications:  # One that halted was not used.
            runs.subject.prepare(events_to_compare(len(recount.variants), 0))
    return Evaluation.of(cost, outcomes, replications)


def _step_down(
    best: Confirmation, search: Search, confirm: Callable[[Point, int], Confirmation]
) -> tuple[Confirmation, list[Alternative]]:
    """Take single steps to lower costs while they are confirmed, and return those not taken."""
    if not best.evaluation.outcomes or (search.shortfall(best.point) and not best.evaluation.met):
        return best, []
    tried: dict[Point, Evaluation] = {best.point: best.evaluation}
    while True:
        steps = list(search.cheaper_steps(best.point))
        promising = [
            (evaluation.mean_cost, point)
            for _, point, evaluation in steps
            if point not in tried and _is_promising(evaluation, search.evaluator.goal)
        ]
        if not (promising and best.evaluation.met) or len(tried) > MOST_STEPS_DOWN:
            break
        _, point = min(promising)
        confirmation = confirm(point, CLOSE_CALL_FACTOR * search.evaluator.replications[-1])
        tried[point] = confirmation.evaluation
        if confirmation.evaluation.met:
            best = confirmation

    keys = list(search.space.axes)
    cheaper = []
    for axis, point, searched in steps:
        evaluation = tried.get(point, searched)
        if evaluation.outcomes:
            worst = _worst_outcome(evaluation, search)
            value = search.space.settings(point)[keys[axis]]
            cheaper.append(Alternative(keys[axis], value, worst, evaluation.cost))
    return best, cheaper


def _worst_outcome(evaluation: Evaluation, search: Search) -> Outcome:
    def rank(outcome: Outcome) -> tuple[bool, bool, float]:
        return outcome.met, outcome.verdict != "missed", search.relative_slack(outcome, evaluation)

    return min(evaluation.outcomes.values(), key=rank)


def _is_promising(evaluation: Evaluation, goal: Goal) -> bool:
    """Say whether a step that the search was too cautious to take is worth fresh replications."""
    if goal.minimize is None:
        return evaluation.met
    return all(outcome.slack >= 0 for outcome in evaluation.outcomes.values())


def _deciding_counts(best: Confirmation, evaluator: SimulationEvaluator) -> list[str]:
    """Return what was counted against the points that would have been chosen but for it."""
    latest = {point: evaluation for (point, _), evaluation in evaluator.evaluations.items()}
    latest[best.point] = best.evaluation
    counts = set()
    for evaluation in filter(None, latest.values()):
        outcomes = evaluation.outcomes.values()
        is_rival = not best.evaluation.met or evaluation.mean_cost < best.evaluation.mean_cost
        if is_rival and all(outcome.met_as_written for outcome in outcomes):
            for outcome in outcomes:
                if not outcome.met:
                    counts.update(outcome.counting.split(" and "))
    return sorted(counts)
