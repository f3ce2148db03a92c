"""Think, type, receive as processes: each user goes round the cycle and adds up their own time."""

from collections.abc import Callable
from math import inf
from typing import Any

from processes.clock import Alarm, Environment, Steps

Draw = Callable[[], float]
Record = Callable[[tuple[float, int, int, int]], object]  # (time, user, activity, steps remaining)

THINKING, TYPING, RECEIVING = ACTIVITIES = range(3)


class StoppingRule:
    """Counts the steps that end, and triggers `over` at the last one of the run."""

    def __init__(self, env: Environment, stop_at: float, stop_after: int | None) -> None:
        self.over = env.event()
        self.stop_at = stop_at
        self.steps_left = stop_after or inf

    def count_step(self, now: float) -> None:
        self.steps_left -= 1
        if now >= self.stop_at or not self.steps_left:
            # The run ends when the user next waits, so their next step is still drawn.
            self.over.succeed()


class User:
    """One person at a terminal."""

    def __init__(
        self, number: int, activity: int, stopping: StoppingRule, record: Record | None
    ) -> None:
        self.env = stopping.over.env
        self.number = number
        self.stopping = stopping
        self.record = record
        self.activity = activity
        self.since = 0.0  # when that activity began
        self.steps = [0, 0, 0]  # that have ended, by activity
        self.times = [0.0, 0.0, 0.0]  # spent in each activity

    def life(
        self,
        think: Draw,
        keystrokes: Draw,
        keystroke_time: Draw,
        characters: Draw,
        character_time: Draw,
    ) -> Steps:
        """Go round the cycle for ever. A user who begins by receiving does that once first."""
        if self.activity == RECEIVING:
            yield from self.perform(RECEIVING, int(characters()), character_time)
        while True:
            yield from self.perform(THINKING, 1, think)
            yield from self.perform(TYPING, int(keystrokes()), keystroke_time)
            yield from self.perform(RECEIVING, int(characters()), character_time)

    def perform(self, activity: int, steps: int, duration: Draw) -> Steps:
        """Spend time on each step of an activity: one thought, or each keystroke or character."""
        env = self.env
        now = env.now
        self.activity = activity
        for remaining in reversed(range(steps)):
            now += duration()
            yield Alarm(env, now, self.number)
            self.steps[activity] += 1
            if self.record is not None:
                self.record((now, self.number, activity, remaining))
            self.stopping.count_step(now)
        self.end_spell()

    def end_spell(self) -> None:
        self.times[self.activity] += self.env.now - self.since
        self.since = self.env.now


def simulate(
    *,
    users: int,
    stop_at: float,
    think: Draw,
    keystroke_time: Draw,
    keystrokes: Draw,
    characters: Draw,
    character_time: Draw,
    first_activity: int = THINKING,
    stop_after: int | None = None,
    record: Record | None = None,
) -> dict[str, Any]:
    """Run through the event that ends the run. Return events and user-time by activity."""
    env = Environment()
    stopping = StoppingRule(env, stop_at, stop_after)
    people = [User(number, first_activity, stopping, record) for number in range(1, users + 1)]
    for user in people:
        env.process(user.life(think, keystrokes, keystroke_time, characters, character_time))
    env.run(until=stopping.over)
    for user in people:
        user.end_spell()
    events, times = [], []
    for activity in ACTIVITIES:
        events.append(sum(user.steps[activity] for user in people))
        times.append(sum(user.times[activity] for user in people))
    return {"end_time": env.now, "events": events, "times": times}
