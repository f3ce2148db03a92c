"""What an experiment found."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from crosscheck.formatting import assignments, some
from crosscheck.models.base.keys import Scenario
from crosscheck.statistics.estimates import Estimate
from crosscheck.statistics.histograms import Histogram


@dataclass(frozen=True)
class Proof:
    """The twins gave so many identical `records` in replication 0: its start, or the `whole`."""

    records: int
    whole: bool


@dataclass(frozen=True)
class Warmup:
    """What MSER-5 saw and chose. `path[i]` is the mean number in the system up to `times[i]`.

    Each value covers the time since the one before, averaged over some `replications`. Unless the
    path has `settled`, `time` is only the latest that the rule allows: half of the run.
    """

    time: float
    settled: bool
    replications: int
    times: list[float] = field(repr=False)
    path: list[float] = field(repr=False)


@dataclass(frozen=True)
class Point:
    """One design point. `settings` are the keys that were varied, and `keys` are all of them.

    `differences` are this point minus the baseline, replication by replication. `histograms` pool
    the jobs of all replications. `scenario` is ready to run; a function's points have none, and nor
    do those read from a folder.
    """

    settings: dict[str, Any]
    replications: int
    metrics: dict[str, Estimate]
    differences: dict[str, Estimate] = field(default_factory=dict)
    batches: int | None = None
    precise: bool | None = None  # whether the precision that was asked for was reached
    formula: str | None = None
    proof: Proof | None = None
    warmup: Warmup | None = None
    warnings: list[str] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict, repr=False)
    histograms: dict[str, Histogram] = field(default_factory=dict, repr=False)
    scenario: Scenario | None = field(default=None, repr=False, compare=False)

    @property
    def label(self) -> str:
        """The settings as they would be typed, such as `servers=4, discipline=sjf`."""
        return assignments(self.settings)

    def to_dict(self) -> dict[str, Any]:
        warmup = None
        if self.warmup:
            warmup = {"time": self.warmup.time, "settled": self.warmup.settled}
        return {
            "settings": self.settings,
            "replications": self.replications,
            "batches": self.batches,
            "precise": self.precise,
            "metrics": {name: each.to_dict() for name, each in self.metrics.items()},
            "differences": {name: each.to_dict() for name, each in self.differences.items()},
            "formula": self.formula,
            "proof": asdict(self.proof) if self.proof else None,
            "warmup": warmup,
            "warnings": self.warnings,
        }


@dataclass(frozen=True, repr=False)
class Results:
    """The design points in the order of their grid, in which the last key varies fastest.

    `baseline` is the index in `points` of the one that the others are compared with. `headline`
    names the metrics that were chosen, or else the few that matter most. `checked` says in words
    what was cross-checked.
    """

    scenario: str
    seed: int
    generator: str
    confidence: float
    varied: list[str]
    baseline: int
    headline: list[str]
    checked: str
    points: list[Point]
    precision: dict[str, float] = field(default_factory=dict)  # as asked for, by metric
    finished: bool = True
    note: str = field(default="", compare=False)  # on the workers, or on work saved earlier

    @property
    def warnings(self) -> list[str]:
        """Every point's warnings. One that several points share is given once, with their names."""
        labels: dict[str, list[str]] = {}
        for point in self.points:
            for warning in point.warnings:
                labels.setdefault(warning, []).append(point.label)
        warnings = []
        for warning, where in labels.items():
            is_everywhere = len(where) == len(self.points)
            warnings.append(warning if is_everywhere else f"at {some(where, 3, '; ')}: {warning}")
        return warnings

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "scenario": self.scenario,
            "seed": self.seed,
            "generator": self.generator,
            "confidence": self.confidence,
            "varied": self.varied,
            "baseline": self.baseline,
            "headline": self.headline,
            "precision": self.precision,
            "finished": self.finished,
            "identical": True if any(point.proof for point in self.points) else None,
            "checked": self.checked,
            "warnings": self.warnings,
            "points": [point.to_dict() for point in self.points],
        }
