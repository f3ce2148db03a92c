"""Where a job goes when its service is over: by chance, or to the shortest queue."""

from bisect import bisect_right
from heapq import heappop, heappush

from processes.queueing.plan import Route
from processes.queueing.station import Station

MOST_TO_SCAN = 16  # Up to this many stations, looking at each is quicker than keeping a heap.


class StationHeap:
    """Finds which of many stations holds the fewest jobs, in O(log n).

    Each change at a station adds an entry of (jobs, index). Entries that are out of date stay until
    they come to the top, or until there are so many that the heap is built afresh.
    """

    def __init__(self, stations: list[Station]) -> None:
        self.stations = list(dict.fromkeys(stations))  # One that is listed twice counts once.
        self.indices = {station: index for index, station in enumerate(self.stations)}
        for station in self.stations:
            station.listeners.append(self.update)
        self._rebuild()

    def _rebuild(self) -> None:
        self.heap = sorted((station.present, index) for station, index in self.indices.items())

    def update(self, station: Station) -> None:
        heappush(self.heap, (station.present, self.indices[station]))
        if len(self.heap) > 4 * len(self.stations):
            self._rebuild()

    def shortest(self, here: Station) -> Station:
        """Return the choice of a job that is `here`, and does not count itself."""
        jobs, index = self.heap[0]
        while jobs != self.stations[index].present:
            heappop(self.heap)
            jobs, index = self.heap[0]
        if here in self.indices and (here.present - 1, self.indices[here]) < (jobs, index):
            return here
        return self.stations[index]


class Router:
    """Follows the routes of a whole network."""

    def __init__(self, stations: list[Station]) -> None:
        self.stations = stations
        self.heaps: dict[int, StationHeap] = {}  # by the identity of the route
        shared_heaps: dict[tuple[int, ...], StationHeap] = {}  # by the stations to choose from
        routes = [treatment.route for station in stations for treatment in station.plan.treatments]
        for route in routes:
            if route is None or route.uniforms is not None:
                continue
            if len(route.stations) > MOST_TO_SCAN:
                choices = tuple(route.stations)
                if choices not in shared_heaps:
                    shared_heaps[choices] = StationHeap([stations[index] for index in choices])
                self.heaps[id(route)] = shared_heaps[choices]

    def next_station(self, route: Route, here: Station) -> Station | None:
        """Return the choice of a job that is still `here`. None is the way out of the system."""
        if route.uniforms is not None:
            choice = bisect_right(route.thresholds, route.uniforms())
            if choice < len(route.stations):
                return self.stations[route.stations[choice]]
            return None
        heap = self.heaps.get(id(route))
        if heap is not None:
            return heap.shortest(here)

        def other_jobs_at(station: Station) -> int:
            return station.present - 1 if station is here else station.present

        choices = (self.stations[index] for index in route.stations)
        return min(choices, key=other_jobs_at)
