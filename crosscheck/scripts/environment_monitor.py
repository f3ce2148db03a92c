"""Following the processes of one environment, and what they ask of its resources.

The watcher's hooks call the `on_` methods here. What must be remembered of an event, such as the
line that made it, is kept in a note on the event itself, and so is freed with it.
"""

from collections import defaultdict
from collections.abc import Callable
from math import inf
from types import FrameType
from typing import Any

from simpy.events import NORMAL, Condition, Process, Timeout
from simpy.resources.base import Get, Put
from simpy.resources.resource import Release

from crosscheck.scripts.observations import History, LineUsage, Location
from crosscheck.scripts.reachability import Hidden
from crosscheck.scripts.resource_monitor import ResourceMonitor
from crosscheck.scripts.rng_tracker import RngUse
from crosscheck.scripts.source import Site, find_creator, site_at

NOTE = "_crosscheck"  # the attribute that holds an event's note, or an environment's monitor
DELAYS_KEPT = 24  # for each line that makes timeouts
MOST_TIES = 2000
MOST_UNCLAIMED = 10_000
NEGLIGIBLE_AMOUNT = 1e-9  # A loan that is this close to 0 has been put back.

# To SimPy, a request for a resource is a Put, and its release is a Get.
ResourceEvent = Put[Any] | Get[Any]


class RequestNote(Hidden):
    """What is known of one request for a resource, or one get from a store or container."""

    def __init__(
        self,
        resource: ResourceMonitor,
        site: Site,
        line: LineUsage,
        process: "ProcessMonitor | None",
        time: float,
        blocked: bool,
    ) -> None:
        self.resource = resource
        self.site = site
        self.line = line
        self.process = process
        self.time = time
        self.blocked = blocked  # whether it could not be met at once
        self.awaited = False
        self.closed = False

    def close(self, now: float) -> None:
        """Note that the process is done with it, and count it if it should have been waited for."""
        if self.blocked and not (self.awaited or self.closed):
            # A process may give up a request at once instead of waiting. It may not so treat a get.
            went_on = now > self.time or self.resource.usage.family != "resource"
            if went_on and not self.site.polls:
                self.line.ignored += 1
        self.closed = True


class TimeoutNote(Hidden):
    """What is known of one timeout."""

    def __init__(self, site: Site, discarded: bool) -> None:
        self.site = site
        self.discarded = discarded  # whether its line seems to throw it away
        self.interrupted_at: float | None = None


class Loan:
    """What a process has taken from a store or container and not put back."""

    def __init__(self, line: LineUsage) -> None:
        self.line = line  # of its latest get
        self.amount = 0.0


class ProcessMonitor(Hidden):
    """A stand-in for a process's generator, which so sees every event that it yields."""

    def __init__(
        self, process: Process, generator: Any, environment: "EnvironmentMonitor", process_id: int
    ) -> None:
        self.process = process
        self.generator = generator
        self.environment = environment
        self.process_id = process_id
        self.children = 0
        self.resumptions = 0
        self.ended_at: float | None = None
        self.last_yield: Location | None = None
        self.last_resource: ResourceMonitor | None = None
        self.awaited_note: object = None  # the note on the event for which it is waiting
        self.blocked_requests: dict[Site, RequestNote] = {}  # the last of each line
        self.loans: dict[ResourceMonitor, Loan] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self.generator, name)

    def send(self, value: Any) -> Any:
        return self.resume(self.generator.send, value)

    def throw(self, error: BaseException) -> Any:
        if type(self.awaited_note) is TimeoutNote:
            self.awaited_note.interrupted_at = self.environment.now
        return self.resume(self.generator.throw, error)

    def resume(self, send_or_throw: Callable[[Any], Any], argument: Any) -> Any:
        """Run the process to its next `yield`, and note what it waits for and where."""
        environment = self.environment
        self.resumptions += 1
        if environment.reseed:
            environment.reseed(hash((self.process_id, self.resumptions)))
        try:
            event = send_or_throw(argument)
        except BaseException:
            self.on_end()
            raise
        environment.on_yield(event)
        self.awaited_note = getattr(event, NOTE, None)

        innermost = self.generator  # of a chain of `yield from`
        while hasattr(getattr(innermost, "gi_yieldfrom", None), "gi_frame"):
            innermost = innermost.gi_yieldfrom
        if frame := getattr(innermost, "gi_frame", None):
            self.last_yield = site_at(frame).location
            environment.history.yield_counts[self.last_yield] += 1
            environment.add_to_trace(self.process_id, self.last_yield)
        return event

    def on_end(self) -> None:
        environment = self.environment
        self.ended_at = now = environment.now
        environment.live_processes.pop(id(self), None)
        if self.last_yield:
            environment.add_to_trace(self.process_id, self.last_yield)
        for request in self.blocked_requests.values():
            request.close(now)
        for loan in self.loans.values():
            if loan.amount > NEGLIGIBLE_AMOUNT:
                if not loan.line.kept:
                    loan.line.first_kept_at = now
                loan.line.kept += 1

    def on_use(self, resource: ResourceMonitor) -> None:
        if self.last_resource and self.last_resource is not resource:
            resource.join_system_of(self.last_resource)
        self.last_resource = resource

    def on_blocked(self, request: RequestNote) -> None:
        """Remember a request that could not be met at once, to see whether it is waited for."""
        site = request.site
        if site.discards_result:
            # A script that reads a container's queue of gets keeps its back orders there.
            is_container = request.resource.usage.family == "container"
            if not (is_container and site.tree.reads_get_queue):
                request.line.ignored += 1
            return
        earlier = self.blocked_requests.get(site)
        if earlier and earlier.time < request.time:
            earlier.close(request.time)
        self.blocked_requests[site] = request

    def on_taken(self, request: RequestNote, amount: float) -> None:
        loan = self.loans.get(request.resource)
        if loan is None:
            loan = self.loans[request.resource] = Loan(request.line)
        loan.line = request.line
        loan.amount += amount


class EnvironmentMonitor(Hidden):
    """All that is being measured in one SimPy environment."""

    def __init__(self, env: Any, number: int, trace_length: int) -> None:
        self.env = env
        self.number = number
        self.trace_length = trace_length
        self.history = History()
        self.start_time = self.now = env.now
        self.activations = 0  # how often the script has turned to this environment
        # If set, this is called with a number of its own each time that a process resumes.
        self.reseed: Callable[[int], None] | None = None
        self.rng_use = RngUse(number)

        self.root_processes = 0  # those that no other process started
        self.live_processes: dict[int, ProcessMonitor] = {}  # by their own ids
        self.resources: dict[int, ResourceMonitor] = {}  # by the id of the resource
        self.unclaimed_gets: dict[int, ResourceEvent] = {}  # served while nobody waited, by id
        self.delays: defaultdict[Site, list[float]] = defaultdict(list)

        # These two are of the current instant.
        self.changed_resources: set[ResourceMonitor] = set()
        self.first_timeout: Site | None = None

    @property
    def active_process(self) -> ProcessMonitor | None:
        generator = getattr(self.env.active_process, "_generator", None)
        return generator if type(generator) is ProcessMonitor else None

    def add_to_trace(self, process_id: int, location: Location) -> None:
        history = self.history
        history.digest += hash((self.now, process_id, location.line))
        if len(history.trace) < self.trace_length:
            history.trace.append((self.now, process_id, location))

    def mark_changed(self, event: ResourceEvent) -> None:
        if resource := self.resources.get(id(event.resource)):
            self.changed_resources.add(resource)

    # What the script does.

    def on_new_process(self, process: Any) -> None:
        # An id comes from the process's ancestry, so the order of events does not change it.
        if parent := self.active_process:
            parent.children += 1
            process_id = hash((parent.process_id, parent.children))
        else:
            self.root_processes += 1
            process_id = self.root_processes
        monitor = ProcessMonitor(process, process._generator, self, process_id)
        self.live_processes[id(monitor)] = monitor
        process._generator = monitor

    def on_new_resource(self, resource: Any, frame: FrameType) -> ResourceMonitor:
        monitor = ResourceMonitor(resource, frame, self.now)
        self.resources[id(resource)] = monitor
        self.changed_resources.add(monitor)
        return monitor

    def on_new_timeout(self, event: Timeout, delay: float, frame: FrameType) -> Site:
        """Put a note on a timeout, and return the site that made it."""
        site, _ = find_creator(frame)
        discarded = site.discards_result and self.active_process is not None
        if discarded:
            self.history.discarded_timeouts[site.location] += 1
        setattr(event, NOTE, TimeoutNote(site, discarded))
        delays = self.delays[site]
        if len(delays) < DELAYS_KEPT:
            delays.append(delay)
        return site

    def on_new_resource_event(self, event: ResourceEvent, frame: FrameType) -> None:
        """Note a request, a release, a get or a put."""
        resource = self.resources.get(id(event.resource))
        if resource is None:
            resource = self.on_new_resource(event.resource, frame)
        self.changed_resources.add(resource)
        if isinstance(event, Release):
            self.on_release(event, resource)
            return
        site, _ = find_creator(frame)  # For a put too, since this marks the line as having run.
        process = self.active_process
        if process:
            process.on_use(resource)
        if isinstance(event, Put) and resource.usage.family != "resource":
            self.on_put(event, resource, process)
        else:
            self.on_request(event, resource, process, site)

    def on_request(
        self,
        event: ResourceEvent,
        resource: ResourceMonitor,
        process: ProcessMonitor | None,
        site: Site,
    ) -> None:
        usage = resource.usage
        usage.requests += 1
        queue = event.resource.get_queue if isinstance(event, Get) else event.resource.put_queue
        usage.queue_at_last_request = len(queue)

        line = usage.lines.get(site.location)
        if line is None:
            line = usage.lines[site.location] = LineUsage()
        line.requests += 1
        # Where the request's `with` block starts a process and does not wait for it, if it does.
        line.unawaited_process = site.unawaited_process

        blocked = not event.triggered
        request = RequestNote(resource, site, line, process, self.now, blocked)
        setattr(event, NOTE, request)
        if process and blocked:
            process.on_blocked(request)

    def on_put(
        self, event: Put[Any], resource: ResourceMonitor, process: ProcessMonitor | None
    ) -> None:
        resource.usage.puts += 1
        loan = process.loans.get(resource) if process else None
        if loan:
            loan.amount -= getattr(event, "amount", 1)
            if abs(loan.amount) <= NEGLIGIBLE_AMOUNT:
                loan.line.returned += 1
        elif self.now > self.start_time:
            resource.usage.refills += 1

    def on_release(self, event: Release, resource: ResourceMonitor) -> None:
        request: RequestNote | None = getattr(event.request, NOTE, None)
        if request is None or request.resource is not resource:
            return
        request.close(self.now)
        line = request.line
        line.returned += 1
        if request.process and request.process.ended_at is not None:
            line.handed_over += 1
            line.longest_handover = max(line.longest_handover, self.now - request.process.ended_at)

    def on_cancel(self, event: ResourceEvent) -> None:
        self.mark_changed(event)
        request = getattr(event, NOTE, None)
        if request and request.time == self.now:
            request.closed = True  # It was withdrawn at once, so nobody needed to wait for it.

    def on_yield(self, event: Any) -> None:
        """Note that a process waits for an event, and so for each part of a condition."""
        note = getattr(event, NOTE, None)
        if type(note) is RequestNote:
            note.awaited = note.line.awaited = True
            self.unclaimed_gets.pop(id(event), None)
        elif isinstance(event, Condition):
            parts = list(event._events)
            for part in parts:  # The list grows: a long chain of `&` is too deep for recursion.
                if isinstance(part, Condition):
                    parts += part._events
                else:
                    self.on_yield(part)

    # What SimPy does.

    def on_step(self, time: float, priority: int, event: Any) -> None:
        """Note the event that SimPy is about to process."""
        self.history.events += 1
        if time != self.now and time - self.now < inf:
            self.advance_clock(time)
        note = getattr(event, NOTE, None)
        if type(note) is TimeoutNote:
            if event.callbacks or note.interrupted_at == time:
                self.on_awaited_timeout_end(note, time, priority)
        elif isinstance(event, (Put, Get)):
            self.mark_changed(event)
            if note and event.callbacks is not None:
                self.on_served(event, note)

    def advance_clock(self, time: float) -> None:
        for resource in self.changed_resources:
            resource.update(self.now)
        self.changed_resources.clear()
        self.first_timeout = None
        self.now = time
        self.history.events_before_last_instant = self.history.events

    def on_awaited_timeout_end(self, timeout: TimeoutNote, time: float, priority: int) -> None:
        """Note the end of a timeout that a process waits for, or did until this very instant."""
        history, site = self.history, timeout.site
        if timeout.discarded:
            history.awaited_after_all.add(site.location)
        if priority != NORMAL:  # The script has chosen its place in the order.
            return
        first = self.first_timeout
        if first is None:
            self.first_timeout = site
        elif first.line_id != site.line_id and len(history.ties) < MOST_TIES:
            history.ties.setdefault(time, (first.location, site.location))

    def on_served(self, event: ResourceEvent, request: RequestNote) -> None:
        usage = request.resource.usage
        wait = self.now - request.time
        usage.served += 1
        usage.total_wait += wait
        usage.longest_wait = max(usage.longest_wait, wait)
        if not (isinstance(event, Get) and request.process):
            return
        request.process.on_taken(request, getattr(event, "amount", 1))
        nobody_waits = len(event.callbacks) == 1  # The first callback is the resource's own.
        is_unclaimed = request.awaited and nobody_waits and not request.site.polls
        if is_unclaimed and len(self.unclaimed_gets) < MOST_UNCLAIMED:
            self.unclaimed_gets[id(event)] = event
