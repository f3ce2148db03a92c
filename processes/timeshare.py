"""Think, type, receive as processes: each user goes round the cycle and adds up their own time."""

from collections.abc import Callable
from typing import Any

import simpy

from processes.clock import Alarm, Environment, Steps

Draw = Callable[[], float]
Record = Callable[[tuple[float, int, int, int]], object]

THINKING, TYPING, RECEIVING = ACTIVITIES = range(3)


class User:
    """One person at a terminal. The first to end a step at or past `stop_at` triggers `over`."""

    def __init__(
        self, number: int, stop_at: float, over: simpy.Event, record: Record | None
    ) -> None:
        self.env = over.env
        self.number = number
        self.stop_at = stop_at
        self.over = over
        self.record = record
        self.activity = THINKING
        self.since = 0.0
        self.steps = [0, 0, 0]
        self.times = [0.0, 0.0, 0.0]

    def life(
        self,
        think: Draw,
        keystrokes: Draw,
        keystroke_time: Draw,
        characters: Draw,
        character_time: Draw,
    ) -> Steps:
        while True:
            yield from self.do(THINKING, 1, think)
            yield from self.do(TYPING, int(keystrokes()), keystroke_time)
            yield from self.do(RECEIVING, int(characters()), character_time)

    def do(self, activity: int, steps: int, duration: Draw) -> Steps:
        env = self.env
        now = env.now
        self.activity = activity
        for remaining in range(steps - 1, -1, -1):
            now += duration()
            yield Alarm(env, now, self.number)
            self.steps[activity] += 1
            if self.record is not None:
                self.record((now, self.number, activity, remaining))
            if now >= self.stop_at:
                # The run ends when this process next waits, so its next step is still drawn.
                self.over.succeed()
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
    character_time: float,
    record: Record | None = None,
) -> dict[str, Any]:
    """Run through the first event at or past `stop_at`. Return events and user-time by activity."""
    env = Environment()
    over = env.event()
    people = [User(number, stop_at, over, record) for number in range(1, users + 1)]
    for user in people:
        env.process(
            user.life(think, keystrokes, keystroke_time, characters, lambda: character_time)
        )
    env.run(over)
    for user in people:
        user.end_spell()
    return {
        "end_time": env.now,
        "events": [sum(user.steps[activity] for user in people) for activity in ACTIVITIES],
        "times": [sum(user.times[activity] for user in people) for activity in ACTIVITIES],
    }
