"""The page that `verify` writes."""

import os
from collections.abc import Sequence
from itertools import islice
from typing import Any

from crosscheck.checks.against_theory import Judged
from crosscheck.checks.verification import Verification
from crosscheck.formatting import clipped, counted
from crosscheck.metrics.table import is_share
from crosscheck.models.base.model import Model
from crosscheck.reports.html.page import (
    Block,
    Section,
    Text,
    Verdict,
    Verdicts,
    warning_blocks,
    write_page,
)
from crosscheck.reports.pages import parts
from crosscheck.reports.pages.diagrams import lay_out_diagram
from crosscheck.reports.pages.scenario import about_scenario, describe_units, scenario_table
from crosscheck.reports.plots.estimates import plot_against_theory
from crosscheck.reports.plots.histograms import histograms_of_short_runs
from crosscheck.reports.plots.sample_paths import plot_both_twins
from crosscheck.reports.plots.warmup import plot_warmup
from crosscheck.reports.selection import Naming
from crosscheck.reports.tables import Cell, Line, Table, verdict_cell
from crosscheck.reports.values import MetricSet
from crosscheck.reports.wording import (
    as_sentence,
    capitalize_first,
    cut_short_note,
    file_name,
    format_number,
    join_sentences,
)

MOST_IN_FULL = 4  # With more scenarios than this, each gets only the plots of its checks.
MOST_SECTIONS = 30
MOST_SCENARIOS = 1000  # in the overview
MOST_ESTIMATES = 200
MOST_WARNINGS = 8
MOST_STREAMS = 40

QUESTIONS = {
    "Identical": "Are the two twins identical?",
    "Invariants": "Do the invariants hold?",
    "Theory": "Does it agree with theory?",
}


def write_verification_report(
    verified: Sequence[tuple[Model[Any], Verification]], path: str | os.PathLike[str]
) -> None:
    """Write one page for all the scenarios that were verified, with those that failed first."""
    if len(verified) == 1:
        model, result = verified[0]
        title = file_name(result.scenario)
        about = about_scenario(model.scenario)
        write_page(path, "Verification", title, about, full_sections(model, result))
        return

    failed = [(model, result) for model, result in verified if not result.ok]
    passed = [(model, result) for model, result in verified if result.ok]
    verified = failed + passed
    overview = overview_table([result for _, result in verified])
    sections = [Section("", [overview])]
    for model, result in verified[:MOST_SECTIONS]:
        blocks: list[Block] = []
        if model.scenario.about:
            blocks.append(Text(about_scenario(model.scenario)))
        if len(verified) <= MOST_IN_FULL:
            for section in full_sections(model, result):
                blocks += section.blocks
        else:
            blocks += brief_blocks(model, result)
        sections.append(Section(clipped(result.scenario, 80), blocks))
    title = counted(len(verified), "scenario")
    outcome = f"{len(failed):,} failed a check." if failed else "No check failed."
    write_page(path, "Verification", title, outcome, sections)


def full_sections(model: Model[Any], result: Verification) -> list[Section]:
    run = MetricSet("", result.metrics)
    estimates = result.agreement.estimates if result.agreement is not None else []
    exact = {estimate.metric: estimate.exact for estimate in estimates}

    checks = [
        plot_both_twins(model),
        *theory_blocks(result, folded=False),
        *invariant_table(result),
    ]
    results = metric_table(model, run, folded=False) + parts.part_blocks(run)
    main = parts.main_rows([run], model.views)
    results += parts.left_out_blocks(run, [*main.names, *main.parameters], "get all with --json")
    by_period = parts.period_blocks(model, run)
    inside = histograms_of_short_runs({"": model})
    inside += plot_warmup(model, exact.get("number_in_system"))
    settings: list[Block] = [
        lay_out_diagram(model),
        scenario_table(model.scenario),
        run_table(result),
    ]
    return [
        Section("", opening_blocks(result)),
        Section("What was checked", checks),
        Section("Results of this run", results),
        Section("By period", by_period),
        Section("Inside the run", inside),
        Section("What was run", settings),
    ]


def brief_blocks(model: Model[Any], result: Verification) -> list[Block]:
    """Return what is shown of one scenario among many."""
    return [
        *opening_blocks(result),
        plot_both_twins(model),
        *theory_blocks(result, folded=True),
        *metric_table(model, MetricSet("", result.metrics), folded=True),
        scenario_table(model.scenario, folded=True),
    ]


def opening_blocks(result: Verification) -> list[Block]:
    """Return the verdicts, the warnings, and the place where the twins differ if they do."""
    blocks = [Verdicts(verdicts_of(result)), *warning_blocks(result.warnings[:MOST_WARNINGS])]
    if result.divergence is not None:
        divergence = clipped(str(result.divergence), 20_000)
        blocks.append(Text(divergence, "verbatim"))
    return blocks


def verdicts_of(result: Verification) -> list[Verdict]:
    verdicts = []
    for check, word, grounds in result._verdicts():
        if word == "hold":  # The invariants' names have a table of their own.
            exercised = sum(invariant.exercised for invariant in result.invariants)
            grounds = f"the records pass all {exercised} checks"
            if unexercised := len(result.invariants) - exercised:
                grounds += f" that they exercise, and leave {unexercised} not exercised"
        tone = verdict_cell(word).tone
        grounds = as_sentence(grounds, 600)
        verdicts.append(Verdict(QUESTIONS[check], word.capitalize(), grounds, tone))
    return verdicts


def overview_table(results: Sequence[Verification]) -> Table:
    rows: list[Line] = []
    for result in results[:MOST_SCENARIOS]:
        answers = [Cell(verdict.answer, tone=verdict.tone) for verdict in verdicts_of(result)]
        rows.append([clipped(result.scenario, 80), *answers, format_number(result.records)])
    note = cut_short_note(len(rows), len(results), "scenarios")
    if len(results) > MOST_SECTIONS:
        note = join_sentences(note, f"The first {MOST_SECTIONS} have a section below.")
    return Table(["Scenario", *QUESTIONS, "Records compared"], rows, note=note, left=4)


def metric_table(model: Model[Any], run: MetricSet, folded: bool) -> list[Block]:
    """Return the table of the whole system's metrics, if the run got as far as to have any."""
    main = parts.main_rows([run], model.views)
    naming = Naming(run.every)
    rows = [(naming.label(name), run[name].cell(is_share(name))) for name in main.names]
    if not rows:
        return []
    units = describe_units(model.scenario)
    note = join_sentences(*main.notes, "Another seed would give other values.", units)
    return [Table((), rows, title="The whole system", note=note, folded=folded, split=True)]


def invariant_table(result: Verification) -> list[Block]:
    rows = []
    for invariant in result.invariants:
        if not invariant.exercised:
            verdict = Cell("Not exercised")
        elif invariant.holds:
            verdict = Cell("Holds", tone="good")
        else:
            verdict = Cell("Broken", tone="bad")
        rows.append((capitalize_first(invariant.name), verdict, clipped(invariant.detail, 600)))
    all_hold = all(invariant.holds for invariant in result.invariants)
    return [Table((), rows, title="The invariants", left=3, folded=all_hold)] if rows else []


def run_table(result: Verification) -> Table:
    streams = islice(result.draws.items(), MOST_STREAMS)
    draws = [f"{clipped(name, 60)} {count:,}" for name, count in streams]
    if len(result.draws) > MOST_STREAMS:
        draws.append("…")
    rows = [
        ("Event twin", "compiled" if result.compiled else "interpreted"),
        ("Event lists", ", ".join(result.event_lists)),
        ("Records compared", format_number(result.records)),
        ("Draws by stream", "; ".join(draws)),
    ]
    return Table((), rows, title="The run", left=2)


def theory_blocks(result: Verification, folded: bool) -> list[Block]:
    """Return the plot and the table of the test against theory, with any misses first."""
    agreement = result.agreement
    if agreement is None or not agreement.estimates:
        return []
    estimates = sorted(agreement.estimates, key=holds_exact_value)
    caption = (
        f"Long runs of the event twin, against this formula: {agreement.formula}. Each interval "
        "should cross the line. They are wide enough that a correct simulation fails the test "
        f"with a probability of at most {agreement.false_alarm_rate:g}."
    )
    by_metric = MetricSet("", {estimate.metric: estimate for estimate in estimates})
    headers = ["Metric", "Exact", "Simulated", "Interval"]
    naming = Naming(result.metrics)
    rows = [theory_row(estimate, naming) for estimate in estimates[:MOST_ESTIMATES]]
    note = cut_short_note(MOST_ESTIMATES, len(estimates), "metrics")
    table = Table(headers, rows, title="Exact and simulated values", note=note, folded=folded)
    return [*plot_against_theory(by_metric, caption), table]


def theory_row(estimate: Judged, naming: Naming) -> Line:
    share = is_share(estimate.metric)
    margin = (estimate.high - estimate.low) / 2
    values = estimate.exact, estimate.mean, estimate.low, estimate.high
    exact, mean, low, high = (format_number(value, share, margin) for value in values)
    interval = Cell(f"{low} to {high}", tone="plain" if holds_exact_value(estimate) else "bad")
    return naming.label(estimate.metric), exact, mean, interval


def holds_exact_value(estimate: Judged) -> bool:
    return estimate.holds(estimate.exact)
