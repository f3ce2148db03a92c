"""The result of `optimize` in words and tables, for the terminal and the page alike."""

from itertools import accumulate
from typing import NamedTuple

from crosscheck.formatting import counted, number, typed
from crosscheck.logs.durations import MILLISECONDS
from crosscheck.logs.keys import unit_named
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.tables import Cell, Table, Tone
from crosscheck.reports.text.experiment import with_margin
from crosscheck.studies.optimization.requirements import Outcome
from crosscheck.studies.optimization.result import Choice

TONES: dict[str, Tone] = {"met": "good", "missed": "bad"}


class Explanation(NamedTuple):
    """The verdict of an optimization and how it was reached, in a sentence or two each."""

    verdict: str
    search: str
    confirmation: str
    cross_check: str


def explain_choice(choice: Choice) -> Explanation:
    start = f", starting from theory ({choice.formula})" if choice.formula else ""
    search = (
        f"The search ran {counted(choice.searched, 'replication')} of "
        f"{counted(choice.tried, 'setting')} on common random numbers{start}."
    )
    confirmation = (
        f"The estimates are from {counted(choice.replications, 'fresh replication')} (seed "
        f"{choice.seed}), with {choice.confidence * 100:g}% intervals."
    )
    verdict = describe_verdict(choice)
    if choice.decided_by:
        others = "Cheaper settings" if choice.ok else "Some settings"
        verdict += (
            f" {others} seem to meet the requirements, but not when what the metrics leave out is "
            f"counted: {' and '.join(choice.decided_by)}."
        )
    return Explanation(verdict, search, confirmation, choice.checked)


def describe_verdict(choice: Choice) -> str:
    unmet = {outcome.verdict for outcome in choice.requirements} - {"met"}
    if "missed" in unmet:
        return "Nothing that was tried in range meets every requirement. These came nearest."
    if unmet:
        return (
            "Nothing in range could be shown to meet every requirement. These came nearest; widen "
            "a range, or raise max_replications."
        )
    cost = describe_cost(choice)
    if choice.requirements:
        return f"These are the cheapest settings found that meet every requirement: {cost}."
    return f"These are the best settings found: {cost}."


def describe_cost(choice: Choice) -> str:
    """Return the cost in words. Server time is also given in hours, if its unit is known."""
    text = f"{choice.minimize or 'server time'} {with_margin(choice.cost)}"
    unit = getattr(choice.scenario, "time_unit", None)
    if choice.minimize is None and unit:
        milliseconds = (choice.cost.mean or 0.0) * MILLISECONDS[unit_named(unit)]
        hours = milliseconds / MILLISECONDS["hours"]
        text += f" ({number(hours, digits=4)} h)"
    return text


def choice_tables(choice: Choice) -> list[Table]:
    """Return the table of the settings, and that of the requirements if there are any."""
    tables = [settings_table(choice)]
    if choice.requirements:
        headers = ["metric", "required", "found", "verdict"]
        rows = [requirement_row(outcome) for outcome in choice.requirements]
        tables.append(Table(headers, rows, left=4, title="The requirements"))
    return tables


def settings_table(choice: Choice) -> Table:
    """Return each key's value, and what fails if that key alone is made one step cheaper."""
    one_step_cheaper = {}
    for cheaper in choice.cheaper:
        outcome = cheaper.outcome
        result = f"{outcome.requirement.metric} {describe_found(outcome)}"
        if choice.minimize:
            result = f"a cost of {with_margin(cheaper.cost)}, but {result}"
        if outcome.verdict != "missed":
            result += ", a close call"
        one_step_cheaper[cheaper.key] = f"{typed(cheaper.value)} gives {result}"

    headers = ["key", "value"]
    if one_step_cheaper:
        headers.append("one step cheaper")
    starts = shift_starts(choice)
    rows = []
    for key, value in choice.settings.items():
        row = [f"{key} ({starts[key]})" if key in starts else key, typed(value)]
        if one_step_cheaper:
            row.append(one_step_cheaper.get(key, ""))
        rows.append(row)
    return Table(headers, rows, left=3, title="The settings")


def shift_starts(choice: Choice) -> dict[str, str]:
    """Return the time of day at which each shift of a queue starts, by the key of its servers."""
    clock = wall_clock(choice.scenario)
    if clock is None or not getattr(choice.scenario, "shifts", None):
        return {}
    (roster,) = choice.model.views.rosters().values()
    starts = accumulate((length for _, length in roster), initial=0.0)
    return {f"shifts.{shift}.servers": clock.text(start) for shift, start in enumerate(starts, 1)}


def requirement_row(outcome: Outcome) -> list[str | Cell]:
    requirement = outcome.requirement
    required = f"{requirement.relation} {number(requirement.bound)}"
    verdict = Cell(outcome.verdict, tone=TONES.get(outcome.verdict, "doubtful"))
    return [requirement.metric, required, describe_found(outcome), verdict]


def describe_found(outcome: Outcome) -> str:
    found = with_margin(outcome.estimate)
    return f"{found}, counting {outcome.counting}" if outcome.counting else found
