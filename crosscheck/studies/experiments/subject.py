"""What an experiment runs at one design point: a scenario, or a user's function."""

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
from crosscheck.studies.experiments.cross_check import SECONDS_PER_COMPARED_EVENT
from crosscheck.studies.experiments.design import to_json_value
from crosscheck.studies.experiments.percentiles import Groups
from crosscheck.studies.experiments.result import Proof, Warmup
from crosscheck.studies.experiments.sources import Sources
from crosscheck.studies.experiments.sums import Chunk

OnProgress = Callable[[float], None] | None  # is told the share of a chunk that is done


@dataclass
class Preparation:
    """What is found out about a design point before its replications are run."""

    proof: Proof | None = None
    warmup: Warmup | None = None
    formula: str | None = None
    exact: dict[str, float] = field(default_factory=dict)


class Subject(ABC):
    """One design point, ready to run.

    It holds all that a run needs, a trace's rows included, so that a worker reads no file.
    """

    name: str
    seed: int
    generator: str
    keys: dict[str, Any]  # as JSON can hold them
    runs_user_code = False
    other_twin = "the SimPy twin"
    scenario: Scenario | None = None
    headline: tuple[str, ...] = ()  # the main metrics, of which the first matters most
    events = 1.0  # in one replication, roughly
    seconds = 0.0  # that one replication takes at the least, if that is known

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings: dict[str, Any] = to_json_value(settings)
        self.preparation = Preparation()
        self.groups: Groups = {}  # of the jobs whose times have percentiles

    # Running.

    @abstractmethod
    def inputs(self) -> dict[str, Input]: ...

    @abstractmethod
    def streams(self) -> Streams: ...

    @abstractmethod
    def prepare(self, events_to_compare: int) -> Preparation:
        """Consult theory, choose a warm-up, and cross-check about so many events, unless 0."""

    @abstractmethod
    def simulate(self, first: int, count: int, on_progress: OnProgress = None) -> Chunk:
        """Run `count` replications from number `first` on, or one run of `count` batches."""

    def seconds_to_prepare(self, events_to_compare: int) -> float:
        return 0.002 + events_to_compare * SECONDS_PER_COMPARED_EVENT

    def adopt(self, preparation: Preparation) -> None:
        """Take in what `prepare` found, which may have been on another machine."""
        self.preparation = preparation

    def metric_names(self) -> list[str] | None:
        """Return the metrics' names, if they can be known before the replications."""
        return None

    @contextmanager
    def naming_point_in_errors(self) -> Iterator[None]:
        values = {key: brief(typed(value)) for key, value in self.settings.items()}
        where = assignments(values)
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

    # Telling whether saved work belongs to this experiment.

    def files(self) -> list[Path]:
        """Return the scenario's file, and then those of its data."""
        return []

    def code_digests(self, subjects: list[Any]) -> dict[str, str]:
        """Return, by name, a digest of each piece of the user's code that all the points run."""
        return {}

    def track_sources(self, subjects: list[Any]) -> Sources | None:
        """Start to keep track of the user's source files that all the points run, if any."""
        return None

    # Warnings.

    def idle_keys(self) -> dict[str, str]:
        """Return the keys that can change nothing at this point, with the reasons."""
        return {}

    def run_warnings(self, metrics: Metrics, idle_keys: dict[str, str], points: int) -> list[str]:
        """Return the warnings that a run with these metrics would get, at one of some `points`."""
        return []

    def repetition_warnings(self, estimates: dict[str, Estimate]) -> list[str]:
        """Return a warning if the replications seem to have drawn the same numbers."""
        return []

    def is_random(self) -> bool:
        distributions = [each.distribution for each in self.inputs().values()]
        return not all(isinstance(each, Constant | Sequence) for each in distributions)
