"""The call `optimize`, which searches for the cheapest settings."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from crosscheck import limits
from crosscheck.arguments import listed, whole
from crosscheck.disk.outputs import check_outputs
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.reports.tables import render_lines
from crosscheck.reports.text.optimization import choice_tables, explain_choice
from crosscheck.scenarios.loading import ScenarioLike, read_written
from crosscheck.scenarios.settings import with_settings
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.optimization.goal import Goal
from crosscheck.studies.optimization.optimizing import find_optimum
from crosscheck.studies.optimization.requirements import parse_requirement
from crosscheck.studies.optimization.result import Choice
from crosscheck.studies.optimization.space import Space


class Optimum(Choice):
    """The cheapest `settings` found, and their `metrics` on fresh seeds. It is true if `ok`."""

    def __repr__(self) -> str:
        verdict, *method = explain_choice(self)
        lines = [verdict, ""]
        for table in choice_tables(self):
            lines += map(str, render_lines(table))
            lines.append("")
        warnings = [f"Warning: {text}" for text in self.warnings]
        return "\n".join(lines + method + warnings)


def optimize(
    scenario: ScenarioLike,
    /,
    *,
    vary: Mapping[str, Iterable[Any]],
    require: str | Iterable[str] | None = None,
    minimize: str | None = None,
    max_replications: int | None = None,
    report: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Optimum:
    """Find the cheapest values of the keys in `vary` that meet every requirement.

    A requirement is text such as `"period.*.served_within_target>=0.8"`. In a key or a metric, `*`
    stands for every shift, period or other part. The cost is server time, or else the metric to
    `minimize`. The answer is confirmed on fresh seeds; if none is, the result is not `ok`.
    `max_replications` is the most that the search spends on a close call.
    """
    requirements = [parse_requirement(text) for text in listed(require)]
    goal = Goal(requirements, minimize)
    if not (requirements or minimize):
        raise InputError(
            'give something to require, such as "time_in_queue<=2", or a metric to minimize'
        )
    if minimize is not None and not isinstance(minimize, str):
        raise InputError(f"minimize: found {minimize!r}; give the name of one metric")
    if max_replications is not None:
        max_replications = whole("max_replications", max_replications, 4, limits.REPLICATIONS // 4)
    written = with_settings(read_written(scenario).keys, keys)
    space = Space(vary, written)
    for key in ("seed", "generator"):
        if key in space.axes:
            raise InputError(f"vary: the {key} is luck, and cannot be chosen")

    def check_report_path(subject: Subject) -> None:
        check_outputs(subject.files(), report=report)

    choice = find_optimum(
        scenario, keys, space, goal, max_replications, progress, check_report_path
    )
    if report is not None:
        from crosscheck.reports.pages.optimization import write_optimization_report

        write_optimization_report(choice, report)
    return Optimum(**vars(choice))
