"""Where a job goes when its service is over."""

from bisect import bisect_right
from heapq import heappop, heappush

from processes.queueing.plan import Route
from processes.queueing.station import Station

FEW = 16  # stations, at which it is quicker to look than to keep a board


class Board:
    """Finds which of many stations holds the fewest jobs in O(log n). Each change is posted."""

    def __init__(self, stations: list[Station]) -> None:
        self.stations = list(dict.fromkeys(stations))
        self.places = {station: place for place, station in enumerate(self.stations)}
        for station in self.stations:
            station.boards.append(self)
        self.rewrite()

    def rewrite(self) -> None:
        self.heap = sorted((station.present, place) for station, place in self.places.items())

    def post(self, station: Station) -> None:
        """Add a station's new count. Its old ones stay until they come to the top."""
        heappush(self.heap, (station.present, self.places[station]))
        if len(self.heap) > 4 * len(self.stations):
            self.rewrite()

    def shortest(self, here: Station) -> Station:
        heap = self.heap
        while heap[0][0] != self.stations[heap[0][1]].present:
            heappop(heap)
        best = heap[0]
        if here in self.places:
            best = min(best, (here.present - 1, self.places[here]))
        return self.stations[best[1]]


class Router:
    def __init__(self, stations: list[Station]) -> None:
        self.stations = stations
        self.boards: dict[int, Board] = {}  # by the identity of the route
        shared: dict[tuple[int, ...], Board] = {}
        for route in (each.route for station in stations for each in station.plan.treatments):
            if route is not None and route.uniforms is None and len(route.stations) > FEW:
                listed = tuple(route.stations)
                if listed not in shared:
                    shared[listed] = Board([stations[number] for number in listed])
                self.boards[id(route)] = shared[listed]

    def next_station(self, route: Route, here: Station) -> Station | None:
        """The choice of a job that is still `here`. None is the way out of the system."""
        if route.uniforms is not None:
            choice = bisect_right(route.thresholds, route.uniforms())
            return self.stations[route.stations[choice]] if choice < len(route.stations) else None
        if board := self.boards.get(id(route)):
            return board.shortest(here)
        listed = (self.stations[number] for number in route.stations)
        return min(listed, key=lambda station: station.present - (station is here))
