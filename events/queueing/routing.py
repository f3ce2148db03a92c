"""Routing: where a job goes after service."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.queueing.plan import Route
from events.queueing.station import Router, Station
from events.variates import Variates


@final
class RandomRouter(Router):
    """Takes the first choice whose threshold exceeds a uniform draw, or else the way out.

    With the thresholds 0.2 and 0.7, a job leaves the system with a chance of 0.3.
    """

    def __init__(self, choices: list[Station], thresholds: list[float], uniforms: Variates) -> None:
        self.choices: Final = vec[Station](choices)
        self.thresholds: Final = vec[float](thresholds)
        self.uniforms: Final = uniforms

    def choose(self, here: Station) -> Station | None:
        uniform = self.uniforms.draw()
        low: i64 = 0
        high: i64 = len(self.thresholds)
        while low < high:
            middle = (low + high) >> 1
            if uniform < self.thresholds[middle]:
                high = middle
            else:
                low = middle + 1
        return self.choices[low] if low < len(self.thresholds) else None


@final
class ShortestQueueRouter(Router):
    """Takes the choice that holds the fewest other jobs, and the first of them on a tie."""

    def __init__(self, choices: list[Station]) -> None:
        self.choices: Final = vec[Station](choices)

    def choose(self, here: Station) -> Station | None:
        best = self.choices[0]
        for station in self.choices:
            if other_jobs(station, here) < other_jobs(best, here):
                best = station
        return best


def other_jobs(station: Station, here: Station) -> i64:
    """Count a station's jobs, less the one that is about to leave `here`."""
    return station.present - i64(station is here)


def router_for(route: Route, stations: list[Station]) -> Router:
    choices = [stations[index] for index in route.stations]
    if route.uniforms is None:
        return ShortestQueueRouter(choices)
    return RandomRouter(choices, route.thresholds, route.uniforms)
