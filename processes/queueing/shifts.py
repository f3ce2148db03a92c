"""Shifts: a process that changes how many of a station's servers are on duty."""

from itertools import cycle

from processes.clock import Steps, timeout
from processes.queueing.station import ServerPool


def change_shifts(station: ServerPool, shifts: list[tuple[int, float]], rank: int) -> Steps:
    """Work through the shifts for ever. Nobody is interrupted when a shift has fewer servers."""
    env = station.env
    for servers, length in cycle(shifts):
        station.tally.end_spell(env.now, station.busy, station.on_duty)
        station.on_duty = servers
        while station.busy < min(station.present, servers):
            station.grant(station.queue.pop(), station.take_idle_server())
        yield timeout(env, length, rank)
