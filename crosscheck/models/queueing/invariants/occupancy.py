"""How many jobs each station holds, instant by instant."""

import numpy as np

from crosscheck.models.base.invariants import Floats, Ints, next_of


class Occupancy:
    """The state of a station after each instant at which it changes, by station and time.

    Records do not show the order of events within an instant, so only these states are known.
    """

    def __init__(self, station: Ints, queued: Floats, began: Floats, end: Floats) -> None:
        count = len(station)
        times = np.concatenate((queued, began, end))
        stations = np.tile(station.astype(np.int16), 3)
        order = np.argsort(times)
        if station.any():
            order = order[np.argsort(stations[order], kind="stable")]
        times, stations = times[order], stations[order]
        settles = (times != next_of(times, np.nan)) | (stations != next_of(stations, -1))
        lasts = np.flatnonzero(settles)
        joined = np.cumsum(order < count, dtype=np.intp)[lasts]
        left = np.cumsum(order >= 2 * count, dtype=np.intp)[lasts]

        self.time: Floats = times[lasts]
        self.station: Ints = stations[lasts].astype(np.intp)
        self.changes: Ints = lasts + 1  # so far, at this station and those before it
        self.joined: Ints = joined  # likewise
        self.present: Ints = joined - left
        self.holding: Ints = self.changes - joined - 2 * left  # a server, or a share of one

        instants = np.empty_like(order)
        instants[order] = np.cumsum(settles) - settles
        self.at_queued, self.at_began, self.at_end = instants.reshape(3, count)

    def durations(self, since: float, until: float) -> Floats:
        """Return how long each state lasts between two times, or 0 if the station is empty."""
        lasting = np.minimum(next_of(self.time, until), until) - np.maximum(self.time, since)
        return np.where(self.present > 0, np.maximum(lasting, 0.0), 0.0)
