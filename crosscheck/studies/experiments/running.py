"""Running an experiment, from its design points to its results."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from crosscheck.errors import InputError, suggestion
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike, event_list_maker
from crosscheck.studies.experiments.assembling import Outline, assemble_results
from crosscheck.studies.experiments.backends import SECONDS_WORTH_WORKERS, Backend
from crosscheck.studies.experiments.cross_check import events_to_compare
from crosscheck.studies.experiments.design import Plan
from crosscheck.studies.experiments.folder_format import make_manifest, write_result
from crosscheck.studies.experiments.result import Results
from crosscheck.studies.experiments.scenarios import ScenarioSubject
from crosscheck.studies.experiments.scheduling import Schedule
from crosscheck.studies.experiments.store import open_store
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.sums import ExperimentSums
from crosscheck.studies.experiments.tasks import Task
from crosscheck.studies.experiments.upgrading import upgrade


def subject_maker(
    scenario: Any,
    keys: dict[str, Any],
    plan: Plan,
    inputs: Mapping[str, Any] | None,
    check: Any,
    event_list: EventListLike,
) -> Callable[[dict[str, Any]], Subject]:
    """Return a function that makes the subject of a design point from the point's settings."""
    if callable(scenario):
        from crosscheck.studies.experiments.functions import FunctionSubject

        if plan.batches or event_list is not None:
            key = "batches" if plan.batches else "event_list"
            raise InputError(f"{key}: is for scenarios, since a function runs itself to its end")
        other_twin = check if callable(check) else None
        return partial(FunctionSubject, scenario, other_twin, inputs, keys)
    if inputs is not None or callable(check):
        key = "check" if inputs is None else "inputs"
        raise InputError(
            f"{key}: is for a function of your own; a scenario has its own twins and keys"
        )
    event_list_maker(event_list)  # This refuses an unknown list before any point is read.
    return partial(ScenarioSubject, scenario, keys, plan=plan, event_list=event_list)


def fit_plan_to_generator(plan: Plan, subjects: list[Subject], has_default_cap: bool) -> Plan:
    """Refuse more replications than a generator has streams for, or lower a default cap to fit."""
    for subject in subjects:
        with subject.naming_point_in_errors():
            streams = subject.streams()
            if plan.precision and has_default_cap and streams.most_replications:
                plan = replace(plan, replications=min(plan.replications, streams.most_replications))
            streams.restart(plan.replications - 1)  # This refuses a replication that it lacks.
    return plan


def run_experiment(
    subjects: list[Subject],
    plan: Plan,
    backend: Backend,
    progress: Progress | None,
    *,
    axes: dict[str, list[Any]],
    baseline: int = 0,
    check: bool = True,
    out: str | os.PathLike[str] | None = None,
) -> Results:
    """Run the points of the grid of `axes`, saving the work in the folder `out` if one is given."""
    _refuse_unknown_metrics(plan.metrics, subjects)
    outline = Outline.of(subjects, baseline, plan)
    with ExitStack() as stack:
        store = None
        if out is not None:
            manifest = make_manifest(subjects, axes, outline, plan)
            sources = subjects[0].track_sources(subjects)
            store = stack.enter_context(open_store(out, manifest, sources))
        sums = ExperimentSums(plan, outline.groups, baseline)
        schedule = Schedule(subjects, sums, backend, store, progress)

        # Workers that will surely be needed start now, and are ready once the points are prepared.
        sure_replications = min(plan.replications, schedule.checkpoint)
        sure_seconds = sure_replications * sum(subject.seconds for subject in subjects)
        if store and store.saved_lines:
            sure_seconds = 0.0
        backend.start_pool_if_due(sure_seconds, plan.replications * len(subjects), subjects[0])
        _prepare_points(subjects, sure_replications, check, backend, progress)
        note = upgrade(store, manifest, subjects, backend) if store else ""
        schedule.run(outline.targets)

        note = ". Also, ".join(filter(None, [note, backend.warning]))
        results = replace(assemble_results(outline, sums, subjects), note=note)
        if not any(point.metrics for point in results.points):
            raise InputError(
                f"{outline.scenario}: gave no metric; return a dict of numbers, or call record(...)"
            )
        if store:
            write_result(store.folder, results)
    return results


def _refuse_unknown_metrics(chosen: list[str], subjects: list[Subject]) -> None:
    """Refuse a metric that no point has, if the points can tell before they are run."""
    known: dict[str, None] = {}
    for subject in subjects:
        if all(name in known for name in chosen):
            return
        names = subject.metric_names()
        if names is None:
            return
        known.update(dict.fromkeys(names))
    for name in chosen:
        if name not in known:
            needs_target = name == "served_within_target"
            hint = "it needs the key `target`" if needs_target else suggestion(name, known)
            raise InputError(f"metrics: there is no {name!r}; {hint}")


def _prepare_points(
    subjects: list[Subject],
    replications: int,
    check: bool,
    backend: Backend,
    progress: Progress | None,
) -> None:
    """Find each point's theory and warm-up, and cross-check it in proportion to its work."""
    tasks = []
    for point, subject in enumerate(subjects):
        events_at_point = replications * subject.events
        events = events_to_compare(len(subjects), events_at_point) if check else 0
        call = partial(subject.prepare, events)
        tasks.append(Task(point, call, subject.seconds_to_prepare(events)))
    seconds = sum(task.seconds for task in tasks)
    backend.start_pool_if_due(seconds, len(tasks), subjects[0])
    is_short = seconds < SECONDS_WORTH_WORKERS / 3  # done here before a worker has started
    outcomes = map(Task.perform, tasks) if is_short else backend.perform(tasks, Task.perform)
    stage = "cross-checking" if check else "preparing"
    for done, outcome in enumerate(outcomes, 1):
        subjects[outcome.point].adopt(outcome.value)
        if progress:
            progress(stage, done / len(tasks))
