"""Warnings about stocks: an amount that can never be met, and a line that grows without end."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from math import inf

from crosscheck.formatting import number
from crosscheck.language.deadlock import Wait
from crosscheck.language.steps import Change, Effect
from crosscheck.language.tree import contains
from crosscheck.models.base.jobs import or_infinite
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import PILED_UP, Figures
from crosscheck.models.pathways import records
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.snapshots import count_waits, describe_line
from events.pathways import nodes

TRANSFERS = (nodes.Take, nodes.Put)
ROUNDING = 1e-9  # Bounds are worked out in floats, but the twins' decimals are exact.
FEWEST_WAITING = 2  # on average, from which on a line is looked into
EVENTS_PER_JOB = 32  # in a trial that is to go on for several times as long as the run
GROWTH = 1.5  # of a line that has no end, while the run doubles in length
LONG_LINE = 20  # at the end of that trial


def warn_of_impossible_amounts(
    layout: Layout, run: PathwaysScenario, trial: Trial
) -> Iterator[str]:
    """Notice a `take` or `put` of more than there can ever be, or be room for."""
    entered = layout.entered_from_outside(run)
    for pathway in layout.program.reached_from(entered) if run.stocks else ():
        for step in pathway.all_nodes:
            if not isinstance(step, TRANSFERS):
                continue
            most, reason = largest_amount(layout, run, step)
            low, high = layout.bounds.of(step.amount)
            limit = most * (1 + ROUNDING)
            if high <= limit:
                continue
            is_take = isinstance(step, nodes.Take)
            event = records.TAKE if is_take else records.PUT
            place = len(run.resources) + step.stock.index
            site = event, pathway.symbol.index, step.position.line, place
            # A test before the step may keep an amount that varies within bounds.
            asked = (
                record.amount
                for record in ([] if low > limit else trial.records)
                if (record.event, record.pathway, record.line, record.place) == site
            )
            amount = next((amount for amount in asked if amount > limit), low)
            if amount > limit:
                yield (
                    f"pathway {pathway.name}, line {step.position.line}: a "
                    f"{'take' if is_take else 'put'} of {number(amount)} can never be met, "
                    f"as {reason}; its job waits for ever, and so do those behind it; change that, "
                    "or lower the amount"
                )


def largest_amount(
    layout: Layout, run: PathwaysScenario, step: nodes.Take | nodes.Put
) -> tuple[float, str]:
    """Return the most that a step could ever be given, and the reason."""
    name, analysis = step.stock.name, layout.deadlock_analysis
    keys = run.stocks[name]
    capacity = or_infinite(keys.capacity)

    def is_never(change: Change) -> bool:
        effect = Effect(change, step.stock)
        return analysis.is_known and not any(effect in written for written in analysis.written)

    if isinstance(step, nodes.Take) and is_never(Change.RAISED):
        return keys.level, f"stocks.{name}.level is {number(keys.level)} and no step adds to it"
    if isinstance(step, nodes.Put) and is_never(Change.LOWERED) and capacity < inf:
        room = capacity - keys.level
        return room, f"stocks.{name} has room for {number(room)} and no step takes from it"
    return capacity, f"stocks.{name}.capacity is {number(capacity)}"


def warn_of_growing_lines(
    layout: Layout, run: PathwaysScenario, figures: Figures, trial: Trial
) -> Iterator[str]:
    """Notice a stock that is filled more slowly than it is emptied, or the other way round.

    A long line may also be one that waits for a rare delivery, so a longer trial must see it grow.
    """
    users = [each for each in layout.program.pathways if contains(TRANSFERS, each.steps)]
    if not any(is_crowded(run, figures, pathway.name) for pathway in users):
        return
    jobs = sum(figures[f"pathway.{name}.arrivals"] for name in run.pathways)
    events = min(max(int(EVENTS_PER_JOB * jobs), 4 * trial.events), 100 * trial.events)
    for stage, _ in Trial(trial.model, events).stages(doublings=0):
        if jams := find_jams(lines_at_stocks(count_waits(stage.snapshot()))):
            yield from (describe_jam(run, take, put) for take, put in jams.values())
            return
    longer = Trial(trial.model.endless(), events)
    stages = [count_waits(stage.snapshot()) for stage, _ in longer.stages(doublings=3)]
    lines = [lines_at_stocks(waits) for waits in stages]
    if len(lines) < 3 or find_jams(lines[-1]):  # A jam after the run's end says nothing of it.
        return
    for line in lines[-1]:
        lengths = [each[line] for each in lines[-3:]]
        is_growing = all(0 < GROWTH * short <= long for short, long in pairwise(lengths))
        if is_growing and lengths[-1] >= LONG_LINE:
            name = list(run.stocks)[line.awaited]
            fault = "filled" if line.step == "take" else "emptied"
            yield (
                f"{describe_line(run, line.pathway, line.line)}: the queue behind "
                f"this {line.step} grows without end (to {lengths[-1]:,} jobs in a trial run), as "
                f"stocks.{name} is {fault} too slowly; the means hold only for runs of this "
                "length; bring its puts and takes into balance"
            )


def find_jams(lines: Counter[Wait]) -> dict[int, tuple[Wait, Wait]]:
    """Return by stock a take and a put that both wait. Nobody overtakes, so they always will."""
    takes = {line.awaited: line for line in lines if line.step == "take"}
    puts = [line for line in lines if line.step == "put" and line.awaited in takes]
    return {put.awaited: (takes[put.awaited], put) for put in puts}


def describe_jam(run: PathwaysScenario, take: Wait, put: Wait) -> str:
    return (
        f"{describe_line(run, take.pathway, take.line)}: in a trial run, this take and the put at "
        f"{describe_line(run, put.pathway, put.line)} came to where neither can ever be met, with "
        "too little in stock for the one and too little room for the other; raise "
        f"stocks.{list(run.stocks)[take.awaited]}.capacity to the sum of their largest amounts"
    )


def is_crowded(run: PathwaysScenario, figures: Figures, pathway: str) -> bool:
    waiting = figures[f"pathway.{pathway}.number_in_queue"] - run.pathways[pathway].initial_jobs
    return waiting > max(PILED_UP * figures[f"pathway.{pathway}.arrivals"], FEWEST_WAITING)


def lines_at_stocks(waits: Counter[Wait]) -> Counter[Wait]:
    """Count the jobs behind each `take` and `put`, and those that wait for what such jobs hold."""
    lines: Counter[Wait] = Counter()
    held_at: dict[int, Wait] = {}  # by resource
    for wait, jobs in waits.items():
        if wait.step in ("take", "put"):
            line = wait._replace(held=())
            lines[line] += jobs
            held_at.update((resource, line) for resource, _ in wait.held)
    for wait, jobs in waits.items():
        if wait.step == "seize" and wait.awaited in held_at:
            lines[held_at[wait.awaited]] += jobs
    return lines
