"""Why the metrics of pathways may not mean what they seem to, and keys that change nothing."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from crosscheck.formatting import number
from crosscheck.models.base.results import Metrics
from crosscheck.models.base.warnings import (
    Figures,
    as_figures,
    closed_spell_waited_through,
    door_warnings,
    is_piled_up,
    shows_overload,
)
from crosscheck.models.pathways import ending
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.loads import least_loads
from crosscheck.models.pathways.tree import requests, walk


def about_metrics(layout: Layout, run: PathwaysScenario, metrics: Metrics) -> Iterator[str]:
    found = as_figures(metrics)
    sources = [source for source in layout.sources if not source.background]
    for source in layout.sources:
        yield from source.warnings
    if found["stranded"]:
        yield stranded(run, found)
    if not sources:
        if not found["stranded"]:
            yield from cut_short(layout, run, found)
        if run.stop_at is None and run.warmup >= found["end_time"] > 0:
            yield f"warmup ({number(run.warmup)}) leaves nothing to measure; lower it"
        elif run.warmup and found["completed"] and metrics.get("time_in_system") is None:
            yield "warmup leaves no job to measure, as the initial jobs come at 0; remove it"
        return
    if found["arrivals"]:
        yield from overload(layout, run, found)
        yield from closed_shifts(run, found)
    is_finite = all(map(ending.is_finite, sources))
    # A longer run would help neither the stranded, nor those that are meant to loop for ever.
    meant = ending.meant_to_complete(layout, run)
    left = sum(found[f"pathway.{name}.unfinished"] for name in meant) - found["stranded"]
    found["unfinished"] = max(min(found["unfinished"], left), 0)
    yield from door_warnings(run, found, is_finite)


def cut_short(layout: Layout, run: PathwaysScenario, found: Figures) -> Iterator[str]:
    for name in ending.meant_to_complete(layout, run):
        if left := found[f"pathway.{name}.unfinished"]:
            yield (
                f"pathway {name} had {number(left, digits=3)} unfinished at stop_at, which are in "
                "no mean of times; without stop_at the run goes on until they end, or says what "
                "they wait for"
            )


def stranded(run: PathwaysScenario, found: Figures) -> str:
    queues = {name: found[f"resource.{name}.number_in_queue"] for name in run.resources}
    where = max(queues, key=queues.__getitem__, default="")
    hint = f" (the longest queue is for {where})" if queues.get(where) else ""
    return (
        f"{number(found['stranded'], digits=3)} of the unfinished jobs would wait for ever, in a "
        f"deadlock or for what nothing brings{hint}, and are in no mean of times; to see who "
        "holds what, remove stop_at, and end any arrivals with close_at"
    )


def overload(layout: Layout, run: PathwaysScenario, found: Figures) -> Iterator[str]:
    loads = {name: load for name, load in least_loads(layout, run).items() if load > 1 + 1e-9}
    for name, load in loads.items():
        yield (
            f"{name} has a load of at least {load:.3g}, so its queue grows without end; the means "
            f"hold only for runs of this length; raise resources.{name}.units, or shorten its "
            "delays"
        )
    # What arithmetic cannot foresee may still show.
    arrivals, lost = found["arrivals"], found["rejected"] + found["abandoned"]
    batch = max(source.mean_batch for source in layout.sources)
    if loads or found["stranded"] or not shows_overload(arrivals, lost, batch):
        return
    made = sum(found[f"pathway.{name}.arrivals"] for name in run.pathways)
    varies = any(source.absolute for source in layout.sources)
    varies |= any(keys.shifts for keys in run.resources.values())
    for name in run.resources:
        waiting = found[f"resource.{name}.number_in_queue"] - ending.initial_jobs(run)
        if is_piled_up(waiting, made, has_peaks=varies):
            yield (
                f"on average {waiting / made:.0%} of all the jobs were waiting for {name} at once, "
                "as under a load above 1; the means hold only for runs of this length; raise "
                f"resources.{name}.units, or shorten its delays"
            )


def closed_shifts(run: PathwaysScenario, found: Figures) -> Iterator[str]:
    for name, keys in run.resources.items():
        waiting = found[f"resource.{name}.number_in_queue"]
        length = closed_spell_waited_through(
            keys.shifts, found["end_time"], found["time_in_queue.max"]
        )
        if waiting and length:
            yield (
                f"jobs were left waiting through a shift with no units, {number(length)} "
                "long, which counts in their times; if they would not wait, keep a unit on in "
                f"resources.{name}.shifts, or give their seize a patience"
            )


def idle_keys(layout: Layout, run: PathwaysScenario) -> Iterator[tuple[str, str]]:
    reached = [source.pathway for source in layout.sources]
    reached += [place for place, keys in enumerate(run.pathways.values()) if keys.initial_jobs]
    used = {("pathways", place) for place in reached}
    for pathway in reached:
        for node in walk(layout.steps[pathway]):
            if node[0] in ("start", "together"):
                started = {
                    ("pathways", p) for p in (node[2] if node[0] == "together" else node[2:])
                }
                reached += [place for _, place in started - used]
                used |= started
    for pathway, name in enumerate(run.pathways):
        if ("pathways", pathway) not in used:
            yield f"pathways.{name}", "no job arrives there or is started there"

    steps = tuple(layout.steps)
    used |= {("resources", request[0]) for request in requests(steps)}
    for node in walk(steps):
        if node[0] in TABLES:
            table, at = TABLES[node[0]]
            used.add((table, node[at]))
    for table in "inputs", "variables", "resources", "stocks":
        for place, name in enumerate(getattr(run, table)):
            if (table, place) not in used:
                yield f"{table}.{name}", "no step uses it"
    yield from idle_arguments(layout, run)
    yield from misspelt_variables(layout, run)
    if all(source.background for source in layout.sources) and not run.run_until_close:
        if run.close_at is not None:
            yield "close_at", "no foreground job arrives after time 0"
    elif run.close_at is not None and run.stop_at is not None and run.close_at > run.stop_at:
        yield "close_at", "stop_at comes first"


# The table that each kind of node names, and where in the node.
TABLES = {
    "draw": ("inputs", 1),
    "variable": ("variables", 1),
    "assign": ("variables", 2),
    "level": ("stocks", 1),
    **dict.fromkeys(("take", "put"), ("stocks", 2)),
    **dict.fromkeys(("waiting", "busy", "free"), ("resources", 1)),
}


def misspelt_variables(layout: Layout, run: PathwaysScenario) -> Iterator[tuple[str, str]]:
    """Notice a step that sets a name of the job's own, never read, that is nearly a variable's."""
    nodes = list(walk(tuple(layout.steps)))
    unread = {n[2] for n in nodes if n[0] == "set"} - {n[1] for n in nodes if n[0] == "own"}
    variables = {name.lower(): name for name in run.variables}
    for name in (layout.own[place] for place in sorted(unread)[:20]):
        for close in get_close_matches(name.lower()[:100], variables, n=1, cutoff=0.8):
            yield f"setting {name}", f"no step reads it; did you mean {variables[close]!r}?"


def idle_arguments(layout: Layout, run: PathwaysScenario) -> Iterator[tuple[str, str]]:
    """Notice a `preempt` that can find no victim, since every request has the same priority."""
    asked = defaultdict(list)
    for resource, arguments, _ in requests(tuple(layout.steps)):
        asked[resource].append(dict(arguments))
    for place, name in enumerate(run.resources):
        priorities = {given.get("priority", ("number", 0.0)) for given in asked[place]}
        is_fixed = all(node[0] in ("number", "negative") for node in walk(tuple(priorities)))
        preempts = any(
            given.get("preempt", ("number", 0)) != ("number", 0) for given in asked[place]
        )
        if preempts and is_fixed and len(priorities) == 1:
            yield (
                f"preempt at {name}",
                "a victim needs a greater priority number, and all are equal",
            )
