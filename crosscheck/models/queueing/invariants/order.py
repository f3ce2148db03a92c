"""Whose turn it is: among events of one instant, waiting jobs, idle servers and victims."""

import numpy as np

from crosscheck.models.base.invariants import Bools, Floats, next_of, previous_of
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check, Pairs, pairs, passed_over
from crosscheck.models.queueing.invariants.window import Window

# The order of the kinds of event within an instant. `ties` puts arrivals first or last.
UNRANKED, ARRIVAL_FIRST, COMPLETION, ABANDONMENT, ARRIVAL_LAST = range(-1, 4)

# The records alone do not say which server these rules should have chosen.
UNCHECKED_SELECTIONS = ("random", "cyclic", "least_used")


class Ties(Check):
    """Looks at the events that emit a record, and that were pending before their instant."""

    title = "simultaneous events keep their order"

    def prepare(self) -> None:
        scenario = self.scenario
        self.arrival_kind = ARRIVAL_LAST
        if scenario.run.ties == "arrivals_first":
            # A user who does not think comes back at once, but only after the last job has left.
            has_users = any(source.population for source in scenario.layout.sources)
            self.arrival_kind = UNRANKED if has_users else ARRIVAL_FIRST
        # Sharing re-times completions, and blocking can delay a record within its instant.
        shares = scenario.for_each_class(scenario.shares)
        self.completes_in_turn = ~(shares | scenario.may_be_blocked)

    def examine(self, window: Window) -> None:
        departures = window.departure[window.emission_order]
        if not (departures[1:] == departures[:-1]).any():
            return
        completions = window.completed & (window.resumed < window.end)
        kind = np.full(len(departures), UNRANKED)
        kind[completions & self.completes_in_turn[window.station_class]] = COMPLETION
        kind[window.abandoned & (window.arrival < window.end)] = ABANDONMENT
        kind[window.enters_system & window.turned_away] = self.arrival_kind

        events = window.in_emission_order(kind != UNRANKED)
        rank = pairs(kind, window.job)[events]
        time = window.end[events]
        tied = time[1:] == time[:-1]
        self.note_cases(tied)
        late = events[1:][tied & (rank[1:] < rank[:-1])]
        self.blame(window, late, window.end, "has its event after one that it should precede")


class RankingCheck(Check):
    """Knows how each station's discipline ranks its jobs."""

    def prepare(self) -> None:
        scenario, layout = self.scenario, self.scenario.layout
        self.is_sjf = scenario.having("discipline", "sjf")
        self.direction = np.where(scenario.having("discipline", "lifo"), -1.0, 1.0)
        uses_priority = scenario.for_each_class(scenario.having("discipline", "priority"))
        self.priority = scenario.priority * uses_priority
        self.is_routed_to = np.zeros(scenario.station_count, dtype=np.bool_)
        for visit in layout.visits():
            for station, _ in layout.after(visit):
                self.is_routed_to[station] = True

    def ranks(self, window: Window) -> Pairs:
        """Return each record's rank, the least going first: work or priority, then admission."""
        station = window.station
        urgency = np.where(self.is_sjf[station], window.work, self.priority[window.station_class])
        # Job numbers give the order of admission only where all jobs come from outside.
        admission = np.where(self.is_routed_to[station], window.arrival, window.job)
        return pairs(urgency, admission * self.direction[station])


class Discipline(RankingCheck):
    title = "jobs are served in the order of the discipline"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        unordered = ("random", "processor_sharing")
        return any(station.keys.discipline not in unordered for station in scenario.layout.stations)

    def prepare(self) -> None:
        super().prepare()
        self.has_order = ~self.scenario.having("discipline", "random")
        # A job that gains a claim as it waits does not preempt, so a newcomer may get ahead of it.
        self.newcomers_may_jump = self.scenario.preempts & self.scenario.has_shifts

    def examine(self, window: Window) -> None:
        state, station = window.occupancy, window.station
        jumped = self.newcomers_may_jump[station] & (window.resumed == window.arrival)
        chosen = window.got_server & self.has_order[station] & ~jumped
        self.note_cases(chosen & state.has_queue[state.at_service_start])
        # Under class sharing each class has a queue of its own. Elsewhere all use that of class 0.
        has_one_queue = ~self.scenario.shares_by_class[station]
        overtaken = passed_over(
            queue=window.station_class - window.job_class * has_one_queue,
            since=window.wait_start,
            until=window.service_start,
            rank=self.ranks(window),
            chosen=chosen,
            chosen_at=window.service_start,
        )
        fault = "waits, and a job that should follow it is served first"
        self.blame(window, overtaken, window.wait_start, fault)


class Preemption(RankingCheck):
    title = "only the least urgent job is preempted, and whenever it should be"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool(scenario.preempts.any())

    def examine(self, window: Window) -> None:
        self.note_cases(window.preempted)
        self.check_victims(window)
        self.check_spared(window)

    def check_victims(self, window: Window) -> None:
        """A victim's server goes straight to a more urgent job that has just arrived."""
        holders = window.server_order
        successors = next_of(holders, 0)
        priority = self.priority[window.station_class]
        rightful = window.server_index[successors] == window.server_index[holders]
        rightful &= window.arrival[successors] == window.end[holders]
        rightful &= window.resumed[successors] == window.end[holders]
        rightful &= priority[successors] < priority[holders]
        wronged = holders[window.preempted[holders] & ~rightful]
        self.blame(window, wronged, window.end, "is preempted, but not by a more urgent newcomer")

    def check_spared(self, window: Window) -> None:
        """Without shifts, whoever begins to wait ranks behind everyone in service.

        This is `passed_over` in reverse: the jobs in service are in line to lose their servers,
        least urgent first, and a job is chosen by being made to wait.
        """
        always_preempts = self.scenario.preempts & ~self.scenario.has_shifts
        # At the window's last instant, a job that was spared may be about to complete.
        waits = window.wait_start < window.clipped(window.service_start)
        is_served = window.service_start < window.service_end
        just_before_service = np.nextafter(window.service_start, -np.inf)
        spared = passed_over(
            queue=window.station,
            since=np.where(is_served, just_before_service, np.inf),
            until=window.service_end,
            rank=-self.ranks(window),
            chosen=always_preempts[window.station] & waits,
            chosen_at=window.wait_start,
        )
        fault = "is served on while a more urgent job waits"
        self.blame(window, spared, window.service_start, fault)


def has_checked_selection(scenario: ScenarioArrays) -> Bools:
    """Say which stations choose among servers by a rule that the records can confirm."""
    checked = scenario.by_station(lambda each: each.keys.selection not in UNCHECKED_SELECTIONS)
    checked &= (scenario.servers > 1) & ~scenario.shares
    return checked


class Selection(Check):
    """Sets each choice of an idle server beside the others that are chosen later in the window.

    Here it is the servers that queue: each waits from when it falls idle until it takes a job.
    """

    title = "idle servers are chosen by the selection rule"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool(has_checked_selection(scenario).any())

    def prepare(self) -> None:
        scenario = self.scenario
        self.is_checked = has_checked_selection(scenario)
        self.by_idle_time = scenario.having("selection", "longest_idle")
        by_speed = np.repeat(scenario.having("selection", "fastest"), scenario.servers)
        self.slowness = -scenario.speeds * by_speed
        self.last_freed: Floats = np.zeros(len(scenario.speeds))  # by server

    def examine(self, window: Window) -> None:
        records = window.server_order
        server, end = window.server_index[records], window.end[records]
        has_predecessor = server == previous_of(server, -1)
        idle_since = np.where(has_predecessor, previous_of(end, 0.0), self.last_freed[server])
        np.maximum.at(self.last_freed, server, np.where(end < np.inf, end, 0.0))

        was_idle = idle_since < window.resumed[records]
        was_idle &= self.is_checked[window.station[records]]
        records, server, idle_since = records[was_idle], server[was_idle], idle_since[was_idle]
        station, taken_at = window.station[records], window.resumed[records]
        taken_in_window = taken_at >= window.since
        busy = window.occupancy.holding[window.occupancy.at_service_start[records]]
        self.note_cases(taken_in_window & (busy < self.scenario.servers[station]))
        preference = np.where(self.by_idle_time[station], idle_since, self.slowness[server])
        skipped = passed_over(
            queue=station,
            since=idle_since,
            until=taken_at,
            rank=pairs(preference, server),
            chosen=taken_in_window,
            chosen_at=taken_at,
        )
        fault = "gets a server that had been wrongly passed over"
        self.blame(window, records[skipped], window.resumed, fault)
