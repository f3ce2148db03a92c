"""The result of `optimize` in words and tables, for the terminal and the page alike."""

from itertools import accumulate

from crosscheck.formatting import counted, number, typed
from crosscheck.logs.durations import MILLISECONDS
from crosscheck.logs.keys import unit_named
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.summaries import with_margin
from crosscheck.reports.tables import Cell, Table, Tone
from crosscheck.studies.optimization.requirements import Outcome
from crosscheck.studies.optimization.result import Choice

TONES: dict[str, Tone] = {"met": "good", "missed": "bad"}


def account_of(choice: Choice) -> list[str]:
    """Return the verdict, and then how it was reached."""
    cost = f"{choice.minimize or 'server time'} {with_margin(choice.cost)}"
    if choice.minimize is None and (unit := getattr(choice.scenario, "time_unit", None)):
        hours = (choice.cost.mean or 0.0) * MILLISECONDS[unit_named(unit)] / MILLISECONDS["hours"]
        cost += f" ({number(hours, digits=4)} h)"
    unmet = {outcome.verdict for outcome in choice.requirements} - {"met"}
    if "missed" in unmet:
        verdict = "Nothing that was tried in range meets every requirement. These came nearest."
    elif unmet:
        verdict = (
            "Nothing in range could be shown to meet every requirement. These came nearest; widen "
            "a range, or raise max_replications."
        )
    elif choice.requirements:
        verdict = f"These are the cheapest settings found that meet every requirement: {cost}."
    else:
        verdict = f"These are the best settings found: {cost}."
    start = f", starting from theory ({choice.formula})" if choice.formula else ""
    return [
        verdict,
        f"The search ran {counted(choice.searched, 'replication')} of "
        f"{counted(choice.tried, 'setting')} on common random numbers{start}.",
        f"The estimates are from {counted(choice.replications, 'fresh replication')} (seed "
        f"{choice.seed}), with {choice.confidence * 100:g}% intervals.",
        choice.checked,
    ]


def tables_of(choice: Choice) -> list[Table]:
    others = {other.key: other for other in choice.cheaper}
    rows, starts = [], {}
    if (clock := wall_clock(choice.scenario)) and getattr(choice.scenario, "shifts", None):
        (roster,) = choice.model.views.rosters().values()
        times = accumulate((length for _, length in roster), initial=0.0)
        starts = {f"shifts.{k}.servers": f" ({clock.text(t)})" for k, t in enumerate(times, 1)}
    for key, value in choice.settings.items():
        row = [key + starts.get(key, ""), typed(value)]
        if other := others.get(key):
            doubt = "" if other.outcome.verdict == "missed" else ", a close call"
            gives = f"{other.outcome.requirement.metric} {with_margin(other.outcome.estimate)}"
            row.append(f"{typed(other.value)} gives {gives}{doubt}")
        rows.append(row + [""] * (2 + bool(others) - len(row)))
    headers = ["key", "value", "one step cheaper"][: 2 + bool(others)]
    settings = Table(headers, rows, left=3, title="The settings")
    judged = Table(
        ["metric", "required", "found", "verdict"],
        [line_of(outcome) for outcome in choice.requirements],
        left=4,
        title="The requirements",
    )
    return [settings, judged] if judged.rows else [settings]


def line_of(outcome: Outcome) -> list[str | Cell]:
    wanted = outcome.requirement
    verdict = Cell(outcome.verdict, tone=TONES.get(outcome.verdict, "doubtful"))
    bound = f"{wanted.relation} {number(wanted.bound)}"
    return [wanted.metric, bound, with_margin(outcome.estimate), verdict]
