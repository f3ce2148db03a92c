"""A queue or a network with every default filled in, and every name turned into an index."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf

from crosscheck.models.base.jobs import Day, DoorKeys, Stream, day_periods
from crosscheck.models.queueing.keys import StationKeys

SHARING = ("processor_sharing", "class_sharing")

Visit = tuple[int, int]  # a station and a class, by their indices


@dataclass(frozen=True)
class Route:
    """A choice by `probabilities`, the rest leaving, or without `uniforms` the shortest queue."""

    stations: list[int]
    probabilities: list[float]
    uniforms: Stream | None
    key: str

    @property
    def leaving(self) -> float:
        """The probability of leaving the system. Probabilities that nearly sum to 1 do."""
        rest = 1 - sum(self.probabilities) if self.uniforms else 0.0
        return rest if rest > 1e-12 else 0.0

    @property
    def possible(self) -> list[int]:
        """The stations that a job can really be sent to."""
        if self.uniforms is None:
            return self.stations
        choices = zip(self.stations, self.probabilities, strict=True)
        return [station for station, probability in choices if probability > 0]


@dataclass(frozen=True)
class Treatment:
    """How one station treats one class."""

    service: Stream | None
    patience: Stream | None
    route: Route | None
    priority: float

    @property
    def leaving(self) -> float:
        """The probability that a job leaves the system after this visit."""
        return self.route.leaving if self.route else 1.0


@dataclass(frozen=True)
class Station:
    name: str
    prefix: str  # of its keys in the scenario: "" or "stations.NAME."
    keys: StationKeys
    speeds: list[float]  # one for each server; with shifts, of the largest shift
    treatments: list[Treatment]  # one for each class
    initial_class: int
    uniforms: dict[str, Stream]  # for a random "selection" or "discipline", and for "balking"

    @property
    def servers(self) -> int:
        """How many numbered servers it has. Unlimited ones all go by the number 1."""
        return len(self.speeds)

    @property
    def unlimited(self) -> bool:
        return self.keys.servers == inf

    @property
    def most_served(self) -> float:
        """How many jobs it can serve at full speed."""
        return inf if self.unlimited else self.servers

    @property
    def shares(self) -> bool:
        return self.keys.discipline in SHARING


@dataclass(frozen=True)
class Source:
    """A way in. `times` gives gaps, clock times if `absolute`, or a `population`'s think times."""

    station: int
    job_class: int
    times: Stream
    absolute: bool = False
    population: int = 0
    batch: Stream | None = None
    classes: Stream | None = None  # this and the next two are the columns of a log
    services: Stream | None = None
    patiences: Stream | None = None
    logged_classes: tuple[int, ...] = ()  # those that `classes` holds
    warnings: tuple[str, ...] = ()  # of what may have been misread in the log

    @property
    def job_classes(self) -> tuple[int, ...]:
        return self.logged_classes or (self.job_class,)

    @property
    def first_visit(self) -> Visit:
        return self.station, self.job_class

    @property
    def mean_batch(self) -> float:
        return self.batch.distribution.mean if self.batch else 1.0

    @property
    def runs_out(self) -> bool:
        """Whether its times are a list or a log, which comes to an end."""
        return self.times.distribution.length is not None


@dataclass(frozen=True)
class Layout:
    stations: list[Station]
    classes: list[str]
    sources: list[Source]  # in the order that breaks their ties
    is_network: bool  # whether metrics name the stations
    has_classes: bool  # whether they name the classes

    @property
    def initial_jobs(self) -> int:
        return sum(station.keys.initial_jobs for station in self.stations)

    @property
    def jobs_at_start(self) -> int:
        """The initial jobs and the users of populations, who are all set up at time 0."""
        return self.initial_jobs + sum(source.population for source in self.sources)

    @property
    def most_jobs(self) -> float:
        """The most jobs that can be present at once. With an open source there is no limit."""
        return sum(source.population or inf for source in self.sources) + self.initial_jobs

    def day(self, run: DoorKeys) -> Day | None:
        """Return the length and the number of the day's periods, if it has any."""
        return day_periods(run, (source.times for source in self.sources))

    def station(self, visit: Visit) -> Station:
        index, _ = visit
        return self.stations[index]

    def treatment(self, visit: Visit) -> Treatment:
        index, job_class = visit
        return self.stations[index].treatments[job_class]

    def entries(self) -> Iterator[Visit]:
        """Yield each visit with which jobs enter the system."""
        for source in self.sources:
            for job_class in source.job_classes:
                yield source.station, job_class
        for index, station in enumerate(self.stations):
            if station.keys.initial_jobs:
                yield index, station.initial_class

    def after(self, visit: Visit) -> list[Visit]:
        """Return each visit that can come straight after this one."""
        _, job_class = visit
        route = self.treatment(visit).route
        return [(station, job_class) for station in route.possible] if route else []

    def stations_after(self, station: Station) -> Iterator[Station]:
        """Yield each station that this one can send a job to, once for every class that it can."""
        for treatment in station.treatments:
            if treatment.route:
                yield from (self.stations[index] for index in treatment.route.possible)

    def visits(self) -> list[Visit]:
        """Return every visit that a job can make."""
        found = list(dict.fromkeys(self.entries()))  # It grows as it is gone through.
        seen = set(found)
        for visit in found:
            for later in self.after(visit):
                if later not in seen:
                    seen.add(later)
                    found.append(later)
        return found

    def never_reaching(self, is_goal: Callable[[Visit], bool]) -> list[Visit]:
        """Return the visits from which a job may never get to a goal.

        The search goes backwards from the goals. A visit is safe once enough of the visits after
        it are: one if chance picks among them, since it tries every route in the end, but all if
        the shortest queue does, since that may always be the same one.
        """
        visits = self.visits()
        predecessors: dict[Visit, list[Visit]] = defaultdict(list)
        still_needed: dict[Visit, int] = {}
        for visit in visits:
            successors, route = set(self.after(visit)), self.treatment(visit).route
            if is_goal(visit):
                still_needed[visit] = 0
            elif route is None or route.uniforms:
                still_needed[visit] = 1
            else:
                still_needed[visit] = len(successors)
            for successor in successors:
                predecessors[successor].append(visit)
        safe = [visit for visit in visits if not still_needed[visit]]
        for visit in safe:
            for predecessor in predecessors[visit]:
                still_needed[predecessor] -= 1
                if still_needed[predecessor] == 0:
                    safe.append(predecessor)
        return [visit for visit in visits if still_needed[visit] > 0]
