"""Where a job goes after service."""

from __future__ import annotations

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from events.queueing.plan import Route
from events.queueing.station import Station


@final
class Router:
    def __init__(self, route: Route, stations: list[Station]) -> None:
        self.choices: Final = vec[Station]([stations[place] for place in route.stations])
        self.thresholds: Final = vec[float](route.thresholds)
        self.uniforms: Final = route.uniforms

    def choose(self, here: Station) -> Station | None:
        """Return the next station, or None for the way out."""
        if self.uniforms is None:
            return self.shortest(here)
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

    def shortest(self, here: Station) -> Station:
        best = self.choices[0]
        for station in self.choices:
            if station.present - i64(station is here) < best.present - i64(best is here):
                best = station
        return best
