"""Think-type-receive: each user has one notice on the list, for the end of the current step."""

from __future__ import annotations

import math
from typing import Any, Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.clock import Simulation
from events.lists.base import Description, EventList, Notice
from events.records import Record, writer_for
from events.variates import Variates

THINKING: Final = 0
TYPING: Final = 1
RECEIVING: Final = 2
STEP_ENDS: Final = ("end of thinking", "keystroke", "character")


@final
class Timeshare(Simulation):
    """`character_times`, if given, stands in for the constant `character_time`."""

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
        self.records: Final = writer_for(record)

        self.users: Final = vec[i64]([0, 0, 0])  # how many are in each activity
        self.users[first_activity] = users
        self.steps: Final = vec[i64]([0, 0, 0])
        self.areas: Final = vec[float]([0.0, 0.0, 0.0])
        self.since = 0.0

        for number in range(users):
            user = User(self)
            user.begin(first_activity)
            events.post(user, user.next_step(), number + 1)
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

    def switch(self, now: float, old: i64, new: i64) -> None:
        self.integrate(now)
        self.users[old] -= 1
        self.users[new] += 1

    def integrate(self, now: float) -> None:
        for activity in range(len(self.users)):
            self.areas[activity] += (now - self.since) * float(self.users[activity])
        self.since = now

    def totals(self) -> dict[str, Any]:
        self.integrate(self.now)
        return {"end_time": self.now, "events": list(self.steps), "times": list(self.areas)}


@final
class User(Notice):
    """A user's rank is the user's number."""

    def __init__(self, system: Timeshare) -> None:
        super().__init__()
        self.system: Final = system
        self.activity: i64 = THINKING
        self.remaining: i64 = 1

    def describe(self) -> Description:
        return STEP_ENDS[self.activity], {"user": self.rank}

    def happen(self) -> None:
        system, now = self.system, self.time
        system.steps[self.activity] += 1
        self.remaining -= 1
        records = system.records
        if records is not None:
            records.write_float(now)
            records.write_integer(self.rank)
            records.write_integer(self.activity)
            records.write_integer(self.remaining)
            records.end_record()
        if self.remaining == 0:
            following = THINKING if self.activity == RECEIVING else self.activity + 1
            system.switch(now, self.activity, following)
            self.begin(following)
        system.events.post(self, now + self.next_step(), self.rank)

    def begin(self, activity: i64) -> None:
        system = self.system
        self.activity = activity
        if activity == TYPING:
            self.remaining = i64(system.keystrokes.draw())
        elif activity == RECEIVING:
            self.remaining = i64(system.characters.draw())
        else:
            self.remaining = 1

    def next_step(self) -> float:
        """Draw how long the step that now begins will take."""
        if self.activity == THINKING:
            return self.system.think.draw()
        if self.activity == TYPING:
            return self.system.keystroke_time.draw()
        if self.system.character_times is None:
            return self.system.character_time
        return self.system.character_times.draw()
