"""What there is to see of pathways: plots of the jobs, and a replay that shows their steps."""

from collections import Counter
from dataclasses import dataclass
from math import inf
from typing import Any

from crosscheck.formatting import counted
from crosscheck.language.program import Pathway
from crosscheck.language.steps import type_of, writes
from crosscheck.language.tree import contains
from crosscheck.models.base.results import JOB_HEADLINE, Row
from crosscheck.models.base.views import (
    About,
    Box,
    Diagram,
    Pending,
    PlotSeries,
    Position,
    ReplayView,
    Roster,
    Sample,
    SamplePath,
    Slot,
    State,
    Views,
)
from crosscheck.models.pathways import records
from crosscheck.models.pathways.keys import PathwayKeys, PathwaysScenario, ResourceKeys
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.records import PathwayRecord
from crosscheck.models.pathways.snapshots import waits_by_job
from events.pathways import nodes

SHOWN = 8  # of each sort of metric in an experiment's first table, which has all the measures


@dataclass(frozen=True)
class PathwaysViews(Views):
    layout: Layout
    run: PathwaysScenario

    def headline(self) -> tuple[str, ...]:
        layout, run = self.layout, self.run
        workers = self.working_pathways()
        has_jobs_from_outside = bool(layout.meant_to_complete(run)) and not workers
        names = []
        if has_jobs_from_outside:
            names += [*JOB_HEADLINE, "share_of_jobs_waiting"]
        for pathway in self.started_for_work()[:SHOWN]:
            is_leading = pathway.name in workers
            if is_leading or not run.pathways[pathway.name].background:
                names += pathway_headline(pathway, is_leading)
        names += self.blocking_times()

        measures = [f"measure.{name}" for name in layout.measures]
        if has_jobs_from_outside:
            return *names, *measures, *self.utilizations(), "throughput"

        # Where nothing flows through from outside, a model tells its results in other ways.
        counts = [f"{name}.count" for name in measures]
        parameters = set(self.parameters())
        variables = [f"variable.{name}" for name in run.variables]
        levels = [name for name in variables if name not in parameters]
        levels += [f"stock.{name}.level" for name in run.stocks]
        queue = [] if workers else ["number_in_queue"]
        return *names, *self.utilizations(), *measures, *counts, *levels[:SHOWN], *queue

    def blocking_times(self) -> list[str]:
        """Return the metrics that show the time in `wait_until` of the jobs that complete."""
        from_outside = set(self.layout.meant_to_complete(self.run))
        names = [
            "time_blocked" if each.name in from_outside else f"pathway.{each.name}.time_blocked"
            for each in self.layout.program.pathways
            if each.find(nodes.WaitUntil) and not each.never_completes()
        ]
        return sorted(set(names), key=lambda name: (name != "time_blocked", name))[:SHOWN]

    def utilizations(self) -> list[str]:
        """Return the utilization, and how that of a few shared resources divides by pathway."""
        shared = {name: users for name, users in self.layout.users.items() if len(users) > 1}

        def is_only_for_work(resource: str) -> bool:
            return not any(self.run.pathways[user].background for user in shared[resource])

        names = ["utilization"] if self.run.resources else []
        # Those with repairs or breaks come first, since there it is most easily misread.
        for resource in sorted(shared, key=is_only_for_work):
            if len(names) + len(shared[resource]) <= 1 + SHOWN:
                prefix = f"resource.{resource}.pathway"
                names += [f"{prefix}.{user}.utilization" for user in shared[resource]]
        return names

    def started_for_work(self) -> list[Pathway]:
        """Return the pathways whose jobs are made by `start`, take some time, and may complete."""
        program = self.layout.program
        started = {step.pathway for step in program.find(nodes.Start)}
        return [
            pathway
            for pathway in program.pathways
            if pathway.symbol in started
            and may_wait(pathway)
            and not pathway.never_completes()
            and not is_feeder(pathway)
        ]

    def working_pathways(self) -> list[str]:
        from_outside = set(self.layout.meant_to_complete(self.run))
        pathways = self.layout.program.pathways
        if not all(is_feeder(pathway) for pathway in pathways if pathway.name in from_outside):
            return []
        started = [pathway.name for pathway in self.started_for_work()]
        in_foreground = [name for name in started if not self.run.pathways[name].background]
        return in_foreground or started

    def parameters(self) -> list[str]:
        """A variable that no step assigns is a parameter."""
        program = self.layout.program
        assigned = {step.target for step in program.find(nodes.Assign)}
        variables = program.symbols.of_kind("variable")
        return [f"variable.{each.name}" for each in variables if each not in assigned]

    def redundant_metrics(self) -> list[str]:
        return [f"{name}.final" for name in self.parameters()]

    def plot_series(self) -> PlotSeries:
        at_start = self.run.initial_jobs()
        state = "Started jobs present" if self.working_pathways() else "Jobs in the system"
        return PlotSeries(state, self.jobs_present, self.times, at_start=at_start)

    def ends_of_jobs(self, rows: list[Row]) -> list[PathwayRecord]:
        """Return the last record of each job that the main metrics cover, or else of every job."""
        named = list(map(PathwayRecord._make, rows))
        ends = [record for record in named if record.event <= records.UNFINISHED]
        if workers := set(self.working_pathways()):
            is_worker = [name in workers for name in self.run.pathways]
            return [record for record in ends if is_worker[record.pathway]]

        is_background = [keys.background for keys in self.run.pathways.values()]
        arrivals = [record for record in named if record.event == records.ARRIVE]
        covered = {record.job for record in arrivals if not is_background[record.pathway]}
        return [record for record in ends if record.job in covered or not covered]

    def jobs_present(self, rows: list[Row]) -> SamplePath:
        ends = self.ends_of_jobs(rows)
        changes = [(end.arrival, 1) for end in ends]
        changes += [(end.time, -1) for end in ends if end.event != records.UNFINISHED]
        return SamplePath.from_changes(changes, self.run.stop_at)

    def times(self, rows: list[Row]) -> list[Sample]:
        completed = [end for end in self.ends_of_jobs(rows) if end.event == records.COMPLETED]
        measured = [end for end in completed if end.arrival >= self.run.warmup]
        return [
            Sample("Time in queue", "completed jobs", [end.time_in_queue for end in measured]),
            Sample(
                "Time in system", "completed jobs", [end.time - end.arrival for end in measured]
            ),
        ]

    def replay(self) -> ReplayView:
        return PathwaysReplay(self.layout, self.run)

    def rosters(self) -> dict[str, Roster]:
        resources = self.run.resources.items()
        return {name: list(keys.roster) or [(keys.most, inf)] for name, keys in resources}

    def period_length(self) -> float | None:
        length, _ = self.layout.day(self.run) or (None, 0)
        return length


def may_wait(pathway: Pathway) -> bool:
    return any(type_of(step).waits for step in pathway.find(nodes.Step))


def is_feeder(pathway: Pathway) -> bool:
    """Say whether a pathway only hands out work: it uses no resource, and starts other jobs.

    It starts them at once or in a loop. A job that waits and then starts one has a time of its own.
    """
    if contains((nodes.Seize, nodes.Together), pathway.steps) or not pathway.find(nodes.Start):
        return False
    loops: list[nodes.Step] = [*pathway.find(nodes.While), *pathway.find(nodes.For)]
    return not may_wait(pathway) or contains(nodes.Start, loops)


def pathway_headline(pathway: Pathway, is_leading: bool) -> list[str]:
    """Return the main metrics of a pathway's jobs, and more if they stand in for the system's."""
    names = ["time_in_system", "time_in_queue"]
    if is_leading:
        names += [
            "time_in_queue.p95",
            "served_within_target",
            "share_of_jobs_waiting",
            "throughput",
        ]
    requests = pathway.find(nodes.Seize)
    if pathway.find(nodes.Reject):
        names.append("probability_of_rejection")
    if pathway.find(nodes.Abandon) or any(each.patience or each.unless for each in requests):
        names.append("probability_of_abandonment")
    return [f"pathway.{pathway.name}.{name}" for name in names]


class PathwaysReplay(ReplayView):
    """Shows each pathway as its steps, with the jobs that stand at each line and what they hold."""

    def __init__(self, layout: Layout, run: PathwaysScenario) -> None:
        self.program = layout.program
        self.run = run
        self.pathways = list(run.pathways)
        self.resources = list(run.resources)

    def diagram(self) -> Diagram:
        run = self.run
        boxes = [pathway_box(name, keys) for name, keys in run.pathways.items()]
        boxes += [resource_box(name, keys) for name, keys in run.resources.items()]
        boxes += [Box(name, [Slot("level", f"level of {name}")]) for name in run.stocks]
        if run.variables:
            slots = [Slot(name, name) for name in run.variables]
            boxes.append(Box("variables", slots, "source"))

        # An arrow leads from each pathway to whatever its steps act on.
        first_box = {
            "pathway": 0,
            "resource": len(self.pathways),
            "stock": len(self.pathways) + len(self.resources),
        }
        arrows = set()
        for index, pathway in enumerate(self.program.pathways):
            for step in pathway.find(nodes.Step):
                for _, symbol in writes(step):
                    if symbol.kind in first_box:
                        arrows.add((index, first_box[symbol.kind] + symbol.index, ""))
        return Diagram(boxes, sorted(arrows))

    def state(self, run: Any, pending: Pending) -> State:
        twin = run.twin
        positions = {}
        in_use = Counter[str]()
        for job, wait in waits_by_job(twin.snapshot()).items():
            places = [Position(f"{self.pathways[wait.pathway]} line {wait.line}")]
            for index, units in wait.held:
                resource = self.resources[index]
                in_use[resource] += units
                places.append(Position(f"holding {resource}", resource))
            if wait.step == "seize":
                places.append(Position(f"waiting for {self.resources[wait.awaited]}"))
            positions[job] = tuple(places)

        values: dict[str, float] = {f"{name} in use": in_use[name] for name in self.resources}
        for name, stock in zip(self.run.stocks, twin.stocks, strict=True):
            values[f"level of {name}"] = stock.level.value
        for name, variable in zip(self.run.variables, twin.variables, strict=True):
            values[name] = variable.value
        return State(values, positions)

    def named(self, about: About) -> About:
        found = dict(about)
        if "pathway" in found:
            found["pathway"] = self.pathways[found["pathway"]]
        if "resource" in found:
            found["resource"] = self.resources[found["resource"]]
        return found

    def outcome(self, record: Row) -> tuple[int, str] | None:
        named = PathwayRecord._make(record)
        if named.event < records.UNFINISHED:
            return named.job, records.OUTCOMES[named.event]
        return None

    def prepare(self, run: Any) -> None:
        """The initial jobs are made by no event on the list, and a long event is done in parts."""
        while not (run.twin.settled or run.over):
            run.advance(inf, 1)

    def step(self, run: Any) -> None:
        run.advance(inf, 1)
        self.prepare(run)


def pathway_box(name: str, keys: PathwayKeys) -> Box:
    slots = []
    for line, text in enumerate(keys.steps.expandtabs(4).split("\n"), 1):
        if text.strip():
            slots.append(Slot(f"{line:2} {text}", f"{name} line {line}"))
    return Box(f"{name} (background)" if keys.background else name, slots, "steps")


def resource_box(name: str, keys: ResourceKeys) -> Box:
    units = counted(keys.most, "unit")
    if keys.shifts:
        units = f"up to {units}"
    return Box(name, [Slot("queue", f"waiting for {name}"), Slot(units, f"{name} in use")])
