"""What a system of pathways is made of. Times are in ticks, and draws in the user's unit.

Everything is known by its index, from 0, which the symbols in the steps give.
"""

from dataclasses import dataclass

from events.pathways.nodes import Block, Position
from events.variates import Variates


@dataclass(frozen=True)
class ResourcePlan:
    units: int  # the most that it ever has
    shifts: list[tuple[int, float]]  # (units, length); empty if it has none


@dataclass(frozen=True)
class StockPlan:
    level: float
    capacity: float
    grid: float


@dataclass(frozen=True)
class PathwayPlan:
    """`times` gives the gaps between arrivals, or their clock times if `absolute`."""

    steps: Block
    grids: dict[Position, float]  # of the operators whose decimals are exact
    background: bool
    initial_jobs: int
    times: Variates | None
    absolute: bool
    batch: Variates | None
    columns: dict[int, Variates]  # the values in the log, by the local name that they set


@dataclass(frozen=True)
class Plan:
    pathways: list[PathwayPlan]
    resources: list[ResourcePlan]
    stocks: list[StockPlan]
    inputs: list[Variates]
    variables: list[float]
    local_count: int  # how many local names there are, in all pathways together
    measures: int
    scale: float  # ticks to the user's unit of time
    close_at: float
    close_after: int | None
    run_until_close: bool
    stop_at: float
    warmup: float
    target: float  # of time in queue
    wait_until_in_queue: bool  # whether a blocked job counts as being in a queue
    periods: tuple[float, int] | None  # (length, count)
    job_limit: int
    moment: float  # a stretch of time so short that it counts as none
    turn_limit: int
    idle_limit: int
    late_limit: int
