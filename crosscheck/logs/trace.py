"""The result of reading a log: its jobs, as the numbers that drive a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from crosscheck.logs.column import Integers, Mask
from crosscheck.logs.durations import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """A log's jobs in order of arrival. Jobs that arrive together keep the order of the file.

    Each array has one entry for each job, and is None if the log does not give it. All times are
    in `unit`. A job that `abandoned` has the service time of the last served job of its class. Its
    wait is NaN if the log does not say when it left.
    """

    arrivals: Floats  # times on the run's clock, even if the log has gaps
    services: Floats | None = None
    patiences: Floats | None = None
    classes: Floats | None = None  # indices into `class_names`
    waits: Floats | None = None
    abandoned: Mask | None = None
    servers: Integers | None = None  # numbered from 0, with -1 where a row names nobody
    clock: Floats | None = None  # the arrivals by the wall clock, since the first midnight
    numbers: Mapping[str, Floats] = field(default_factory=dict)  # further columns, by name
    class_names: tuple[str, ...] = ()  # in order of first arrival
    class_cells: tuple[str, ...] = ()  # the row and column where each of those names was found
    unit: str | None = None
    first_day: int | None = None  # in days since 1970
    headers: tuple[str, ...] = ()
    assumes_one_fifo_server: bool = False  # The services were derived from the completions.
    rows: int = 0  # in the table, including those that were left out
    left_out: Mapping[str, int] = field(default_factory=dict)  # how many rows each key left out
    warnings: tuple[str, ...] = ()
    # If the jobs only stand in for the counts of a report: the length of its intervals, and when
    # the first of them starts by the wall clock.
    interval: float | None = None
    first_interval: float = 0.0

    def __repr__(self) -> str:
        return f"<trace of {len(self.arrivals)} jobs>"
