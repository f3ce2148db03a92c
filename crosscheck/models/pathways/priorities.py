"""Warnings that a priority did not do what it seems to say.

No metric shows these faults. Where the steps allow one, the records of a trial are read for it.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from math import inf

from crosscheck.language.holding import held_while_waiting
from crosscheck.models.base.trial import Trial
from crosscheck.models.base.warnings import MANY_OVERTAKEN, can_coincide
from crosscheck.models.pathways import records
from crosscheck.models.pathways.keys import PathwaysScenario
from crosscheck.models.pathways.layout import Layout
from crosscheck.models.pathways.records import PathwayRecord
from crosscheck.models.pathways.snapshots import describe_line
from events.pathways import nodes

Site = tuple[int, int, int]  # of a request: its pathway, its line and its resource


def site_of(record: PathwayRecord) -> Site:
    return record.pathway, record.line, record.place


def preempting_sites(layout: Layout) -> set[Site]:
    """Return where requests are sure to have `preempt`."""
    return {
        (pathway.symbol.index, request.position.line, request.resource.index)
        for pathway in layout.program.pathways
        for request in pathway.find(nodes.Seize)
        if request.preempt and layout.bounds.of(request.preempt).low > 0
    }


def warn_of_preemption(layout: Layout, run: PathwaysScenario, trial: Trial) -> Iterator[str]:
    """Notice a `preempt` that had to wait, since only a holder in a delay can be a victim."""
    sites = preempting_sites(layout)
    held = held_while_waiting(layout.program) if sites else None
    suspects = {resource.index for resource in held or ()} & {place for *_, place in sites}
    if not suspects:
        return
    queues = {
        index: Queue(keys.shifts[0].servers if keys.shifts else keys.most)
        for index, keys in enumerate(run.resources.values())
        if index in suspects
    }
    in_delay: set[int] = set()
    found: dict[Site, PathwayRecord] = {}
    for _, alike in groupby(trial.records, key=lambda record: record.time):
        # The state that the last instant left has lasted until now.
        for queue in queues.values():
            first = queue.first()
            if not first or site_of(first) not in sites or site_of(first) in found:
                continue
            if holder := queue.holder_out_of_reach(first, in_delay):
                found[site_of(first)] = holder
        for record in alike:
            if record.event == records.DELAY:
                in_delay.add(record.job)
            elif record.event == records.WAKE:
                in_delay.discard(record.job)
            elif record.place in queues:
                queues[record.place].follow(record)
    for (pathway, line, place), holder in found.items():
        yield (
            f"{describe_line(run, pathway, line)}: in a trial run, a request with preempt=True had "
            f"to wait for {list(run.resources)[place]}, since the less urgent job that seized it "
            f"at {describe_line(run, holder.pathway, holder.line)} was waiting for something else, "
            "and only a holder in a delay can be preempted; let that job seize it after its waits"
        )


class Queue:
    """Follows the requests at one resource through the records."""

    def __init__(self, on_duty: float) -> None:
        self.on_duty = on_duty
        self.waiting: dict[int, PathwayRecord] = {}  # by the number of the request
        self.order: list[tuple[float, int]] = []  # a heap, which keeps some that have left
        self.holding: dict[int, PathwayRecord] = {}

    def follow(self, record: PathwayRecord) -> None:
        number = record.request
        match record.event:
            case records.SHIFT:
                self.on_duty = record.amount
            case records.REQUEST | records.PREEMPT:
                self.holding.pop(number, None)
                self.waiting[number] = record
                heapq.heappush(self.order, (record.value, number))
            case records.GIVE_UP:
                del self.waiting[number]
            case records.GRANT:
                del self.waiting[number]
                self.holding[number] = record
            case records.RELEASE:
                grant = self.holding.pop(number)
                if units_left := grant.amount - record.amount:
                    self.holding[number] = grant._replace(amount=units_left)

    def first(self) -> PathwayRecord | None:
        """Return the first in the queue, unless it is a victim, which does not preempt again."""
        while self.order:
            _, number = self.order[0]
            if request := self.waiting.get(number):
                return request if request.event == records.REQUEST else None
            heapq.heappop(self.order)
        return None

    def holder_out_of_reach(
        self, request: PathwayRecord, in_delay: set[int]
    ) -> PathwayRecord | None:
        """Return a lesser holder that is in no delay, if the request would fit but for such."""
        grants = self.holding.values()
        kept = sum(grant.amount for grant in grants if grant.value <= request.value)
        if self.on_duty - kept < request.amount:
            return None
        lesser = (grant for grant in grants if grant.value > request.value)
        return next((grant for grant in lesser if grant.job not in in_delay), None)


def warn_of_overtaking(layout: Layout, run: PathwaysScenario, trial: Trial) -> Iterator[str]:
    """Notice jobs that wait for less urgent ones, which came with them but earlier in the file."""
    if not has_lesser_request_first(layout, run):
        return
    logged = {index for index, keys in enumerate(run.pathways.values()) if keys.trace}
    requests = Counter(site_of(each) for each in trial.records if each.event == records.REQUEST)
    overtaken: Counter[Site] = Counter()
    lesser_of: dict[Site, PathwayRecord] = {}
    instants = [list(alike) for _, alike in groupby(trial.records, key=lambda each: each.time)]
    for instant in instants[:-1]:  # The last may have been cut short.
        for urgent, lesser in overtaken_on_arrival(instant):
            is_same_log = lesser.pathway == urgent.pathway and urgent.pathway in logged
            if lesser.pathway < urgent.pathway or is_same_log:
                overtaken[site_of(urgent)] += 1
                lesser_of[site_of(urgent)] = lesser
    for site, times in overtaken.items():
        if times > MANY_OVERTAKEN * requests[site]:
            pathway, line, place = site
            lesser = lesser_of[site]
            what = "rows first in the log" if lesser.pathway == pathway else "pathway first"
            yield (
                f"{describe_line(run, pathway, line)}: in a trial run, "
                f"{times / requests[site]:.0%} of these requests waited while "
                f"{list(run.resources)[place]} went to a less urgent job that arrived with them "
                f"({describe_line(run, lesser.pathway, lesser.line)}), since jobs that arrive "
                "together take a free unit in the order of the file, whatever their priority; put "
                f"the more urgent {what}"
            )


def has_lesser_request_first(layout: Layout, run: PathwaysScenario) -> bool:
    """Say whether a job can arrive and make a request just ahead of a more urgent one."""
    coinciding = {
        source.pathway.name for source in layout.sources if can_coincide(source.times.distribution)
    }
    least_urgent: defaultdict[str, float] = defaultdict(lambda: -inf)  # by resource, so far
    for pathway in layout.program.pathways:
        keys = run.pathways[pathway.name]
        if pathway.name not in coinciding and not keys.initial_jobs:
            continue
        earlier = least_urgent if keys.trace else least_urgent.copy()
        for request in pathway.find(nodes.Seize):
            name, priority = request.resource.name, layout.bounds.of(request.priority)
            least_urgent[name] = max(least_urgent[name], priority.high)
            if priority.low < earlier[name] and layout.bounds.of(request.preempt).low <= 0:
                return True
    return False


def overtaken_on_arrival(
    instant: list[PathwayRecord],
) -> Iterator[tuple[PathwayRecord, PathwayRecord]]:
    """Yield each newcomer's request that is left waiting, with a lesser newcomer's grant."""
    newcomers = {record.job for record in instant if record.event == records.ARRIVE}
    if len(newcomers) < 2:
        return
    latest = {
        record.request: record for record in instant if record.request and record.job in newcomers
    }
    least_urgent: dict[int, PathwayRecord] = {}  # of the grants so far, by resource
    for record in latest.values():  # in the order in which they were asked for
        lesser = least_urgent.get(record.place)
        if record.event == records.GRANT and (lesser is None or record.value > lesser.value):
            least_urgent[record.place] = record
        is_waiting = record.event == records.REQUEST
        if is_waiting and lesser and record.value < lesser.value and lesser.job < record.job:
            yield record, lesser
