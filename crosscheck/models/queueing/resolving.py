"""From a scenario's keys to its layout: who inherits what, and what each stream is called."""

from dataclasses import dataclass
from math import inf
from pathlib import Path

from crosscheck import limits
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.jobs import Stream
from crosscheck.models.queueing.keys import (
    ROUTING_KEYS,
    ClassKeys,
    NetworkScenario,
    QueueScenario,
    StationKeys,
)
from crosscheck.models.queueing.layout import Layout, Route, Source, Station, Treatment
from crosscheck.models.queueing.logs import logged_source
from crosscheck.streams import Distribution, Timetable, parse

UNIFORM = parse("uniform(0, 1)")
DEFAULT_CLASS = "default"


@dataclass(frozen=True)
class Level:
    """A table that can set a class's keys, with how its keys and streams are named."""

    keys: ClassKeys
    key_prefix: str
    stream_prefix: str

    def sets(self, *names: str) -> bool:
        return any(getattr(self.keys, name) is not None for name in names)

    def stream(self, key: str, distribution: Distribution) -> Stream:
        return Stream(self.stream_prefix + key, distribution, self.key_prefix + key)


def resolve(scenario: QueueScenario | NetworkScenario) -> Layout:
    return Resolver(scenario).layout()


class Resolver:
    def __init__(self, scenario: QueueScenario | NetworkScenario) -> None:
        self.folder: Path = scenario._folder
        self.is_network = isinstance(scenario, NetworkScenario)
        self.tables: dict[str, StationKeys]
        if isinstance(scenario, NetworkScenario):
            self.tables, self.shared_classes = scenario.stations, scenario.classes
        else:
            self.tables, self.shared_classes = {"queue": scenario}, {}
        self.places = {name: place for place, name in enumerate(self.tables)}
        self.classes: dict[str, int] = {}
        for name in self.shared_classes:
            self.place_of(name)
        for keys in self.tables.values():
            for name in keys.classes:
                self.place_of(name)
        self.declared = list(self.classes)

    def place_of(self, job_class: str) -> int:
        place = self.classes.setdefault(job_class, len(self.classes))
        if place >= limits.CLASSES or place * len(self.tables) >= limits.STATIONS_TIMES_CLASSES:
            raise InputError(
                f"classes: too many; the limits are {limits.CLASSES:,} classes, "
                f"and {limits.STATIONS_TIMES_CLASSES:,} for stations times classes"
            )
        return place

    def layout(self) -> Layout:
        if sum(map(server_count, self.tables.values())) > limits.ALL_SERVERS:
            raise InputError(f"servers: the limit is {limits.ALL_SERVERS:,} in all")
        for name, keys in self.shared_classes.items():
            if len(self.tables) > 1 and Level(keys, "", "").sets("routing", "shortest_queue"):
                raise InputError(
                    f"classes.{name}: routing differs from station to station, "
                    f"so it belongs under [stations.NAME.classes.{name}]"
                )
        sources = [source for name in self.tables for source in self.sources(name)]
        initial = {
            name: self.place_of(next(iter(self.listed(name)), DEFAULT_CLASS))
            for name, keys in self.tables.items()
            if keys.initial_jobs
        }
        stations = [self.station(name, initial.get(name, 0)) for name in self.tables]
        names = list(self.classes)
        has_classes = bool(self.declared) or names != [DEFAULT_CLASS]
        return Layout(stations, names, sources, self.is_network, has_classes)

    def listed(self, station: str) -> list[str]:
        """Return the classes that a station's own arrivals are the default for."""
        return list({**self.shared_classes, **self.tables[station].classes})

    def own(self, station: str) -> Level:
        if self.is_network:
            return Level(self.tables[station], f"stations.{station}.", f"station.{station}.")
        return Level(self.tables[station], "", "")

    def levels(self, station: str, job_class: str) -> list[Level]:
        """Return the tables that may speak for a class at a station, the most specific first."""
        own = self.own(station)
        streams = f"{own.stream_prefix}class.{job_class}."
        found = []
        if keys := self.tables[station].classes.get(job_class):
            found.append(Level(keys, f"{own.key_prefix}classes.{job_class}.", streams))
        if keys := self.shared_classes.get(job_class):
            found.append(Level(keys, f"classes.{job_class}.", streams))
        return [*found, own]

    def sources(self, station: str) -> list[Source]:
        own, keys, place = self.own(station), self.tables[station], self.places[station]
        ways = [k for k in ("arrivals", "population", "trace") if getattr(keys, k) is not None]
        if len(ways) > 1:
            raise InputError(f"{own.key_prefix}{ways[0]}: cannot go with {ways[1]}; give only one")
        found = []
        if keys.trace is not None:
            prefixes = own.key_prefix, own.stream_prefix
            tables = [keys, *keys.classes.values(), *self.shared_classes.values()]
            drawn = {k for k in ("service", "patience") if any(getattr(t, k) for t in tables)}
            found.append(
                logged_source(
                    keys, place, self.folder, prefixes, self.declared, self.place_of, drawn
                )
            )
        elif not self.listed(station) or keys.population is not None:
            found += self.source(place, DEFAULT_CLASS, [own], own.stream_prefix)
        for name in self.listed(station):
            *levels, _ = self.levels(station, name)
            prefix = levels[0].stream_prefix
            # A network-wide class's own arrivals enter at the first station only.
            if place > 0 and name in self.shared_classes:
                levels.pop()
            if keys.arrivals is not None:
                levels.append(own)
            found += self.source(place, name, levels, prefix)
        return found

    def source(self, place: int, job_class: str, levels: list[Level], prefix: str) -> list[Source]:
        """Return the source, if any, that the most specific of `levels` asks for."""
        batch = next(
            (
                Stream(prefix + "batch", level.keys.batch, level.key_prefix + "batch")
                for level in levels
                if level.keys.batch is not None
            ),
            None,
        )
        for level in levels:
            keys, where = level.keys, level.key_prefix
            if (keys.population is None) != (keys.think is None):
                raise InputError(f"{where}population and {where}think: give both or neither")
            if keys.population is not None and keys.think is not None:
                if level.sets("arrivals", "batch"):
                    raise InputError(f"{where}population: cannot go with arrivals or batch")
                think = level.stream("think", keys.think)
                return [Source(place, self.place_of(job_class), think, population=keys.population)]
            if keys.arrivals is not None:
                absolute = isinstance(keys.arrivals, Timetable)
                name = prefix + ("arrival_times" if absolute else "arrivals")
                times = Stream(name, keys.arrivals, where + "arrivals")
                return [Source(place, self.place_of(job_class), times, absolute, batch=batch)]
        if batch is not None:
            raise InputError(f"{batch.key}: there are no arrivals to come in batches")
        return []

    def station(self, name: str, initial_class: int) -> Station:
        own, keys = self.own(name), self.tables[name]
        wanted = {
            "selection": keys.selection == "random" and keys.servers != inf,
            "discipline": keys.discipline == "random",
            "balking": keys.balking is not None,
        }
        return Station(
            name=name,
            prefix=own.key_prefix,
            keys=keys,
            speeds=keys.speeds or [1.0] * server_count(keys),
            treatments=[self.treatment(name, job_class) for job_class in self.classes],
            initial_class=initial_class,
            uniforms={key: own.stream(key, UNIFORM) for key in wanted if wanted[key]},
        )

    def treatment(self, station: str, job_class: str) -> Treatment:
        levels = self.levels(station, job_class)

        def stream(key: str) -> Stream | None:
            setters = (level for level in levels if level.sets(key))
            return next((level.stream(key, getattr(level.keys, key)) for level in setters), None)

        routes = (self.route(station, level) for level in levels if level.sets(*ROUTING_KEYS))
        priorities = (level.keys.priority for level in levels if level.keys.priority is not None)
        return Treatment(
            stream("service"), stream("patience"), next(routes, None), next(priorities, 0.0)
        )

    def route(self, station: str, level: Level) -> Route | None:
        keys = level.keys
        if keys.shortest_queue is not None:
            key = level.key_prefix + "shortest_queue"
            if level.sets("feedback", "routing"):
                raise InputError(f"{key}: cannot go with feedback or routing")
            return Route([self.find(name, key) for name in keys.shortest_queue], [], None, key)
        key = level.key_prefix + ("routing" if keys.routing else "feedback")
        choices = [(station, keys.feedback)] if keys.feedback else []
        choices += (keys.routing or {}).items()
        if not choices:
            return None
        probabilities = [probability for _, probability in choices]
        if sum(probabilities) > 1 + 1e-12:
            raise InputError(f"{key}: the probabilities sum to {sum(probabilities):.12g}, above 1")
        uniforms = level.stream("routing" if self.is_network else "feedback", UNIFORM)
        return Route([self.find(name, key) for name, _ in choices], probabilities, uniforms, key)

    def find(self, station: str, key: str) -> int:
        if station in self.places:
            return self.places[station]
        if not self.is_network:
            raise InputError(f'{key}: a queue has one station; use feedback, or model = "network"')
        raise InputError(f"{key}: no station is {station!r}; {suggestion(station, self.places)}")


def server_count(keys: StationKeys) -> int:
    if keys.shifts:
        return max(shift.servers for shift in keys.shifts)
    if keys.servers == inf:
        return 1
    return keys.servers or len(keys.speeds or [1.0])
