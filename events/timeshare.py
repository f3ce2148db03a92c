"""The think-type-receive model of a timesharing system.

Each user thinks, types some keystrokes and receives some characters, for ever. A step is one spell
of thinking, one keystroke or one character, and each user has one notice, for the end of a step.
"""

from __future__ import annotations

import math
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import Simulation
from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates

# A user's activities.
THINKING: Final = 0
TYPING: Final = 1
RECEIVING: Final = 2
STEP_ENDS: Final = ("end of thinking", "keystroke", "character")  # the events' names, by activity


@final
class Timeshare(Simulation):
    """Runs until the first event at or past `stop_at`, or for `stop_after` events if sooner.

    `character_times`, if given, stands in for the constant `character_time`.
    """

    def __init__(
        self,
        events: EventList,
        *,
        users: i64,
        stop_at: float,
        think: Variates,
        keystroke_time: Variates,
        keystrokes: Variates,
        characters: Variates,
        character_time: float,
        character_times: Variates | None = None,
        first_activity: i64 = THINKING,
        stop_after: int | None = None,
        record: Record | None = None,
    ) -> None:
        # Of the events at or past `stop_at` only the first happens, which `finish` sees to.
        super().__init__(events, math.nextafter(stop_at, 0.0))
        self.think: Final = think
        self.keystroke_time: Final = keystroke_time
        self.keystrokes: Final = keystrokes
        self.characters: Final = characters
        self.character_time: Final = character_time
        self.character_times: Final = character_times
        self.events_left: i64 = 1 << 62 if stop_after is None else stop_after
        self.writer: Final = writer_for(record)

        # For each activity: the users in it, the steps that have ended, and the users' time in it.
        self.users: Final = vec[i64]([0, 0, 0])
        self.users[first_activity] = users
        self.steps: Final = vec[i64]([0, 0, 0])
        self.areas: Final = vec[float]([0.0, 0.0, 0.0])
        self.since = 0.0

        for number in range(users):
            user = User(self)
            user.begin(first_activity)
            events.post(user, user.draw_step_time(), number + 1)
        events.reset_counts()

    def advance(self, until: float, budget: i64) -> i64:
        done = super().advance(until, min(budget, self.events_left))
        self.events_left -= done
        if self.events_left == 0:
            self.over = True
        return done

    def finish(self) -> None:
        last = self.events.take()
        self.now = last.time
        last.happen()

    def move_user(self, now: float, old: i64, new: i64) -> None:
        self.integrate(now)
        self.users[old] -= 1
        self.users[new] += 1

    def integrate(self, now: float) -> None:
        elapsed = now - self.since
        for activity in range(len(self.users)):
            self.areas[activity] += elapsed * float(self.users[activity])
        self.since = now

    def totals(self) -> dict[str, Any]:
        self.integrate(self.now)
        return {"end_time": self.now, "events": list(self.steps), "times": list(self.areas)}


@final
class User(Notice):
    """One user, and the notice of the end of the user's step. Its rank is the user's number."""

    def __init__(self, system: Timeshare) -> None:
        super().__init__()
        self.system: Final = system
        self.activity: i64 = THINKING
        self.steps_left: i64 = 1  # of this activity, the one under way included

    def describe(self) -> Description:
        return STEP_ENDS[self.activity], {"user": self.rank}

    def happen(self) -> None:
        system = self.system
        now = self.time
        system.steps[self.activity] += 1
        self.steps_left -= 1
        writer = system.writer
        if writer is not None:
            writer.write_float(now)
            writer.write_integer(self.rank)
            writer.write_integer(self.activity)
            writer.write_integer(self.steps_left)
            writer.end_record()
        if self.steps_left == 0:
            following = THINKING if self.activity == RECEIVING else self.activity + 1
            system.move_user(now, self.activity, following)
            self.begin(following)
        system.events.post(self, now + self.draw_step_time(), self.rank)

    def begin(self, activity: i64) -> None:
        system = self.system
        self.activity = activity
        if activity == TYPING:
            self.steps_left = i64(system.keystrokes.draw())
        elif activity == RECEIVING:
            self.steps_left = i64(system.characters.draw())
        else:
            self.steps_left = 1

    def draw_step_time(self) -> float:
        """Draw how long the step that now begins will take."""
        if self.activity == THINKING:
            return self.system.think.draw()
        if self.activity == TYPING:
            return self.system.keystroke_time.draw()
        if self.system.character_times is None:
            return self.system.character_time
        return self.system.character_times.draw()
