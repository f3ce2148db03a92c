"""An experiment's design points, as its page names them and chooses among them."""

from functools import cached_property
from typing import Any

from crosscheck.formatting import clipped
from crosscheck.metrics.table import is_share
from crosscheck.models import MODELS, Model
from crosscheck.reports.plots.estimates import ShownMetric, choose_sweep, evenly_spaced
from crosscheck.reports.selection import Naming
from crosscheck.reports.values import MetricSet, PageEstimate
from crosscheck.reports.wording import format_setting
from crosscheck.studies.experiments.result import Point, Results

MOST_HEADLINES = 48
LONGEST_NAME = 28


class Design:
    """What the sections of an experiment's page share. A point is known by its index."""

    def __init__(self, result: Results) -> None:
        self.result = result
        self.points = result.points
        self.baseline = result.points[result.baseline]
        self.sweep = choose_sweep([point.settings for point in self.points])
        model_name = str(self.baseline.keys.get("model"))
        self.is_builtin = self.baseline.scenario is not None or model_name in MODELS
        self.naming = Naming(self.baseline.metrics)
        self.headline = [self.shown_metric(name) for name in result.headline[:MOST_HEADLINES]]

    def shown_metric(self, name: str) -> ShownMetric:
        if self.is_builtin:
            return ShownMetric(name, self.naming.label(name), is_share(name))
        # A function's metrics mean what its author likes, so they are shown as they are.
        return ShownMetric(name, clipped(name, 80), share=False)

    @cached_property
    def names(self) -> list[str]:
        """The points' names, in the first of three forms that keeps them short and distinct.

        The forms are "servers=4, capacity=10", "(4, 10)" and "Point 3".
        """
        labels = [point.label for point in self.points]
        values = [values_in_brackets(point) for point in self.points]
        for names in (labels, values):
            are_short = max(map(len, names)) <= LONGEST_NAME
            distinct = set(names)
            if are_short and len(distinct) == len(names):
                return names
        return [f"Point {number}" for number, _ in enumerate(self.points, 1)]

    @property
    def naming_note(self) -> str:
        """A sentence on how the points are named, unless their names say it themselves."""
        if len(self.points) > 1 and self.names[0].startswith("("):
            return f"A point is named by its ({', '.join(self.result.varied)})."
        return ""

    @property
    def at_baseline(self) -> str:
        """What to add to a caption that is about the baseline alone, such as " at servers=4"."""
        return f" at {self.names[self.result.baseline]}" if len(self.points) > 1 else ""

    def choose_points(self, most: int) -> list[int]:
        """Return the baseline and some other points spread over the grid, in order."""
        baseline = self.result.baseline
        indexes = evenly_spaced(len(self.points), most)
        nearest = min(indexes, key=lambda index: abs(index - baseline))
        return [baseline if index == nearest else index for index in indexes]

    def model(self, index: int) -> Model[Any] | None:
        scenario = self.points[index].scenario
        return None if scenario is None else MODELS[scenario.model](scenario)

    def all_metrics(self, index: int) -> MetricSet:
        return MetricSet(self.names[index], self.points[index].metrics)

    @cached_property
    def estimates(self) -> list[MetricSet]:
        """The headline metrics of every point."""
        metrics = [metric.name for metric in self.headline]
        return [
            MetricSet(name, {metric: point.metrics.get(metric) for metric in metrics})
            for name, point in zip(self.names, self.points, strict=True)
        ]

    @cached_property
    def differences(self) -> list[MetricSet]:
        """The headline metrics of every point, less the baseline's."""
        baseline = self.estimates[self.result.baseline].every

        def difference(point: Point, metric: str) -> PageEstimate:
            if point is self.baseline:
                # Where the baseline's exact value is NaN, that of its difference stays NaN too.
                return PageEstimate(0.0, exact=0 * baseline[metric].exact)
            estimate = PageEstimate.of(point.differences.get(metric))
            return estimate.without_rounding(baseline[metric].mean)

        return [
            MetricSet(name, {metric: difference(point, metric) for metric in baseline})
            for name, point in zip(self.names, self.points, strict=True)
        ]


def values_in_brackets(point: Point) -> str:
    values = map(format_setting, point.settings.values())
    return f"({', '.join(values)})"
