"""What there is to see of a model: plots of its records, its diagram, and its state in a replay."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from crosscheck.models.base.results import Row
from crosscheck.streams.distribution import Floats

About = dict[str, Any]  # whom and what an event concerns, such as {"job": 7, "station": 0}
Pending = list[tuple[str, About]]  # the events on the list, by name
Roster = list[tuple[float, float]]  # the servers and the length of each shift


@dataclass(frozen=True)
class SamplePath:
    """A step function: the state is `values[k]` from `times[k]` on."""

    times: Floats
    values: Floats

    @classmethod
    def from_changes(
        cls, changes: Iterable[tuple[float, int]], end: float | None = None
    ) -> "SamplePath":
        """Return the running total of (time, change) pairs, with one step for each instant."""
        pairs = np.array([(0.0, 0), (end or 0.0, 0), *changes], dtype=float)
        times, instants = np.unique(pairs[:, 0], return_inverse=True)
        net_changes = np.bincount(instants, pairs[:, 1])
        return cls(times, np.cumsum(net_changes))

    def area(self, until: Floats) -> Floats:
        """Return the integral from 0 to each time."""
        rectangles = self.values[:-1] * np.diff(self.times)
        areas = np.concatenate([[0.0], np.cumsum(rectangles)])
        return np.asarray(np.interp(until, self.times, areas))


@dataclass(frozen=True)
class Sample:
    """The values of one histogram."""

    title: str
    of: str  # what each value belongs to, in the plural
    values: list[float]


@dataclass(frozen=True)
class PlotSeries:
    """What is plotted of a run: the `path` of a `state` over time, and histograms of `samples`."""

    state: str  # the label of the vertical axis
    path: Callable[[list[Row]], SamplePath]
    samples: Callable[[list[Row]], list[Sample]]
    clock: str = "Time"  # the label of the horizontal axis
    events: int = 400  # in a path that the eye can follow
    at_start: int = 0  # how many processes SimPy must set up before the first event


class Slot(NamedTuple):
    """A line of a box. A replay shows beside it the value, or the number of jobs, called `name`."""

    text: str
    name: str = ""


@dataclass(frozen=True)
class Box:
    title: str
    slots: Sequence[Slot] = ()
    kind: str = "part"  # or "source", or "steps" for lines of a program


@dataclass(frozen=True)
class Diagram:
    boxes: list[Box]
    arrows: list[tuple[int, int, str]] = field(default_factory=list)  # from, to, and a label


class Position(NamedTuple):
    """Where a job is, such as "waiting at triage".

    A position that takes a server of a `pool` appears in the chart of who served whom. A `server`
    that has no number is 0.
    """

    place: str
    pool: str = ""
    server: int = 0

    def __str__(self) -> str:
        return f"{self.place} on server {self.server}" if self.server else self.place


@dataclass(frozen=True)
class State:
    """A system between two events."""

    values: dict[str, float]
    positions: Mapping[int, tuple[Position, ...]]  # by the job's number


class ReplayView(ABC):
    """Looks at a run of the event twin, which pays nothing for that unless it is replayed."""

    noun: ClassVar[str] = "job"  # what is numbered and moves about

    @abstractmethod
    def diagram(self) -> Diagram: ...

    @abstractmethod
    def state(self, run: Any, pending: Pending) -> State:
        """Return the state of a paused run."""

    def named(self, about: About) -> About:
        """Return what an event concerns, with names in place of its codes."""
        return about

    def outcome(self, record: Row) -> tuple[int, str] | None:
        """Return the job and the outcome, if a record is one with which a job may leave."""
        return None

    def prepare(self, run: Any) -> None:
        """Do whatever comes before the next event is on the list."""
        return

    def step(self, run: Any) -> None:
        """Let the next event happen."""
        run.advance(inf, 1)


class Views(ABC):
    """What tables, pages and replays need to know in order to show one scenario."""

    @abstractmethod
    def headline(self) -> tuple[str, ...]:
        """Return the metrics that an experiment shows by default, the most important first."""

    @abstractmethod
    def plot_series(self) -> PlotSeries: ...

    @abstractmethod
    def replay(self) -> ReplayView: ...

    def working_pathways(self) -> list[str]:
        """Return the pathways that do the work, if the jobs from outside only start others.

        The system's metrics of jobs cover only those from outside, so these stand in for them.
        """
        return []

    def parameters(self) -> list[str]:
        """Return the metrics that only give back a number which the scenario set."""
        return []

    def redundant_metrics(self) -> list[str]:
        """Return the metrics that in this scenario say no more than another does."""
        return []

    def rosters(self) -> dict[str, Roster]:
        """Return the shifts of each station or resource, by its name."""
        return {}

    def period_length(self) -> float | None:
        """Return the time that each of the metrics `period.N` covers, if there are any."""
        return None
