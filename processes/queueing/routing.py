"""Where a job goes when its service is over."""

from bisect import bisect_right

from processes.queueing.plan import Route
from processes.queueing.station import Station


def next_station(route: Route, here: Station, stations: list[Station]) -> Station | None:
    """The choice of a job that is still `here`. None is the way out of the system."""
    if route.uniforms is None:
        listed = (stations[number] for number in route.stations)
        return min(listed, key=lambda station: station.present - (station is here))
    choice = bisect_right(route.thresholds, route.uniforms())
    return stations[route.stations[choice]] if choice < len(route.stations) else None
