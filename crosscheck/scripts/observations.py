"""What was seen in one run of a script, as plain data that can be sent between processes.

An `Observation` has a `History` for each SimPy environment. That has a `ResourceUsage` for each
resource, which has a `LineUsage` for each line of the script that asked for the resource.

"Resource" covers SimPy's stores and containers too, and a get from one counts as a request.
"RNG" is a random number generator: "generator" alone is the Python function behind a process.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# How a running process could still get at an object: in a step or two, somehow, or not at all.
Reach = Literal["close", "far", "none"]

TREND_STEPS = 16  # A run is cut into this many equal steps of time to show a backlog's trend.


class Location(NamedTuple):
    """A line of source. A notebook's cell counts as a file."""

    file: str
    line: int
    code: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def seen_from(self, other: "Location") -> str:
        """Name this line in a message about `other`: `line 7`, or `desk.py:7` in another file."""
        return f"line {self.line}" if self.file == other.file else str(self)


# The time, the id of a process, and the `yield` that it came to or ended after. A run may keep
# 100,000 of these, and plain tuples are much quicker than named ones to make and to pickle.
TraceEntry = tuple[float, int, Location]


class AbandonedRequest(NamedTuple):
    """A request whose process has ended, or that no running process refers to any more."""

    requested_at: float
    age: float  # the time since its process ended or, if that still runs, since it was made
    process_ended: bool
    reach: Reach
    last_yield: Location | None  # where its process last waited


@dataclass
class LineUsage:
    """What became of all the requests that one line made of one resource."""

    requests: int = 0
    awaited: bool = False  # whether a process waited for any of them
    ignored: int = 0  # times that one had to wait, and its process went on as if it were served
    returned: int = 0  # releases, or times that a process put back all that it had taken
    handed_over: int = 0  # releases that came after the process that asked had ended
    longest_handover: float = 0.0  # the longest time from such an end to the release
    kept: int = 0  # processes that ended with what they had taken from a store or container
    first_kept_at: float = 0.0
    # Where the line's `with` block starts a process and does not wait for it.
    unawaited_process: Location | None = None
    unreleased: list[AbandonedRequest] = field(default_factory=list)  # still held or queued
    unclaimed: list[AbandonedRequest] = field(default_factory=list)  # gets served to nobody


@dataclass
class ResourceUsage:
    """How one resource was used in one environment.

    An area is an integral over time. The level is the number of units in use, or what is in stock.
    """

    name: str
    type: str  # the name of its class
    family: Literal["resource", "store", "container"]
    location: Location  # where it was made
    capacity: float = 0.0
    duration: float = 0.0  # from when it was made to the end of the run
    level_area: float = 0.0
    capacity_area: float = 0.0
    queue_area: float = 0.0
    longest_queue: int = 0
    requests_waiting: int = 0  # at the end
    puts_waiting: int = 0  # at the end
    queue_at_last_request: int = 0
    requests: int = 0
    served: int = 0
    total_wait: float = 0.0
    longest_wait: float = 0.0
    puts: int = 0
    refills: int = 0  # puts after the start, by processes that had taken nothing
    may_be_requested: bool = True  # False if no line of the source could ask for it
    lines: dict[Location, LineUsage] = field(default_factory=dict)
    # The "requests" and "puts" that were waiting and the "items" in stock, at the start and after
    # each of the TREND_STEPS. A series that is all zeros is left out.
    backlogs: dict[str, list[int]] = field(default_factory=dict)


class RngInfo(NamedTuple):
    """An RNG from one seeding to the next. Two with equal `initial_state` give the same numbers."""

    initial_state: int  # a hash
    seeded: bool  # whether the script chose the seed
    name: str
    location: Location | None  # None for a shared RNG that the script has not touched


class Seeding(NamedTuple):
    """A seed that the script set."""

    initial_state: int  # a hash of the state that it gave
    location: Location


class DuplicateRngs(NamedTuple):
    """Two RNGs that gave one environment the same numbers."""

    first: RngInfo
    second: RngInfo
    copies: int  # how many RNGs started from that state, these two included


class Call(NamedTuple):
    """A call that is under way in the script."""

    location: Location
    offset: int  # in the bytecode, which tells apart the calls of one line


class IneffectiveStatement(NamedTuple):
    """A statement such as `visit()` for a generator function, or `random.seed = 1`."""

    kind: Literal["generator call", "seed assignment"]
    location: Location
    name: str  # what is called, or assigned to


@dataclass
class History:
    """What happened in one environment."""

    call_stack: tuple[Call, ...] = ()  # the calls that led to its first event, innermost first
    arguments: str = ""  # of those calls, except seeds and counters
    in_worker: bool = False  # whether it ran in a process that the script had started
    events: int = 0
    end_time: float = 0.0
    events_before_last_instant: int = 0
    ran_out_of_events: bool = False
    failed: bool = False  # whether an exception cut it short
    stopped_mid_instant: bool = False  # whether events of its last instant were still to come
    # A hash of which process waited where and when. The order within an instant does not matter.
    digest: int = 0
    trace: list[TraceEntry] = field(default_factory=list)  # the first entries of that hash
    yield_counts: Counter[Location] = field(default_factory=Counter)
    # The first times at which timeouts of two lines ended together, with those lines.
    ties: dict[float, tuple[Location, Location]] = field(default_factory=dict)
    # The timeouts of lines that seem to throw them away, and those of these lines for which a
    # process turned out to wait after all.
    discarded_timeouts: Counter[Location] = field(default_factory=Counter)
    awaited_after_all: set[Location] = field(default_factory=set)
    ineffective_statements: list[IneffectiveStatement] = field(default_factory=list)
    usages: list[ResourceUsage] = field(default_factory=list)
    rngs: list[RngInfo] = field(default_factory=list)  # those drawn from, during it or just before
    duplicate_rngs: list[DuplicateRngs] = field(default_factory=list)


@dataclass
class Observation:
    """What happened in one run of a script, in its own process and in its workers."""

    histories: list[History] = field(default_factory=list)
    seedings: list[Seeding] = field(default_factory=list)  # the first ones
    asked_for_fresh_seed: bool = False  # as `random.seed()` does, with no argument
    printed: list[str] = field(default_factory=list)  # lines printed while no environment ran
    error: str | None = None
    timed_out: bool = False
    warnings: list[str] = field(default_factory=list)


def all_usages(histories: list[History]) -> list[ResourceUsage]:
    """Return the usage of every resource in every environment."""
    return [usage for history in histories for usage in history.usages]
