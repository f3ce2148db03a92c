"""The page that `experiment` writes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from math import isnan

from crosscheck.formatting import assignments, clipped, counted
from crosscheck.reports import histograms, parts
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.design import MOST_MEASURES, Design
from crosscheck.reports.diagrams import diagram_of
from crosscheck.reports.estimates import against_theory, estimate_plot
from crosscheck.reports.page import Block, Section, Text, Verdict, Verdicts, write_page
from crosscheck.reports.paths import sample_paths
from crosscheck.reports.scenario import keys_table, scenario_table, units
from crosscheck.reports.settling import chosen_warmup, warmup_path
from crosscheck.reports.tables import Cell, Line, Table
from crosscheck.reports.values import Series
from crosscheck.reports.words import file_name, first_of, sentence, sentences, spelled
from crosscheck.studies.experiments.result import Results

MOST_POINTS = 1000
MOST_UNFOLDED = 25
MOST_WARNINGS = 8
MOST_METRICS = 100
COLUMNS = 6


def write_experiment_report(result: Results, path: str | os.PathLike[str]) -> None:
    """Write an experiment's page. Its paths are drawn by running short stretches of the twins."""
    design = Design(result)
    scenario = design.baseline.scenario
    sections = [
        Section("", [Verdicts(verdicts(design)), *warnings(result)]),
        Section("Estimates", estimates(design)),
        Section("Differences", differences(design)),
        Section("By period", by_period(design) if design.builtin else []),
        Section("Inside the runs", inside(design)),
        Section("More metrics", other_metrics(design)),
        Section("What was run", settings(design)),
    ]
    about = clipped(scenario.about, 1000) if scenario else ""
    write_page(path, "Experiment", file_name(result.scenario), about, sections)


def verdicts(design: Design) -> list[Verdict]:
    result, points = design.result, design.points
    counts = [point.batches or point.replications for point in points]
    amount = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    unit = "batch" if design.baseline.batches else "replication"
    unit += "" if max(counts) == 1 else "es" if design.baseline.batches else "s"
    short = sum(point.precise is False for point in points)
    effort = sentences(
        f"At each of {len(points):,} points." if len(points) > 1 else "",
        f"Every ± is a {100 * result.confidence:g}% confidence interval.",
        f"The precision asked for was not reached at {counted(short, 'point')}." if short else "",
    )
    proved = any(point.proof for point in points)
    return [
        Verdict("How much was run?", f"{amount} {unit}", effort, "plain"),
        Verdict(
            "Are the two twins identical?",
            "Yes" if proved else "Not checked",
            sentence(result.checked, 600),
            "good" if proved else "plain",
        ),
        theory_verdict(design),
    ]


def theory_verdict(design: Design) -> Verdict:
    question = "How does it compare with theory?"
    held = [
        v.holds(v.exact) for one in design.estimates for v in one.values.values() if v.is_judged
    ]
    if not held:
        grounds = "No interval below has an exact value to be set against."
        return Verdict(question, "No comparison", grounds, "plain")
    formulas = "; ".join(dict.fromkeys(p.formula for p in design.points if p.formula))
    grounds = (
        "intervals hold the exact long-run value. With long runs and a warm-up, about "
        f"{100 * design.result.confidence:g}% should. Theory used: {clipped(formulas, 120)}."
    )
    return Verdict(question, f"{sum(held):,} of {len(held):,}", grounds, "plain")


def warnings(result: Results) -> list[Block]:
    found = ([] if result.finished else ["this experiment has not finished"]) + result.warnings
    texts = [sentence(text, 800) for text in found[:MOST_WARNINGS]]
    texts.append(first_of(MOST_WARNINGS, len(found), "warnings"))
    return [Text(text, "warning") for text in texts if text]


def estimates(design: Design) -> list[Block]:
    note = sentences(
        units(design.baseline.scenario) if design.baseline.scenario else "",
        design.naming,
        first_of(MOST_MEASURES, len(design.result.headline), "chosen metrics"),
    )
    rows = [
        [point[m.name].cell(m.share) for m in design.measures]
        for point in design.estimates[:MOST_POINTS]
    ]
    tables = point_tables(design, rows, note)
    if len(design.points) == 1 and any(
        not isnan(v.exact) for v in design.estimates[0].values.values()
    ):
        caption = f"The formula is {design.baseline.formula}."
        return [*tables, *against_theory(design.estimates[0], caption)]
    return [*tables, *plots(design, design.estimates)]


def differences(design: Design) -> list[Block]:
    if not any(point.differences for point in design.points):
        return []
    base = design.differences[design.result.baseline]
    rows = [
        [Cell("–") if point is base else point[m.name].change(m.share) for m in design.measures]
        for point in design.differences[:MOST_POINTS]
    ]
    lead = (
        f"Each point less the baseline, {clipped(design.baseline.label, 200)}. Both ran on the "
        "same random numbers, so a difference is usually known better than either value."
    )
    note = sentences(
        "A difference is in bold if its own interval leaves out 0.",
        "Shares differ by percentage points." if any(m.share for m in design.measures) else "",
    )
    return [Text(lead), *point_tables(design, rows, note), *plots(design, design.differences)]


def plots(design: Design, points: Sequence[Series]) -> list[Block]:
    known = [m for m in design.measures if any(abs(point[m.name].mean) > 0 for point in points)]
    return [estimate_plot(points, design.sweep, m, points is design.differences) for m in known]


def point_tables(design: Design, rows: Sequence[Sequence[Cell]], note: str) -> list[Block]:
    """Return tables with a row for each point, and a few of the measures in each."""
    keys = [clipped(key, 40) for key in design.result.varied]
    numbered = design.names[0] == "Point 1" or (design.sweep and design.sweep.key == "Point")
    lefts = [
        [str(place + 1)] * bool(numbered) + [spelled(value) for value in point.settings.values()]
        for place, point in enumerate(design.points[:MOST_POINTS])
    ]
    keys = ["Point"] * bool(numbered) + keys
    folded = len(rows) > MOST_UNFOLDED
    note = sentences(note, first_of(MOST_POINTS, len(design.points), "points"))
    tables: list[Block] = []
    for start in range(0, len(design.measures), COLUMNS):
        part = slice(start, start + COLUMNS)
        titles = [measure.title for measure in design.measures[part]]
        body: list[Line] = [[*left, *row[part]] for left, row in zip(lefts, rows, strict=True)]
        title = f"The table of {len(rows):,} points: {', '.join(titles)}" if folded else ""
        tables.append(
            Table([*keys, *titles], body, left=len(keys), title=title, note=note, folded=folded)
        )
    return tables


def by_period(design: Design) -> list[Block]:
    def day(place: int) -> tuple[float | None, int]:
        model = design.model(place)
        count = len(parts.part_names(design.series(place), "period"))
        return model.views.period_length() if model else None, count

    length, count = day(design.result.baseline)
    if count < 2:
        return []
    shown = [design.series(place) for place in design.few(4) if day(place) == (length, count)]
    blocks: list[Block] = []
    if len(shown) < len(design.points):
        blocks.append(
            Text(
                sentences(
                    f"{len(shown)} of the {len(design.points):,} points are drawn.", design.naming
                )
            )
        )
    clock = wall_clock(design.baseline.scenario) if design.baseline.scenario else None
    blocks += parts.period_plots(shown, length, clock)
    for one in shown:
        title = f"Each period at {one.name}" if one.name else "Each period"
        blocks += parts.part_table(one, "period", title, length, len(shown) > 1, clock)
    return blocks


def inside(design: Design) -> list[Block]:
    places, base = design.few(4), design.baseline
    models = {design.names[p]: model for p in places if (model := design.model(p))}
    kept = {design.names[place]: design.points[place].histograms for place in places}
    blocks = histograms.from_counts(kept) or histograms.from_stretches(models)
    present = base.metrics.get("number_in_system")
    exact = present.exact if present else None
    model = models.get(design.names[design.result.baseline])
    if base.warmup is not None:
        blocks += chosen_warmup(base.warmup, exact, design.where)
    elif model is not None:
        blocks += warmup_path(model, exact, design.where)
    return [*blocks, sample_paths(model, design.where)] if model else blocks


def other_metrics(design: Design) -> list[Block]:
    """Return every metric of the whole system at a few points, and the baseline's by part."""
    shown = [design.series(place) for place in design.few(COLUMNS)]
    names = dict.fromkeys(name for one in shown for name in one.values)
    names = {name: None for name in names if not (design.builtin and parts.is_of_a_part(name))}
    rows: list[Line] = [
        [m.title, *(one[m.name].cell(m.share) for one in shown)]
        for m in map(design.measure, list(names)[:MOST_METRICS])
    ]
    blocks: list[Block] = []
    if design.builtin:
        blocks += parts.part_blocks(design.series(design.result.baseline), design.where)
    if set(names) - {measure.name for measure in design.measures}:
        headers = ["Metric", *(one.name or "Estimate" for one in shown)]
        note = first_of(MOST_METRICS, len(names), "metrics")
        some = f", at {len(shown)} of the points" if len(shown) < len(design.points) else ""
        blocks.append(Table(headers, rows, title=f"Every metric{some}", note=note, folded=True))
    return blocks


def settings(design: Design) -> list[Block]:
    result, base = design.result, design.baseline
    varied = {
        key: list({repr(p.settings[key]): p.settings[key] for p in design.points}.values())
        for key in result.varied
    }
    if base.scenario is not None and (model := design.model(result.baseline)):
        drawing = diagram_of(model)
        where = f"The diagram is of {clipped(assignments(base.settings), 200)}." * bool(varied)
        drawing = replace(drawing, note=sentences(where, drawing.note))
        return [drawing, scenario_table(base.scenario, varied)]
    keys = {"seed": result.seed, "generator": result.generator} | base.keys
    return [keys_table("", keys, varied)]
