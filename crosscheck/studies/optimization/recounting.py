"""Counting what a metric leaves out: the jobs unfinished at `stop_at`, and time in `wait_until`.

A search would exploit both, as by sending everyone home so that the later jobs are in no mean. So
where a run shows either, the same replications are run on a variant of the scenario that counts
it, and a requirement must hold both ways.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from crosscheck.errors import Halted, InputError
from crosscheck.language.program import Pathway
from crosscheck.language.tree import symbols_of, walk
from crosscheck.metrics.table import LOSS_SHARES
from crosscheck.models import Model
from crosscheck.models.base.jobs import door_time
from crosscheck.models.pathways.model import Pathways
from crosscheck.statistics.estimates import Estimate, estimate_of
from crosscheck.statistics.histograms import Floats
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.optimization.goal import Goal
from crosscheck.studies.optimization.replicating import Replications, with_keys
from crosscheck.studies.optimization.requirements import (
    NO_ESTIMATE,
    Outcome,
    Requirement,
    expand_metric,
    judge,
    split_name,
)
from events.pathways import nodes

UNFINISHED, BLOCKED = "unfinished jobs", "time in wait_until"
LONGEST_RUN = 4  # times `stop_at`, for a system that does not empty

WAITING_SHARES = ("probability_of_wait", "share_of_jobs_waiting")
JOB_SHARES = ("served_within_target", *WAITING_SHARES, *LOSS_SHARES)
JOB_TIMES = ("time_in_queue", "time_in_system", "time_blocked", "service_time")
OF_WAITING = ("time_in_queue", "number_in_queue", "served_within_target", *WAITING_SHARES)

Estimates = Mapping[str, Estimate]


class Recount:
    """Judges one point by a goal. It runs a variant only once a metric turns out to need it."""

    def __init__(self, subject: ScenarioSubject, goal: Goal, on_work: Callable[[], None]) -> None:
        self.subject = subject
        self.goal = goal
        self.on_work = on_work
        self.variants: dict[tuple[tuple[str, Any], ...], Replications] = {}  # by their keys
        self.replications = 0
        self.may_empty = True  # until a run shows otherwise

    @property
    def model(self) -> Model[Any]:
        return self.subject.model

    def judge(self, written: Estimates, replications: int) -> tuple[Estimate, list[Outcome]]:
        """Return the cost and the outcomes, given the metrics of the scenario as it is written."""
        self.replications = replications
        goal = self.goal
        names = [name for metric in goal.metrics for name in expand_metric(metric, written)]
        recounted = dict(written)
        counting: dict[str, list[str]] = {name: [] for name in names}
        further = {}
        for name in counting:
            if self._misses_unfinished(name, written):
                recounted[name], never_done = self._count_unfinished(name)
                counting[name].append(UNFINISHED)
                if never_done:
                    further[never_done.requirement] = never_done
            if self._misses_blocking(name, written):
                if not (counting[name] and self._follows_key(name)):
                    recounted[name] = self._count_blocking(name, recounted[name], written)
                counting[name].append(BLOCKED)

        outcomes = {each.requirement: each for each in judge(goal.requirements, written)}
        for strict in judge(goal.requirements, recounted):
            requirement = strict.requirement
            plain = outcomes.get(requirement)
            if plain is None or strict.sure_slack < plain.sure_slack:
                outcomes[requirement] = replace(
                    strict,
                    counting=" and ".join(counting[requirement.metric]),
                    as_written=plain.estimate if plain else None,
                )
        cost = goal.cost(self.model, written)
        if cost.mean is not None:
            strict_cost = goal.cost(self.model, recounted)
            cost = max(cost, strict_cost, key=lambda each: each.mean or 0.0)
        return cost, list((outcomes | further).values())

    def _run(self, **keys: Any) -> Replications:
        """Return the replications of the variant with these keys, which counts `wait_until`."""
        if isinstance(self.model, Pathways):
            keys.setdefault("wait_until_in_queue", True)
        index = tuple(keys.items())
        if index not in self.variants:
            subject = with_keys(self.subject, **keys)
            self.variants[index] = Replications(subject, _counts_unfinished, self.on_work)
        self.variants[index].extend_to(self.replications)
        return self.variants[index]

    # Unfinished jobs.

    def _misses_unfinished(self, name: str, written: Estimates) -> bool:
        part, quantity = split_name(name)
        if self.model.scenario.stop_at is None:
            return False
        is_measure = name in _measures_of_jobs(self.model)
        if not is_measure and quantity not in JOB_TIMES + JOB_SHARES:
            return False
        counts = [f"{prefix}unfinished" for prefix in _parts_that_end(self.model)]
        if part.startswith("pathway."):
            counts.append(f"{part}unfinished")
        return any(written[count].mean for count in counts)

    def _count_unfinished(self, name: str) -> tuple[Estimate, Outcome | None]:
        """Return a metric with the door shut at `stop_at`, and the jobs inside seen to their end.

        A job that never ends counts against a share. No time can stand for it, so a metric of times
        comes with the further requirement that there be no such job.
        """
        drained = self._drain()
        estimate = drained.estimates.get(name, NO_ESTIMATE)
        part, quantity = split_name(name)
        if f"{part}unfinished" not in drained.values:
            part = ""
        never_done = self._never_done(part, drained)
        if not never_done.any():
            return estimate, None
        confidence = self.subject.plan.confidence
        if quantity not in JOB_SHARES:
            requirement = Requirement(f"{part}unfinished", "<=", 0)
            found = estimate_of(never_done, confidence)
            return estimate, Outcome(requirement, found, counting="jobs that never end")
        measured = f"{part}arrivals.measured" if self.model.scenario.warmup else f"{part}arrivals"
        arrivals = drained.estimates[measured].mean or 1.0
        share = estimate_of(never_done / arrivals, confidence)
        worst = 0.0 if quantity == "served_within_target" else 1.0
        return _mixed(estimate, share, worst), None

    def _drain(self) -> Replications:
        run = self.model.scenario
        door = {"close_at": door_time(run)}
        if self.may_empty and not _goes_on_for_ever(self.model):
            try:
                return self._run(**door, stop_at=None)
            except Halted:
                self.may_empty = False
        try:
            return self._run(**door, stop_at=LONGEST_RUN * run.stop_at)
        except Halted as error:
            raise Halted(f"going on past stop_at, to count the unfinished jobs: {error}") from None

    def _never_done(self, part: str, drained: Replications) -> Floats:
        """Return, for each replication, how many jobs of a part are not served however long."""
        run = self.model.scenario
        measured = "unfinished.measured" if run.warmup else "unfinished"
        left = self._count(drained, part, measured)
        is_closed_network = not isinstance(self.model, Pathways) and _goes_on_for_ever(self.model)
        if is_closed_network or not left.any():
            return np.zeros_like(left)
        # Some wait only for jobs that the shut door kept out, as the last of a batch do. With the
        # door open and a warm-up to `stop_at`, those that came in time are the ones not measured.
        try:
            longer = self._run(warmup=run.stop_at, stop_at=LONGEST_RUN * run.stop_at)
        except Halted:
            return left
        came_later = self._count(longer, part, "unfinished.measured")
        return np.minimum(left, self._count(longer, part, "unfinished") - came_later)

    def _count(self, runs: Replications, part: str, count: str) -> Floats:
        """Return a part's count in each replication, without the jobs that loop for ever."""
        own = runs.values[part + count]
        if part.startswith("pathway."):
            return own
        that_end = sum(runs.values[prefix + count] for prefix in _parts_that_end(self.model))
        return np.minimum(own, that_end)

    # Time in `wait_until`.

    def _misses_blocking(self, name: str, written: Estimates) -> bool:
        model = self.model
        part, quantity = split_name(name)
        if not isinstance(model, Pathways) or quantity not in OF_WAITING:
            return False
        if model.scenario.wait_until_in_queue and self._follows_key(name):
            return False
        if part.startswith("resource."):
            if part not in _resources_waited_for(model):
                return False
            part = ""
        if written.get(f"{part}time_blocked", NO_ESTIMATE).mean:
            return True
        # That metric says nothing of the jobs that did not complete.
        pathways = [
            pathway
            for pathway in model.layout.program.pathways
            if part == f"pathway.{pathway.name}."
            or (not part.startswith("pathway.") and pathway in _pathways_that_end(model))
        ]
        has_wait = any(pathway.find(nodes.WaitUntil) for pathway in pathways)
        return has_wait and written[f"{part}completed"].mean != written[f"{part}arrivals"].mean

    @staticmethod
    def _follows_key(name: str) -> bool:
        """Say whether `wait_until_in_queue` changes a metric. Those about requests it does not."""
        part, quantity = split_name(name)
        return quantity != "probability_of_wait" and not part.startswith("resource.")

    def _count_blocking(self, name: str, estimate: Estimate, written: Estimates) -> Estimate:
        counted = self._run().estimates
        if self._follows_key(name):
            return counted[name]
        # A metric of requests is raised by as much as the like metric of jobs is.
        part, quantity = split_name(name)
        of_jobs = "share_of_jobs_waiting" if quantity == "probability_of_wait" else quantity
        if not part.startswith("resource."):
            of_jobs = part + of_jobs
        if self.model.scenario.wait_until_in_queue:
            written = self._run(wait_until_in_queue=False).estimates
        raised = counted[of_jobs]
        shift = (estimate.mean or 0.0) - (written[of_jobs].mean or 0.0)
        if raised.mean == written[of_jobs].mean:
            return estimate
        ceiling = 1.0 if quantity == "probability_of_wait" else np.inf
        return _shifted(raised, shift, ceiling)


def _counts_unfinished(name: str) -> bool:
    return name.endswith(("unfinished", "unfinished.measured"))


def _shifted(estimate: Estimate, shift: float, ceiling: float) -> Estimate:
    def moved(value: float | None) -> float | None:
        return None if value is None else float(np.clip(value + shift, 0.0, ceiling))

    return Estimate(moved(estimate.mean), moved(estimate.low), moved(estimate.high), estimate.count)


def _mixed(estimate: Estimate, share: Estimate, worst: float) -> Estimate:
    """Return a share over all jobs, of which a `share` have the `worst` value, 0 or 1."""

    def mix(value: float | None, weight: float | None) -> float:
        weight = min(max(weight or 0.0, 0.0), 1.0)
        return worst if value is None else (1 - weight) * value + weight * worst

    ends = [
        mix(value, weight)
        for value in (estimate.low, estimate.high)
        for weight in (share.low, share.high)
    ]
    return Estimate(mix(estimate.mean, share.mean), min(ends), max(ends), share.count)


def _goes_on_for_ever(model: Model[Any]) -> bool:
    """Say whether a system is built so that it would not empty behind a shut door."""
    if isinstance(model, Pathways) and _pathways_that_end(model) != _foreground(model):
        return True
    try:
        model.changed(close_at=door_time(model.scenario), stop_at=None).check()
    except InputError:
        return True
    return False


def _foreground(model: Pathways) -> list[Pathway]:
    keys = model.scenario.pathways
    return [each for each in model.layout.program.pathways if not keys[each.name].background]


def _pathways_that_end(model: Pathways) -> list[Pathway]:
    return [pathway for pathway in _foreground(model) if not pathway.never_completes()]


def _parts_that_end(model: Model[Any]) -> list[str]:
    """Return the prefixes of the metrics of the jobs that are meant to come to an end."""
    if isinstance(model, Pathways):
        return [f"pathway.{pathway.name}." for pathway in _pathways_that_end(model)]
    return [""]


def _measures_of_jobs(model: Model[Any]) -> set[str]:
    """Return the measures that jobs take on their way, as opposed to those of an endless watch."""
    if not isinstance(model, Pathways):
        return set()
    symbols = [symbol for pathway in _pathways_that_end(model) for symbol in pathway.symbols]
    return {f"measure.{symbol.name}" for symbol in symbols if symbol.kind == "measure"}


def _resources_waited_for(model: Pathways) -> set[str]:
    """Return the prefix of each resource that a job asks about in a `wait_until`."""
    waits = [wait for each in _pathways_that_end(model) for wait in each.find(nodes.WaitUntil)]
    symbols = [symbol for node in walk(waits) for symbol in symbols_of(node)]
    return {f"resource.{symbol.name}." for symbol in symbols if symbol.kind == "resource"}
