"""From a scenario's keys to its layout: who inherits what, and what each stream is called."""

from dataclasses import dataclass
from math import inf
from pathlib import Path

from crosscheck import limits
from crosscheck.errors import InputError, suggestion
from crosscheck.models.base.jobs import Stream
from crosscheck.models.queueing.keys import (
    DEFAULT_CLASS,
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


@dataclass(frozen=True)
class Level:
    """A table that can set a class's keys, with how its keys and streams are named.

    A class at a station takes each key from the first of these levels that sets it:
    `[stations.S.classes.C]`, `[classes.C]` and `[stations.S]`.
    """

    keys: ClassKeys
    key_prefix: str
    stream_prefix: str

    def sets(self, *names: str) -> bool:
        """Say whether it sets any of these keys."""
        return any(getattr(self.keys, name) is not None for name in names)

    def stream(self, key: str, distribution: Distribution) -> Stream:
        return Stream(self.stream_prefix + key, distribution, self.key_prefix + key)


def first_setting(levels: list[Level], *names: str) -> Level | None:
    """Return the first level that sets any of these keys."""
    return next((level for level in levels if level.sets(*names)), None)


def resolve(scenario: QueueScenario | NetworkScenario) -> Layout:
    return Resolver(scenario).layout()


class Resolver:
    """Builds a layout. A queue is treated as a network of one station."""

    def __init__(self, scenario: QueueScenario | NetworkScenario) -> None:
        self.folder: Path = scenario._folder
        self.is_network = isinstance(scenario, NetworkScenario)
        self.stations: dict[str, StationKeys]
        if isinstance(scenario, NetworkScenario):
            self.stations, self.network_classes = scenario.stations, scenario.classes
        else:
            self.stations, self.network_classes = {"queue": scenario}, {}
        self.station_indices = {name: index for index, name in enumerate(self.stations)}
        self.class_indices: dict[str, int] = {}
        for name in self.network_classes:
            self.class_index(name)
        for keys in self.stations.values():
            for name in keys.classes:
                self.class_index(name)
        self.declared_classes = list(self.class_indices)  # Logs and sources may add others.

    def class_index(self, job_class: str) -> int:
        """Return a class's index, giving it the next one if it is new."""
        index = self.class_indices.setdefault(job_class, len(self.class_indices))
        visit_types = index * len(self.stations)
        if index >= limits.CLASSES or visit_types >= limits.STATIONS_TIMES_CLASSES:
            raise InputError(
                f"classes: too many; the limits are {limits.CLASSES:,} classes, "
                f"and {limits.STATIONS_TIMES_CLASSES:,} for stations times classes"
            )
        return index

    def layout(self) -> Layout:
        servers = sum(map(server_count, self.stations.values()))
        if servers > limits.ALL_SERVERS:
            raise InputError(f"servers: the limit is {limits.ALL_SERVERS:,} in all")
        for name, keys in self.network_classes.items():
            names_stations = keys.routing is not None or keys.shortest_queue is not None
            if names_stations and len(self.stations) > 1:
                raise InputError(
                    f"classes.{name}: routing differs from station to station, "
                    f"so it belongs under [stations.NAME.classes.{name}]"
                )
        # Sources and initial jobs may add classes, so they come before the stations.
        sources = [source for name in self.stations for source in self.sources(name)]
        initial_classes = {name: self.initial_class(name) for name in self.stations}
        stations = [self.station(name, initial_classes[name]) for name in self.stations]
        classes = list(self.class_indices)
        has_classes = bool(self.declared_classes) or classes != [DEFAULT_CLASS]
        return Layout(stations, classes, sources, self.is_network, has_classes)

    def classes_at(self, station: str) -> list[str]:
        """Return the classes that a station's own arrivals are the default for."""
        return list({**self.network_classes, **self.stations[station].classes})

    def initial_class(self, station: str) -> int:
        if not self.stations[station].initial_jobs:
            return 0
        classes = self.classes_at(station)
        return self.class_index(classes[0] if classes else DEFAULT_CLASS)

    def station_level(self, station: str) -> Level:
        if self.is_network:
            return Level(self.stations[station], f"stations.{station}.", f"station.{station}.")
        return Level(self.stations[station], "", "")

    def class_levels(self, station: str, job_class: str) -> list[Level]:
        """Return a class's own tables for a station, the more specific first."""
        own = self.station_level(station)
        stream_prefix = f"{own.stream_prefix}class.{job_class}."
        levels = []
        if keys := self.stations[station].classes.get(job_class):
            levels.append(Level(keys, f"{own.key_prefix}classes.{job_class}.", stream_prefix))
        if keys := self.network_classes.get(job_class):
            levels.append(Level(keys, f"classes.{job_class}.", stream_prefix))
        return levels

    def sources(self, station: str) -> list[Source]:
        own, keys = self.station_level(station), self.stations[station]
        index, classes = self.station_indices[station], self.classes_at(station)
        ways_in = [key for key in ("arrivals", "population", "trace") if own.sets(key)]
        if len(ways_in) > 1:
            first, second = ways_in[:2]
            raise InputError(f"{own.key_prefix}{first}: cannot go with {second}; give only one")
        found: list[Source | None] = []
        if keys.trace is not None:
            found.append(self.log_source(station))
        elif not classes or keys.population is not None:
            found.append(self.source(index, DEFAULT_CLASS, [own], own.stream_prefix))
        for name in classes:
            levels = self.class_levels(station, name)
            stream_prefix = levels[0].stream_prefix
            # A network-wide class's own arrivals enter at the first station only.
            if index > 0 and name in self.network_classes:
                levels.pop()
            if keys.arrivals is not None:
                levels.append(own)
            found.append(self.source(index, name, levels, stream_prefix))
        return [source for source in found if source is not None]

    def log_source(self, station: str) -> Source:
        own, keys = self.station_level(station), self.stations[station]
        tables = [keys, *keys.classes.values(), *self.network_classes.values()]
        drawn = set()
        for key in "service", "patience":
            if any(getattr(table, key) for table in tables):
                drawn.add(key)
        return logged_source(
            keys,
            self.station_indices[station],
            self.folder,
            key=own.key_prefix + "trace",
            stream_prefix=own.stream_prefix,
            declared=self.declared_classes,
            class_index=self.class_index,
            drawn=drawn,
        )

    def source(
        self, station: int, job_class: str, levels: list[Level], stream_prefix: str
    ) -> Source | None:
        """Return the source, if any, that the most specific of `levels` asks for."""
        batch = None
        for level in levels:
            if level.keys.batch is not None:
                batch = Stream(
                    stream_prefix + "batch", level.keys.batch, level.key_prefix + "batch"
                )
                break
        for level in levels:
            keys, prefix = level.keys, level.key_prefix
            if (keys.population is None) != (keys.think is None):
                raise InputError(f"{prefix}population and {prefix}think: give both or neither")
            if keys.population is not None and keys.think is not None:
                if level.sets("arrivals", "batch"):
                    raise InputError(f"{prefix}population: cannot go with arrivals or batch")
                think = level.stream("think", keys.think)
                return Source(
                    station, self.class_index(job_class), think, population=keys.population
                )
            if keys.arrivals is not None:
                absolute = isinstance(keys.arrivals, Timetable)
                name = stream_prefix + ("arrival_times" if absolute else "arrivals")
                times = Stream(name, keys.arrivals, prefix + "arrivals")
                return Source(station, self.class_index(job_class), times, absolute, batch=batch)
        if batch is not None:
            raise InputError(f"{batch.key}: there are no arrivals to come in batches")
        return None

    def station(self, name: str, initial_class: int) -> Station:
        own, keys = self.station_level(name), self.stations[name]
        is_random = {
            "selection": keys.selection == "random" and keys.servers != inf,
            "discipline": keys.discipline == "random",
            "balking": keys.balking is not None,
        }
        return Station(
            name=name,
            prefix=own.key_prefix,
            keys=keys,
            speeds=keys.speeds or [1.0] * server_count(keys),
            treatments=[self.treatment(name, job_class) for job_class in self.class_indices],
            initial_class=initial_class,
            uniforms={key: own.stream(key, UNIFORM) for key in is_random if is_random[key]},
        )

    def treatment(self, station: str, job_class: str) -> Treatment:
        levels = [*self.class_levels(station, job_class), self.station_level(station)]

        def stream(key: str) -> Stream | None:
            level = first_setting(levels, key)
            return level.stream(key, getattr(level.keys, key)) if level else None

        routing_level = first_setting(levels, *ROUTING_KEYS)
        priorities = [level.keys.priority for level in levels if level.keys.priority is not None]
        return Treatment(
            service=stream("service"),
            patience=stream("patience"),
            route=self.route(station, routing_level) if routing_level else None,
            priority=priorities[0] if priorities else 0.0,
        )

    def route(self, station: str, level: Level) -> Route | None:
        keys = level.keys
        if keys.shortest_queue is not None:
            key = level.key_prefix + "shortest_queue"
            if level.sets("feedback", "routing"):
                raise InputError(f"{key}: cannot go with feedback or routing")
            targets = [self.station_index(name, key) for name in keys.shortest_queue]
            return Route(targets, probabilities=[], uniforms=None, key=key)
        key = level.key_prefix + ("routing" if keys.routing else "feedback")
        choices = [(station, keys.feedback)] if keys.feedback else []
        choices += (keys.routing or {}).items()
        if not choices:
            return None
        probabilities = [probability for _, probability in choices]
        if sum(probabilities) > 1 + 1e-12:
            raise InputError(f"{key}: the probabilities sum to {sum(probabilities):.12g}, above 1")
        uniforms = level.stream("routing" if self.is_network else "feedback", UNIFORM)
        targets = [self.station_index(name, key) for name, _ in choices]
        return Route(targets, probabilities, uniforms, key)

    def station_index(self, station: str, key: str) -> int:
        """Return the index of a station that the scenario names under `key`."""
        if station in self.station_indices:
            return self.station_indices[station]
        if not self.is_network:
            raise InputError(f'{key}: a queue has one station; use feedback, or model = "network"')
        hint = suggestion(station, self.station_indices)
        raise InputError(f"{key}: no station is {station!r}; {hint}")


def server_count(keys: StationKeys) -> int:
    """Return how many numbered servers a station has. Unlimited ones count as one."""
    if keys.shifts:
        return max(shift.servers for shift in keys.shifts)
    if keys.servers == inf:
        return 1
    return keys.servers or len(keys.speeds or [1.0])
