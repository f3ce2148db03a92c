"""What a system of pathways is made of.

The dictionaries are in order of declaration, and their keys are spelt as Python's parser spells
names (NFKC). Each kind has names of its own, so a resource and a variable may share one. Records
and totals know a part by its index in that order, from 0.

Times here are in ticks. What is drawn is in the user's unit, of `scale` ticks.
"""

import ast
from collections.abc import Callable
from dataclasses import dataclass

Draw = Callable[[], float]
Span = tuple[int, int, int, int]  # a node's lineno, col_offset, end_lineno and end_col_offset


@dataclass(frozen=True, slots=True)
class ResourcePlan:
    units: int  # the most that it ever has
    shifts: list[tuple[int, float]]  # (units, length); empty if all are always on duty


@dataclass(frozen=True, slots=True)
class StockPlan:
    level: float
    capacity: float  # may be infinite
    grid: float  # on which its level is exact; 1 for plain floats


@dataclass(frozen=True, slots=True)
class PathwayPlan:
    """The steps of a pathway, and the way in from outside.

    `steps` is Python's own syntax tree of text that has been checked already. `grids` has the
    grid of each arithmetic operation in it, by the span of its `BinOp`, or of the whole statement
    for `x += y`. An operation that is not listed has the grid 1, and works on plain floats.
    """

    steps: list[ast.stmt]
    grids: dict[Span, float]
    background: bool
    initial_jobs: int
    times: Draw | None  # gaps between arrivals, or clock times if `absolute`
    absolute: bool
    batch: Draw | None
    columns: dict[str, Draw]  # the local names that each arrival, but no initial job, is given


@dataclass(frozen=True, slots=True)
class Plan:
    """A whole system. `close_at`, `stop_at` and `target` are infinite if there is none."""

    pathways: dict[str, PathwayPlan]
    resources: dict[str, ResourcePlan]
    stocks: dict[str, StockPlan]
    inputs: dict[str, Draw]
    variables: dict[str, float]  # their values at time 0
    measures: list[str]  # spelt exactly as they are between the quotes
    scale: float
    close_at: float
    close_after: int | None
    run_until_close: bool  # if so, `close_at` is finite and a closing event is due then
    stop_at: float
    warmup: float
    target: float
    wait_until_in_queue: bool  # whether a blocked job counts as being in a queue
    periods: tuple[float, int] | None  # (length, count)
    job_limit: int
    moment: float  # how far the clock must move for the count of turns to begin again
    turn_limit: int
    idle_limit: int
    late_limit: int
