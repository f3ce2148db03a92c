"""The invariants of the think-type-receive system."""

from __future__ import annotations

from typing import Any

import numpy as np

from crosscheck.models.base.invariants import (
    Floats,
    InvariantChecker,
    Malformed,
    RedrawnStream,
    outside,
    previous_of,
)
from crosscheck.models.base.results import Metrics, ratio
from crosscheck.models.timeshare.keys import (
    ACTIVITIES,
    RECEIVING,
    TIMES,
    TYPING,
    StepRecord,
    TimeshareScenario,
    drawn,
)
from crosscheck.streams import Streams


class TimeshareChecker(InvariantChecker):
    def __init__(self, scenario: TimeshareScenario, streams: Streams) -> None:
        super().__init__(len(StepRecord._fields))
        self.scenario = scenario
        self.clock = self.add_invariant("time never runs back")
        self.cycle = self.add_invariant("each user thinks, types and receives in turn")
        self.punctual = self.add_invariant("every step ends when it is due")
        sooner = ", or after stop_after" if scenario.stop_after else ""
        self.ending = self.add_invariant(
            f"the run ends with the first event at or past stop_at{sooner}"
        )
        self.shares = self.add_invariant("the shares of time match the records")

        self.replays = {name: RedrawnStream(streams, name) for name in drawn(scenario)}
        # Each user's step under way: when it began, when it is due, its activity, and the steps
        # that will remain after it.
        zeros, first = np.zeros(scenario.users), ACTIVITIES.index(scenario.start)
        self.steps = np.array(self.next_steps(zeros, zeros + (first - 1) % 3, zeros))
        self.now, self.user = 0.0, 0.0  # of the latest record
        self.events = np.zeros(3, dtype=np.intp)
        self.times = np.zeros(3)

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        time, user, activity, remaining = np.ascontiguousarray(table.T)
        unknown = outside(user, 1, self.scenario.users) | outside(activity, 0, 2)
        if unknown.any():
            self.cycle.fail(f"an unknown user or activity at time {time[unknown.argmax()]}")
            raise Malformed
        self.check_clock(time, user)
        began, due, expected, left = self.advance(user, self.next_steps(time, activity, remaining))
        self.cycle.forbid(
            (activity != expected) | (remaining != left),
            lambda i: (
                f"user {user[i]:.0f} at time {time[i]} should be {ACTIVITIES[int(expected[i])]}, "
                f"with {left[i]:.0f} steps to go"
            ),
        )
        self.punctual.forbid(
            time != due,
            lambda i: f"user {user[i]:.0f} ends a step at time {time[i]}, not {due[i]}",
        )
        codes = activity.astype(np.intp)
        self.events += np.bincount(codes, minlength=3)
        self.times += np.bincount(codes, time - began, minlength=3)

    def check_clock(self, time: Floats, user: Floats) -> None:
        then, other = previous_of(time, self.now), previous_of(user, self.user)
        self.now, self.user = float(time[-1]), float(user[-1])
        self.clock.forbid(
            ~(time >= then) | ((time == then) & (user < other)),
            lambda i: (
                f"user {user[i]:.0f} at time {time[i]} comes after "
                f"user {other[i]:.0f} at time {then[i]}"
            ),
        )
        self.ending.forbid(
            then >= self.scenario.stop_at,
            lambda i: f"user {user[i]:.0f} has an event at time {time[i]}, after one at {then[i]}",
        )

    def next_steps(self, time: Floats, activity: Floats, remaining: Floats) -> list[Floats]:
        """Return the step that follows each record, laid out like `steps`."""
        following, left = activity.copy(), remaining - 1
        ends = np.flatnonzero(remaining == 0)
        following[ends] = (activity[ends] + 1) % 3
        left[ends] = 0
        for code, counts in (TYPING, "keystrokes"), (RECEIVING, "characters"):
            begins = ends[following[ends] == code]
            left[begins] = self.replays[counts].take(len(begins)) - 1
        lengths = np.empty(len(time))
        for code, key in enumerate(TIMES):
            places, replay = np.flatnonzero(following == code), self.replays.get(key)
            lengths[places] = replay.take(len(places)) if replay else getattr(self.scenario, key)
        return [time, time + lengths, following, left]

    def advance(self, user: Floats, following: list[Floats]) -> list[Floats]:
        """Return the step that each record ought to end, and note each user's latest."""
        places = (user - 1).astype(np.min_scalar_type(self.scenario.users))
        order = np.argsort(places, kind="stable")
        places = places[order]
        changes = places[1:] != places[:-1]
        first, last = np.append(True, changes), np.append(changes, True)
        previous = np.empty_like(order)
        previous[order] = previous_of(order, 0)
        users, firsts, lasts = places[first], order[first], order[last]
        ended = []
        for held, values in zip(self.steps, following, strict=True):
            ended.append(values[previous])
            ended[-1][firsts] = held[users]
            held[users] = values[lasts]
        return ended

    def conclude(self, metrics: Metrics) -> None:
        began, due, activity, _ = self.steps
        self.punctual.forbid(
            due < self.now, lambda i: f"user {i + 1} never ends the step due at time {due[i]}"
        )
        events, most = int(self.events.sum()), self.scenario.stop_after or np.inf
        if events > most:
            self.ending.fail(f"there are {events} events, and stop_after is {most}")
        if not (self.now >= self.scenario.stop_at or events == most):
            self.ending.fail(f"the last event is user {self.user:.0f}'s, at time {self.now}")
        self.ending.match(metrics, {"end_time": self.now, "events": events})
        times = self.times + np.bincount(activity.astype(np.intp), self.now - began, minlength=3)
        for name, time, count in zip(ACTIVITIES, times.tolist(), self.events.tolist(), strict=True):
            share = ratio(time, self.now * self.scenario.users)
            self.shares.match(metrics, {name: share, f"event_share.{name}": ratio(count, events)})
