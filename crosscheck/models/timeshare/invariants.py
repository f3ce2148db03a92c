"""The invariants of the think-type-receive system."""

from __future__ import annotations

from typing import Any, NamedTuple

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
    THINKING,
    TIMES,
    TYPING,
    StepRecord,
    TimeshareScenario,
    drawn,
)
from crosscheck.streams import Streams


class Steps(NamedTuple):
    """Some steps, as columns."""

    began: Floats
    due: Floats
    activity: Floats
    remaining: Floats  # the steps of the same activity that will remain after each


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

        self.streams = {name: RedrawnStream(streams, name) for name in drawn(scenario)}
        # Every user starts as if the activity before the first had just ended.
        zeros = np.zeros(scenario.users)
        before_first = (ACTIVITIES.index(scenario.start) - 1) % len(ACTIVITIES)
        self.under_way = self.next_steps(zeros.copy(), zeros + before_first, zeros)  # by user
        self.now, self.user = 0.0, 0.0  # of the latest record
        self.events = np.zeros(len(ACTIVITIES), dtype=np.intp)
        self.times = np.zeros(len(ACTIVITIES))

    def examine(self, table: Floats, run: Any) -> None:
        if not len(table):
            return
        time, user, activity, remaining = np.ascontiguousarray(table.T)
        unknown = outside(user, 1, self.scenario.users) | outside(activity, THINKING, RECEIVING)
        if unknown.any():
            self.cycle.fail(f"an unknown user or activity at time {time[unknown.argmax()]}")
            raise Malformed
        self.check_clock(time, user)
        ended = self.replace_steps(user, self.next_steps(time, activity, remaining))
        self.cycle.forbid(
            (activity != ended.activity) | (remaining != ended.remaining),
            lambda i: (
                f"user {user[i]:.0f} at time {time[i]} should be "
                f"{ACTIVITIES[int(ended.activity[i])]}, with {ended.remaining[i]:.0f} steps to go"
            ),
        )
        self.punctual.forbid(
            time != ended.due,
            lambda i: f"user {user[i]:.0f} ends a step at time {time[i]}, not {ended.due[i]}",
        )
        self.events += sum_by_activity(activity)
        self.times += sum_by_activity(activity, time - ended.began)

    def check_clock(self, time: Floats, user: Floats) -> None:
        then, previous_user = previous_of(time, self.now), previous_of(user, self.user)
        self.now, self.user = float(time[-1]), float(user[-1])
        out_of_turn = (time == then) & (user < previous_user)
        self.clock.forbid(
            ~(time >= then) | out_of_turn,
            lambda i: (
                f"user {user[i]:.0f} at time {time[i]} comes after "
                f"user {previous_user[i]:.0f} at time {then[i]}"
            ),
        )
        self.ending.forbid(
            then >= self.scenario.stop_at,
            lambda i: f"user {user[i]:.0f} has an event at time {time[i]}, after one at {then[i]}",
        )

    def next_steps(self, time: Floats, activity: Floats, remaining: Floats) -> Steps:
        """Return the step that follows each record."""
        next_activity, next_remaining = activity.copy(), remaining - 1
        changes = np.flatnonzero(remaining == 0)
        next_activity[changes] = (activity[changes] + 1) % len(ACTIVITIES)
        next_remaining[changes] = 0
        for code, count_key in (TYPING, "keystrokes"), (RECEIVING, "characters"):
            begins = changes[next_activity[changes] == code]
            next_remaining[begins] = self.streams[count_key].take(len(begins)) - 1
        lengths = np.empty(len(time))
        for code, time_key in enumerate(TIMES):
            steps = np.flatnonzero(next_activity == code)
            if time_key in self.streams:
                lengths[steps] = self.streams[time_key].take(len(steps))
            else:
                lengths[steps] = getattr(self.scenario, time_key)
        return Steps(time, time + lengths, next_activity, next_remaining)

    def replace_steps(self, user: Floats, following: Steps) -> Steps:
        """Return the step that each record ought to end, and note each user's step under way.

        A record ends the step that followed its user's previous record. For a user's first record
        of these, that is the step which was under way.
        """
        indices = (user - 1).astype(np.min_scalar_type(self.scenario.users))
        by_user = np.argsort(indices, kind="stable")
        indices = indices[by_user]
        user_changes = indices[1:] != indices[:-1]
        is_first, is_last = np.append(True, user_changes), np.append(user_changes, True)
        previous_record = np.empty_like(by_user)
        previous_record[by_user] = previous_of(by_user, 0)
        users, firsts, lasts = indices[is_first], by_user[is_first], by_user[is_last]
        columns = []
        for under_way, values in zip(self.under_way, following, strict=True):
            column = values[previous_record]
            column[firsts] = under_way[users]
            under_way[users] = values[lasts]
            columns.append(column)
        return Steps(*columns)

    def conclude(self, metrics: Metrics) -> None:
        due = self.under_way.due
        self.punctual.forbid(
            due < self.now, lambda i: f"user {i + 1} never ends the step due at time {due[i]}"
        )
        events = int(self.events.sum())
        stop_after = self.scenario.stop_after or np.inf
        if events > stop_after:
            self.ending.fail(f"there are {events} events, and stop_after is {stop_after}")
        if not (self.now >= self.scenario.stop_at or events == stop_after):
            self.ending.fail(f"the last event is user {self.user:.0f}'s, at time {self.now}")
        self.ending.match(metrics, {"end_time": self.now, "events": events})

        unfinished = sum_by_activity(self.under_way.activity, self.now - self.under_way.began)
        times = (self.times + unfinished).tolist()
        user_time = self.now * self.scenario.users
        for name, time, count in zip(ACTIVITIES, times, self.events.tolist(), strict=True):
            expected = {name: ratio(time, user_time), f"event_share.{name}": ratio(count, events)}
            self.shares.match(metrics, expected)


def sum_by_activity(activity: Floats, values: Floats | None = None) -> Any:
    """Return the sum of the values of each activity, or without values their number."""
    return np.bincount(activity.astype(np.intp), values, minlength=len(ACTIVITIES))
