"""The page that `experiment` writes."""

import os
from collections.abc import Sequence
from dataclasses import replace
from math import isnan

from crosscheck.formatting import assignments, clipped, counted
from crosscheck.reports.clock_times import wall_clock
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
from crosscheck.reports.pages.design import MOST_HEADLINES, Design
from crosscheck.reports.pages.diagrams import lay_out_diagram
from crosscheck.reports.pages.scenario import (
    about_scenario,
    describe_units,
    keys_table,
    scenario_table,
)
from crosscheck.reports.plots.estimates import BY_NUMBER, plot_against_theory, plot_estimates
from crosscheck.reports.plots.histograms import histograms_of_experiment, histograms_of_short_runs
from crosscheck.reports.plots.sample_paths import plot_both_twins
from crosscheck.reports.plots.warmup import plot_chosen_warmup, plot_warmup
from crosscheck.reports.tables import Cell, Line, Table
from crosscheck.reports.values import MetricSet
from crosscheck.reports.wording import (
    as_sentence,
    cut_short_note,
    file_name,
    format_setting,
    join_sentences,
)
from crosscheck.studies.experiments.result import Results

MOST_POINTS = 1000  # in a table
MOST_POINTS_UNFOLDED = 25
MOST_POINTS_OVERLAID = 4  # in one plot of periods, or one histogram
MOST_WARNINGS = 8
MOST_METRICS = 100
MOST_PLOTS = 16  # of the headline metrics
MOST_COLUMNS = 6  # of numbers, in one table


def write_experiment_report(result: Results, path: str | os.PathLike[str]) -> None:
    """Write an experiment's page. Its sample paths are drawn from short runs of the twins."""
    design = Design(result)
    verdicts = [effort_verdict(design), twins_verdict(result), theory_verdict(design)]
    sections = [
        Section("", [Verdicts(verdicts), *warnings_of(result)]),
        Section("Estimates", estimate_blocks(design)),
        Section("Differences", difference_blocks(design)),
        Section("By period", period_blocks(design) if design.is_builtin else []),
        Section("Inside the runs", inside_blocks(design)),
        Section("More metrics", other_metric_blocks(design)),
        Section("What was run", setting_blocks(design)),
    ]
    scenario = design.baseline.scenario
    about = about_scenario(scenario) if scenario else ""
    write_page(path, "Experiment", file_name(result.scenario), about, sections)


def effort_verdict(design: Design) -> Verdict:
    points = design.points
    counts = [point.batches or point.replications for point in points]
    fewest, most = min(counts), max(counts)
    amount = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    if design.baseline.batches:
        noun = "batch" if most == 1 else "batches"
    else:
        noun = "replication" if most == 1 else "replications"

    grounds = []
    if len(points) > 1:
        grounds.append(f"At each of {len(points):,} points.")
    grounds.append(f"Every ± is a {100 * design.result.confidence:g}% confidence interval.")
    if imprecise := sum(point.precise is False for point in points):
        grounds.append(f"The precision asked for was not reached at {counted(imprecise, 'point')}.")
    return Verdict("How much was run?", f"{amount} {noun}", join_sentences(*grounds), "plain")


def twins_verdict(result: Results) -> Verdict:
    question = "Are the two twins identical?"
    grounds = as_sentence(result.checked, 600)
    if any(point.proof for point in result.points):
        return Verdict(question, "Yes", grounds, "good")
    return Verdict(question, "Not checked", grounds, "plain")


def theory_verdict(design: Design) -> Verdict:
    question = "How does it compare with theory?"
    estimates = [estimate for point in design.estimates for estimate in point.values.values()]
    tested = [estimate for estimate in estimates if estimate.can_be_tested]
    if not tested:
        grounds = "No interval below has an exact value to be set against."
        return Verdict(question, "No comparison", grounds, "plain")
    held = sum(estimate.holds(estimate.exact) for estimate in tested)
    formulas = "; ".join(dict.fromkeys(point.formula for point in design.points if point.formula))
    grounds = (
        "intervals hold the exact long-run value. With long runs and a warm-up, about "
        f"{100 * design.result.confidence:g}% should. Theory used: {clipped(formulas, 120)}."
    )
    return Verdict(question, f"{held:,} of {len(tested):,}", grounds, "plain")


def warnings_of(result: Results) -> list[Block]:
    warnings = list(result.warnings)
    if not result.finished:
        warnings.insert(0, "this experiment has not finished")
    blocks = warning_blocks(warnings[:MOST_WARNINGS])
    if note := cut_short_note(MOST_WARNINGS, len(warnings), "warnings"):
        blocks.append(Text(note, "warning"))
    return blocks


def estimate_blocks(design: Design) -> list[Block]:
    scenario = design.baseline.scenario
    note = join_sentences(
        describe_units(scenario) if scenario else "",
        design.naming_note,
        cut_short_note(MOST_HEADLINES, len(design.result.headline), "chosen metrics"),
    )
    rows = [
        [point[metric.name].cell(metric.share) for metric in design.headline]
        for point in design.estimates[:MOST_POINTS]
    ]
    tables = point_tables(design, rows, note)

    first = design.estimates[0]
    has_exact = any(not isnan(estimate.exact) for estimate in first.values.values())
    if len(design.points) == 1 and has_exact:
        return tables + plot_against_theory(first, f"The formula is {design.baseline.formula}.")
    return tables + headline_plots(design, differences=False)


def difference_blocks(design: Design) -> list[Block]:
    if not any(point.differences for point in design.points):
        return []
    rows = []
    for index, point in enumerate(design.differences[:MOST_POINTS]):
        if index == design.result.baseline:
            row = [Cell("–") for _ in design.headline]
        else:
            row = [point[metric.name].difference_cell(metric.share) for metric in design.headline]
        rows.append(row)

    introduction = Text(
        f"Each point less the baseline, {clipped(design.baseline.label, 200)}. Both ran on the "
        "same random numbers, so a difference is usually known better than either value."
    )
    note = "A difference is in bold if its own interval leaves out 0."
    if any(metric.share for metric in design.headline):
        note += " Shares differ by percentage points."
    tables = point_tables(design, rows, note)
    return [introduction, *tables, *headline_plots(design, differences=True)]


def headline_plots(design: Design, differences: bool) -> list[Block]:
    """Plot each headline metric that is other than 0 at some point."""
    points = design.differences if differences else design.estimates
    metrics = [
        metric
        for metric in design.headline
        if any(point[metric.name].is_nonzero for point in points)
    ]
    blocks: list[Block] = [
        plot_estimates(points, design.sweep, metric, differences) for metric in metrics[:MOST_PLOTS]
    ]
    if note := cut_short_note(MOST_PLOTS, len(metrics), "plots"):
        blocks.append(Text(note))
    return blocks


def point_tables(design: Design, rows: Sequence[Sequence[Cell]], note: str) -> list[Block]:
    """Return tables with a row for each point, and a few of the headline metrics in each."""
    keys = [clipped(key, 40) for key in design.result.varied]
    settings = [
        [format_setting(value) for value in point.settings.values()]
        for point in design.points[:MOST_POINTS]
    ]
    plots_have_numbers = design.sweep is not None and design.sweep.key == BY_NUMBER
    if plots_have_numbers or design.names[0] == "Point 1":
        keys.insert(0, "Point")
        for number, values in enumerate(settings, 1):
            values.insert(0, str(number))

    folded = len(rows) > MOST_POINTS_UNFOLDED
    note = join_sentences(note, cut_short_note(MOST_POINTS, len(design.points), "points"))
    tables: list[Block] = []
    for start in range(0, len(design.headline), MOST_COLUMNS):
        columns = slice(start, start + MOST_COLUMNS)
        titles = [metric.title for metric in design.headline[columns]]
        body: list[Line] = [
            [*values, *row[columns]] for values, row in zip(settings, rows, strict=True)
        ]
        title = f"The table of {len(rows):,} points: {', '.join(titles)}" if folded else ""
        tables.append(
            Table([*keys, *titles], body, left=len(keys), title=title, note=note, folded=folded)
        )
    return tables


def period_blocks(design: Design) -> list[Block]:
    """Return the periods of a few points, among those that divide the day as the baseline does."""

    def length_and_count(index: int) -> tuple[float | None, int]:
        model = design.model(index)
        periods = parts.part_names(design.all_metrics(index), "period")
        return model.views.period_length() if model else None, len(periods)

    length, count = length_and_count(design.result.baseline)
    if count < 2:
        return []
    shown = [
        design.all_metrics(index)
        for index in design.choose_points(MOST_POINTS_OVERLAID)
        if length_and_count(index) == (length, count)
    ]
    blocks: list[Block] = []
    if len(shown) < len(design.points):
        how_many = f"{len(shown)} of the {len(design.points):,} points are drawn."
        blocks.append(Text(join_sentences(how_many, design.naming_note)))
    clock = wall_clock(design.baseline.scenario) if design.baseline.scenario else None
    blocks += parts.period_plots(shown, length, clock)
    for point in shown:
        title = f"Each period at {point.name}" if point.name else "Each period"
        blocks += parts.part_table(point, "period", title, length, len(shown) > 1, clock)
    return blocks


def inside_blocks(design: Design) -> list[Block]:
    """Return the histograms of a few points, and the baseline's warm-up and sample paths."""
    histograms, models = {}, {}
    for index in design.choose_points(MOST_POINTS_OVERLAID):
        name = design.names[index]
        histograms[name] = design.points[index].histograms
        if model := design.model(index):
            models[name] = model
    model = models.get(design.names[design.result.baseline])
    workers = model.views.working_pathways() if model else []
    prefix = f"pathway.{workers[0]}." if workers else ""
    blocks = histograms_of_experiment(histograms, prefix) or histograms_of_short_runs(models)

    baseline = design.baseline
    number_in_system = baseline.metrics.get("number_in_system")
    exact = number_in_system.exact if number_in_system else None
    if baseline.warmup is not None:
        blocks += plot_chosen_warmup(baseline.warmup, exact, design.at_baseline)
    elif model is not None:
        blocks += plot_warmup(model, exact, design.at_baseline)
    if model is not None:
        blocks.append(plot_both_twins(model, design.at_baseline))
    return blocks


def other_metric_blocks(design: Design) -> list[Block]:
    """Return the baseline's metrics by part, and those of the whole system at a few points."""
    shown = [design.all_metrics(index) for index in design.choose_points(MOST_COLUMNS)]
    if not design.is_builtin:
        names = list(dict.fromkeys(name for point in shown for name in point.every))
        return metric_table(design, shown, names)

    baseline = design.all_metrics(design.result.baseline)
    model = design.model(design.result.baseline)
    main = parts.main_rows(shown, model.views if model else None)
    listed = [*main.names[:MOST_METRICS], *main.parameters]
    listed += [metric.name for metric in design.headline]
    return [
        *parts.part_blocks(baseline, design.at_baseline),
        *metric_table(design, shown, main.names, main.notes),
        *parts.left_out_blocks(baseline, listed, "get all with --csv or --json"),
    ]


def metric_table(
    design: Design, shown: Sequence[MetricSet], names: list[str], notes: Sequence[str] = ()
) -> list[Block]:
    """Return the table of some metrics at the points `shown`, unless all are headlines."""
    if set(names) <= {metric.name for metric in design.headline}:
        return []
    rows: list[Line] = []
    for name in names[:MOST_METRICS]:
        metric = design.shown_metric(name)
        rows.append([metric.title, *(point[name].cell(metric.share) for point in shown)])
    headers = ["Metric", *(point.name or "Estimate" for point in shown)]
    title = "The whole system" if design.is_builtin else "Every metric"
    if len(shown) < len(design.points):
        title += f", at {len(shown)} of the points"
    note = join_sentences(*notes, cut_short_note(MOST_METRICS, len(names), "metrics"))
    return [Table(headers, rows, title=title, note=note, folded=True)]


def setting_blocks(design: Design) -> list[Block]:
    """Return the keys, with the values of those that were varied, and the baseline's diagram."""
    result, baseline = design.result, design.baseline
    varied = {}
    for key in result.varied:
        values = [point.settings[key] for point in design.points]
        distinct = {repr(value): value for value in values}  # a value may be a list, with no hash
        varied[key] = list(distinct.values())

    model = design.model(result.baseline)
    if model is None or baseline.scenario is None:
        keys = {"seed": result.seed, "generator": result.generator} | baseline.keys
        return [keys_table("", keys, varied)]
    drawing = lay_out_diagram(model)
    if varied:
        which = f"The diagram is of {clipped(assignments(baseline.settings), 200)}."
        drawing = replace(drawing, note=join_sentences(which, drawing.note))
    return [drawing, scenario_table(baseline.scenario, varied)]
