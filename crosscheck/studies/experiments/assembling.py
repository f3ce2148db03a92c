"""From the ledger's sums to the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from crosscheck.errors import suggestion
from crosscheck.metrics.table import LOSS_SHARES
from crosscheck.studies.experiments.cautions import cautions, idle_throughout, typical
from crosscheck.studies.experiments.cross_check import what_was_checked
from crosscheck.studies.experiments.design import Plan, telling
from crosscheck.studies.experiments.intervals import shortfall
from crosscheck.studies.experiments.ledger import Ledger
from crosscheck.studies.experiments.result import Point, Results
from crosscheck.studies.experiments.sojourns import Groups
from crosscheck.studies.experiments.subject import Findings, Subject

MOST_HEADLINES = 8


@dataclass(frozen=True)
class Outline:
    """What is known of an experiment before it runs, as JSON can hold it."""

    scenario: str
    seed: int
    generator: str
    baseline: int
    headline: list[str]  # the model's own
    targets: list[str]  # the metrics that a precision applies to; if empty, all
    settings: list[dict[str, Any]]
    groups: list[Groups]


def outline_of(subjects: list[Subject], baseline: int, plan: Plan) -> Outline:
    first = subjects[baseline]
    return Outline(
        scenario=first.name,
        seed=first.seed,
        generator=first.generator,
        baseline=baseline,
        headline=list(first.headline),
        targets=plan.metrics or list(first.headline[:1]),
        settings=[subject.settings for subject in subjects],
        groups=[subject.groups for subject in subjects],
    )


def assembled(outline: Outline, ledger: Ledger, subjects: list[Subject] | None) -> Results:
    """Return the result. Without `subjects` it is that of an experiment that is not finished."""
    plan = ledger.plan
    findings = [s.findings for s in subjects] if subjects else [Findings()] * len(outline.settings)
    for account in ledger.accounts:
        account.close()
    points = [bare_point(outline, ledger, findings, place) for place in range(len(findings))]
    names = list(dict.fromkeys(name for point in points for name in point.metrics))
    headline = [name for name in plan.metrics if name in names]
    headline = headline or main_metrics(outline.headline, names, points)
    targets = outline.targets or telling(names)
    shared = [
        f"there is no metric {name!r}; {suggestion(name, names)}"
        for name in plan.metrics
        if name not in names
    ]
    if not subjects:
        shared = ["the experiment is not finished; run it again as it was, and it will go on"]
    idle = idle_throughout(subjects or [])
    for place, point in enumerate(points):
        if subjects:
            subject, account = subjects[place], ledger.accounts[place]
            point = replace(point, keys=subject.keys, scenario=subject.scenario)
            if plan.precision:
                found = [point.metrics[name] for name in targets if name in point.metrics]
                shorts = [shortfall(estimate, plan.precision) for estimate in found]
                precise = bool(shorts) and all(s is not None and s <= 1 for s in shorts)
                point = replace(point, precise=precise)
            point.warnings.extend(subject.warnings(typical(point, plan.confidence), idle))
            point.warnings.extend(cautions(point, subject, account, headline, targets))
        point.warnings.extend(shared)
        points[place] = point
    return Results(
        scenario=outline.scenario,
        seed=outline.seed,
        generator=outline.generator,
        confidence=plan.confidence,
        varied=list(outline.settings[0]),
        baseline=outline.baseline,
        headline=headline,
        checked=what_was_checked(points, subjects[0].other_twin if subjects else None),
        points=points,
        precision=dict.fromkeys(targets, plan.precision) if plan.precision else {},
        finished=subjects is not None,
    )


def bare_point(outline: Outline, ledger: Ledger, findings: list[Findings], place: int) -> Point:
    account, found = ledger.accounts[place], findings[place]
    base = findings[outline.baseline].exact
    changes = {name: value - base[name] for name, value in found.exact.items() if name in base}
    return Point(
        settings=outline.settings[place],
        replications=min(account.done, ledger.plan.replications),
        metrics=account.estimates(found.exact),
        differences={} if account is ledger.baseline else account.less(ledger.baseline, changes),
        batches=ledger.plan.batches,
        formula=found.formula,
        proof=found.proof,
        warmup=found.warmup,
        histograms=account.histograms,
    )


def main_metrics(usual: list[str], names: list[str], points: list[Point]) -> list[str]:
    def is_seen(name: str) -> bool:
        return any(name in point.metrics and point.metrics[name].mean for point in points)

    chosen = [
        name for name in usual if name in names and (name not in LOSS_SHARES or is_seen(name))
    ]
    return chosen or telling(names)[:MOST_HEADLINES]
