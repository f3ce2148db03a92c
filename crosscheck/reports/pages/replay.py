"""The page that `replay` writes.

Its script is given the whole history of each counter, pending event and server, and not a list of
changes, so that it can jump to any step at once.
"""

import heapq
import os
from collections import Counter, defaultdict
from typing import Any, NamedTuple

from crosscheck.formatting import counted, some
from crosscheck.models.base.model import Model
from crosscheck.models.base.views import Position
from crosscheck.reports.clock_times import wall_clock
from crosscheck.reports.html.page import Block, Player, Section, Text, write_page
from crosscheck.reports.pages.diagrams import lay_out_diagram
from crosscheck.reports.pages.scenario import about_scenario, scenario_table
from crosscheck.reports.text.replay import describe_event
from crosscheck.reports.wording import cut_short_note, file_name
from crosscheck.runs.replaying import Event, Step, Steps

MOST_LANES = 200


# The script reads these three as arrays, so the order of their fields matters.
class CounterHistory(NamedTuple):
    """The steps at which a number in the diagram is set, and the value that each gives it."""

    name: str
    steps: list[int]
    values: list[float]


class PendingEvent(NamedTuple):
    """An event, and the steps during which it is on the event list."""

    first_step: int
    last_step: int
    time: float
    description: str


class Service(NamedTuple):
    """The steps during which a server works on a job."""

    first_step: int
    last_step: int
    job: int


def write_replay_report(
    model: Model[Any], replay: Steps, job: int | None, path: str | os.PathLike[str]
) -> None:
    steps = [replay.start, *replay.steps]
    lanes = server_lanes(steps)
    noun = model.views.replay().noun
    clock = wall_clock(model.scenario)
    first_counter = next(iter(replay.start.values), None)
    data = {
        "times": [step.time for step in steps],
        "events": [describe_event(step) for step in steps],
        "changes": [some(step.changed, 12, "\n") for step in steps],
        "counters": counter_histories(steps),
        "pending": pending_events(steps),
        "lanes": lanes[:MOST_LANES],
        "traced": "jobs present" if noun == "job" else first_counter,
        "noun": noun,
        "job": job,
        "clock": vars(clock) if clock else None,
    }

    blocks: list[Block] = []
    if replay.halted:
        blocks.append(Text(replay.halted, "warning"))
    note = cut_short_note(MOST_LANES, len(lanes), "rows")
    blocks.append(Player(lay_out_diagram(model, live=True), data, note))
    events = counted(len(replay.steps), "event")
    blocks.append(Text(f"This plays {events}. {replay.ending}"))
    keys = scenario_table(model.scenario, folded=True)
    sections = [Section("", blocks), Section("", [keys])]
    write_page(path, "Replay", file_name(replay.scenario), about_scenario(model.scenario), sections)


def counter_histories(steps: list[Step]) -> list[CounterHistory]:
    """Return the history of each value of the state, and of the number of jobs in each place."""
    histories: defaultdict[str, dict[int, float]] = defaultdict(dict)
    present: Counter[str] = Counter()
    for number, step in enumerate(steps):
        for move in step.moves:
            for positions, change in (move.before, -1), (move.after, 1):
                for position in positions:
                    present[position.place] += change
                    histories[position.place][number] = present[position.place]
        for name, value in step.values.items():
            histories[name][number] = value
    return [
        CounterHistory(name, [*history.keys()], [*history.values()])
        for name, history in histories.items()
    ]


def pending_events(steps: list[Step]) -> list[PendingEvent]:
    """Return every event that is ever on the event list, in the order of the list."""
    first_step: dict[Event, int] = {}
    last_step: dict[Event, int] = {}
    last_index: dict[Event, int] = {}
    for number, step in enumerate(steps):
        for index, event in enumerate(step.pending):
            first_step.setdefault(event, number)
            last_step[event] = number
            last_index[event] = index
    # Of two events at one time, the first leaves the list sooner, or is then nearer to its head.
    events = sorted(first_step, key=lambda event: (event.time, last_step[event], last_index[event]))
    return [
        PendingEvent(first_step[event], last_step[event], event.time, describe_event(event))
        for event in events
    ]


def server_lanes(steps: list[Step]) -> list[tuple[str, list[Service]]]:
    """Return the rows of the chart of who served whom: each server's name, and its services."""
    lanes = Lanes()
    for number, step in enumerate(steps):
        # Jobs leave first, so that another can take a lane in the step that frees it.
        for move in step.moves:
            for position in servers_only_in(move.before, move.after):
                lanes.end_service(move.job, position, number)
        for move in step.moves:
            for position in servers_only_in(move.after, move.before):
                lanes.start_service(move.job, position, number)
    lanes.end_all_services(len(steps) - 1)

    rows = []
    for pool, by_lane in lanes.services.items():
        for lane in sorted(by_lane):
            is_only_server = lane <= 1 and len(by_lane) == 1
            rows.append((pool if is_only_server else f"{pool} {lane}", by_lane[lane]))
    return rows


def servers_only_in(these: tuple[Position, ...], those: tuple[Position, ...]) -> list[Position]:
    """Return the positions on servers that are among `these` more often than among `those`."""
    surplus = Counter(these) - Counter(those)
    return [position for position in surplus.elements() if position.pool]


class Lanes:
    """Gives each server a lane. If a pool's servers have no numbers, a job takes the first free."""

    def __init__(self) -> None:
        self.services: defaultdict[str, dict[int, list[Service]]] = defaultdict(dict)  # by pool
        # By job and position, the lane and the first step of each service that is under way.
        self.under_way: defaultdict[tuple[int, Position], list[tuple[int, int]]] = defaultdict(list)
        self.free: defaultdict[str, list[int]] = defaultdict(list)  # a heap of lanes for each pool
        self.lane_count: Counter[str] = Counter()

    def start_service(self, job: int, position: Position, step: int) -> None:
        pool = position.pool
        if position.server:
            lane = position.server
        elif self.free[pool]:
            lane = heapq.heappop(self.free[pool])
        else:
            self.lane_count[pool] += 1
            lane = self.lane_count[pool]
        self.under_way[job, position].append((lane, step))

    def end_service(self, job: int, position: Position, step: int) -> None:
        lane, first_step = self.under_way[job, position].pop()
        self.record(position.pool, lane, Service(first_step, step, job))
        if not position.server:
            heapq.heappush(self.free[position.pool], lane)

    def end_all_services(self, step: int) -> None:
        for (job, position), started in self.under_way.items():
            for lane, first_step in started:
                self.record(position.pool, lane, Service(first_step, step, job))

    def record(self, pool: str, lane: int, service: Service) -> None:
        self.services[pool].setdefault(lane, []).append(service)
