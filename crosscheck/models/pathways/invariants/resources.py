"""The invariants of resources: units, the order of the queue, patience, preemption and shifts."""

from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from math import inf

from crosscheck.models.base.invariants import InvariantChecker, TrackedInvariant
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.state import Job, Record, Request
from crosscheck.models.pathways.invariants.sums import Sums
from crosscheck.models.pathways.keys import PathwaysScenario, ResourceKeys

Rank = tuple[float, float]  # a request's priority and number; the least is served first


@dataclass
class RequestOptions:
    """What the scenario's requests make use of, which decides the invariants that are listed."""

    has_requests: bool = False
    has_patience: bool = False
    has_preemption: bool = False
    resources_with_unless: set[int] = field(default_factory=set)


def rank(request: Request) -> Rank:
    return request.priority, request.number


def reverse_rank(request: Request) -> Rank:
    return -request.priority, -request.number


class Resource:
    """One resource, as the records have left it."""

    def __init__(self, name: str, keys: ResourceKeys) -> None:
        self.name = name
        self.shifts = keys.shifts
        self.shifts_ended = 0
        self.next_change = keys.shifts[0].length if keys.shifts else inf
        self.on_duty: float = keys.shifts[0].servers if keys.shifts else keys.most
        self.busy = 0.0
        self.holders: dict[Rank, Request] = {}  # by reverse rank
        self.victim_heap: list[Rank] = []  # of the holders not passed over, and of some former ones
        self.waiting: dict[Rank, Request] = {}
        self.heap: list[Rank] = []  # of the waiting, and of some that have left the queue

    def enqueue(self, request: Request) -> None:
        if len(self.heap) > 2 * len(self.waiting) + 16:  # Drop those that have left.
            self.heap = list(self.waiting)
            heapify(self.heap)
        key = rank(request)
        self.waiting[key] = request
        heappush(self.heap, key)

    def first_in_queue(self) -> Request:
        while self.heap[0] not in self.waiting:
            heappop(self.heap)
        return self.waiting[self.heap[0]]

    def list_holder(self, request: Request) -> None:
        """Add a holder, or put back one that was passed over."""
        if len(self.victim_heap) > 2 * len(self.holders) + 16:  # Drop the former holders.
            self.victim_heap = list(self.holders)
            heapify(self.victim_heap)
        key = reverse_rank(request)
        self.holders[key] = request
        heappush(self.victim_heap, key)

    def drop_holder(self, request: Request) -> None:
        del self.holders[reverse_rank(request)]
        request.job.passed_over.discard(request)

    def next_victim(self, now: float) -> Request | None:
        """Return the least urgent holder in a delay. Others are passed over until their next."""
        while self.victim_heap:
            if request := self.holders.get(self.victim_heap[0]):
                if has_delay_left(request.job, now):
                    return request
                request.job.passed_over.add(request)
            heappop(self.victim_heap)
        return None


class ResourceChecks:
    def __init__(
        self, checker: InvariantChecker, run: PathwaysScenario, options: RequestOptions, sums: Sums
    ) -> None:
        self.sums = sums
        self.resources = [Resource(name, keys) for name, keys in run.resources.items()]
        self.with_shifts = [resource for resource in self.resources if resource.shifts]
        self.resources_with_unless = options.resources_with_unless
        can_give_up = options.has_patience or bool(self.resources_with_unless)

        # An invariant that the scenario cannot test is not listed. Should a record violate it all
        # the same, that counts against a more general one.
        def add_if(applies: bool, name: str) -> TrackedInvariant:
            return checker.add_invariant(name, conditional=True) if applies else general

        general = checker.invariants[0]
        self.conservation = add_if(options.has_requests, "units are conserved")
        general = self.conservation
        self.order = add_if(options.has_requests, "no request overtakes the first in its queue")
        self.no_idling = add_if(
            options.has_requests, "no unit idles beside a first request that it would satisfy"
        )
        self.patience = add_if(can_give_up, "a request gives up when it must, and only then")
        self.preemption = add_if(
            options.has_preemption, "the least urgent holder in a delay is preempted"
        )
        self.roster = add_if(bool(self.with_shifts), "shifts follow their list")

        self.requests_made = 0
        self.just_made: Request | None = None  # by the latest record, preemptions aside
        self.victims: list[Request] = []  # preempted since the latest record of another kind
        self.changed: set[Resource] = set()  # at this instant

    def begin_record(self, record: Record) -> None:
        """Take note of any record, since only a grant may follow a run of preemptions."""
        if record.event not in (records.GRANT, records.PREEMPT):
            self.just_made = None
            if self.victims:
                self.preemption.fail(f"{record}: units were preempted, and granted to nobody")

    def note_change(self, index: int) -> None:
        resource = self.resources[index]
        self.changed.add(resource)
        self.sums.set_resource(index, resource.busy, resource.on_duty, len(resource.waiting))

    def request(self, record: Record, job: Job) -> None:
        self.requests_made += 1
        if record.request != self.requests_made or not record.amount >= 1:
            self.conservation.fail(
                f"{record}: it should be request {self.requests_made}, for some units"
            )
        index = int(record.place)
        priority, number, units = record.value, record.request, record.amount
        self.just_made = Request(job, index, priority, number, units, record.time, record.line)
        self.resources[index].enqueue(self.just_made)
        job.waiting_in = "seize"
        job.due = record.due
        self.sums.add_request(job, index)
        self.sums.join_queue(job)
        self.note_change(index)

    def dequeue(self, record: Record, job: Job) -> Request:
        """Take a request out of its queue, and let its job go on if it was waiting for that."""
        resource = self.resources[int(record.place)]
        request = resource.waiting.pop((record.value, record.request))
        as_asked = request.units == record.amount and request.line == record.line
        if request.job is not job or not as_asked:
            self.conservation.fail(f"{record}: this is not what was asked for")
        if job.waiting_in == "seize":
            self.check_patience(record, job)
            job.waiting_in = ""
            self.sums.leave_queue(job)
        return request

    def check_patience(self, record: Record, job: Job) -> None:
        """Check that a job which was waiting for a resource until this record had the patience."""
        if record.time > job.due:
            self.patience.fail(f"{record}: its patience was over at {job.due}")

    def grant(self, record: Record, job: Job) -> None:
        """Follow a grant, either to a new request or to one that had been preempted."""
        resource = self.resources[int(record.place)]
        first = resource.first_in_queue()
        is_new = job.waiting_in == "seize"
        if len(resource.waiting) > 1:
            self.order.note_cases(True)
        request = self.dequeue(record, job)
        if request is not first:
            self.order.fail(
                f"{record}: request {first.number:.0f} is ahead of it at {resource.name}"
            )
        if self.victims:
            last_victim = self.victims[-1]
            fitted_already = resource.busy + last_victim.units + request.units <= resource.on_duty
            if fitted_already or not is_new or last_victim.priority <= request.priority:
                self.preemption.fail(f"{record}: it had no need or no right to preempt")
            self.victims = []

        request.is_held = True
        resource.list_holder(request)
        resource.busy += request.units
        self.sums.change_held(request, request.units)
        self.conservation.note_cases(True)
        if resource.busy > resource.on_duty:
            self.conservation.fail(
                f"{record}: {resource.busy:g} of {resource.name} are busy, more than on duty"
            )
        if is_new:
            job.requests[request.number] = request
            self.sums.add_grant(request, at_once=request is self.just_made)
        else:
            job.preempted -= 1
            if not job.preempted:  # Its delay goes on, for the time that was left.
                job.due = record.time + job.due
                self.sums.leave_queue(job)
        self.just_made = None
        self.note_change(request.resource)

    def give_up(self, record: Record, job: Job) -> None:
        self.patience.note_cases(True)
        has_reason = record.time == job.due or record.place in self.resources_with_unless
        if job.waiting_in != "seize" or not has_reason:
            self.patience.fail(f"{record}: it had no reason to give up")
        request = self.dequeue(record, job)
        self.note_change(request.resource)

    def start_delay(self, job: Job) -> None:
        while job.passed_over:
            request = job.passed_over.pop()
            self.resources[request.resource].list_holder(request)

    def preempt(self, record: Record, job: Job) -> None:
        request = held_request(record, job)
        resource = self.resources[request.resource]
        self.preemption.note_cases(True)
        if request is not resource.next_victim(record.time) or record.amount != request.units:
            self.preemption.fail(f"{record}: another should lose its units, or it should lose all")

        request.is_held = False
        resource.drop_holder(request)
        resource.busy -= request.units
        self.sums.change_held(request, -request.units)
        resource.enqueue(request)
        if not job.preempted:  # Its delay is interrupted, and `due` keeps the time that is left.
            job.due = job.due - record.time
            self.sums.join_queue(job)
        job.preempted += 1
        self.victims.append(request)
        self.note_change(request.resource)

    def release(self, record: Record, job: Job) -> None:
        request = held_request(record, job)
        resource = self.resources[request.resource]
        if not 1 <= record.amount <= request.units:
            self.conservation.fail(
                f"{record}: the request holds {request.units:g} of {resource.name}"
            )
        request.units -= record.amount
        resource.busy -= record.amount
        self.sums.change_held(request, -record.amount)
        if not request.units:
            del job.requests[request.number]
            resource.drop_holder(request)
        self.note_change(request.resource)

    def check_holds_nothing(self, record: Record, job: Job) -> None:
        if job.requests:
            oldest = next(iter(job.requests.values()))
            resource = self.resources[oldest.resource]
            self.conservation.fail(f"{record}: it still holds {resource.name}")

    def change_shift(self, record: Record) -> None:
        index = int(record.place)
        resource = self.resources[index]
        if not resource.shifts:
            raise IndexError(index)
        resource.shifts_ended += 1
        shift = resource.shifts[resource.shifts_ended % len(resource.shifts)]
        self.roster.note_cases(True)
        if record.time != resource.next_change or record.amount != shift.servers:
            self.roster.fail(
                f"{record}: {resource.name} has {shift.servers} from {resource.next_change}"
            )
        resource.on_duty = record.amount
        resource.next_change = record.time + shift.length
        self.note_change(index)

    def check_end_of_instant(self, now: float, until: float) -> None:
        """Check the state in which an instant has left things, and that stands `until` the next."""
        for resource in self.changed:
            if resource.waiting:
                self.no_idling.note_cases(True)
                if resource.busy + resource.first_in_queue().units <= resource.on_duty:
                    self.no_idling.fail(
                        f"after time {now:.10g}, {resource.name} could serve its first"
                    )
        self.changed.clear()
        for resource in self.with_shifts:
            if resource.next_change < until:
                self.roster.fail(
                    f"the shift of {resource.name} did not change at {resource.next_change}"
                )


def has_delay_left(job: Job, now: float) -> bool:
    return job.waiting_in == "delay" and (job.preempted > 0 or job.due > now)


def held_request(record: Record, job: Job) -> Request:
    """Return the request that a record names. Raises KeyError unless the job holds its units."""
    request = job.requests[record.request]
    if request.resource != record.place or not request.is_held:
        raise KeyError(record.request)
    return request
