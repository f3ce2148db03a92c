"""What a queueing network is made of. Stations and classes are known by their index, from 0."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

Draw = Callable[[], float]


@dataclass(frozen=True, slots=True)
class Route:
    """Where a job goes after service.

    With `uniforms`, to the first of `stations` whose threshold exceeds a draw, or else out of the
    system. Without, to the one of `stations` that holds the fewest jobs.
    """

    stations: list[int]
    thresholds: list[float]
    uniforms: Draw | None


@dataclass(frozen=True, slots=True)
class Treatment:
    """How one station treats one class. `service` is None if no job ever needs to draw one."""

    service: Draw | None
    patience: Draw | None = None
    route: Route | None = None
    priority: float = 0.0  # the lower, the more urgent


@dataclass(frozen=True, slots=True)
class StationPlan:
    """A station, with one treatment for each class and one speed for each server."""

    treatments: list[Treatment]
    speeds: list[float]
    selection: str = "longest_idle"
    selection_uniforms: Draw | None = None
    discipline: str = "fifo"
    discipline_uniforms: Draw | None = None
    preemption: str | None = None  # "resume" or "restart"
    capacity: int | None = None  # of jobs, those in service included
    blocks: bool = False  # when full, it keeps jobs at the station before instead of rejecting them
    shifts: list[tuple[int, float]] | None = None  # (servers, length)
    balking: list[float] | None = None  # the chances with 0, 1, 2, … jobs waiting
    balking_uniforms: Draw | None = None
    initial_jobs: int = 0
    initial_class: int = 0
    unlimited: bool = False  # a server for every job, of the one speed


@dataclass(frozen=True, slots=True)
class SourcePlan:
    """A way in. `times` gives gaps, clock times if `absolute`, or think times for a `population`.

    An infinite gap or time ends the source. `classes`, `services` and `patiences` are the columns
    of a log, each drawn once per job as it arrives.
    """

    station: int
    job_class: int
    times: Draw
    absolute: bool = False
    population: int = 0
    batch: Draw | None = None
    classes: Draw | None = None
    services: Draw | None = None
    patiences: Draw | None = None


@dataclass(frozen=True, slots=True)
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
    sample_times: Draw | None = None  # clock times
    periods: tuple[float, int] | None = None  # (length, count)
    job_limit: int = 1_000_000
