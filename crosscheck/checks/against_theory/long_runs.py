"""Testing long runs of the event twin against theory: how many, how long, and the verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from crosscheck.checks.against_theory.judging import miss_direction
from crosscheck.checks.against_theory.trial import Trial
from crosscheck.checks.against_theory.verdicts import Agreement
from crosscheck.errors import InputError, NoFormula
from crosscheck.models import Model
from crosscheck.models.base.theory import Solution
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.runs.running import COMPILED
from crosscheck.streams.generators import LEHMER_LENGTH

# The events of the first run, and of each that follows one that settles nothing.
BUDGETS = (2_500_000, 10_000_000, 40_000_000) if COMPILED else (150_000, 750_000)
# These start smaller, for verifying all the built-in scenarios together.
QUICK_BUDGETS = (400_000, 1_000_000, *BUDGETS) if COMPILED else BUDGETS


def check_theory(
    model: Model[Any],
    *,
    event_list: EventListLike = None,
    progress: Progress | None = None,
    solution: Solution | None = None,
    budgets: Sequence[int] = BUDGETS,
) -> Agreement:
    """Run the event twin for long, and test its averages against the model's exact values.

    It "disagrees" only when two independent runs miss one value on one side. The result depends on
    the seed and on `budgets`, never on the speed of the machine. A `solution` stands in for the
    model's own.
    """
    try:
        solution = solution or model.theory.solve()
    except NoFormula as error:
        return Agreement("no formula applies", str(error))
    return reach_verdict(run_trials(model, solution, budgets, event_list, progress))


def reach_verdict(runs: Iterator[Agreement]) -> Agreement:
    """Take runs until one agrees, or two miss the same value on the same side."""
    earlier_misses: set[tuple[str, int]] = set()
    for agreement in runs:
        if agreement.verdict == "agrees":
            return agreement
        directions = {each.metric: miss_direction(each) for each in agreement.estimates}
        misses = {(metric, direction) for metric, direction in directions.items() if direction}
        if agreement.verdict == "disagrees" and misses & earlier_misses:
            return agreement
        earlier_misses |= misses
    if agreement.verdict == "disagrees":
        return as_inconclusive(agreement, ", but no second run bore that out")
    return agreement


def run_trials(
    model: Model[Any],
    solution: Solution,
    budgets: Sequence[int] = BUDGETS,
    event_list: EventListLike = None,
    progress: Progress | None = None,
) -> Iterator[Agreement]:
    """Yield what each of some independent runs shows, for as long as another could show more."""
    estimators = model.theory.estimators(solution.metrics)
    new_list = event_list_maker(event_list)
    if model.scenario.generator == "lehmer":
        # A run must not use up a stream, even if every event draws a value from it.
        per_value = [given.distribution.uniforms for given in model.inputs().values()]
        most_uniforms = max(1, *per_value)
        longest = int(0.95 * LEHMER_LENGTH / most_uniforms)
        budgets = sorted({min(budget, longest) for budget in budgets})

    def report(share: float) -> None:
        if progress:
            progress("testing against theory", share)

    # The longest run is made twice if it takes that to confirm a miss.
    for replication, budget in enumerate([*budgets, budgets[-1]]):
        try:
            trial = Trial(model, estimators, solution, replication, new_list())
        except InputError as error:  # the Lehmer generator has no streams left
            yield Agreement("inconclusive", f"{solution.formula}: {error}", solution.formula)
            return
        outcome = trial.run(budget, report)
        reason = f"{outcome.agreement.reason}; {budget:,} events"
        agreement = replace(outcome.agreement, reason=reason)
        if agreement.verdict == "disagrees" and estimators.trap:
            caveat = f"; but {estimators.trap}, so a run may not be typical"
            agreement = as_inconclusive(agreement, caveat)
        yield agreement
        events_needed = budget * outcome.shortfall
        if agreement.verdict != "disagrees" and events_needed >= budgets[-1]:
            return  # Even the longest run would show no more.


def as_inconclusive(agreement: Agreement, caveat: str) -> Agreement:
    return replace(agreement, verdict="inconclusive", reason=agreement.reason + caveat)
