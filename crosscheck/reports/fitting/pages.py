"""The pages that `fit` and `validate` write."""

import os
from collections.abc import Mapping
from itertools import islice
from typing import Any

from crosscheck.formatting import clipped, number, some
from crosscheck.metrics.table import label_of
from crosscheck.models.base.keys import Scenario
from crosscheck.reports.fitting import plots, summaries
from crosscheck.reports.page import Block, Section, Text, Verdict, Verdicts, write_page
from crosscheck.reports.scenario import scenario_table
from crosscheck.reports.tables import Table, toned
from crosscheck.reports.words import file_name, first_of, sentence
from crosscheck.scenarios.writing import toml_lines
from crosscheck.studies.fitting.distributions import FittedDistribution
from crosscheck.studies.fitting.results import Fit, Validation
from crosscheck.studies.fitting.writing import describe_log

MOST_CLASSES = 6
CENSORING = (
    "Most jobs are served before they would give up, so the mean wait of those that abandoned is "
    "far below the mean patience. The curve counts a served job as patient for at least its wait."
)


def write_fit_report(fit: Fit, path: str | os.PathLike[str]) -> None:
    unit = fit.scenario.get("time_unit")
    sections = [
        Section("", [*_warned(fit.warnings), summaries.fit_against_log(fit, label_of)]),
        Section("The day", [plots.arrivals(fit), plots.staffing(fit), summaries.fitted_day(fit)]),
        Section("Service times", _distributions(fit.service, "Service", unit)),
        Section(
            "Patience",
            [
                *[Text(CENSORING)] * any(chosen.censored for chosen in fit.patience.values()),
                *_distributions(fit.patience, "Patience", unit),
            ],
        ),
        _guesses(fit.guesses),
        Section("The scenario", [Text(fit.text, "verbatim")]),
    ]
    about = _about(fit.log, unit, fit.scenario["target"])
    write_page(path, "Fit", file_name(fit.log["file"]), about, sections)


def write_validation_report(
    result: Validation, scenario: Scenario, path: str | os.PathLike[str]
) -> None:
    verdicts = [
        Verdict(
            "Does the scenario predict the log?",
            "Yes" if result.ok else "No",
            summaries.conclusion(result),
            "good" if result.ok else "bad",
        ),
        Verdict(
            "Are its inputs those of the log?",
            "No" if result.drift else "Yes",
            f"The log differs in {some(result.drift, 6)}." if result.drift else "None differs.",
            "doubtful" if result.drift else "good",
        ),
    ]
    metrics = [metric for metric in summaries.BY_PERIOD if result.observed.get(metric)]
    sections = [
        Section("", [Verdicts(verdicts), *_warned(result.warnings)]),
        Section("The whole day", [summaries.overall(result, label_of)]),
        Section(
            "By period",
            [
                *(plots.by_period(result, metric) for metric in metrics),
                *(summaries.by_period(result, metric) for metric in metrics),
            ],
        ),
        Section("Inputs", [summaries.inputs(result), scenario_table(scenario, folded=True)]),
        _guesses(result.guesses),
    ]
    about = _about(result.log, result.time_unit, getattr(scenario, "target", None))
    write_page(path, "Validation", file_name(result.scenario), about, sections)


def _about(log: Mapping[str, Any], unit: str | None, target: float | None) -> str:
    held = describe_log({**log, "file": file_name(log["file"])})
    goal = "" if target is None else f" The target for a wait is {target:g}."
    return f"From {held}." + f" Times are in {unit}." * bool(unit) + goal


def _warned(warnings: list[str]) -> list[Block]:
    return [Text(sentence(warning, 600), "warning") for warning in warnings[:20]]


def _guesses(keys: Mapping[str, Any]) -> Section:
    return Section(
        "Guessed about the log", [Text("\n".join(toml_lines(keys)), "verbatim")] * bool(keys)
    )


def _distributions(
    by_class: Mapping[str, FittedDistribution], role: str, unit: str | None
) -> list[Block]:
    blocks: list[Block] = []
    for name, chosen in islice(by_class.items(), MOST_CLASSES):
        title = role + f", {clipped(name, 40)}" * bool(name)
        blocks += plots.curves(chosen, title, unit or "time")
        rows = [
            (
                one.distribution,
                toned("yes" if one.fits else "no"),
                number(one.distance, digits=2, share=True),
                number(round(one.bic - min(c.bic for c in chosen.candidates))),
            )
            for one in chosen.candidates[:4]
        ]
        note = f"Chosen: {chosen.family}. The log's median is {number(chosen.median, digits=3)}."
        headers = ("distribution", "fits", "largest gap", "BIC above the best")
        blocks += [Table(headers, rows, left=2, note=note)] * bool(rows)
    cut = first_of(MOST_CLASSES, len(by_class), "classes")
    return [*blocks, *[Text(cut)] * bool(cut)]
