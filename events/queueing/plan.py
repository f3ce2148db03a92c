"""What a queueing network is made of. Stations and classes are known by their index, from 0."""

from dataclasses import dataclass
from math import inf

from events.variates import Variates


@dataclass(frozen=True)
class Route:
    """Where a job goes after service.

    With `uniforms`, to the first of `stations` whose threshold exceeds a draw, or else out of the
    system. Without, to the one of `stations` that holds the fewest jobs.
    """

    stations: list[int]
    thresholds: list[float]
    uniforms: Variates | None


@dataclass(frozen=True)
class Treatment:
    """How one station treats one class. `service` is None if no job ever needs to draw one."""

    service: Variates | None
    patience: Variates | None = None
    route: Route | None = None
    priority: float = 0.0


@dataclass(frozen=True)
class StationPlan:
    """A station, with one treatment for each class and one speed for each server."""

    treatments: list[Treatment]
    speeds: list[float]
    selection: str = "longest_idle"
    selection_uniforms: Variates | None = None
    discipline: str = "fifo"
    discipline_uniforms: Variates | None = None
    preemption: str | None = None
    capacity: int | None = None
    blocks: bool = False
    shifts: list[tuple[int, float]] | None = None  # (servers, length)
    balking: list[float] | None = None
    balking_uniforms: Variates | None = None
    initial_jobs: int = 0
    initial_class: int = 0
    unlimited: bool = False  # a server of the first speed is always free


@dataclass(frozen=True)
class SourcePlan:
    """A way in. `times` gives gaps, clock times if `absolute`, or think times for a `population`.

    An infinite gap or time ends the source. `classes`, `services` and `patiences` are the columns
    of a log, each drawn once per job as it arrives.
    """

    station: int
    job_class: int
    times: Variates
    absolute: bool = False
    population: int = 0
    batch: Variates | None = None
    classes: Variates | None = None
    services: Variates | None = None
    patiences: Variates | None = None


@dataclass(frozen=True)
class NetworkPlan:
    """A whole system. A job that would be one more than `job_limit` in it ends the run."""

    stations: list[StationPlan]
    sources: list[SourcePlan]
    arrivals_first: bool = False
    close_at: float = inf
    close_after: int | None = None
    stop_at: float = inf
    run_until: float = 0.0  # without `stop_at`, the run ends no earlier
    warmup: float = 0.0
    target: float = inf  # of time in queue
    sample_times: Variates | None = None  # clock times
    periods: tuple[float, int] | None = None  # (length, count)
    job_limit: int = 1_000_000
