"""Measuring one resource over time, and finding the name by which its script knows it."""

from collections import Counter
from dataclasses import replace
from enum import Enum
from types import FrameType
from typing import Any, NamedTuple

import simpy

from crosscheck.scripts.observations import TREND_STEPS, ResourceUsage
from crosscheck.scripts.source import find_creator, value_of

MOST_SAMPLES = 128  # of a resource's backlog
MOST_OF_ONE_NAME = 50  # More resources than this of one name are reported as one.
LONGEST_KEY = 60  # characters


class Backlog(NamedTuple):
    """The three things that can pile up at a resource."""

    requests: int
    puts: int
    items: int


class ResourceMonitor:
    """The time integrals and the backlog of one resource, store or container.

    Only the state in which an instant leaves the resource counts, so a request that is granted at
    once is never in the queue.
    """

    def __init__(self, resource: Any, frame: FrameType, now: float) -> None:
        self.resource = resource
        self.site, frame = find_creator(frame)
        self.variable = self.site.target.variable
        self.key = value_of(self.site.target.key, frame)
        self.owner = frame.f_locals.get("self")

        class_name = type(resource).__name__
        name = self.variable or class_name
        self.usage = ResourceUsage(name, class_name, "store", self.site.location)
        if isinstance(resource, simpy.Resource):
            self.usage.family = "resource"
        elif isinstance(resource, simpy.Container):
            self.usage.family = "container"

        # Resources that one process has used belong to one system. These links are a union-find.
        self.system_link = self

        self.created_at = self.updated_at = now
        self.level = self.capacity = 0.0
        self.requests_waiting = self.puts_waiting = self.items = 0
        self.samples: list[Backlog] = []
        self.sample_interval = 0.0

    def system(self) -> "ResourceMonitor":
        """Return the monitor that stands for all the resources of this one's system."""
        while self.system_link.system_link is not self.system_link:
            self.system_link = self.system_link.system_link
        return self.system_link

    def join_system_of(self, other: "ResourceMonitor") -> None:
        self.system().system_link = other.system()

    @property
    def backlog(self) -> Backlog:
        return Backlog(self.requests_waiting, self.puts_waiting, self.items)

    def update(self, now: float) -> None:
        """Add the time since the last update to the integrals, and read the resource again."""
        usage, resource = self.usage, self.resource
        if elapsed := now - self.updated_at:
            usage.level_area += elapsed * self.level
            usage.capacity_area += elapsed * self.capacity
            usage.queue_area += elapsed * self.requests_waiting
            self.updated_at = now
            self.sample_backlog(now - self.created_at)
        if usage.family == "resource":
            self.level = len(resource.users)
            self.requests_waiting = len(resource.put_queue)  # To SimPy, a request is a put.
        else:
            self.items = len(getattr(resource, "items", ()))
            self.level = resource.level if usage.family == "container" else self.items
            self.requests_waiting = len(resource.get_queue)
            self.puts_waiting = len(resource.put_queue)
        self.capacity = resource.capacity
        usage.longest_queue = max(usage.longest_queue, self.requests_waiting)

    def sample_backlog(self, age: float) -> None:
        """Take the samples that have come due, at even intervals from the resource's creation.

        How long the run will be is unknown. So whenever there would be too many samples, every
        other one is dropped and the interval is doubled.
        """
        if not self.sample_interval:
            self.sample_interval = age / TREND_STEPS
        while age >= MOST_SAMPLES * self.sample_interval:
            self.samples = self.samples[::2]
            self.sample_interval *= 2
        wanted = int(age / self.sample_interval) + 1
        missing = wanted - len(self.samples)
        if missing > 0:
            self.samples += [self.backlog] * missing

    def summarize(self, now: float) -> ResourceUsage:
        """Return a copy of the usage so far. The run may yet go on."""
        self.update(now)
        lines = {
            location: replace(line, unreleased=[], unclaimed=[])
            for location, line in self.usage.lines.items()
        }
        return replace(
            self.usage,
            capacity=float(self.capacity),
            duration=now - self.created_at,
            requests_waiting=self.requests_waiting,
            puts_waiting=self.puts_waiting,
            lines=lines,
            backlogs=self.backlog_series(),
        )

    def backlog_series(self) -> dict[str, list[int]]:
        if not self.samples:
            return {}
        count = len(self.samples)
        samples = [self.samples[step * count // TREND_STEPS] for step in range(TREND_STEPS)]
        samples.append(self.backlog)
        backlogs = {}
        for kind in Backlog._fields:
            series = [getattr(sample, kind) for sample in samples]
            if any(series):
                backlogs[kind] = series
        return backlogs


def name_resources(monitors: list[ResourceMonitor]) -> list[str]:
    """Return a name for each resource of an environment.

    It is that of its variable. Resources that share one are told apart by a key (`beds[icu]`), by
    their own or their owner's `name` (`east.beds`), or else by a number (`desks[2]`).
    """
    variable_counts = Counter(monitor.usage.name for monitor in monitors)
    names = [qualified_name(monitor, variable_counts[monitor.usage.name]) for monitor in monitors]
    name_counts = Counter(names)
    next_number: Counter[str] = Counter()
    for index, name in enumerate(names):
        if name_counts[name] > 1 and not name.endswith("[*]"):
            names[index] = f"{name}[{next_number[name]}]"
            next_number[name] += 1
    return names


def qualified_name(monitor: ResourceMonitor, sharing: int) -> str:
    """Return the best name short of a number, given how many resources share the variable."""
    name = monitor.usage.name
    if sharing > MOST_OF_ONE_NAME:
        return f"{name}[*]"
    if key := key_as_text(monitor.key):
        return f"{name}[{key}]"
    if monitor.variable and sharing == 1:
        return name
    if resource_name := name_attribute(monitor.resource):
        return resource_name
    if owner_name := name_attribute(monitor.owner):
        return f"{owner_name}.{name}"
    return name


def key_as_text(key: object) -> str:
    if isinstance(key, Enum):
        return key.name
    return str(key)[:LONGEST_KEY] if isinstance(key, str | int | tuple) else ""


def name_attribute(instance: object) -> str:
    """Return an object's `name`, if it has one that can be read without running the script."""
    name = getattr(instance, "__dict__", {}).get("name")
    return name if isinstance(name, str) else ""
