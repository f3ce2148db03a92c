"""The laws of resources: units, the order of the queue, patience, preemption and shifts."""

from heapq import heapify, heappop, heappush
from math import inf

from crosscheck.models.base.invariants import InvariantChecker, TrackedInvariant
from crosscheck.models.pathways import records
from crosscheck.models.pathways.invariants.accounts import Accounts
from crosscheck.models.pathways.invariants.entries import Claim, Entry, Job
from crosscheck.models.pathways.keys import PathwaysScenario, ResourceKeys
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.tree import requests


class Pool:
    """One resource, as the records have left it."""

    def __init__(self, name: str, keys: ResourceKeys) -> None:
        self.name = name
        self.shifts = keys.shifts
        self.shift = 0
        self.change = keys.shifts[0].length if keys.shifts else inf
        self.on_duty: float = keys.shifts[0].servers if keys.shifts else keys.most
        self.busy = 0.0
        self.holders: set[Claim] = set()
        self.waiting: dict[tuple[float, float], Claim] = {}
        self.keys: list[tuple[float, float]] = []  # a heap, with some that no longer wait

    def join(self, claim: Claim) -> None:
        if len(self.keys) > 2 * len(self.waiting) + 16:
            self.keys = list(self.waiting)
            heapify(self.keys)
        self.waiting[claim.key] = claim
        heappush(self.keys, claim.key)

    def first(self) -> Claim:
        while self.keys[0] not in self.waiting:
            heappop(self.keys)
        return self.waiting[self.keys[0]]


class Resources:
    def __init__(
        self, checker: InvariantChecker, layout: Layout, run: PathwaysScenario, accounts: Accounts
    ) -> None:
        self.accounts = accounts
        self.pools = [Pool(name, keys) for name, keys in run.resources.items()]
        asked = [request for steps in layout.steps for request in requests(steps)]
        words = {word for request in asked for word, _ in request[1]}
        self.conditional = {request[0] for request in asked if request[2]}  # with an `unless`

        def law(applies: object, name: str) -> TrackedInvariant:
            """Return a law, of its own if the scenario could test it."""
            return checker.add_invariant(name, conditional=True) if applies else self.conserved

        self.conserved = (
            checker.add_invariant("units are conserved", True) if asked else checker.invariants[0]
        )
        self.order = law(asked, "no request overtakes the first in its queue")
        self.work = law(asked, "no unit idles beside a first request that it would satisfy")
        self.patience = law(
            "patience" in words or self.conditional,
            "a request gives up when it must, and only then",
        )
        self.preemption = law("preempt" in words, "the least urgent holder in a delay is preempted")
        self.rostered = [pool for pool in self.pools if pool.shifts]
        self.roster = law(self.rostered, "shifts follow their list")

        self.requests = 0
        self.asking: Claim | None = None  # the request of the last record, preemptions aside
        self.victims: list[Claim] = []  # since the last record of another kind
        self.touched: set[Pool] = set()  # at this instant
        self.handlers = {
            records.REQUEST: self.request,
            records.GRANT: self.grant,
            records.GIVE_UP: self.give_up,
            records.PREEMPT: self.preempt,
            records.RELEASE: self.release,
        }

    def before(self, entry: Entry) -> None:
        if entry.event not in (records.GRANT, records.PREEMPT):
            self.asking = None
            if self.victims:
                self.preemption.fail(f"{entry}: units were preempted, and granted to nobody")

    def changed(self, place: int) -> None:
        pool = self.pools[place]
        self.touched.add(pool)
        self.accounts.resource(place, pool.busy, pool.on_duty, len(pool.waiting))

    def request(self, entry: Entry, job: Job) -> None:
        self.requests += 1
        if entry.request != self.requests or not entry.amount >= 1:
            self.conserved.fail(f"{entry}: it should be request {self.requests}, for some units")
        place, key = int(entry.place), (entry.value, entry.request)
        self.asking = Claim(job, place, key, entry.amount, entry.time, entry.line)
        self.pools[place].join(self.asking)
        job.step, job.due = "seize", entry.due
        self.accounts.request(job, place)
        self.accounts.join_queue(job)
        self.changed(place)

    def answered(self, entry: Entry, job: Job) -> Claim:
        """Take a request out of its queue, and let its job go on if it was waiting for that."""
        claim = self.pools[int(entry.place)].waiting.pop((entry.value, entry.request))
        if claim.job is not job or (claim.units, claim.line) != (entry.amount, entry.line):
            self.conserved.fail(f"{entry}: this is not what was asked for")
        if job.step == "seize":
            if entry.time > job.due:
                self.patience.fail(f"{entry}: its patience was over at {job.due}")
            job.step = ""
            self.accounts.leave_queue(job)
        return claim

    def grant(self, entry: Entry, job: Job) -> None:
        pool = self.pools[int(entry.place)]
        first, is_new = pool.first(), job.step == "seize"
        self.order.note_cases(len(pool.waiting) > 1)
        claim = self.answered(entry, job)
        if claim is not first:
            self.order.fail(f"{entry}: request {first.key[1]:.0f} is ahead of it at {pool.name}")
        if self.victims:
            needless = pool.busy + self.victims[-1].units + claim.units <= pool.on_duty
            if needless or not is_new or self.victims[-1].key[0] <= claim.key[0]:
                self.preemption.fail(f"{entry}: it had no need or no right to preempt")
            self.victims = []
        claim.held = True
        pool.holders.add(claim)
        pool.busy += claim.units
        self.conserved.note_cases(True)
        if pool.busy > pool.on_duty:
            self.conserved.fail(
                f"{entry}: {pool.busy:g} of {pool.name} are busy, more than on duty"
            )
        if is_new:
            job.claims.append(claim)
            self.accounts.grant(job, claim.resource, claim.made, claim is self.asking)
        else:
            job.lost -= 1
            if not job.lost:
                job.due = entry.time + job.due
                self.accounts.leave_queue(job)
        self.asking = None
        self.changed(claim.resource)

    def give_up(self, entry: Entry, job: Job) -> None:
        self.patience.note_cases(True)
        is_free_to = entry.time == job.due or entry.place in self.conditional
        if job.step != "seize" or not is_free_to:
            self.patience.fail(f"{entry}: it had no reason to give up")
        self.changed(self.answered(entry, job).resource)

    def held(self, entry: Entry, job: Job) -> Claim:
        for claim in reversed(job.claims):
            if claim.held and (claim.resource, claim.key[1]) == (entry.place, entry.request):
                return claim
        raise KeyError(entry.request)

    def preempt(self, entry: Entry, job: Job) -> None:
        claim = self.held(entry, job)
        pool = self.pools[claim.resource]
        self.preemption.note_cases(True)
        in_delay = [other.key for other in pool.holders if other.job.step == "delay"]
        if claim.key != max(in_delay, default=None) or entry.amount != claim.units:
            self.preemption.fail(f"{entry}: another should lose its units, or it should lose all")
        claim.held = False
        pool.holders.remove(claim)
        pool.busy -= claim.units
        pool.join(claim)
        if not job.lost:
            job.due = job.due - entry.time
            self.accounts.join_queue(job)
        job.lost += 1
        self.victims.append(claim)
        self.changed(claim.resource)

    def release(self, entry: Entry, job: Job) -> None:
        claim = self.held(entry, job)
        pool = self.pools[claim.resource]
        if not 1 <= entry.amount <= claim.units:
            self.conserved.fail(f"{entry}: the request holds {claim.units:g} of {pool.name}")
        claim.units -= entry.amount
        pool.busy -= entry.amount
        if not claim.units:
            job.claims.remove(claim)
            pool.holders.remove(claim)
        self.changed(claim.resource)

    def leave(self, entry: Entry, job: Job) -> None:
        if job.claims:
            self.conserved.fail(
                f"{entry}: it still holds {self.pools[job.claims[0].resource].name}"
            )

    def shift(self, entry: Entry) -> None:
        pool = self.pools[int(entry.place)]
        pool.shift += 1
        shift = pool.shifts[pool.shift % max(len(pool.shifts), 1)]
        self.roster.note_cases(True)
        if (entry.time, entry.amount) != (pool.change, shift.servers):
            self.roster.fail(f"{entry}: {pool.name} has {shift.servers} from {pool.change}")
        pool.on_duty, pool.change = entry.amount, entry.time + shift.length
        self.changed(int(entry.place))

    def at_rest(self, now: float, until: float) -> None:
        """Check the state in which an instant has left things, and that stands `until` the next."""
        for pool in self.touched:
            if pool.waiting:
                self.work.note_cases(True)
                if pool.busy + pool.first().units <= pool.on_duty:
                    self.work.fail(f"after time {now:.10g}, {pool.name} could serve its first")
        self.touched.clear()
        for pool in self.rostered:
            if pool.change < until:
                self.roster.fail(f"the shift of {pool.name} did not change at {pool.change}")

    def unfinished(self, entry: Entry, job: Job) -> None:
        if job.step == "seize" and entry.time > job.due:
            self.patience.fail(f"{entry}: its patience was over at {job.due}")
