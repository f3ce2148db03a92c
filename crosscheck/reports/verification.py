"""The page that `verify` writes."""

import os
from collections.abc import Sequence
from itertools import islice
from typing import Any

from crosscheck.checks.against_theory import Agreement, Judged
from crosscheck.checks.verification import Verification
from crosscheck.formatting import clipped, counted
from crosscheck.metrics.table import is_share, label_of
from crosscheck.models.base.model import Model
from crosscheck.reports import parts
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.diagrams import diagram_of
from crosscheck.reports.estimates import against_theory
from crosscheck.reports.histograms import from_stretches
from crosscheck.reports.page import Block, Section, Text, Verdict, Verdicts, write_page
from crosscheck.reports.paths import sample_paths
from crosscheck.reports.scenario import scenario_table, units
from crosscheck.reports.settling import warmup_path
from crosscheck.reports.tables import Cell, Line, Table, toned
from crosscheck.reports.values import Series
from crosscheck.reports.words import (
    capitalised,
    figure,
    file_name,
    first_of,
    sentence,
    sentences,
    unmet_fates,
)

Pair = tuple[Model[Any], Verification]

MOST_IN_FULL = 4  # With more scenarios than this, each gets only the plots of its checks.
MOST_SECTIONS = 30
MOST_ROWS = 200

QUESTIONS = {
    "Identical": "Are the two twins identical?",
    "Invariants": "Do the invariants hold?",
    "Theory": "Does it agree with theory?",
}


def write_verification_report(pairs: Sequence[Pair], path: str | os.PathLike[str]) -> None:
    """Write one page for the scenarios that were verified, each as (its model, its result)."""
    if len(pairs) == 1:
        model, result = pairs[0]
        title = file_name(result.scenario)
        about = clipped(model.scenario.about, 1000)
        write_page(path, "Verification", title, about, sections(model, result, in_full=True))
        return
    pairs = sorted(pairs, key=lambda pair: pair[1].ok)
    page = [Section("", [overview([result for _, result in pairs])])]
    for model, result in pairs[:MOST_SECTIONS]:
        found = sections(model, result, in_full=len(pairs) <= MOST_IN_FULL)
        lead = [Text(clipped(model.scenario.about, 1000))] if model.scenario.about else []
        blocks = [block for section in found for block in section.blocks]
        page.append(Section(clipped(result.scenario, 80), [*lead, *blocks]))
    failed = sum(not result.ok for _, result in pairs)
    outcome = f"{failed:,} failed a check." if failed else "No check failed."
    write_page(path, "Verification", counted(len(pairs), "scenario"), outcome, page)


def verdicts(result: Verification) -> list[Verdict]:
    found = []
    for check, word, grounds in result._verdicts():
        if word == "hold":  # Their names have a table of their own.
            held = sum(check.exercised for check in result.invariants)
            grounds = f"the records pass all {held} checks"
            if idle := len(result.invariants) - held:
                grounds += f" that they exercise, and leave {idle} not exercised"
        tone = toned(word).tone
        found.append(Verdict(QUESTIONS[check], word.capitalize(), sentence(grounds, 600), tone))
    return found


def overview(results: Sequence[Verification]) -> Table:
    rows: list[Line] = [
        [
            clipped(result.scenario, 80),
            *(Cell(v.word, tone=v.tone) for v in verdicts(result)),
            figure(result.records),
        ]
        for result in results[:1000]
    ]
    note = sentences(
        first_of(len(rows), len(results), "scenarios"),
        f"The first {MOST_SECTIONS} have a section below." if len(results) > MOST_SECTIONS else "",
    )
    return Table(["Scenario", *QUESTIONS, "Records compared"], rows, note=note, left=4)


def sections(model: Model[Any], result: Verification, in_full: bool) -> list[Section]:
    top: list[Block] = [Verdicts(verdicts(result))]
    top += [Text(sentence(text, 800), "warning") for text in result.warnings[:8]]
    if result.divergence is not None:
        top.append(Text(clipped(str(result.divergence), 20_000), "verbatim"))
    checks = [sample_paths(model), *theory_blocks(result.agreement, in_full)]
    run = Series("", result.metrics)
    if not in_full:
        keys = scenario_table(model.scenario, folded=True)
        return [Section("", [*top, *checks, *metric_tables(model, run, folded=True), keys])]

    length, clock = model.views.period_length(), wall_clock(model.scenario)
    estimates = [] if result.agreement is None else result.agreement.estimates
    exact = next((e.exact for e in estimates if e.metric == "number_in_system"), None)
    by_period = [
        *parts.period_plots([run], length, clock),
        *parts.part_table(run, "period", "Each period", length, clock=clock),
    ]
    return [
        Section("", top),
        Section("What was checked", [*checks, *invariant_table(result)]),
        Section("Results of this run", [*metric_tables(model, run), *parts.part_blocks(run)]),
        Section("By period", by_period),
        Section("Inside the run", [*from_stretches({"": model}), *warmup_path(model, exact)]),
        Section(
            "What was run", [diagram_of(model), scenario_table(model.scenario), run_table(result)]
        ),
    ]


def metric_tables(model: Model[Any], run: Series, folded: bool = False) -> list[Block]:
    hidden, unmet = unmet_fates({name: value.mean for name, value in run.values.items()})
    rows = [
        (label_of(name), value.cell(is_share(name)))
        for name, value in run.values.items()
        if not parts.is_of_a_part(name) and name not in hidden
    ]
    note = sentences(unmet, "Another seed would give other values.", units(model.scenario))
    table = Table((), rows, title="The whole system", note=note, folded=folded, split=True)
    return [table] if rows else []


def invariant_table(result: Verification) -> list[Block]:
    rows = [
        (
            capitalised(check.name),
            Cell("Not exercised")
            if not check.exercised
            else Cell("Holds", tone="good")
            if check.holds
            else Cell("Broken", tone="bad"),
            clipped(check.detail, 600),
        )
        for check in result.invariants
    ]
    folded = all(check.holds for check in result.invariants)
    return [Table((), rows, title="The invariants", left=3, folded=folded)] if rows else []


def run_table(result: Verification) -> Table:
    draws = [f"{clipped(name, 60)} {count:,}" for name, count in islice(result.draws.items(), 40)]
    rows = [
        ("Event twin", "compiled" if result.compiled else "interpreted"),
        ("Event lists", ", ".join(result.event_lists)),
        ("Records compared", figure(result.records)),
        ("Draws by stream", "; ".join(draws + ["…"] * (len(result.draws) > len(draws)))),
    ]
    return Table((), rows, title="The run", left=2)


def holds(estimate: Judged) -> bool:
    return estimate.holds(estimate.exact)


def theory_blocks(agreement: Agreement | None, in_full: bool) -> list[Block]:
    if agreement is None or not agreement.estimates:
        return []
    estimates = sorted(agreement.estimates, key=holds)
    rows = []
    for e in estimates[:MOST_ROWS]:
        share, reach = is_share(e.metric), (e.high - e.low) / 2
        exact, mean, low, high = (figure(x, share, reach) for x in (e.exact, e.mean, e.low, e.high))
        interval = Cell(f"{low} to {high}", tone="plain" if holds(e) else "bad")
        rows.append((label_of(e.metric), exact, mean, interval))
    headers = ["Metric", "Exact", "Simulated", "Interval"]
    note = first_of(MOST_ROWS, len(estimates), "metrics")
    table = Table(headers, rows, title="Exact and simulated values", note=note, folded=not in_full)
    found = Series("", {e.metric: e for e in estimates})
    caption = (
        f"Long runs of the event twin, against this formula: {agreement.formula}. Each interval "
        "should cross the line. They are wide enough that a correct simulation fails the test "
        f"with a probability of at most {agreement.false_alarm_rate:g}."
    )
    return [*against_theory(found, caption), table]
