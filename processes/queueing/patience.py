"""Jobs that will not wait: balking at the door, and abandoning the queue."""

from __future__ import annotations

from typing import TYPE_CHECKING

import simpy

from processes.clock import Alarm, Steps

if TYPE_CHECKING:
    from processes.queueing.station import Station


def balks(station: Station) -> bool:
    """Whether a job from outside turns away at the sight of the queue."""
    chances, uniforms = station.plan.balking, station.plan.balking_uniforms
    if not chances or uniforms is None or station.busy < station.on_duty:
        return False
    waiting = station.present - station.busy
    return uniforms() < chances[min(waiting, len(chances) - 1)]


def wait_at_most(patience: float, turn: simpy.Event, station: Station, rank: int) -> Steps:
    """Wait for `turn`, or until patience runs out, in which case it is left untriggered."""
    env = station.env
    deadline = Alarm(env, env.now + patience, rank)
    station.deadlines += 1
    yield turn | deadline
    station.deadlines -= 1
    if turn.triggered:
        env.cancel(deadline)
