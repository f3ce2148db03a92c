"""A queueing network, in which each job is a process.

At each station the job requests a server, holds it and releases it. `Network.visit` has those
steps, and calls on each optional feature at the point where it applies.
"""

from collections.abc import Generator
from math import inf
from typing import Any

import simpy

from processes.clock import Steps, timeout, timeout_at
from processes.queueing.blocking import Blocking
from processes.queueing.job import Job, Record, Run, Visit
from processes.queueing.patience import balks, wait_at_most
from processes.queueing.plan import NetworkPlan, StationPlan
from processes.queueing.preemption import PreemptivePool
from processes.queueing.routing import Router
from processes.queueing.sampling import Observer, Watch
from processes.queueing.sharing import ClassSharing, ProcessorSharing
from processes.queueing.shifts import change_shifts
from processes.queueing.sources import Door
from processes.queueing.station import SelfService, ServerPool, Station
from processes.queueing.statistics import ABANDONED, BALKED, COMPLETED, REJECTED, UNFINISHED


def simulate(
    plan: NetworkPlan, record: Record | None = None, watch: Watch | None = None
) -> dict[str, Any]:
    """Run a network, and return its totals as plain dictionaries and lists.

    `record` is given a tuple as each visit ends or is preempted, and at the end for each that is
    unfinished: (job, class, station, server, arrival, start, departure, outcome, work, resumed,
    finish). `watch` is given the time, the jobs in the system and the busy servers at each sample.

    Raises Deadlock or Overcrowded, and passes on whatever a draw or a callback raises.
    """
    network = Network(Run(plan, record), watch)
    env = network.env
    env.run(until=env.process(network.supervise()))
    return network.finish()


def make_station(run: Run, index: int, plan: StationPlan) -> Station:
    if plan.unlimited:
        return SelfService(run, index, plan)
    if plan.discipline == "processor_sharing":
        return ProcessorSharing(run, index, plan)
    if plan.discipline == "class_sharing":
        return ClassSharing(run, index, plan)
    pool_class = PreemptivePool if plan.preemption else ServerPool
    pool = pool_class(run, index, plan)
    if plan.shifts:
        run.env.process(change_shifts(pool, plan.shifts, run.ranks.shift + index))
    return pool


class Network:
    """The stations of one run, and the processes of the jobs that pass through them."""

    def __init__(self, run: Run, watch: Watch | None) -> None:
        plans = run.plan.stations
        self.run = run
        self.env = run.env
        self.stations = [make_station(run, index, plan) for index, plan in enumerate(plans)]
        self.router = Router(self.stations)
        any_blocks = any(plan.blocks for plan in plans)
        self.blocking = Blocking(self.env, plans) if any_blocks else None
        self.door = Door(run, self.life)
        self.observer = Observer(run, self.stations, watch)

    # The process of a job

    def life(
        self, job: Job, entry: int, may_balk: bool, work: float | None, patience: float | None
    ) -> Steps:
        """A job, from its first station to the way out.

        A job from a log brings the work and the patience of its first visit with it.
        """
        station = self.stations[entry]
        onward = yield from self.visit(job, station, job.arrival, may_balk, work, patience)
        while onward is not None:
            onward = yield from self.visit(job, onward, self.env.now)
        present = self.run.present
        last_visit = present.pop(job.number)
        job.report(last_visit.outcome, self.env.now)
        if not present:
            self.door.check_drained()

    def visit(
        self,
        job: Job,
        station: Station,
        arrival: float,
        may_balk: bool = False,
        work: float | None = None,
        patience: float | None = None,
    ) -> Generator[simpy.Event, Any, Station | None]:
        """One stay at one station. It returns the next station, or None for the way out."""
        env = self.env
        treatment = station.plan.treatments[job.job_class]
        tally = station.tally.visits[job.job_class]
        visit = self.run.present[job.number] = Visit(job, station.index, treatment, tally, arrival)

        # Be admitted, or turned away.
        if station.present >= station.capacity:
            visit.end(REJECTED, arrival)
            return None
        if may_balk and station.plan.balking and balks(station):
            visit.end(BALKED, arrival)
            return None
        if work is None:
            assert treatment.service is not None
            work = treatment.service()
        if patience is None:
            patience = inf if treatment.patience is None else treatment.patience()
        visit.work = visit.remaining = work

        # Request a server, and wait for it if need be.
        turn = station.request(visit)
        if station.listeners:
            station.announce_count()
        if turn is not None:
            if patience == inf:
                yield turn
            else:
                rank = self.run.ranks.abandonment + job.number
                yield from wait_at_most(patience, turn, station, rank)
                if not turn.triggered:
                    self.abandon(visit, station)
                    return None

        # Hold it until the work is done, and then until the next station has room.
        visit.begin_service(env.now)
        yield from station.hold(visit)
        visit.finish = now = env.now
        onward = None
        if treatment.route is not None:
            onward = self.router.next_station(treatment.route, station)
            if onward is not None and self.blocking is not None:
                yield from self.blocking.wait_for_room(station, onward)
                now = env.now

        # Release it.
        visit.end(COMPLETED, now)
        station.release(visit)
        if station.listeners:
            station.announce_count()
        if onward is station:
            # Let the job that took the server begin, as this one may be about to preempt it.
            yield timeout(env, 0)
        elif self.blocking is not None:
            self.blocking.offer_room(station)
        return onward

    def abandon(self, visit: Visit, station: Station) -> None:
        visit.end(ABANDONED, self.env.now)
        station.withdraw(visit)
        station.announce_count()
        if self.blocking is not None:
            self.blocking.offer_room(station)
            self.env.process(self.blocking.check_after_moves(station))

    # The run as a whole

    def supervise(self) -> Steps:
        """The process that lasts from opening the door to the last event of the last instant."""
        env, plan = self.env, self.run.plan
        yield env.process(self.door.open())
        if plan.sample_times is not None:
            env.process(self.observer.take_samples(plan.sample_times))
        if plan.stop_at == inf:
            yield self.door.drained
            end = max(env.now, float(plan.run_until))
        else:
            end = float(plan.stop_at)
        yield timeout_at(env, end, self.run.ranks.end)

    def finish(self) -> dict[str, Any]:
        """End the visits and the spells that are still open, and return the totals."""
        run, end = self.run, self.env.now
        for visit in run.present.values():
            visit.end(UNFINISHED, end)
            visit.job.report(UNFINISHED, end)
        for station in self.stations:
            station.tally.end_spell(end, station.busy, station.on_duty)

        by_class = [
            {**tally.totals(), "most_waiting": run.peaks.at(None, job_class).most}
            for job_class, tally in enumerate(run.by_class)
        ]
        by_period = []
        if run.periods is not None:
            for tally, sums in zip(run.by_period, run.periods.totals(end), strict=True):
                by_period.append(tally.totals() | sums)
        return {
            "end_time": end,
            "span": max(end - run.warmup, 0.0),
            "last_arrival": self.door.last_arrival,
            "most_waiting": run.peaks.at(None, None).most,
            "jobs": by_class,
            "stations": [station.tally.totals(station.servers) for station in self.stations],
            "periods": by_period,
            "samples": self.observer.samples,
            "sampled_jobs": self.observer.jobs_seen,
        }
