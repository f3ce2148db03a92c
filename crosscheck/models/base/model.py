"""What the rest of the package needs to know about a model."""

import copy
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from crosscheck.models.base.clock import Clock, Timing, Unit, choose_clock
from crosscheck.models.base.conversion import CheckerInTicks, ConvertedRun, Converter
from crosscheck.models.base.invariants import InvariantChecker
from crosscheck.models.base.keys import Scenario
from crosscheck.models.base.length import RunLength
from crosscheck.models.base.possible import Possible
from crosscheck.models.base.records import RecordFormat
from crosscheck.models.base.results import Metrics, Record, Row
from crosscheck.models.base.theory import Theory
from crosscheck.models.base.views import Views
from crosscheck.models.base.warnings import Warnings
from crosscheck.streams import Input, Streams
from events.lists import EventList
from events.sojourns import Sojourns

S = TypeVar("S", bound=Scenario, covariant=True)

# A compiled twin runs a slice of events at a time. Between slices Python gets its turn, which is
# when Ctrl-C is noticed.
SLICE = 20_000
SHORT_SLICE = 2_000  # where nothing is done between slices, so that even a linear list stops soon


class EventRun(Protocol):
    """A run of an event twin, which goes forward when it is told to."""

    @property
    def now(self) -> float: ...

    @property
    def over(self) -> bool: ...

    def advance(self, until: float, budget: int) -> int:
        """Process events up to and including time `until`, and return how many.

        It stops early after about `budget` events, so a result below `budget` means that the
        clock has reached `until` or that the run is over.
        """

    def totals(self) -> Any:
        """Return the sums so far, in the shape that `Model.metrics` takes."""


class TimedRun(EventRun, Protocol):
    """A run of a model that has `timed_groups`."""

    def keep_times(self, sojourns: Sojourns) -> None:
        """From now on, count the times of each measured job that completes, in the user's unit."""


# Starts a run. It takes a place for records, an empty event list, and whatever else the model
# allows.
Starter = Callable[..., EventRun]


@dataclass(frozen=True)
class Part:
    """How tables show the metrics `KIND.NAME.COLUMN` of one kind of part."""

    columns: tuple[str, ...]
    ranked: tuple[str, ...] = ()  # the columns that a page draws as bars
    minor: bool = False  # its table on a page opens on a click
    alone: bool = False  # even a single one says more than the whole system's metrics


# With a warm-up, a table has each measured count in place of the other.
PART_COUNTS = (
    *("arrivals", "rejected", "abandoned", "unfinished"),
    *("arrivals.measured", "rejected.measured", "abandoned.measured", "unfinished.measured"),
)
PERIOD = Part(
    (
        *PART_COUNTS,
        *("time_in_queue", "time_blocked", "share_of_jobs_waiting", "number_in_queue.max"),
        *("utilization", "served_within_target"),
    )
)


class Model(ABC, Generic[S]):
    """Simulates one scenario on either twin.

    What else is known of a model is kept in its roles: `records`, `length`, `warnings`, `views`,
    `theory` and `invariant_checker`. Most callers need only one of them.
    """

    schema: ClassVar[type[Scenario]]
    units: ClassVar[dict[str, Unit]] = {}  # of the fields of records and totals that are times
    parts: ClassVar[dict[str, Part]] = {}  # by kind
    settles: ClassVar[bool] = True  # a run is one history, which has a warm-up and can be cut

    def __init__(self, scenario: S) -> None:
        self.scenario = scenario
        self.origin: Model[Any] | None = None  # the model that this one was `changed` from

    # The roles.

    @functools.cached_property
    def records(self) -> RecordFormat:
        return self.record_format()

    @abstractmethod
    def record_format(self) -> RecordFormat:
        """Build the format that `records` keeps."""

    @property
    @abstractmethod
    def length(self) -> RunLength: ...

    @property
    @abstractmethod
    def warnings(self) -> Warnings[Any]: ...

    @property
    @abstractmethod
    def views(self) -> Views: ...

    @property
    @abstractmethod
    def theory(self) -> Theory: ...

    def invariant_checker(self) -> InvariantChecker | CheckerInTicks:
        """Return a new checker for one run, which must be started by `checked_twin`."""
        checker = self.in_ticks.new_checker()
        if self.clock.is_plain:
            return checker
        return CheckerInTicks(checker, self.in_ticks.metrics)

    @abstractmethod
    def new_checker(self) -> InvariantChecker:
        """Return a checker of records whose times are in the same unit as the keys'."""

    # Checking the scenario.

    @abstractmethod
    def check(self) -> None:
        """Raise InputError if the keys contradict each other, or the run could never end."""

    def check_system(self) -> None:
        """Do as `check` does, for a system that will be solved and so needs no end."""
        self.check()

    def halt_if_runaway(self) -> None:
        """Raise Halted now if the run will meet a limit that SimPy would take minutes to reach."""
        return

    def files(self) -> list[Path]:
        """Return the files that the scenario may have been read from."""
        return [self.scenario._folder / Path(self.scenario._name).name]

    # Random inputs.

    @abstractmethod
    def inputs(self) -> dict[str, Input]:
        """Return the random inputs by stream name."""

    def idle_inputs(self) -> set[str]:
        """Return the names of the inputs that are drawn, but decide nothing."""
        return set()

    def streams(self, replication: int = 0, on_refill: Callable[[], None] | None = None) -> Streams:
        """Return a fresh copy of the scenario's streams."""
        scenario = self.scenario
        return Streams(self.inputs(), scenario.seed, scenario.generator, replication, on_refill)

    # The clock.

    def timing(self) -> Timing:
        """Return the times that are to be exact. If any are, give `units` and `with_ticks` too."""
        return Timing()

    def with_ticks(self, clock: Clock) -> Self:
        """Return a copy whose keys and inputs give every time in the ticks of `clock`."""
        raise NotImplementedError

    @functools.cached_property
    def clock(self) -> Clock:
        """The clock of the scenario as it was loaded, so that a shorter run begins alike."""
        return self.origin.clock if self.origin else choose_clock(self.timing())

    @functools.cached_property
    def in_ticks(self) -> Self:
        """The model that the twins really run."""
        return self if self.clock.is_plain else self.with_ticks(self.clock)

    @property
    def avoids_rounding(self) -> bool:
        """Whether any of its sums is kept exact that `in_floats` would round."""
        return not self.clock.is_plain

    def in_floats(self) -> Self:
        """Return a copy that adds times as they are, as a user's own program does."""
        other = self.changed()
        other.clock = Clock()
        return other

    # The twins, as a model calls them: their times are in the same unit as the keys'.

    @abstractmethod
    def run_processes(self, streams: Streams, record: Record | None) -> Any:
        """Run the SimPy twin to its end and return its totals."""

    @abstractmethod
    def prepare_events(self, streams: Streams) -> Starter:
        """Do once what all runs of the event twin share, and return what starts each."""

    # The twins, as everyone else calls them: their times are in the user's unit, on any clock.

    def process_twin(self, streams: Streams, record: Record | None) -> Any:
        """Run the SimPy twin to its end and return its totals."""
        if self.clock.is_plain:
            return self.run_processes(streams, record)
        streams.redefine(self.in_ticks.inputs())
        converter = Converter(self.clock, self.records.fields, self.units)
        totals = self.in_ticks.run_processes(streams, converter.records(record))
        return converter.totals(totals)

    def event_twin(self, streams: Streams, record: Record | None, events: EventList) -> EventRun:
        """Set the event twin up on an empty event list."""
        start = self.event_twins(streams)
        return start(record, events)

    def checked_twin(self, streams: Streams, record: Record, events: EventList) -> EventRun:
        """Do as `event_twin`, for a run that is shown to an `invariant_checker`."""
        if self.clock.is_plain:
            return self.event_twin(streams, record, events)
        start = self.event_twins(streams, rows_in_ticks=[])
        return start(record, events)

    def event_twins(self, streams: Streams, rows_in_ticks: list[Row] | None = None) -> Starter:
        """Return what starts the event twin, for many runs on streams that are restarted."""
        if self.clock.is_plain:
            return self.prepare_events(streams)
        streams.redefine(self.in_ticks.inputs())
        converter = Converter(self.clock, self.records.fields, self.units)
        start_in_ticks = self.in_ticks.prepare_events(streams)

        def start(record: Record | None, *rest: Any) -> EventRun:
            run = start_in_ticks(converter.records(record, rows_in_ticks), *rest)
            return ConvertedRun(run, converter, rows_in_ticks)

        return start

    # Reading a run's totals.

    @abstractmethod
    def metrics(self, totals: Any) -> Metrics:
        """Turn either twin's totals into the flat table that users see.

        It may only do arithmetic, since an experiment gives it arrays with the totals of many runs.
        """

    def possible_events(self) -> Possible:
        """Return what can happen to the jobs of each part, however seldom."""
        return {}

    def timed_groups(self) -> dict[str, list[int]]:
        """Return, for each prefix of metrics, the groups of jobs whose times give its percentiles.

        If there are any, the event twin's runs are `TimedRun`s.
        """
        return {}

    def presence(self, totals: Any) -> tuple[float, float] | None:
        """Return the integral of the number of jobs present and its span, if there are jobs."""
        return None

    # The same system, run for another length of time.

    def changed(self, **keys: Any) -> Self:
        """Return a copy with other keys for the run's length or seed. They are not checked."""
        other = copy.copy(self)
        other.scenario = self.scenario.model_copy(update=keys)
        other.origin = self
        vars(other).pop("in_ticks", None)
        return other

    def shortened(self, events: int) -> Self:
        """Return the model of a run that begins like this one, and has about so many events."""
        keys = self.length.keys_to_shorten(events)
        return self.changed(**keys) if keys else self

    def endless(self) -> Self:
        """Return the model of the same system with no end in sight, to be advanced by hand."""
        return self.changed(**self.length.keys_for_no_end)


def advance_to(run: EventRun, until: float = inf) -> None:
    """Advance a run to a time, by default to its end."""
    while run.advance(until, SHORT_SLICE) >= SHORT_SLICE:
        pass
