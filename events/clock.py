"""The next-event loop, and the ranks that order the events of one instant."""

from typing import Final

from mypy_extensions import i64

from events.lists.base import EventList

NEVER: Final = 1e309  # infinity, in a form that compiles to a constant

# Simultaneous events happen in order of rank. A rank is the event's kind times this, plus a number
# such as its job's, so the kind decides first.
RANKS_PER_KIND: Final = 1 << 56


class Simulation:
    """Takes notices off an event list and lets them happen, up to and including `stop_at`.

    Each model subclasses this for its state, and `Notice` for each of its kinds of event.
    """

    def __init__(self, events: EventList, stop_at: float) -> None:
        self.events: Final = events
        self.stop_at: Final = stop_at
        self.now = 0.0  # as of the last call of `advance`; handlers use their notice's time
        self.over = False

    def advance(self, until: float, budget: i64) -> i64:
        """Process at most `budget` of the events due by `until`, and return how many."""
        if self.over:
            return 0
        events = self.events
        limit = min(until, self.stop_at)
        done: i64 = 0
        while done < budget:
            notice = events.take_by(limit)
            if notice is None:
                self.pause(limit)
                return done
            notice.happen()
            done += 1
        self.now = events.now
        return done

    def pause(self, time: float) -> None:
        """Move the clock to `time`, by which nothing more is due."""
        self.now = time
        if time == self.stop_at:
            self.finish()
            self.over = True

    def finish(self) -> None:
        """Do what the model does when the run ends, such as recording the unfinished jobs."""
