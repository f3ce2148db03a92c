"""Making an experiment's result from its sums."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from crosscheck.errors import suggestion
from crosscheck.metrics.table import LOSS_SHARES
from crosscheck.studies.experiments.cross_check import describe_cross_check
from crosscheck.studies.experiments.design import Plan, informative_metrics, margin_ratio
from crosscheck.studies.experiments.percentiles import Groups
from crosscheck.studies.experiments.result import Point, Results
from crosscheck.studies.experiments.subject import Preparation, Subject
from crosscheck.studies.experiments.sums import ExperimentSums
from crosscheck.studies.experiments.warnings import keys_idle_everywhere, point_warnings

MOST_HEADLINE_METRICS = 8
NOT_FINISHED = "the experiment is not finished; run it again as it was, and it will go on"


@dataclass(frozen=True)
class Outline:
    """What is known of an experiment before it runs.

    A folder stores these fields, so that unfinished work can be read without the scenario.
    """

    scenario: str
    seed: int
    generator: str
    baseline: int
    headline: list[str]  # the model's own main metrics
    targets: list[str]  # the metrics that a precision applies to; if empty, all
    settings: list[dict[str, Any]]
    groups: list[Groups]

    @classmethod
    def of(cls, subjects: list[Subject], baseline: int, plan: Plan) -> Outline:
        base = subjects[baseline]
        return cls(
            scenario=base.name,
            seed=base.seed,
            generator=base.generator,
            baseline=baseline,
            headline=list(base.headline),
            targets=plan.metrics or list(base.headline[:1]),
            settings=[subject.settings for subject in subjects],
            groups=[subject.groups for subject in subjects],
        )


def assemble_results(
    outline: Outline, sums: ExperimentSums, subjects: list[Subject] | None
) -> Results:
    """Return the result. Without `subjects` it is that of an experiment that is not finished."""
    plan = sums.plan
    points = _estimate_points(outline, sums, subjects)
    names = list(dict.fromkeys(name for point in points for name in point.metrics))
    headline = [name for name in plan.metrics if name in names]
    if not headline:
        headline = _default_headline(outline.headline, names, points)
    targets = outline.targets or informative_metrics(names)

    if subjects:
        unknown_metric_warnings = [
            f"there is no metric {name!r}; {suggestion(name, names)}"
            for name in plan.metrics
            if name not in names
        ]
        idle_keys = keys_idle_everywhere(subjects)
        for index, subject in enumerate(subjects):
            point = points[index]
            warnings = point_warnings(
                point, subject, sums.points[index], headline, targets, idle_keys, len(points)
            )
            points[index] = replace(
                point,
                precise=_is_precise(point, targets, plan.precision) if plan.precision else None,
                warnings=[*warnings, *unknown_metric_warnings],
                keys=subject.keys,
                scenario=subject.scenario,
            )
    else:
        points = [replace(point, warnings=[NOT_FINISHED]) for point in points]

    return Results(
        scenario=outline.scenario,
        seed=outline.seed,
        generator=outline.generator,
        confidence=plan.confidence,
        varied=list(outline.settings[0]),
        baseline=outline.baseline,
        headline=headline,
        checked=describe_cross_check(points, subjects[0].other_twin if subjects else None),
        points=points,
        precision=dict.fromkeys(targets, plan.precision) if plan.precision else {},
        finished=subjects is not None,
    )


def _estimate_points(
    outline: Outline, sums: ExperimentSums, subjects: list[Subject] | None
) -> list[Point]:
    """Close the sums, and return each point's estimates and differences from the baseline."""
    for point_sums in sums.points:
        point_sums.close()
    if subjects:
        preparations = [subject.preparation for subject in subjects]
    else:
        preparations = [Preparation() for _ in outline.settings]
    exact_at_baseline = preparations[outline.baseline].exact

    points = []
    for index, preparation in enumerate(preparations):
        point_sums = sums.points[index]
        differences = {}
        if point_sums is not sums.baseline:
            exact_differences = {
                name: value - exact_at_baseline[name]
                for name, value in preparation.exact.items()
                if name in exact_at_baseline
            }
            differences = point_sums.differences_from(sums.baseline, exact_differences)
        point = Point(
            settings=outline.settings[index],
            replications=min(point_sums.rows_done, sums.plan.replications),
            metrics=point_sums.estimates(preparation.exact),
            differences=differences,
            batches=sums.plan.batches,
            formula=preparation.formula,
            proof=preparation.proof,
            warmup=preparation.warmup,
            histograms=point_sums.histograms,
        )
        points.append(point)
    return points


def _default_headline(of_model: list[str], names: list[str], points: list[Point]) -> list[str]:
    """Return the model's main metrics, without the shares of losses that cannot happen."""

    def is_worth_showing(name: str) -> bool:
        if name in LOSS_SHARES:
            estimates = [point.metrics[name] for point in points if name in point.metrics]
            return any(estimate.mean or estimate.high for estimate in estimates)
        return name in names

    headline = list(filter(is_worth_showing, of_model))
    return headline or informative_metrics(names)[:MOST_HEADLINE_METRICS]


def _is_precise(point: Point, targets: list[str], precision: float) -> bool:
    estimates = [point.metrics[name] for name in targets if name in point.metrics]
    ratios = [margin_ratio(estimate, precision) for estimate in estimates]
    if not ratios:
        return False
    return all(ratio is not None and ratio <= 1 for ratio in ratios)
