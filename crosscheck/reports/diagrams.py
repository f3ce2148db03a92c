"""A model's diagram, laid out in layers for the page to draw as SVG.

An arrow has a gap of its own in each layer that it passes, so that it never runs behind a box.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any

from rich.cells import cell_len

from crosscheck.formatting import clipped
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import Box, Slot
from crosscheck.reports.page import Drawing
from crosscheck.reports.words import first_of

MOST_BOXES, MOST_SLOTS = 40, 120
WIDTH = 1250  # past which the layers go from top to bottom, if that is narrower
HEAD, LINE = 26, 18
BETWEEN, WITHIN, MARGIN = 64, 18, 44  # gaps between layers, within one, and for arrows in one
COUNTER = 44  # the room for a number in a replay

Point = tuple[float, float]  # along the layers, and across them
Curve = tuple[str, int, int, str]  # a path, and a label with its place


@dataclass(eq=False)
class Placed:
    """A box, or with no `kind` the gap through which an arrow passes a layer."""

    layer: int
    kind: str = ""
    title: str = ""
    slots: list[Slot] = field(default_factory=list)
    width: float = 0
    height: float = 0
    x: float = 0
    y: float = 0

    @property
    def middle(self) -> float:
        return self.y + self.height / 2

    def turn(self) -> None:
        self.x, self.y, self.width, self.height = self.y, self.x, self.height, self.width


def diagram_of(model: Model[Any], live: bool = False) -> Drawing:
    """Return the picture of a model. A `live` one has room for the numbers of a replay."""
    diagram = model.views.replay().diagram()
    shown = diagram.boxes[:MOST_BOXES]
    arrows = [arrow for arrow in diagram.arrows if max(arrow[:2]) < len(shown)]
    depth = depths(shown, arrows)
    boxes = [sized(box, layer, live) for box, layer in zip(shown, depth, strict=True)]
    routes = [route(boxes[start], boxes[end]) for start, end, _ in arrows]
    layers = in_order(boxes, routes)
    wide = sum(max(box.width for box in layer) + BETWEEN for layer in layers)
    turned = wide > max(WIDTH, *(sum(box.width + WITHIN for box in layer) for layer in layers))
    every = [box for layer in layers for box in layer]
    for box in every * turned:
        box.turn()
    place(layers, MARGIN if any(way[0].layer == way[1].layer for way in routes) else 2)
    curves: list[Curve] = []
    for points, (_, _, text) in zip(paths(routes), arrows, strict=True):
        curves.append(curve([(y, x) for x, y in points] if turned else points, text, curves))
    for box in every * turned:
        box.turn()
    width = int(max(box.x + box.width for box in every)) + WITHIN
    height = int(max(box.y + box.height for box in every)) + WITHIN
    note = first_of(len(boxes), len(diagram.boxes), "parts")
    return Drawing(boxes, curves, width, height, note, live)


def sized(box: Box, layer: int, live: bool) -> Placed:
    most, letter = (96, 7.3) if box.kind == "steps" else (34, 7.0)
    slots = [Slot(clipped(slot.text, most), slot.name) for slot in box.slots[:MOST_SLOTS]]
    slots += [Slot("…")] * (len(box.slots) > MOST_SLOTS)
    title = clipped(box.title, 28)
    widths = [cell_len(slot.text) * letter + COUNTER * (live and bool(slot.name)) for slot in slots]
    width = int(max([cell_len(title) * 8.6, *widths])) + 22
    return Placed(layer, box.kind, title, slots, width, HEAD + LINE * len(slots) + 6 * bool(slots))


def depths(boxes: list[Box], arrows: list[tuple[int, int, str]]) -> list[int]:
    """Return each box's layer: one past those that lead to it, but for arrows that go back.

    Programs are wide, so they share one layer, and all that they use is in the next.
    """
    if any(box.kind == "steps" for box in boxes):
        return [int(box.kind != "steps") for box in boxes]
    after = defaultdict(list)
    for start, end, _ in arrows:
        after[start].append(end)
    reached = {end for _, end, _ in arrows}
    finished: list[int] = []
    seen = set()

    def visit(box: int) -> None:
        if box not in seen:
            seen.add(box)
            for later in after[box]:
                visit(later)
            finished.append(box)

    for box in sorted(range(len(boxes)), key=reached.__contains__):
        visit(box)
    found = [0] * len(finished)
    for rank, box in reversed(list(enumerate(finished))):
        for later in set(after[box]) & set(finished[:rank]):
            found[later] = max(found[later], found[box] + 1)
    return found


def route(start: Placed, end: Placed) -> list[Placed]:
    way = 1 if start.layer < end.layer else -1
    return [start, *map(Placed, range(start.layer + way, end.layer, way)), end]


def in_order(boxes: list[Placed], routes: list[list[Placed]]) -> list[list[Placed]]:
    """Return the layers, with each box near its neighbours in the layer before."""
    before: defaultdict[Placed, list[Placed]] = defaultdict(list)
    for pair in (pair for way in routes for pair in pairwise(way)):
        first, second = sorted(pair, key=lambda box: box.layer)
        before[second] += [first] * (first.layer < second.layer)
    layers: list[list[Placed]] = [[] for _ in range(max(box.layer for box in boxes) + 1)]
    for box in dict.fromkeys([*boxes, *before]):
        layers[box.layer].append(box)
    for earlier, layer in pairwise(layers):
        rank = {box: place for place, box in enumerate(earlier)}
        layer.sort(key=lambda box: fmean([rank[other] for other in before[box]] or [len(rank)]))
    return layers


def place(layers: list[list[Placed]], x: float) -> None:
    heights = [sum(box.height + WITHIN for box in layer) for layer in layers]
    for layer, height in zip(layers, heights, strict=True):
        y, width = (max(heights) - height + WITHIN) / 2, max(box.width for box in layer)
        for box in layer:
            box.x, box.y, box.width = x, y, width
            y += box.height + WITHIN
        x += width + BETWEEN


def paths(routes: list[list[Placed]]) -> list[list[Point]]:
    """Return each arrow's points: its start, and then three for each Bézier curve."""
    sides = defaultdict(list)  # a side's arrows are spread out, in the order of their other ends
    for number, way in enumerate(routes):
        for step, pair in enumerate(pairwise(way)):
            for end, (box, other) in enumerate((pair, pair[::-1])):
                sides[box, other.layer > box.layer].append((other.middle, number, step, end))
    ends: defaultdict[int, dict[tuple[int, int], tuple[float, float, float]]] = defaultdict(dict)
    for (box, far), users in sides.items():
        for rank, (_, number, step, end) in enumerate(sorted(users), 1):
            x, y = box.x + box.width * far, box.y + box.height * rank / (len(users) + 1)
            ends[number][step, end] = x, x + BETWEEN * (far - 0.5), y
    found = []
    for number in range(len(routes)):
        points: list[Point] = []
        for (_, end), (x, out, y) in sorted(ends[number].items()):
            straight = [points[-1], (x, y)] if points and not end else []
            points += [(out, y), (x, y)] if end else [*straight, (x, y), (out, y)]
        found.append(points)
    return found


def curve(points: list[Point], text: str, others: list[Curve]) -> Curve:
    """Return an arrow, with its label near the middle of its first curve, and clear of others."""

    def at(t: float) -> tuple[int, int]:
        weights = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
        x, y = (fmean(axis, weights) for axis in zip(*points[:4], strict=True))
        return round(x), round(y) + 4

    def clashes(spot: tuple[int, int]) -> int:
        return sum(
            abs(spot[0] - x) < 3.5 * len(text + other) + 6 and abs(spot[1] - y) < 16
            for _, x, y, other in others
            if other
        )

    start, *rest = (f"{x:.0f} {y:.0f}" for x, y in points)
    return (
        f"M{start}C{' '.join(rest)}",
        *min(map(at, (0.5, 0.3, 0.7, 0.15, 0.85)), key=clashes),
        text,
    )
