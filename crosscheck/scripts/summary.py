"""Turning the live monitor of an environment into a `History`, which is plain data.

Two things are worked out only here, since they need a search of the script's objects: which
requests have been abandoned, and which RNGs gave the same numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice
from math import inf
from typing import Any

from simpy.resources.base import Get, Put

from crosscheck.scripts.environment_monitor import (
    DELAYS_KEPT,
    NOTE,
    EnvironmentMonitor,
    RequestNote,
    ResourceEvent,
)
from crosscheck.scripts.observations import (
    AbandonedRequest,
    DuplicateRngs,
    History,
    Reach,
    ResourceUsage,
)
from crosscheck.scripts.reachability import find_reach, reference_layers
from crosscheck.scripts.resource_monitor import ResourceMonitor, name_resources
from crosscheck.scripts.rng_tracker import TrackedRng
from crosscheck.scripts.source import is_user_code
from crosscheck.scripts.static_analysis import StaticAnalysis

MOST_COMPARED = 8  # RNGs of one initial state that are tried in pairs
SEARCH_DEPTH = 3  # layers of references, from the variables of the function that made an RNG


def summarize(monitor: EnvironmentMonitor, analysis: StaticAnalysis) -> History:
    """Return an environment's history so far. It may yet go on."""
    usages = summarize_resources(monitor, analysis)
    rngs = [*monitor.rng_use.before, *monitor.rng_use.during]
    next_time = monitor.env.peek()
    return replace(
        monitor.history,
        end_time=monitor.now,
        ran_out_of_events=next_time == inf,
        stopped_mid_instant=next_time == monitor.now,
        ineffective_statements=analysis.ineffective_statements,
        usages=usages,
        rngs=[rng.info for rng in rngs],
        duplicate_rngs=list(find_duplicate_rngs(monitor)),
    )


def summarize_resources(
    monitor: EnvironmentMonitor, analysis: StaticAnalysis
) -> list[ResourceUsage]:
    resources = list(monitor.resources.values())
    usages = {}
    for resource, name in zip(resources, name_resources(resources), strict=True):
        usage = usages[resource] = resource.summarize(monitor.now)
        usage.name = name
        was_used = usage.requests or usage.puts
        if not was_used and is_user_code(resource.site.file):
            usage.may_be_requested = analysis.may_be_requested(resource.variable)

    for event, abandoned in find_abandoned_requests(monitor):
        request: RequestNote = getattr(event, NOTE)
        line = usages[request.resource].lines[request.site.location]
        if isinstance(event, Get):
            line.unclaimed.append(abandoned)
        else:
            line.unreleased.append(abandoned)
    return list(usages.values())


def find_abandoned_requests(
    monitor: EnvironmentMonitor,
) -> Iterator[tuple[ResourceEvent, AbandonedRequest]]:
    """Yield the requests and the served gets that no running process plainly has in hand."""
    outstanding: list[Any] = list(monitor.unclaimed_gets.values())
    # SimPy's own lists refer to every request, which says nothing of whether the script does.
    simpy_lists: list[object] = [monitor.env._queue]
    for each in monitor.resources.values():
        if each.usage.family == "resource":
            outstanding += [*each.resource.users, *each.resource.put_queue]
            simpy_lists += [each.resource.users, each.resource.put_queue]

    suspects = []
    for event in outstanding:
        request = getattr(event, NOTE, None)
        if request and request.process not in (None, monitor.active_process):
            suspects.append(event)

    reach = find_reach(suspects, live_objects(monitor), simpy_lists)
    for event in suspects:
        if abandoned := describe_if_abandoned(event, reach[id(event)], monitor.now):
            yield event, abandoned


def live_objects(monitor: EnvironmentMonitor) -> list[object]:
    """Return what the simulation can still act on: pending events, stored items and processes."""
    objects: list[object] = [event for *_, event in monitor.env._queue]
    for each in monitor.resources.values():
        objects += getattr(each.resource, "items", ())
    for process in monitor.live_processes.values():
        objects += [process.generator, process.process.target]
    # A generator that is executing does not show the garbage collector what it refers to.
    if frame := getattr(monitor.active_process, "gi_frame", None):
        objects += frame.f_locals.values()
    return objects


def describe_if_abandoned(
    event: ResourceEvent, reach: Reach, now: float
) -> AbandonedRequest | None:
    request = getattr(event, NOTE)
    process = request.process
    if reach == "none" and isinstance(event, Put) and request.site.tree.reads_users:
        reach = "far"  # The script may find it among the resource's users.
    process_ended = process.ended_at is not None
    if not process_ended and reach != "none":
        return None
    since = process.ended_at if process_ended else request.time
    return AbandonedRequest(request.time, now - since, process_ended, reach, process.last_yield)


def find_duplicate_rngs(monitor: EnvironmentMonitor) -> Iterator[DuplicateRngs]:
    """Yield a pair of RNGs for each initial state from which the environment drew twice."""
    used = monitor.rng_use.during
    if delays_move_together(monitor):
        used = monitor.rng_use.before + used
    by_initial_state: defaultdict[int, list[TrackedRng]] = defaultdict(list)
    for rng in dict.fromkeys(used):
        by_initial_state[rng.info.initial_state].append(rng)
    for copies in by_initial_state.values():
        for first, second in combinations(copies[:MOST_COMPARED], 2):
            # Designs that are simulated side by side get common random numbers on purpose.
            if not serve_separate_systems(monitor, first, second):
                yield DuplicateRngs(first.info, second.info, len(copies))
                break


def delays_move_together(monitor: EnvironmentMonitor) -> bool:
    """Say whether two lines' delays rise and fall as one.

    That is the sign of equal random numbers which were drawn before the run and used in it.
    """
    rankings = []
    for delays in monitor.delays.values():
        distinct = set(map(float, delays))
        if len(distinct) == DELAYS_KEPT:
            ranking = sorted(range(DELAYS_KEPT), key=delays.__getitem__)
            rankings.append(tuple(ranking))
    return len(set(rankings)) < len(rankings)


def serve_separate_systems(
    monitor: EnvironmentMonitor, first: TrackedRng, second: TrackedRng
) -> bool:
    first_systems = systems_served(monitor, first)
    second_systems = systems_served(monitor, second)
    if not (first_systems and second_systems):
        return False
    return first_systems.isdisjoint(second_systems)


def systems_served(monitor: EnvironmentMonitor, rng: TrackedRng) -> set[ResourceMonitor]:
    """Guess which systems an RNG serves, from the resources that its creator could refer to."""
    layers = reference_layers(rng.creator_locals, excluded=[monitor.env])
    systems = set()
    for layer in islice(layers, SEARCH_DEPTH):
        for value in layer:
            if resource := monitor.resources.get(id(value)):
                systems.add(resource.system())
    return systems
