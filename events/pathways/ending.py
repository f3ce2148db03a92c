"""Noticing that a run without `stop_at` will never end, although its door has closed."""

from typing import Final, final

from mypy_extensions import i64

from events.pathways.engine import Engine
from events.pathways.plan import Plan


@final
class ProgressCheck:
    """Watches the foreground jobs that are left after the door has closed.

    Shifts and background jobs can keep the event list busy for ever, so an empty list is not the
    only sign that those jobs will never leave.
    """

    def __init__(self, plan: Plan) -> None:
        self.idle_limit: Final[i64] = plan.idle_limit
        self.late_limit: Final[i64] = plan.late_limit
        self.idle_events: i64 = 0  # in a row, in which none of the jobs ran or was scheduled
        self.late_events: i64 = 0  # since the number of the jobs fell to a new low
        self.fewest_present: i64 = 1 << 62

    def reason_to_halt(self, engine: Engine) -> str | None:
        """Take note of one more event, and say why the run must halt, if it must."""
        if engine.events.size == 0:
            return "deadlock"

        if engine.foreground_runs > 0 or engine.foreground_scheduled > 0:
            self.idle_events = 0
        else:
            self.idle_events += 1
        engine.foreground_runs = 0
        if self.idle_events >= self.idle_limit:
            return "stuck"

        if engine.foreground_present < self.fewest_present:
            self.fewest_present = engine.foreground_present
            self.late_events = 0
        else:
            self.late_events += 1
        if self.late_events >= self.late_limit:
            return "endless"
        return None
