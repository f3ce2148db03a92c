"""An experiment's design points, as its page names and chooses them."""

from functools import cached_property
from typing import Any

from crosscheck.formatting import clipped
from crosscheck.metrics.table import is_share, label_of
from crosscheck.models import MODELS, Model
from crosscheck.reports.estimates import Measure, spread, sweep_of
from crosscheck.reports.values import Series, Value
from crosscheck.reports.words import spelled
from crosscheck.studies.experiments.result import Point, Results

MOST_MEASURES = 12
LONGEST_NAME = 28


class Design:
    def __init__(self, result: Results) -> None:
        self.result = result
        self.points = result.points
        self.baseline = result.points[result.baseline]
        self.sweep = sweep_of([point.settings for point in self.points])
        # A function's metrics mean what its author likes, so they are shown as they are.
        self.builtin = self.baseline.scenario is not None or (
            str(self.baseline.keys.get("model")) in MODELS
        )
        self.measures = [self.measure(name) for name in result.headline[:MOST_MEASURES]]

    def measure(self, name: str) -> Measure:
        if self.builtin:
            return Measure(name, label_of(name), is_share(name))
        return Measure(name, clipped(name, 80), share=False)

    @cached_property
    def names(self) -> list[str]:
        """The points' settings if they are all short, or else their values, or their numbers."""
        labels = [point.label for point in self.points]
        values = [f"({', '.join(map(spelled, p.settings.values()))})" for p in self.points]
        for names in (labels, values):
            if max(map(len, names)) <= LONGEST_NAME and len(set(names)) == len(names):
                return names
        return [f"Point {place + 1}" for place in range(len(labels))]

    @property
    def naming(self) -> str:
        """Say how the points are named, unless their names say it themselves."""
        by_values = len(self.points) > 1 and self.names[0].startswith("(")
        return f"A point is named by its ({', '.join(self.result.varied)})." if by_values else ""

    @property
    def where(self) -> str:
        """What to add to a caption that is about the baseline alone."""
        return f" at {self.names[self.result.baseline]}" if len(self.points) > 1 else ""

    def few(self, most: int) -> list[int]:
        """Return the places of the baseline and of others spread over the grid, in order."""
        places, baseline = spread(len(self.points), most), self.result.baseline
        nearest = min(places, key=lambda place: abs(place - baseline))
        return [baseline if place == nearest else place for place in places]

    def model(self, place: int) -> Model[Any] | None:
        scenario = self.points[place].scenario
        return None if scenario is None else MODELS[scenario.model](scenario)

    def series(self, place: int) -> Series:
        """Return every metric of one point."""
        return Series(self.names[place], self.points[place].metrics)

    @cached_property
    def estimates(self) -> list[Series]:
        """The headline metrics of every point."""
        return [
            Series(name, {m.name: point.metrics.get(m.name) for m in self.measures})
            for name, point in zip(self.names, self.points, strict=True)
        ]

    @cached_property
    def differences(self) -> list[Series]:
        """The same, less the baseline's."""
        base = self.estimates[self.result.baseline].values

        def change(point: Point, metric: str) -> Value:
            if point is self.baseline:
                return Value(0.0, exact=0 * base[metric].exact)
            return Value.of(point.differences.get(metric)).beside(base[metric].mean)

        return [
            Series(name, {metric: change(point, metric) for metric in base})
            for name, point in zip(self.names, self.points, strict=True)
        ]
