"""The page that `optimize` writes."""

import os
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from crosscheck.metrics.table import is_share, label_of
from crosscheck.models.base.views import Roster
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.html.page import (
    Block,
    Plot,
    Section,
    Verdict,
    Verdicts,
    warning_blocks,
    write_page,
)
from crosscheck.reports.pages import parts
from crosscheck.reports.pages.diagrams import lay_out_diagram
from crosscheck.reports.pages.scenario import about_scenario, describe_units, scenario_table
from crosscheck.reports.plots.style import (
    BLUE,
    ORANGE,
    PERCENT,
    add_legend,
    make_plot,
    mark_times_of_day,
    short_label,
)
from crosscheck.reports.selection import Naming
from crosscheck.reports.tables import Table
from crosscheck.reports.text.experiment import with_margin
from crosscheck.reports.text.optimization import choice_tables, explain_choice
from crosscheck.reports.values import MetricSet, drawable
from crosscheck.reports.wording import file_name
from crosscheck.studies.optimization.requirements import Outcome
from crosscheck.studies.optimization.result import Choice

MOST_PLOTS = 4  # of each kind


def write_optimization_report(choice: Choice, path: str | os.PathLike[str]) -> None:
    estimates = MetricSet("", choice.estimates)
    plots = roster_plots(choice) + requirement_plots(choice)
    sections = [
        Section("", [verdicts_of(choice), *warning_blocks(choice.warnings)]),
        Section("The choice", [*plots, *choice_tables(choice)]),
        Section("What to expect", expected_results(choice, estimates)),
        Section("By period", parts.period_blocks(choice.model, estimates)),
        Section("What was run", [lay_out_diagram(choice.model), scenario_table(choice.scenario)]),
    ]
    about = about_scenario(choice.scenario)
    write_page(path, "Optimisation", file_name(choice.name), about, sections)


def verdicts_of(choice: Choice) -> Verdicts:
    explanation = explain_choice(choice)
    requirements = Verdict(
        "Is every requirement met?",
        "Yes" if choice.ok else "No",
        f"{explanation.verdict} {explanation.confirmation}",
        "good" if choice.ok else "bad",
    )
    cost_label = label_of(choice.minimize) if choice.minimize else "Server time"
    cost = Verdict(
        f"What is the cost? {cost_label}", with_margin(choice.cost), explanation.search, "plain"
    )
    twins = Verdict("Are the two twins identical?", "Yes", explanation.cross_check, "good")
    return Verdicts([requirements, cost, twins])


def expected_results(choice: Choice, estimates: MetricSet) -> list[Block]:
    main = parts.main_rows([estimates], choice.model.views)
    naming = Naming(estimates.every)
    rows = [(naming.label(name), estimates[name].cell(is_share(name))) for name in main.names]
    note = describe_units(choice.scenario)
    whole_system = Table((), rows, title="The whole system", note=note, split=True)
    shown = [*main.names, *main.parameters]
    left_out = parts.left_out_blocks(estimates, shown, "get all with --json")
    return [whole_system, *parts.part_blocks(estimates), *left_out]


def roster_plots(choice: Choice) -> list[Block]:
    """Plot the servers on duty at each station or resource that has more than one shift."""
    rosters = choice.model.views.rosters()
    with_shifts = [name for name, roster in rosters.items() if len(roster) > 1]
    plots: list[Block] = []
    for name in with_shifts[:MOST_PLOTS]:
        title = f"On duty: {short_label(name)}" if len(rosters) > 1 else "Servers on duty"
        plots.append(plot_roster(title, rosters[name], choice))
    return plots


def plot_roster(title: str, roster: Roster, choice: Choice) -> Plot:
    servers, lengths = zip(*roster, strict=True)
    edges = np.cumsum([0.0, *lengths])
    # A last shift that runs on after closing is shown until closing.
    closing = choice.model.length.fixed_horizon() or 0.0
    end = closing if edges[-2] < closing < edges[-1] else edges[-1]

    def draw(axes: Axes) -> None:
        axes.stairs(servers, edges, fill=True, color=BLUE, alpha=0.8)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="Time", xlim=(0, end))
        mark_times_of_day(axes, wall_clock(choice.scenario))

    return make_plot(title, "", draw)


def requirement_plots(choice: Choice) -> list[Block]:
    """Plot each requirement that is made of several parts, such as one of every period."""
    groups: defaultdict[tuple[str, str, float], dict[str, Outcome]] = defaultdict(dict)
    for outcome in choice.requirements:
        kind, _, rest = outcome.requirement.metric.partition(".")
        part, _, metric = rest.partition(".")
        if metric:
            groups[kind, metric, outcome.requirement.bound][part] = outcome
    plots: list[Block] = []
    for (kind, metric, bound), by_part in groups.items():
        if len(by_part) > 1 and len(plots) < MOST_PLOTS:
            plots.append(plot_requirement(kind, metric, bound, by_part))
    return plots


def plot_requirement(kind: str, metric: str, bound: float, by_part: dict[str, Outcome]) -> Plot:
    def draw(axes: Axes) -> None:
        xs = range(len(by_part))
        means = [drawable(outcome.estimate.mean) for outcome in by_part.values()]
        margins = [outcome.margin for outcome in by_part.values()]
        axes.errorbar(xs, means, margins, fmt="o", color=BLUE, label="found")
        axes.axhline(bound, color=ORANGE, linestyle="--", label="required")
        labels = [short_label(part, 10) for part in by_part]
        stride = 1 + len(by_part) // 16
        axes.set_xticks(xs[::stride], labels[::stride])
        axes.set(xlabel=label_of(kind))
        if is_share(metric):
            axes.yaxis.set_major_formatter(PERCENT)
        add_legend(axes)

    return make_plot(f"{label_of(metric)} against its requirement", "", draw)
