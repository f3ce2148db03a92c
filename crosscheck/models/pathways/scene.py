"""Each pathway as its steps, with the jobs that stand at each line, and what they hold."""

from collections import Counter
from math import inf
from typing import Any

from crosscheck.formatting import counted
from crosscheck.models.base.results import Row
from crosscheck.models.base.views import About, Box, Diagram, Position, ReplayView, Slot, State
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.tree import requests, walk

OUTCOMES = ("completed", "rejected", "abandoned")


class PathwaysReplay(ReplayView):
    def __init__(self, layout: Layout, keys: PathwaysScenario) -> None:
        self.layout = layout
        self.keys = keys
        self.pathways, self.resources = list(keys.pathways), list(keys.resources)
        self.stocks = list(keys.stocks)

    def diagram(self) -> Diagram:
        keys = self.keys
        boxes = []
        for name, pathway in keys.pathways.items():
            lines = enumerate(pathway.steps.expandtabs(4).split("\n"), 1)
            slots = [Slot(f"{n:2} {text}", f"{name} line {n}") for n, text in lines if text.strip()]
            boxes.append(Box(name + " (background)" * pathway.background, slots, "steps"))
        for name, resource in keys.resources.items():
            units = "up to " * bool(resource.shifts) + counted(resource.most, "unit")
            slots = [Slot("queue", f"waiting for {name}"), Slot(units, f"{name} in use")]
            boxes.append(Box(name, slots))
        boxes += [Box(name, [Slot("level", f"level of {name}")]) for name in keys.stocks]
        if keys.variables:
            boxes.append(Box("variables", [Slot(name, name) for name in keys.variables], "source"))
        first_resource = len(self.pathways)
        first_stock = first_resource + len(self.resources)
        ends = set()
        for place, steps in enumerate(self.layout.steps):
            ends |= {(place, first_resource + request[0]) for request in requests(steps)}
            for node in walk(steps):
                if node[0] in ("take", "put"):
                    ends.add((place, first_stock + node[2]))
                elif node[0] in ("start", "together"):
                    ends |= {(place, to) for to in (node[2:3] if node[0] == "start" else node[2])}
        return Diagram(boxes, [(*pair, "") for pair in sorted(ends)])

    def state(self, run: Any, pending: list[tuple[str, About]]) -> State:
        twin, positions = run.twin, {}
        busy: Counter[int] = Counter()
        for job, pathway, line, step, place, _, held in twin.snapshot():
            found = [Position(f"{self.pathways[pathway]} line {line}")]
            for resource, units in held:
                busy[resource] += units
                found.append(
                    Position(f"holding {self.resources[resource]}", self.resources[resource])
                )
            if step == "seize":
                found.append(Position(f"waiting for {self.resources[place]}"))
            positions[job] = tuple(found)
        values: dict[str, float] = {
            f"{name} in use": busy[place] for place, name in enumerate(self.resources)
        }
        for name, stock in zip(self.stocks, twin.stocks, strict=True):
            values[f"level of {name}"] = stock.level.value
        for name, variable in zip(self.keys.variables, twin.variables, strict=True):
            values[name] = variable.value
        return State(values, positions)

    def named(self, about: About) -> About:
        found = dict(about)
        if "pathway" in found:
            found["pathway"] = self.pathways[found["pathway"]]
        if "place" in found:
            found["resource"] = self.resources[found.pop("place")]
        return found

    def outcome(self, record: Row) -> tuple[int, str] | None:
        return (record[2], OUTCOMES[record[4]]) if record[4] < len(OUTCOMES) else None

    def prepare(self, run: Any) -> None:
        """The initial jobs are made by no notice, and a long event is done in parts."""
        while not (run.twin.settled or run.over):
            run.advance(inf, 1)

    def step(self, run: Any) -> None:
        run.advance(inf, 1)
        self.prepare(run)
