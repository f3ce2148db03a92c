"""Jobs that will not wait: they balk on arrival, or abandon the queue."""

import simpy

from processes.clock import Alarm, Steps
from processes.queueing.station import Station


def balks(station: Station) -> bool:
    """Whether a job from outside turns away at the sight of the queue."""
    chances, uniforms = station.plan.balking, station.plan.balking_uniforms
    if not chances or uniforms is None or station.busy < station.on_duty:
        return False
    waiting = station.present - station.busy
    chance = chances[waiting] if waiting < len(chances) else chances[-1]
    return uniforms() < chance


def wait_at_most(patience: float, turn: simpy.Event, station: Station, rank: int) -> Steps:
    """Wait for `turn`, or until patience runs out, in which case it is left untriggered."""
    env = station.env
    deadline = Alarm(env, env.now + patience, rank)
    station.impatient += 1
    yield turn | deadline
    station.impatient -= 1
    if turn.triggered:
        env.cancel(deadline)
