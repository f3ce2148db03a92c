"""Warnings of an answer that meets the goal in a way that its author is unlikely to have meant."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from crosscheck.formatting import number, some
from crosscheck.models import Model
from crosscheck.models.base.warnings import Figures, as_figures
from crosscheck.models.pathways.model import Pathways
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.optimization.goal import Goal
from crosscheck.studies.optimization.recounting import OF_WAITING
from crosscheck.studies.optimization.requirements import Outcome, expand_metric, split_name
from crosscheck.studies.optimization.space import Point, Space

MANY = 0.02  # of the jobs
# Each share of jobs that are lost, and its count.
LOSSES = {"probability_of_rejection": "rejected", "probability_of_abandonment": "abandoned"}
EASED_BY_LOSSES = (
    *(*OF_WAITING, *LOSSES, *LOSSES.values()),
    *("time_in_system", "time_blocked", "number_in_system", "utilization"),
)
# Keys that say what is measured, and over which jobs, and not how the system works.
MEASURING_KEYS = (
    *("target", "warmup", "periods", "wait_until_in_queue"),
    *("stop_at", "stop_after", "close_at", "close_after", "run_until_close"),
)


def choice_warnings(
    goal: Goal,
    space: Space,
    point: Point,
    model: Model[Any],
    estimates: Mapping[str, Estimate],
    outcomes: list[Outcome],
) -> Iterator[str]:
    figures = as_figures({name: estimate.mean for name, estimate in estimates.items()})
    met = [outcome.requirement for outcome in outcomes if outcome.met]
    to_be_low = [requirement.metric for requirement in met if not requirement.is_lower_bound]
    named = [requirement.metric for requirement in met]
    if goal.minimize:
        to_be_low.append(goal.minimize)
        named.append(goal.minimize)
        yield from _warn_of_range_ends(point, space)
    else:
        yield from _warn_of_free_servers(space.settings(point), model)
    yield from _warn_of_losses(to_be_low, outcomes, figures)
    if isinstance(model, Pathways):
        yield from _warn_of_other_jobs(named, model, figures)
    else:
        yield from _warn_of_waits_in_service(named, space.settings(point), figures)
    yield from _warn_of_no_jobs(goal, outcomes, estimates)
    for key, values in space.axes.items():
        top_key, _, _ = key.partition(".")
        if top_key in MEASURING_KEYS and len(values) > 1:
            yield (
                f"{key} changes what is measured, so its best value may only hide the jobs that "
                "fare badly; set it, and vary how the system works"
            )


def _warn_of_range_ends(point: Point, space: Space) -> Iterator[str]:
    """Warn of a minimum that may lie outside the range."""
    for axis, (key, values) in enumerate(space.axes.items()):
        index = point[axis]
        at_end = index in (0, len(values) - 1)
        if at_end and space.is_ordered[axis] and len(values) > 2:
            best = values[index]
            yield f"{key} is best at {best}, the end of its range; a wider one may do better"


def _warn_of_free_servers(settings: dict[str, Any], model: Model[Any]) -> Iterator[str]:
    """Warn of settings that lower server time without saving any."""
    for key, value in settings.items():
        if key.endswith("servers") and value in (math.inf, "inf"):
            yield f"{key} = inf counts as no server time at all; give it a range of numbers"
    lengths = [key for key in settings if "shifts." in key and key.endswith(".length")]
    if lengths and model.length.fixed_horizon() is None:
        yield (
            f"{some(lengths)}: the cost is that of one round of shifts, so a shorter round seems "
            "cheaper; end the run with close_at"
        )


def _warn_of_losses(
    to_be_low: list[str], outcomes: list[Outcome], figures: Figures
) -> Iterator[str]:
    """Warn of limits that are met with the help of losses which no requirement bounds."""
    required = {outcome.requirement.metric for outcome in outcomes}
    for loss, count in LOSSES.items():
        measures_of_loss = loss, count, "served_within_target"
        shares = {}
        for name in to_be_low:
            part, quantity = split_name(name)
            # A part is eased by its own losses, and a later station by those before it.
            if not part.startswith(("class.", "pathway.", "period.")):
                part = ""
            bounds = [prefix + each for prefix in ("", part) for each in measures_of_loss]
            is_unbounded = quantity not in measures_of_loss and required.isdisjoint(bounds)
            if quantity in EASED_BY_LOSSES and is_unbounded and figures[part + loss] > MANY:
                shares[name] = figures[part + loss]
        if shares:
            name = max(shares, key=shares.__getitem__)
            yield (
                f"{name} is helped by losing jobs: {shares[name]:.1%} of them end {count}; require "
                f"a limit on {loss}, or a served_within_target, which counts them as misses"
            )


def _warn_of_waits_in_service(
    named: list[str], settings: dict[str, Any], figures: Figures
) -> Iterator[str]:
    """Warn of jobs that are held up at a station without being in its queue."""
    quantities = {split_name(name)[1]: name for name in named}
    waits = [name for quantity, name in quantities.items() if quantity in OF_WAITING]
    if not waits or "time_in_system" in quantities:
        return
    remedy = "add a requirement on time_in_system"
    blocked = figures["time_blocked"]
    if blocked > figures["time_in_queue"] and "time_blocked" not in quantities:
        yield (
            f"{waits[0]} leaves out the time for which a full station blocks jobs, which is "
            f"{number(blocked, digits=3)} on average; {remedy}"
        )
    for key, value in settings.items():
        if key.endswith("discipline") and value in ("processor_sharing", "class_sharing"):
            yield f"{key} = {value} serves jobs slowly where others make them wait; {remedy}"


def _warn_of_other_jobs(named: list[str], model: Pathways, figures: Figures) -> Iterator[str]:
    """Warn of the jobs on pathways that a metric leaves out however the run ends."""
    run = model.scenario
    waits = {name: split_name(name) for name in named if split_name(name)[1] in OF_WAITING}
    of_system = [name for name, (part, _) in waits.items() if not part or part.startswith("period")]
    from_outside = {pathway.name for pathway in model.layout.entered_from_outside(run)}
    for pathway, keys in run.pathways.items():
        prefix = f"pathway.{pathway}."
        is_named = any(name.startswith(prefix) for name in named)
        wait = figures[prefix + "time_in_queue"]
        is_started = not keys.background and pathway not in from_outside
        if is_started and of_system and not is_named and wait > figures["time_in_queue"]:
            yield (
                f"{of_system[0]} leaves out the jobs that others start, and those of {pathway} "
                f"wait {number(wait, digits=3)} on average; add a requirement on "
                f"{prefix}time_in_queue"
            )
        arrivals = figures[prefix + "arrivals"] or 1
        unfinished = figures[prefix + "unfinished"] / arrivals
        has_limit = any(part == prefix for part, _ in waits.values())
        if keys.background and has_limit and unfinished > MANY:
            yield (
                f"{unfinished:.1%} of the jobs of {pathway} are unfinished and in no mean, as the "
                "run does not wait for background jobs; to count them, remove `background`"
            )


def warn_of_unseen_events(searched: Iterable[Outcome]) -> Iterator[str]:
    """Warn of a bound so tight that the search could not have met it with any settings."""
    too_tight = [
        str(outcome.requirement)
        for outcome in searched
        if outcome.fears_unseen_event and outcome.verdict == "too close to tell"
    ]
    if too_tight:
        yield (
            f"{some(too_tight)}: none of the search's runs broke this, but they cannot show that "
            "the event is so rare, and no number of runs can show that it never happens; allow "
            "more in the bound, or raise max_replications"
        )


def _warn_of_no_jobs(
    goal: Goal, outcomes: list[Outcome], estimates: Mapping[str, Estimate]
) -> Iterator[str]:
    judged = {outcome.requirement.metric for outcome in outcomes}
    for requirement in goal.requirements:
        if judged.isdisjoint(expand_metric(requirement.metric, estimates)):
            yield f"{requirement} asks nothing of these settings, since no job comes there"
