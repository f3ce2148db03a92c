"""What is run at one design point: a scenario, or a user's function."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from crosscheck.errors import InputError
from crosscheck.formatting import assignments, brief, typed
from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.results import Metrics
from crosscheck.statistics.estimates import Estimate
from crosscheck.streams import Constant, Input, Sequence, Streams
from crosscheck.studies.experiments.cross_check import SECONDS_PER_EVENT
from crosscheck.studies.experiments.design import shown
from crosscheck.studies.experiments.ledger import Chunk
from crosscheck.studies.experiments.result import Proof, Warmup
from crosscheck.studies.experiments.sojourns import Groups

Watch = Callable[[float], None] | None  # is told the share of a chunk that is done


@dataclass
class Findings:
    """What is known of a design point before its replications."""

    proof: Proof | None = None
    warmup: Warmup | None = None
    formula: str | None = None
    exact: dict[str, float] = field(default_factory=dict)


class Subject(ABC):
    """It holds all that a run needs, a trace's rows included, so a worker reads no file."""

    name: str
    seed: int
    generator: str
    keys: dict[str, Any]  # as JSON can hold them
    other_twin = "the SimPy twin"
    scenario: Scenario | None = None
    headline: tuple[str, ...] = ()  # the first is the one that matters most
    events = 1.0  # in one replication, roughly
    seconds = 0.0  # that one replication takes at the least, if that is known

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings: dict[str, Any] = shown(settings)
        self.findings = Findings()
        self.groups: Groups = {}  # of jobs that have percentiles

    @abstractmethod
    def inputs(self) -> dict[str, Input]: ...

    @abstractmethod
    def streams(self) -> Streams: ...

    @abstractmethod
    def examine(self, proof_events: int) -> Findings:
        """Choose a warm-up, consult theory, and cross-check about so many events, unless 0."""

    @abstractmethod
    def simulate(self, first: int, count: int, watch: Watch = None) -> Chunk: ...

    def examining(self, proof_events: int) -> float:
        """Return roughly how many seconds `examine` takes."""
        return 0.002 + proof_events * SECONDS_PER_EVENT

    def adopt(self, findings: Findings) -> None:
        """Take in what `examine` found, which may have been on another machine."""
        self.findings = findings

    def code(self, subjects: list[Any]) -> dict[str, str]:
        """Return by name a digest of each piece of the user's code that such subjects run."""
        return {}

    def metric_names(self) -> list[str] | None:
        """Return the metrics' names, if they can be known beforehand."""
        return None

    def files(self) -> list[Path]:
        """Return the scenario's file, and then those of its data."""
        return []

    def idle_keys(self) -> dict[str, str]:
        """Return the keys that can change nothing here, with the reasons."""
        return {}

    def warnings(self, means: Metrics, idle: dict[str, str]) -> list[str]:
        """Return the warnings that a single run with these metrics would get."""
        return []

    def repeating(self, metrics: dict[str, Estimate]) -> list[str]:
        """Return a warning if the replications seem to have drawn the same numbers."""
        return []

    def is_random(self) -> bool:
        given = self.inputs().values()
        return not all(isinstance(one.distribution, Constant | Sequence) for one in given)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this design point in any error."""
        where = assignments({key: brief(typed(v)) for key, v in self.settings.items()})
        try:
            yield
        except InputError as error:
            if where:
                error.args = (f"at {where}: {error}",)
            raise
        except Exception as error:
            if where:
                error.add_note(f"This happened at {where}.")
            raise
