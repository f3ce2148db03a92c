"""The numbers that a page shows, whether one run or many replications gave them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from crosscheck.reports.page import Cell, Tone
from crosscheck.reports.words import number


@dataclass(frozen=True)
class Value:
    """What is unknown is NaN, which a plot leaves out."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @classmethod
    def of(cls, *numbers: float | None) -> "Value":
        return cls(*(n if n is not None and abs(n) < 1e300 else math.nan for n in numbers))

    @property
    def reach(self) -> float:
        return (self.high - self.low) / 2

    def cell(self, share: bool, exact: float | None = None) -> Cell:
        below = [f"± {number(self.reach, share, self.reach)}"] if self.reach > 0 else []
        if exact is not None:
            below.append(f"exact {number(exact, share, self.reach)}")
        return Cell(number(self.mean, share, self.reach), below)

    def change(self, share: bool) -> Cell:
        """Return the cell of a difference: signed, and in bold if it is clearly not 0."""
        plain = self.cell(share)
        tone: Tone = "strong" if self.low > 0 or self.high < 0 else "plain"
        return Cell("+" * (self.mean > 0) + plain.text, plain.below, tone)


@dataclass(frozen=True)
class Series:
    """The metrics of one run or design point, with the exact values of those that have one."""

    name: str
    values: Mapping[str, Value]
    exact: Mapping[str, float] = field(default_factory=dict)

    def __getitem__(self, metric: str) -> Value:
        return self.values.get(metric, Value())
