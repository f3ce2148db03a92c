"""Shifts: the event that changes how many units of a resource are on duty."""

from typing import Final, final

from mypy_extensions import i64

from events.lists.base import Description, Notice
from events.pathways.recorder import SHIFT
from events.pathways.resources import Resource


@final
class ShiftChange(Notice):
    """Goes through one resource's shifts, which are (units, length), and then starts again."""

    def __init__(self, resource: Resource, shifts: list[tuple[int, float]]) -> None:
        super().__init__()
        self.resource: Final = resource
        self.shifts: Final = shifts
        self.current: i64 = 0

    def describe(self) -> Description:
        return "shift change", {"resource": self.resource.index}

    def schedule(self) -> None:
        engine = self.resource.engine
        _, length = self.shifts[self.current]
        # Shift changes are the first kind of event, so the rank is just the resource's index.
        engine.events.post(self, engine.now + length, self.resource.index)

    def happen(self) -> None:
        resource = self.resource
        engine = resource.engine
        self.current = (self.current + 1) % len(self.shifts)
        units, _ = self.shifts[self.current]
        resource.integrate(engine.now)
        resource.on_duty = float(units)
        if engine.recorder is not None:
            engine.recorder.write(SHIFT, None, place=resource.index, amount=resource.on_duty)
        resource.serve()
        self.schedule()
