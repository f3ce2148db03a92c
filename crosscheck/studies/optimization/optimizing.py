"""From a goal to a choice: start from theory, search, and confirm on fresh seeds."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from crosscheck import limits
from crosscheck.arguments import listed
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.conducting import conduct
from crosscheck.studies.experiments.design import Plan, plan_of
from crosscheck.studies.experiments.result import Results
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.evaluation import Goal, Judge, Simulation, Theory
from crosscheck.studies.optimization.requirements import outcomes, percentiles_in, refuse_unknown
from crosscheck.studies.optimization.result import Alternative, Choice
from crosscheck.studies.optimization.searching import Search, scale
from crosscheck.studies.optimization.space import Point, Space

FEWEST, MOST = 16, 1024  # replications of a point in the search, by default
EVENTS = 3e7  # that one point may take by default, unless the fewest replications take more
ATTEMPTS = 4  # Their chances of passing a miss are 2.5%, 1.25% and so on: under 5% in all.
PERCENTILES = (50, 90, 95, 99)


def find_optimum(
    scenario: ScenarioLike,
    keys: dict[str, Any],
    space: Space,
    goal: Goal,
    most: int | None,
    progress: Progress | None,
    prepare: Callable[[ScenarioSubject], None],
) -> Choice:
    """`most` caps a point's replications, and `prepare` sees the first point before any run."""
    named = [one.metric for one in goal.requirements] + listed(goal.minimize)
    percentiles = percentiles_in(named)
    endless = plan(limits.REPLICATIONS, percentiles)
    make = partial(ScenarioSubject, scenario, keys, plan=endless, event_list=None)
    theory = Theory(space, goal, make)
    first = first_to_run(theory)
    prepare(first)
    starts, formula = space.spread(), None
    start = Search(theory).best(starts)
    if theory.complete and theory.read(start, 0) and (solved := theory.subject(start)):
        starts, formula = [start], solved.model.theory.solve().formula

    def watch() -> None:
        if progress:
            progress(f"searching, {len(judge.tallies):,} tried", search.most / len(judge.sizes))

    room = first.streams().most_replications or np.inf
    judge = Simulation(theory, sizes_up_to(int(min(most or cap_for(first), room))), watch)
    search = Search(judge)
    for attempt in range(ATTEMPTS):
        point = search.best(starts, near=formula is not None or attempt > 0)
        reading, subject = search.settled(point), judge.subject(point)
        if reading is None or subject is None:
            raise judge.refusal or InputError(
                f"{first.name}: no settings in range give a value for {' and '.join(named)}"
            )
        model, found = subject.model, reading.outcomes.values()
        is_close = any(abs(search.room(one, reading)) < 2 * one.margin for one in found)
        hopeless = any(one.verdict == "missed" for one in found)
        count = reading.replications if hopeless else judge.sizes[-1] * (4 if is_close else 1)
        fresh = plan(int(min(count, room)), [*PERCENTILES, *percentiles], 1 - 0.05 / 2**attempt)
        seed = fresh_seed(first.seed, attempt)
        again = ScenarioSubject(scenario, keys | {"seed": seed}, space.settings(point), fresh, None)
        results = confirmed(again, fresh, progress)
        estimates = results.points[0].metrics
        judged = outcomes(goal.requirements, estimates)
        if all(one.met for one in judged) or search.shortfall(point):
            break
        for one in judged:
            search.caution[one.requirement] += 0.0 if one.met else 1.0
        search.least, starts = min(search.least + 1, len(judge.sizes) - 1), [point]
    return Choice(
        ok=all(one.met for one in judged),
        name=first.name,
        settings=again.settings,
        minimize=goal.minimize,
        cost=goal.cost(again.model, estimates),
        requirements=judged,
        cheaper=list(cheaper_than(point, search)),
        estimates=estimates,
        seed=seed,
        replications=fresh.replications,
        confidence=fresh.confidence,
        checked=results.checked,
        tried=len(judge.tallies),
        searched=sum(tally.ledger.baseline.done for tally in judge.tallies.values()),
        formula=formula,
        warnings=[*results.warnings, *at_the_edge(point, search)],
        model=model,
    )


def plan(replications: int, percentiles: list[float], confidence: float = 0.95) -> Plan:
    return plan_of(replications, None, None, None, confidence, None, percentiles)


def first_to_run(judge: Judge) -> ScenarioSubject:
    """Return a point that can be run, after refusing a goal that makes no sense for it."""
    first = next(filter(None, map(judge.subject, judge.space.spread())), None)
    if first is None:
        raise judge.refusal or InputError("vary: no settings in range can be run")
    goal, known = judge.goal, dict.fromkeys(first.metric_names())
    for one in goal.requirements:
        refuse_unknown("require", one.metric, known)
    if goal.minimize is not None:
        if goal.minimize not in known and "*" in goal.minimize:
            raise InputError(f"minimize: found {goal.minimize!r}; name one metric, with no *")
        refuse_unknown("minimize", goal.minimize, known)
    elif not first.model.views.rosters():
        raise InputError(
            f"{first.name}: has no servers whose time could be the cost; name a metric to "
            f"minimize, such as {first.headline[0]}"
        )
    return first


def cap_for(subject: ScenarioSubject) -> int:
    return int(min(max(EVENTS / subject.events, FEWEST), MOST))


def sizes_up_to(cap: int) -> list[int]:
    """Return numbers of replications that grow fourfold."""
    return [cap] if cap < 2 * FEWEST else [*sizes_up_to(cap // 4), cap]


def fresh_seed(seed: int, attempt: int) -> int:
    """Return a seed that suits either generator."""
    return 1 + int(np.random.SeedSequence([seed, attempt]).generate_state(1)[0]) % (2**31 - 2)


def confirmed(subject: ScenarioSubject, fresh: Plan, progress: Progress | None) -> Results:
    def report(task: str, share: float) -> None:
        if progress:
            progress("confirming", share)

    with ExitStack() as stack:
        return conduct([subject], {}, 0, fresh, True, Backend(stack, None, None), None, report)


def cheaper_than(point: Point, search: Search) -> Iterator[Alternative]:
    cost = search.judge.known_cost(point)
    if cost is None or search.shortfall(point):
        return
    for axis, other in search.space.beside(point, [1] * len(point)):
        saving = search.judge.known_cost(other)
        if saving is None or (saving, sum(other)) >= (cost, sum(point)):
            continue
        if (reading := search.settled(other)) and reading.outcomes:
            worst = min(reading.outcomes.values(), key=lambda o: search.room(o, reading) / scale(o))
            key, value = list(search.space.settings(other).items())[axis]
            yield Alternative(key, value, worst)


def at_the_edge(point: Point, search: Search) -> Iterator[str]:
    """Warn of a metric's minimum that may lie outside the range."""
    space = search.space
    for (key, values), at, ordered in zip(space.axes.items(), point, space.ordered, strict=True):
        if (
            search.judge.goal.minimize
            and ordered
            and len(values) > 2
            and at in (0, len(values) - 1)
        ):
            yield f"{key} is best at {values[at]}, the end of its range; a wider one may do better"
