"""Servers take one job at a time, and as many of them work as can and may."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, Ints, next_of, outside
from crosscheck.models.base.jobs import Shift
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check, Pairs, pairs
from crosscheck.models.queueing.invariants.window import Window, sorted_by

MOST_SHIFTS_HELD = 1 << 15  # in memory at once, since any number may pass between two records
NO_FREE_SERVER = "starts, though no server on duty is free"


class OneJobEach(Check):
    title = "a server has one job at a time"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool(scenario.shares_by_class.any() or not scenario.pooled.all())

    def examine(self, window: Window) -> None:
        scenario = self.scenario
        unknown = window.got_server & outside(window.server, 1, scenario.servers[window.station])
        self.blame(window, unknown, window.service_start, "has a server that the station lacks")
        fault = "takes a server that another job holds"
        self.check_turns(window, window.server_order, window.server_index, fault)
        if scenario.shares_by_class.any():
            sharing = window.got_server & scenario.shares_by_class[window.station]
            records = window.in_emission_order(sharing)
            records = sorted_by(records, window.station_class[records])
            fault = "is served beside another job of its class"
            self.check_turns(window, records, window.station_class, fault)

    def check_turns(self, window: Window, records: Ints, held: Ints, fault: str) -> None:
        """Check that jobs take turns. `records` are sorted by what is `held`, and then by time."""
        earlier, later = records[:-1], records[1:]
        hold_the_same = held[earlier] == held[later]
        self.note_cases(hold_the_same)
        overlap = window.service_start[later] < window.end[earlier]
        self.blame(window, later[hold_the_same & overlap], window.service_start, fault)


class NoIdling(Check):
    """Stations with shifts are left to `Shifts`."""

    title = "no server is idle beside a waiting job"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return not scenario.has_shifts.all()

    def prepare(self) -> None:
        scenario = self.scenario
        # How many must be in service for a job to wait. Where servers are pooled none waits.
        self.needed_in_service = np.where(scenario.pooled, np.inf, scenario.servers)
        self.needed_in_service[scenario.has_shifts | scenario.shares_by_class] = 0

    def examine(self, window: Window) -> None:
        state = window.occupancy
        crowded = state.has_queue | (state.present > 1)
        self.note_cases(crowded & ~self.scenario.has_shifts[state.station])
        idling = state.has_queue & (state.holding < self.needed_in_service[state.station])
        if idling.any():
            first = np.flatnonzero(idling)[state.time[idling].argmin()]
            at_station = window.station == state.station[first]
            self.fail(describe_idling(window, at_station, state.time[first]))
        if self.scenario.shares_by_class.any():
            self.check_class_sharing(window)

    def check_class_sharing(self, window: Window) -> None:
        """Under class sharing, a job waits only while another of its class is in service."""
        sharing = self.scenario.shares_by_class[window.station]
        served = sharing & window.got_server
        waits = sharing & (window.wait_start < window.service_start)
        # Each of these lists some events as (station class, time), in order.
        service_starts, service_ends, wait_starts, wait_ends = (
            np.sort(pairs(window.station_class, times)[wanted])
            for times, wanted in (
                (window.service_start, served),
                (window.end, served),
                (window.wait_start, waits),
                (window.service_start, waits),
            )
        )
        moments = np.concatenate((wait_starts, service_ends))  # at which idling could begin
        waiting = count_spanning(moments, wait_starts, wait_ends)
        in_service = count_spanning(moments, service_starts, service_ends)
        idle_moments = moments[(waiting > 0) & (in_service == 0)]
        if len(idle_moments):
            station_class, time = idle_moments[0].real, idle_moments[0].imag
            self.fail(describe_idling(window, window.station_class == station_class, time))


def count_spanning(moments: Pairs, starts: Pairs, ends: Pairs) -> Ints:
    """Count the spells that are under way just after each moment, given their sorted bounds."""
    return starts.searchsorted(moments, "right") - ends.searchsorted(moments, "right")


def describe_idling(window: Window, among: Bools, time: float) -> str:
    """Return a message that names the first of some records to be waiting at a time."""
    waiting = (window.wait_start <= time) & (time < window.service_start)
    first = int((among & waiting).argmax())
    return f"{window.describe(first, time)} waits beside an idle server"


class Stretch(NamedTuple):
    """Some time and its shifts, from the one in force at `since` to one at or after `until`."""

    since: float
    until: float
    shift_starts: Floats
    servers: Ints  # by shift


class Roster:
    """How many servers a station's shifts put on duty, and when."""

    def __init__(self, shifts: list[Shift]) -> None:
        self.servers = np.array([shift.servers for shift in shifts])
        self.lengths = np.array([shift.length for shift in shifts], dtype=np.float64)
        self.mean_length = float(self.lengths.mean())
        self.starts: Floats = np.zeros(1)  # of the shifts that are held in memory
        self.shifts_passed = 0  # before those

    def stretches(self, since: float, until: float) -> Iterator[Stretch]:
        """Cut the time from `since` up to `until` into stretches, going on from the last call."""
        while since < until:
            if self.starts[-1] <= since:
                self.look_ahead(until - since)
                continue
            end = min(until, float(self.starts[-1]))
            count = int(np.searchsorted(self.starts, end))
            servers = self.servers[self.indices_in_list(0, count + 1)]
            yield Stretch(since, end, self.starts[: count + 1], servers)
            self.starts = self.starts[count - 1 :]
            self.shifts_passed += count - 1
            since = end

    def look_ahead(self, time: float) -> None:
        """Work out when the next shifts start, for about so much time."""
        count = min(time / self.mean_length + 16, MOST_SHIFTS_HELD)
        last_held = len(self.starts) - 1
        lengths = self.lengths[self.indices_in_list(last_held, int(count))]
        later = np.cumsum(np.concatenate((self.starts[-1:], lengths)))
        self.starts = np.concatenate((self.starts[:-1], later))

    def indices_in_list(self, first: int, count: int) -> Ints:
        """Return the indices in the repeating list of `count` shifts, from the `first` held."""
        numbers = self.shifts_passed + first + np.arange(count)
        return numbers % len(self.lengths)


@dataclass(frozen=True)
class Staffing:
    """A station after each instant of a stretch at which its jobs or its shift change."""

    time: Floats
    until: float
    present: Ints
    holding: Ints
    on_duty: Ints
    most_on_duty: Ints  # at that instant, within which a shift too short for the clock may pass

    def index_at(self, times: Floats) -> Ints:
        return self.time.searchsorted(times, "right") - 1


class Shifts(Check):
    """On its way through the shifts, this check also adds the time on duty to the sums."""

    title = "as many servers work as the shift allows"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool(scenario.has_shifts.any())

    def prepare(self) -> None:
        self.rosters = {
            index: Roster(station.keys.shifts)
            for index, station in enumerate(self.scenario.layout.stations)
            if station.keys.shifts
        }

    def examine(self, window: Window) -> None:
        state = window.occupancy
        has_start = np.zeros(len(state.time), dtype=np.bool_)
        has_start[state.at_service_start[window.resumed >= window.since]] = True
        for station in self.rosters:
            states = slice(*np.searchsorted(state.station, [station, station + 1]))
            start_times = state.time[states][has_start[states]]
            for staffing in self.staffings(window, station, states):
                self.check_no_idling(window, station, staffing)
                if self.scenario.preempts[station]:
                    self.check_claims(window, station, staffing)
                else:
                    self.check_starts(window, station, staffing, start_times)
                working = np.maximum(staffing.on_duty, staffing.holding)  # overtime included
                ends = next_of(staffing.time, staffing.until)
                self.sums.add_duty(station, staffing.time, ends, working)

    def staffings(self, window: Window, station: int, states: slice) -> Iterator[Staffing]:
        """Merge a station's `states` in the window's occupancy with its changes of shift."""
        # Only when the run is over has every event of the window's last instant happened.
        horizon = np.nextafter(window.until, np.inf) if window.is_final else window.until
        if not horizon < np.inf:
            return
        job_changes = window.occupancy.time[states]
        present = np.append(0, window.occupancy.present[states])
        holding = np.append(0, window.occupancy.holding[states])
        for since, until, starts, servers in self.rosters[station].stretches(window.since, horizon):
            first, end = np.searchsorted(job_changes, [since, until])
            shift_changes = np.maximum(starts[:-1], since)
            time = np.union1d(job_changes[first:end], shift_changes)
            state = np.searchsorted(job_changes, time, side="right")
            shift = np.searchsorted(starts, time, side="right") - 1

            takes_no_time = (starts[:-1] == starts[1:]) & (starts[:-1] >= since)
            instant_shifts = np.flatnonzero(takes_no_time)
            instants = np.searchsorted(time, starts[instant_shifts])
            most_on_duty = servers[shift]
            np.maximum.at(most_on_duty, instants, servers[instant_shifts])
            yield Staffing(
                time=time,
                until=min(until, window.until),
                present=present[state],
                holding=holding[state],
                on_duty=servers[shift],
                most_on_duty=most_on_duty,
            )

    def check_no_idling(self, window: Window, station: int, staffing: Staffing) -> None:
        is_reduced = staffing.on_duty < self.scenario.servers[station]
        self.note_cases(is_reduced & (staffing.present > 0))
        idling = (staffing.present > staffing.holding) & (staffing.holding < staffing.on_duty)
        if idling.any():
            time = staffing.time[idling.argmax()]
            self.fail(describe_idling(window, window.station == station, time))

    def check_starts(
        self, window: Window, station: int, staffing: Staffing, start_times: Floats
    ) -> None:
        """No job starts at an instant that leaves more at work than are on duty, or has none on."""
        overtime = staffing.time[np.maximum(staffing.holding, 1) > staffing.most_on_duty]
        wrong_starts = overtime[np.isin(overtime, start_times)]
        if len(wrong_starts):
            culprits = (window.station == station) & (window.resumed == wrong_starts[0])
            self.blame(window, culprits, window.resumed, NO_FREE_SERVER)

    def check_claims(self, window: Window, station: int, staffing: Staffing) -> None:
        """Under preemption, a job starts only with a claim, and a newcomer with one does not wait.

        A job has a *claim* if the servers on duty outnumber its rivals: the jobs in service that
        are at least as urgent. A rival that starts or ends in the same instant may or may not have
        been there, so each test counts it in the way that favours the twin.
        """
        here = window.station == station
        priority = self.scenario.priority[window.station_class]
        since, until = staffing.time[0], staffing.until
        starts_now = (window.resumed >= since) & (window.resumed < until)
        waits_now = (window.arrival > since) & (window.arrival < until)
        waits_now &= ~window.after_preemption & (window.arrival < window.service_start)
        waits_now &= ~self.scenario.may_be_blocked.any()
        for level in np.unique(priority[here]):
            rivals = here & window.got_server & (priority <= level)
            rival_starts = np.sort(window.service_start[rivals])
            rival_ends = np.sort(window.end[rivals])
            in_level = here & (priority == level)

            starters = np.flatnonzero(in_level & starts_now)
            time = window.resumed[starters]
            fewest_rivals = rival_starts.searchsorted(time) - rival_ends.searchsorted(time, "right")
            on_duty = staffing.most_on_duty[staffing.index_at(time)]
            culprits = starters[np.maximum(fewest_rivals, 0) >= on_duty]
            self.blame(window, culprits, window.resumed, NO_FREE_SERVER)

            waiters = np.flatnonzero(in_level & waits_now)
            time = window.arrival[waiters]
            most_rivals = rival_starts.searchsorted(time, "right") - rival_ends.searchsorted(time)
            on_duty = staffing.on_duty[staffing.index_at(time)]
            fault = "waits, though it has a claim to a server on duty"
            self.blame(window, waiters[most_rivals < on_duty], window.arrival, fault)
