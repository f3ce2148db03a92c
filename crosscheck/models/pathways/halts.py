"""Puts the reason for which a twin halted into the scenario's own terms."""

from typing import Any

from crosscheck import limits
from crosscheck.errors import Halted
from crosscheck.formatting import some
from crosscheck.language.program import Pathway, Program
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.snapshots import describe_snapshot
from events.pathways.nodes import Kind, Symbol

OF_A_STEP = {
    "unset": "a job reads {name}, which it has not set; set it on every way to this line",
    "division": "division by zero",
    "units": "the units of {name} are {value}, but they must be a whole number from 1 to {most}",
    "priority": "the priority at {name} is not a number",
    "patience": "the patience at {name} is {value}, but it must be 0 or more",
    "delay": "the delay is {value}, but it must be from 0 to 1e30",
    "amount": "the amount of {name} is {value}, but it must be from 0 to 1e30",
    "range": "range({value}) needs a whole number; use floor or ceil",
    "variable": "{name} would become {value}, but it must be from -1e100 to 1e100",
    "measure": "{name} is given {value}, but it must be from -1e100 to 1e100",
    "not_held": "a job releases more of {name} than it holds, which is {value}; "
    "a `with hold` releases by itself",
    "holding": "a job ends without releasing the {value} of {name} that it seized here; "
    "add release({name}), or use `with hold({name}):`",
    "spinning": "time never passes: jobs have gone round loops or been started {turns:,} times at "
    "one instant; every way round needs a delay above 0, or something to wait for",
}
OF_THE_RUN = {
    "deadlock": "deadlock at time {time}: nothing more can happen, and jobs still wait",
    "stuck": "deadlock by time {time}: the door is closed, and jobs still wait after {idle:,} "
    "background events in a row; if they should, give stop_at",
    "endless": "jobs never end: by time {time}, {late:,} events behind the closed door had not "
    "brought their number down; give stop_at, or make a pathway `background` if it loops for ever "
    "or background jobs keep starting it",
}
RUNAWAYS = ("spinning", "endless", "overcrowded")  # which take a million steps or more to show
# The kind of symbol that a halt names, if it is not a resource.
NAMED: dict[str, Kind] = {
    "unset": "local",
    "measure": "measure",
    "amount": "stock",
    "variable": "variable",
}


def symbol_named_by(halt: Any, program: Program) -> Symbol | None:
    """The process twin knows things by their names, and the event twin by their indices."""
    kind = NAMED.get(halt.reason, "resource")
    if hasattr(halt, "name"):
        return program.symbols.get(kind, halt.name)
    return program.symbols.of_kind(kind)[halt.index] if halt.index >= 0 else None


def explain_halt(halt: Any, layout: Layout, run: PathwaysScenario, scale: int) -> Halted:
    """Return the error for either twin's `Halt`, whose time is in ticks."""
    time = f"{halt.time / scale:.10g}"
    if halt.reason in OF_THE_RUN:
        template = OF_THE_RUN[halt.reason]
        problem = template.format(time=time, idle=limits.IDLE_EVENTS, late=limits.LATE_EVENTS)
        return Halted(f"{run._name}: {problem}{describe_snapshot(run, halt.snapshot)}")
    pathway = layout.program.pathways[halt.pathway]
    if halt.reason == "overcrowded":
        return Halted(
            f"{run._name}: {layout.job_limit(run):,} jobs are in the system at time {time}, when "
            f"another is made on pathway {pathway.name}, so it is overloaded or deadlocked and "
            "would fill the memory; add units, reject jobs, shorten the run or raise job_limit"
        )
    symbol = symbol_named_by(halt, layout.program)
    name = symbol.name if symbol else ""
    most = run.resources[name].most if halt.reason == "units" else 0
    value = f"{halt.value:.15g}"
    problem = OF_A_STEP[halt.reason].format(name=name, value=value, most=most, turns=limits.TURNS)
    if halt.reason == "unset":
        problem += hint_at_sharing(name, pathway, layout.program)
    message = pathway.source.message(halt.line, f"at time {time}, {problem}")
    return Halted(f"{run._name}: {message}")


def hint_at_sharing(name: str, reader: Pathway, program: Program) -> str:
    """Help someone who sets a name in one pathway, and expects another to see it."""
    setters = [pathway.name for pathway in program.pathways if name in pathway.given_values]
    if not setters or reader.name in setters:
        return ""
    return (
        f", or declare it under [variables]; what pathway {some(setters)} sets is passed only to "
        "the jobs that it starts"
    )
