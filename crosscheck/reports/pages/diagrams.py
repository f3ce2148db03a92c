"""A model's diagram, laid out in layers for the page to draw as SVG.

The layers go from left to right. An arrow has a gap of its own in each layer that it passes, so
that it never runs behind a box. A diagram that would be too wide is laid out with x and y
exchanged, so that its layers go from top to bottom. All lengths are in pixels.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from rich.cells import cell_len

from crosscheck.formatting import clipped
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import Box, Slot
from crosscheck.reports.html.page import Arrow, Drawing
from crosscheck.reports.wording import cut_short_note

MOST_BOXES = 40
MOST_SLOTS = 120  # in a box
WIDEST = 1250  # past which the layers go from top to bottom, if that is narrower
TITLE_HEIGHT = 26
SLOT_HEIGHT = 18
LABEL_HEIGHT = 16  # on an arrow
LAYER_GAP = 64  # between two layers
BOX_GAP = 18  # between two boxes of a layer
LOOP_MARGIN = 44  # before the first layer, for arrows that stay within a layer
COUNTER_WIDTH = 44  # the room for a number in a replay

Point = tuple[float, float]


@dataclass(eq=False)
class Node:
    """A box in the layout, or with no `kind` the gap through which an arrow passes a layer."""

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


Layer = list[Node]  # from top to bottom
Route = list[Node]  # an arrow's first box, the gaps that it passes, and its last box


def lay_out_diagram(model: Model[Any], live: bool = False) -> Drawing:
    """Return the picture of a model. A `live` one has room for the numbers of a replay."""
    diagram = model.views.replay().diagram()
    shown = diagram.boxes[:MOST_BOXES]
    edges, labels = [], []
    for start, end, label in diagram.arrows:
        if max(start, end) < len(shown):
            edges.append((start, end))
            labels.append(label)

    layer_numbers = assign_layers(shown, edges)
    boxes = [make_node(box, layer, live) for box, layer in zip(shown, layer_numbers, strict=True)]
    routes = [make_route(boxes[start], boxes[end]) for start, end in edges]
    layers = order_layers(boxes, routes)
    nodes = [node for layer in layers for node in layer]

    downward = is_better_downward(layers)
    if downward:
        transpose(nodes)
    has_loops = any(route[0].layer == route[1].layer for route in routes)
    position_layers(layers, LOOP_MARGIN if has_loops else 2)
    arrows: list[Arrow] = []
    for points, label in zip(trace_routes(routes), labels, strict=True):
        if downward:
            points = [(y, x) for x, y in points]
        arrows.append(make_arrow(points, label, arrows))
    if downward:
        transpose(nodes)

    right = max(node.x + node.width for node in nodes)
    bottom = max(node.y + node.height for node in nodes)
    width = int(right) + BOX_GAP
    height = int(bottom) + BOX_GAP
    note = cut_short_note(len(boxes), len(diagram.boxes), "parts")
    return Drawing(boxes, arrows, width, height, note, live)


def assign_layers(boxes: list[Box], edges: list[tuple[int, int]]) -> list[int]:
    """Return each box's layer: one past those that lead to it, but for arrows that go back.

    Boxes of steps are wide, so they share one layer, and all that they use is in the next.
    """
    if any(box.kind == "steps" for box in boxes):
        return [0 if box.kind == "steps" else 1 for box in boxes]
    successors = defaultdict(list)
    for start, end in edges:
        successors[start].append(end)

    # A depth-first search finishes a box after all its successors, unless the arrow goes back.
    finished: list[int] = []
    seen = set()

    def visit(box: int) -> None:
        if box not in seen:
            seen.add(box)
            for successor in successors[box]:
                visit(successor)
            finished.append(box)

    indexes = range(len(boxes))
    targets = {end for _, end in edges}
    sources = [box for box in indexes if box not in targets]
    for box in [*sources, *indexes]:
        visit(box)

    layers = [0] * len(boxes)
    while finished:
        box = finished.pop()
        for successor in successors[box]:
            if successor in finished:
                layers[successor] = max(layers[successor], layers[box] + 1)
    return layers


def make_node(box: Box, layer: int, live: bool) -> Node:
    """Return a box with its text cut short, and just large enough for it."""
    most_letters, letter_width = (96, 7.3) if box.kind == "steps" else (34, 7.0)
    title = clipped(box.title, 28)
    slots = [Slot(clipped(slot.text, most_letters), slot.name) for slot in box.slots[:MOST_SLOTS]]
    if len(box.slots) > MOST_SLOTS:
        slots.append(Slot("…"))

    text_width = cell_len(title) * 8.6
    for slot in slots:
        counter_width = COUNTER_WIDTH if live and slot.name else 0
        slot_width = cell_len(slot.text) * letter_width + counter_width
        text_width = max(text_width, slot_width)
    height = TITLE_HEIGHT
    if slots:
        height += SLOT_HEIGHT * len(slots) + 6
    return Node(layer, box.kind, title, slots, int(text_width) + 22, height)


def make_route(start: Node, end: Node) -> Route:
    direction = 1 if start.layer < end.layer else -1
    layers_passed = range(start.layer + direction, end.layer, direction)
    return [start, *(Node(layer) for layer in layers_passed), end]


def order_layers(boxes: list[Node], routes: list[Route]) -> list[Layer]:
    """Return the layers, with each node near those that it is joined to in the layer before."""
    joined_to: defaultdict[Node, list[Node]] = defaultdict(list)
    for route in routes:
        for pair in pairwise(route):
            left, right = sorted(pair, key=lambda node: node.layer)
            if left.layer < right.layer:
                joined_to[right].append(left)

    last_layer = max(box.layer for box in boxes)
    layers: list[Layer] = [[] for _ in range(last_layer + 1)]
    gaps = [node for node in joined_to if node not in boxes]
    for node in boxes + gaps:
        layers[node.layer].append(node)
    for previous, layer in pairwise(layers):
        rank_of = {node: rank for rank, node in enumerate(previous)}
        mean_ranks = {}
        for node in layer:
            ranks = [rank_of[other] for other in joined_to[node]]
            mean_ranks[node] = fmean(ranks) if ranks else len(previous)
        layer.sort(key=mean_ranks.__getitem__)
    return layers


def is_better_downward(layers: list[Layer]) -> bool:
    """Say whether the layers would be too wide side by side, and narrower one above another."""
    side_by_side = 0.0
    stacked = 0.0
    for layer in layers:
        widths = [node.width for node in layer]
        side_by_side += max(widths) + LAYER_GAP
        as_a_row = sum(width + BOX_GAP for width in widths)
        stacked = max(stacked, as_a_row)
    return side_by_side > max(WIDEST, stacked)


def transpose(nodes: list[Node]) -> None:
    for node in nodes:
        node.x, node.y = node.y, node.x
        node.width, node.height = node.height, node.width


def position_layers(layers: list[Layer], x: float) -> None:
    """Set the layers side by side from `x` on, centred, with the nodes of each equally wide."""
    heights = [sum(node.height + BOX_GAP for node in layer) for layer in layers]
    tallest = max(heights)
    for layer, height in zip(layers, heights, strict=True):
        width = max(node.width for node in layer)
        y = (tallest - height + BOX_GAP) / 2
        for node in layer:
            node.x, node.y, node.width = x, y, width
            y += node.height + BOX_GAP
        x += width + LAYER_GAP


class HopEnd(NamedTuple):
    """One end of a hop, which is the piece of a route that joins two of its nodes."""

    route: int
    hop: int
    is_arrival: bool


class Port(NamedTuple):
    """Where a hop meets a node's side, and the Bézier control point straight out from it."""

    point: Point
    control: Point


def assign_ports(routes: list[Route]) -> dict[HopEnd, Port]:
    """Spread out the hops that meet each side of a node, in the order of their other ends."""
    sides = defaultdict(list)
    for index, route in enumerate(routes):
        for hop, (start, end) in enumerate(pairwise(route)):
            for node, other, is_arrival in (start, end, False), (end, start, True):
                on_the_right = other.layer > node.layer
                sides[node, on_the_right].append((other.middle, HopEnd(index, hop, is_arrival)))

    ports = {}
    for (node, on_the_right), hop_ends in sides.items():
        if on_the_right:
            x = node.x + node.width
            control_x = x + LAYER_GAP / 2
        else:
            x = node.x
            control_x = x - LAYER_GAP / 2
        spaces = len(hop_ends) + 1
        for rank, (_, hop_end) in enumerate(sorted(hop_ends), 1):
            y = node.y + node.height * rank / spaces
            ports[hop_end] = Port((x, y), (control_x, y))
    return ports


def trace_routes(routes: list[Route]) -> list[list[Point]]:
    """Return each arrow's points: its start, and then three for each cubic Bézier curve."""
    ports = assign_ports(routes)
    traces = []
    for index, route in enumerate(routes):
        points: list[Point] = []
        for hop in range(len(route) - 1):
            leaving = ports[HopEnd(index, hop, False)]
            arriving = ports[HopEnd(index, hop, True)]
            if points:  # cross the gap, on a curve whose control points make it straight
                points += [points[-1], leaving.point]
            points += [leaving.point, leaving.control, arriving.control, arriving.point]
        traces.append(points)
    return traces


def make_arrow(points: list[Point], label: str, others: list[Arrow]) -> Arrow:
    """Return an arrow, with its label near the middle of its first curve and clear of others."""
    start, *rest = (f"{x:.0f} {y:.0f}" for x, y in points)
    path = f"M{start}C{' '.join(rest)}"
    candidates = []
    for fraction in (0.5, 0.3, 0.7, 0.15, 0.85):
        x, y = point_on_curve(points[:4], fraction)
        baseline = round(y) + 4  # so that the text is centred on the curve
        candidates.append(Arrow(path, round(x), baseline, label))

    def count_overlaps(arrow: Arrow) -> int:
        return sum(labels_overlap(arrow, other) for other in others if other.label)

    return min(candidates, key=count_overlaps)


def point_on_curve(points: list[Point], t: float) -> Point:
    """Return the point of a cubic Bézier curve at `t`, which goes from 0 to 1."""
    weights = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3
    xs, ys = zip(*points, strict=True)
    return fmean(xs, weights), fmean(ys, weights)


def labels_overlap(one: Arrow, other: Arrow) -> bool:
    if abs(one.label_y - other.label_y) >= LABEL_HEIGHT:
        return False
    letters = len(one.label) + len(other.label)
    clearance = 3.5 * letters + 6  # half of each label's width, and a space
    return abs(one.label_x - other.label_x) < clearance
