"""The page that `optimize` writes."""

import os
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.formatting import clipped
from crosscheck.metrics.table import is_share, label_of
from crosscheck.reports import parts
from crosscheck.reports.choices import account_of, tables_of
from crosscheck.reports.clock_times import mark_times, wall_clock
from crosscheck.reports.diagrams import diagram_of
from crosscheck.reports.drawing import BLUE, ORANGE, PERCENT, label, legend, plot
from crosscheck.reports.page import Block, Plot, Section, Text, Verdict, Verdicts, write_page
from crosscheck.reports.scenario import scenario_table, units
from crosscheck.reports.summaries import with_margin
from crosscheck.reports.tables import Table
from crosscheck.reports.values import Series, Value
from crosscheck.reports.words import file_name, sentence
from crosscheck.studies.optimization.requirements import Outcome
from crosscheck.studies.optimization.result import Choice

MOST_PLOTS = 4  # of each kind


def write_optimization_report(choice: Choice, path: str | os.PathLike[str]) -> None:
    verdict, search, fresh, checked = account_of(choice)
    cost = label_of(choice.minimize or "server_time")
    verdicts = [
        Verdict(
            "Is every requirement met?",
            "Yes" if choice.ok else "No",
            f"{verdict} {fresh}",
            "good" if choice.ok else "bad",
        ),
        Verdict(f"What is the cost? {cost}", with_margin(choice.cost), search, "plain"),
        Verdict("Are the two twins identical?", "Yes", checked, "good"),
    ]
    found, length = Series("", choice.estimates), choice.model.views.period_length()
    clock = wall_clock(choice.scenario)
    whole = [
        (label_of(name), value.cell(is_share(name)))
        for name, value in found.values.items()
        if not parts.is_of_a_part(name) and value.mean
    ]
    overall = Table((), whole, title="The whole system", note=units(choice.scenario), split=True)
    by_period = [
        *parts.period_plots([found], length, clock),
        *parts.part_table(found, "period", "Each period", length, clock=clock),
    ]
    warnings = [Text(sentence(text, 800), "warning") for text in choice.warnings]
    sections = [
        Section("", [Verdicts(verdicts), *warnings]),
        Section("The choice", [*rosters(choice), *against_bounds(choice), *tables_of(choice)]),
        Section("What to expect", [overall, *parts.part_blocks(found)]),
        Section("By period", by_period),
        Section("What was run", [diagram_of(choice.model), scenario_table(choice.scenario)]),
    ]
    about = clipped(choice.scenario.about, 1000)
    write_page(path, "Optimisation", file_name(choice.name), about, sections)


def rosters(choice: Choice) -> list[Block]:
    changing = [pair for pair in choice.model.views.rosters().items() if len(pair[1]) > 1]
    return [roster_plot(*pair, choice) for pair in changing[:MOST_PLOTS]]


def roster_plot(name: str, shifts: list[tuple[float, float]], choice: Choice) -> Plot:
    def draw(axes: Axes) -> None:
        edges = np.cumsum([0.0, *(length for _, length in shifts)])
        axes.stairs([servers for servers, _ in shifts], edges, fill=True, color=BLUE, alpha=0.8)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        # A last shift that runs on after closing is shown until closing.
        closing = choice.model.length.fixed_horizon() or 0.0
        axes.set(xlabel="Time", xlim=(0, closing if edges[-2] < closing < edges[-1] else edges[-1]))
        mark_times(axes, wall_clock(choice.scenario))

    several = len(choice.model.views.rosters()) > 1
    return plot(f"On duty: {label(name)}" if several else "Servers on duty", "", draw)


def against_bounds(choice: Choice) -> list[Block]:
    """Return a plot for each requirement that holds for several parts."""
    groups: defaultdict[tuple[str, str, float], dict[str, Outcome]] = defaultdict(dict)
    for outcome in choice.requirements:
        kind, _, rest = outcome.requirement.metric.partition(".")
        part, _, metric = rest.partition(".")
        groups[kind, metric, outcome.requirement.bound][part] = outcome
    several = [(key, found) for key, found in groups.items() if key[1] and len(found) > 1]
    return [bound_plot(*key, found) for key, found in several[:MOST_PLOTS]]


def bound_plot(kind: str, metric: str, bound: float, found: dict[str, Outcome]) -> Plot:
    def draw(axes: Axes) -> None:
        means = [Value.of(one.estimate.mean).mean for one in found.values()]
        margins = [one.margin for one in found.values()]
        axes.errorbar(range(len(found)), means, margins, fmt="o", color=BLUE, label="found")
        axes.axhline(bound, color=ORANGE, linestyle="--", label="required")
        stride = 1 + len(found) // 16
        axes.set_xticks(range(0, len(found), stride), [label(n, 10) for n in found][::stride])
        axes.set(xlabel=label_of(kind))
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
        legend(axes)

    return plot(f"{label_of(metric)} against its requirement", "", draw)
