"""The pages that `fit` and `validate` write."""

import os
from collections.abc import Mapping
from itertools import islice
from typing import Any

from crosscheck.formatting import number, some
from crosscheck.metrics.table import label_of
from crosscheck.models.base.keys import Scenario
from crosscheck.reports.html.page import (
    Block,
    Section,
    Text,
    Verdict,
    Verdicts,
    warning_blocks,
    write_page,
)
from crosscheck.reports.pages.scenario import scenario_table
from crosscheck.reports.plots import fitting as plots
from crosscheck.reports.tables import Table, verdict_cell
from crosscheck.reports.text import fitting as text
from crosscheck.reports.wording import cut_short_note, file_name
from crosscheck.scenarios.writing import toml_lines
from crosscheck.studies.fitting.distributions import FittedDistribution
from crosscheck.studies.fitting.results import Fit, Validation
from crosscheck.studies.fitting.writing import describe_log

MOST_CLASSES = 6
MOST_WARNINGS = 20
CENSORING = (
    "Most jobs are served before they would give up, so the mean wait of those that abandoned is "
    "far below the mean patience. The curve counts a served job as patient for at least its wait."
)


def write_fit_report(fit: Fit, path: str | os.PathLike[str]) -> None:
    unit = fit.scenario.get("time_unit")
    warnings = warning_blocks(fit.warnings[:MOST_WARNINGS], width=600)
    day: list[Block] = [plots.plot_arrivals(fit), plots.plot_staffing(fit), text.fitted_day(fit)]
    service = distribution_blocks(fit.service, "Service", unit)
    patience = distribution_blocks(fit.patience, "Patience", unit)
    if any(fitted.censored for fitted in fit.patience.values()):
        patience.insert(0, Text(CENSORING))
    sections = [
        Section("", [*warnings, text.fit_against_log(fit, label_of)]),
        Section("The day", day),
        Section("Service times", service),
        Section("Patience", patience),
        guesses_section(fit.guesses),
        Section("The scenario", [Text(fit.text, "verbatim")]),
    ]
    about = about_log(fit.log, unit, fit.scenario["target"])
    write_page(path, "Fit", file_name(fit.log["file"]), about, sections)


def write_validation_report(
    result: Validation, scenario: Scenario, path: str | os.PathLike[str]
) -> None:
    prediction = Verdict(
        "Does the scenario predict the log?",
        "Yes" if result.ok else "No",
        text.conclusion(result),
        "good" if result.ok else "bad",
    )
    inputs = Verdict(
        "Are its inputs those of the log?",
        "No" if result.drift else "Yes",
        f"The log differs in {some(result.drift, 6)}." if result.drift else "None differs.",
        "doubtful" if result.drift else "good",
    )
    warnings = warning_blocks(result.warnings[:MOST_WARNINGS], width=600)
    metrics = text.observed_chief_metrics(result)
    by_period: list[Block] = [plots.plot_by_period(result, metric) for metric in metrics]
    by_period += [text.period_table(result, metric) for metric in metrics]
    sections = [
        Section("", [Verdicts([prediction, inputs]), *warnings]),
        Section("The whole day", [text.whole_day_table(result, label_of)]),
        Section("By period", by_period),
        Section("Inputs", [text.inputs_table(result), scenario_table(scenario, folded=True)]),
        guesses_section(result.guesses),
    ]
    about = about_log(result.log, result.time_unit, getattr(scenario, "target", None))
    write_page(path, "Validation", file_name(result.scenario), about, sections)


def about_log(log: Mapping[str, Any], unit: str | None, target: float | None) -> str:
    """Return the lines below the title: what the log holds, and how to read its times."""
    without_folders = {**log, "file": file_name(log["file"])}
    about = f"From {describe_log(without_folders)}."
    if unit:
        about += f" Times are in {unit}."
    if target is not None:
        about += f" The target for a wait is {target:g}."
    return about


def guesses_section(guesses: Mapping[str, Any]) -> Section:
    as_toml = "\n".join(toml_lines(guesses))
    return Section("Guessed about the log", [Text(as_toml, "verbatim")] if guesses else [])


def distribution_blocks(
    by_class: Mapping[str, FittedDistribution], role: str, unit: str | None
) -> list[Block]:
    """Return the plots and the table of each class's service time, or of its patience."""
    blocks: list[Block] = []
    for job_class, fitted in islice(by_class.items(), MOST_CLASSES):
        blocks += plots.plot_survival(fitted, text.with_class(role, job_class), unit or "time")
        if fitted.candidates:
            blocks.append(candidates_table(fitted))
    if note := cut_short_note(MOST_CLASSES, len(by_class), "classes"):
        blocks.append(Text(note))
    return blocks


def candidates_table(fitted: FittedDistribution) -> Table:
    best_bic = min(candidate.bic for candidate in fitted.candidates)
    rows = [
        (
            candidate.distribution,
            verdict_cell("yes" if candidate.fits else "no"),
            number(candidate.distance, digits=2, share=True),
            number(round(candidate.bic - best_bic)),
        )
        for candidate in fitted.candidates[: plots.MOST_FAMILIES]
    ]
    headers = ("distribution", "fits", "largest gap", "BIC above the best")
    note = f"Chosen: {fitted.family}. The log's median is {number(fitted.median, digits=3)}."
    return Table(headers, rows, left=2, note=note)
