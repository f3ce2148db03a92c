"""The results of `fit` and `validate`."""

from dataclasses import asdict, dataclass, field
from typing import Any

from crosscheck.models.base.results import Metrics
from crosscheck.statistics.estimates import Estimate
from crosscheck.studies.fitting.distributions import FittedDistribution


@dataclass(frozen=True)
class Period:
    """One period of the fitted day.

    `basis` says where `servers` came from: the log's "queue" or its "idle gaps", the log's
    "description", or the "load" if nothing else shows them.
    """

    start: str
    rates: dict[str, float]  # by class, or under "" if there are none
    arrivals: Estimate  # in a day
    servers: int
    basis: str
    on_duty: Estimate | None
    seen: float | None  # how many servers served at all


@dataclass(frozen=True)
class Fit:
    """A scenario of one day, as keys and as the `text` of a file, and what it was made from.

    `metrics` are the log's own, and `predicted` the scenario's, with counts for as many days.
    `service` and `patience` are by class, or under "" if there are none.
    """

    scenario: dict[str, Any]
    text: str = field(repr=False)
    log: dict[str, Any]
    guesses: dict[str, Any]
    periods: list[Period] = field(repr=False)
    service: dict[str, FittedDistribution] = field(repr=False)
    patience: dict[str, FittedDistribution] = field(repr=False)
    metrics: Metrics = field(repr=False)
    predicted: Metrics = field(repr=False)
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Input:
    """One key of the scenario, with a `measure` of it in the scenario and in the log."""

    key: str
    measure: str
    scenario: float | None
    log: Estimate
    drifts: bool
    detail: str = ""


@dataclass(frozen=True)
class Validation:
    """Whether a scenario is the system that a log shows. Counts are totals for the log's days.

    `misses` are the metrics whose prediction is wrong, and `drift` the keys whose `inputs` differ.
    `intervals` has the 95% interval over days of each of the three tables of metrics.
    """

    scenario: str
    ok: bool
    misses: list[str]
    drift: list[str]
    log: dict[str, Any]
    guesses: dict[str, Any]
    time_unit: str | None
    periods: list[str] = field(repr=False)  # when each begins
    observed: Metrics = field(repr=False)
    predicted: Metrics = field(repr=False)
    replayed: Metrics = field(repr=False)
    intervals: dict[str, dict[str, Estimate]] = field(repr=False)
    inputs: list[Input] = field(repr=False)
    warnings: list[str]
    in_sample: bool = False  # whether the scenario was fitted to these very days

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
