"""A job gets the service and the route that it drew, whatever the speeds and interruptions."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, RedrawnStream, next_of
from crosscheck.models.base.jobs import Stream
from crosscheck.models.base.results import Metrics
from crosscheck.models.queueing.invariants.check import Check
from crosscheck.models.queueing.invariants.window import RunningSum, Window, sorted_by
from crosscheck.streams import Streams

EXIT = -1  # in place of a station, for a job that leaves the system
NO_STREAM = -1


def rounding_error(values: Floats) -> Floats:
    """Return a bound on what one step of arithmetic loses: 4 units in the last place."""
    return 4 * np.spacing(values)


class Work(Check):
    """An unbroken service must end at the very time that the rules give.

    One that is shared or resumed may be off by the rounding of each step that re-timed it.
    """

    title = "no work is lost or gained"

    def prepare(self) -> None:
        self.serves_in_pieces = self.scenario.having("preemption", "resume") | self.scenario.shares
        self.work_done = RunningSum()
        self.margin = RunningSum()

    def examine(self, window: Window) -> None:
        scenario = self.scenario
        impossible = window.work < scenario.work.low[window.station_class]
        impossible |= window.work > scenario.work.high[window.station_class]
        fault = "has a service time that it cannot have drawn"
        self.blame(window, impossible, window.arrival, fault)

        finished = ~np.isnan(window.finish)
        self.note_cases(finished)
        speed = scenario.speeds[window.server_index]
        due = window.resumed + window.work / speed
        present_until = window.clipped(window.end)
        unbroken = ~self.serves_in_pieces[window.station]
        mistimed = finished & (window.finish != due)
        self.blame(window, unbroken & mistimed, window.finish, "finishes when it is not due")
        overdue = ~finished & (due < present_until)
        self.blame(window, unbroken & overdue, due, "is due to finish, and does not")
        has_all_its_work = unbroken | ~window.after_preemption
        robbed = window.preempted & has_all_its_work & (due == window.end)
        self.blame(window, robbed, due, "is preempted just as its work is done")
        lingers = (window.finish < present_until) & ~scenario.may_be_blocked[window.station_class]
        self.blame(window, lingers, window.finish, "finishes, and stays for no reason")
        if self.serves_in_pieces.any():
            self.check_pieces(window, speed, finished)

    def check_pieces(self, window: Window, speed: Floats, finished: Bools) -> None:
        """Check that the pieces of a shared or resumed service add up to its work."""
        time, time_margin = self.time_received(window, speed)
        begins_visit = ~window.after_preemption
        work_margin = time_margin * speed + rounding_error(window.work)
        done = self.work_done.add(window, time * speed, begins_visit)
        margin = self.margin.add(window, work_margin, begins_visit)

        in_pieces = self.serves_in_pieces[window.station]
        served_until = window.clipped(window.service_end)
        too_little = finished & (done < window.work - margin)
        self.blame(window, in_pieces & too_little, served_until, "finishes with work left to do")
        too_much = done > window.work + margin
        self.blame(window, in_pieces & too_much, served_until, "has had more than its work")

    def time_received(self, window: Window, speed: Floats) -> tuple[Floats, Floats]:
        """Return each record's time on a whole server in this window, and its margin of error."""
        scenario = self.scenario
        time = window.time_between(window.service_start, window.service_end)
        margin = rounding_error(window.clipped(window.service_end))
        if not scenario.shares.any():
            return time, margin

        # Virtual time is what a job would have received, had it been in service all along.
        state = window.occupancy
        servers = scenario.servers[state.station]
        share = servers / np.maximum(state.holding, servers) * scenario.shares[state.station]
        received = state.durations(window.since, window.until) * share
        virtual_time = np.append(0.0, np.cumsum(received))
        virtual_start = virtual_time[state.at_service_start]
        virtual_end = virtual_time[state.at_end]

        # Every change at the station re-times the service, and may round it once more.
        changes_before = np.append(0, state.changes)[state.at_service_start]
        retimings = state.changes[state.at_end] - changes_before
        rounding = rounding_error(virtual_end) + rounding_error(window.work / speed)
        shares = scenario.shares[window.station]
        time = np.where(shares, virtual_end - virtual_start, time)
        margin = np.where(shares, retimings * (margin + rounding), margin)
        return time, margin


class StreamUsers:
    """Sorts records by the stream, if any, that their station classes draw from.

    Several station classes may use one stream. The last of them then stands for them all.
    """

    def __init__(self, streams: Streams, used: list[Stream | None]) -> None:
        user_of = {stream.name: index for index, stream in enumerate(used) if stream}
        self.user = np.array([user_of[stream.name] if stream else NO_STREAM for stream in used])
        self.streams = {user: RedrawnStream(streams, name) for name, user in user_of.items()}

    def redraw(self, window: Window, drew: Bools) -> Iterator[tuple[int, Ints, Floats]]:
        """For each stream, yield its station class, the records that `drew`, and as many draws."""
        user = self.user[window.station_class]
        records = np.flatnonzero(drew & (user != NO_STREAM))
        records = sorted_by(records, user[records])
        users, firsts = np.unique(user[records], return_index=True)
        groups = np.split(records, firsts)[1:]
        for station_class, group in zip(users.tolist(), groups, strict=True):
            yield station_class, group, self.streams[station_class].take(len(group))


class Draws(Check):
    """Records do not show who drew first, so each stream's draws are compared as a whole."""

    title = "services and routes are those that were drawn"

    def prepare(self) -> None:
        scenario, layout = self.scenario, self.scenario.layout
        with_logged_service = {source.station for source in layout.sources if source.services}
        services = [
            None if index in with_logged_service else treatment.service
            for index, station in enumerate(layout.stations)
            for treatment in station.treatments
        ]
        self.routes = [treatment.route for treatment in scenario.treatments]
        uniforms = [route.uniforms if route else None for route in self.routes]
        self.service_streams = StreamUsers(scenario.streams, services)
        self.route_streams = StreamUsers(scenario.streams, uniforms)
        # The moves drawn less the moves made, by station class and destination.
        self.unused_moves: Counter[tuple[int, int]] = Counter()

    def examine(self, window: Window) -> None:
        self.check_services(window)
        self.count_moves(window)

    def check_services(self, window: Window) -> None:
        admitted = ~np.isnan(window.work) & ~window.after_preemption
        admitted[window.carried_to] = False  # These drew in an earlier window.
        for _, records, drawn in self.service_streams.redraw(window, admitted):
            self.note_cases(True)
            work = window.work[records]
            if not np.array_equal(np.sort(drawn), np.sort(work)):
                never_drawn = ~np.isin(work, drawn)
                culprits = records[never_drawn] if never_drawn.any() else records
                fault = "has a service time that is not a draw of its own"
                self.blame(window, culprits, window.arrival, fault)

    def count_moves(self, window: Window) -> None:
        drew = window.completed
        if window.is_final:  # A job that is blocked at the end has drawn its route, but not moved.
            drew = drew | ~np.isnan(window.finish)
        went_to = np.where(window.is_last, EXIT, next_of(window.station, EXIT))
        for station_class, records, uniforms in self.route_streams.redraw(window, drew):
            self.note_cases(True)
            route = self.routes[station_class]
            assert route is not None
            # A draw above the sum of the probabilities leaves, unless they were meant to make 1.
            otherwise = EXIT if route.leaving else route.possible[-1]
            destinations = np.array([*route.stations, otherwise])
            choices = np.cumsum(route.probabilities).searchsorted(uniforms, side="right")
            movers = records[window.completed[records]]
            self.add_moves(station_class, destinations[choices], sign=1)
            self.add_moves(station_class, went_to[movers], sign=-1)

    def add_moves(self, station_class: int, destinations: Ints, sign: int) -> None:
        distinct, counts = np.unique(destinations, return_counts=True)
        for destination, count in zip(distinct.tolist(), counts.tolist(), strict=True):
            self.unused_moves[station_class, destination] += sign * count

    def conclude(self, metrics: Metrics, end: float) -> None:
        stations = self.scenario.layout.stations
        for (station_class, destination), unused in self.unused_moves.items():
            route = self.routes[station_class]
            if route and unused < 0:
                where = "out" if destination == EXIT else f"to {stations[destination].name}"
                self.fail(f"{route.key} sends {-unused:,} more {where} than its draws do")
