"""Who gets in, who is turned away, who gives up, and who has to stay where they are."""

from math import inf

import numpy as np

from crosscheck.models.base.invariants import Ints, next_of
from crosscheck.models.queueing.invariants.arrays import ScenarioArrays
from crosscheck.models.queueing.invariants.check import Check, any_above, pairs, passed_over
from crosscheck.models.queueing.invariants.window import Window, sorted_by


class Capacity(Check):
    title = "capacity holds"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool((scenario.capacity < inf).any())

    def examine(self, window: Window) -> None:
        state, capacity = window.occupancy, self.scenario.capacity
        self.note_cases(state.present >= capacity[state.station])
        overfull = state.present[state.at_wait_start] > capacity[window.station]
        stays = window.end > window.wait_start
        self.blame(
            window, overfull & stays, window.wait_start, "is in a station above its capacity"
        )


class Refusals(Check):
    title = "no job is turned away without cause"

    def examine(self, window: Window) -> None:
        if not window.turned_away.any():
            return
        self.note_cases(True)
        scenario, station, arrival = self.scenario, window.station, window.arrival
        stays = window.end != arrival
        self.blame(window, window.turned_away & stays, arrival, "is turned away, but stays")

        most_met = most_jobs_met(window)
        had_room = most_met < scenario.capacity[station]
        self.blame(window, window.rejected & had_room, arrival, "is rejected though there is room")
        from_another_station = ~window.is_first & (station != np.roll(station, 1))
        should_block = from_another_station & scenario.blocks[station]
        self.blame(window, window.rejected & should_block, arrival, "is not blocked")

        from_outside = window.enters_system & (window.job > scenario.initial_jobs)
        may_wait = scenario.has_shifts[station] | (most_met >= scenario.servers[station])
        may_wait &= ~scenario.unlimited[station]
        may_balk = scenario.has_balking[station] & from_outside & may_wait
        self.blame(window, window.balked & ~may_balk, arrival, "balks where it has no reason to")


def most_jobs_met(window: Window) -> Ints:
    """Return the most jobs that each one which was turned away can have found at its station.

    That is those admitted by the end of its instant, less those whose records were emitted before
    its own. Both counts run on from one station to the next, which cancels in the difference.
    """
    state = window.occupancy
    turned_away = np.bincount(state.at_wait_start[window.turned_away], minlength=len(state.time))
    admitted = state.joined - np.cumsum(turned_away)
    order = window.emission_order
    order = sorted_by(order, window.station[order].astype(np.int16))
    departed = np.empty_like(order)
    departed[order] = np.cumsum(~window.turned_away[order])
    most_met: Ints = admitted[state.at_wait_start] - departed
    return most_met


class Patience(Check):
    title = "jobs wait as long as their patience allows"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return bool((scenario.patience.low < inf).any())

    def examine(self, window: Window) -> None:
        least = self.scenario.patience.low[window.station_class]
        greatest = self.scenario.patience.high[window.station_class]
        waited = (window.start != window.arrival) & ~np.isnan(window.work)
        self.note_cases(waited & (least < inf))
        too_soon = window.abandoned & (window.end < window.arrival + least)
        fault = "abandons sooner than any patience of its own runs out"
        self.blame(window, too_soon, window.end, fault)
        deadline = window.arrival + greatest
        waited_until = np.fmin(window.start, window.clipped(window.end))
        self.blame(window, waited_until > deadline, deadline, "waits on, though out of patience")


class Blocking(Check):
    title = "jobs are blocked only by a full station, and move on in turn"

    @classmethod
    def applies(cls, scenario: ScenarioArrays) -> bool:
        return scenario.station_count > 1 and bool(scenario.blocks.any())

    def examine(self, window: Window) -> None:
        scenario, state = self.scenario, window.occupancy
        blocked = np.flatnonzero(window.completed & (window.service_end < window.end))
        self.note_cases(len(blocked) > 0)
        destination = next_of(window.station, 0)[blocked]
        since, until = window.service_end[blocked], window.end[blocked]

        # The destination must be full in every state from the one in force at `since`.
        states = pairs(state.station, state.time)
        first_state = np.searchsorted(states, pairs(destination, since), side="right") - 1
        end_state = np.searchsorted(states, pairs(destination, until))
        capacity = scenario.capacity[destination]
        had_room = any_above(-state.present, np.maximum(first_state, 0), end_state, -capacity)
        needless = had_room | (first_state < 0)
        needless |= window.is_last[blocked] | ~scenario.blocks[destination]
        needless |= destination == window.station[blocked]
        fault = "is blocked while its way is clear"
        self.blame(window, blocked[needless], window.service_end, fault)

        no_tie_break = np.zeros(len(blocked))
        overtaken = passed_over(
            queue=destination,
            since=since,
            until=until,
            rank=pairs(window.finish[blocked], no_tie_break),
            chosen=~needless,
            chosen_at=until,
        )
        fault = "is blocked, and a later one moves on first"
        self.blame(window, blocked[overtaken], window.service_end, fault)
