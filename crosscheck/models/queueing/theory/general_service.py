"""Stations with Poisson arrivals whose service need not be exponential.

These are the stations where nobody waits, the M/G/1 queue, and queues with priorities. In the
formulas, λ is a rate of visits, S a service time, and ρ = λ E[S] / servers.
"""

import itertools
import math
from dataclasses import replace
from operator import attrgetter

from crosscheck.errors import NoFormula
from crosscheck.models.queueing.theory.birth_death import Chain
from crosscheck.models.queueing.theory.flows import UNKNOWN, Flow, SolvedStation
from crosscheck.models.queueing.theory.markovian import solve_markovian
from crosscheck.models.queueing.theory.nodes import (
    CAPACITY,
    FEEDBACK,
    PREEMPTIVE_RESUME,
    ClassAtNode,
    Node,
)


def solve_insensitive(node: Node) -> SolvedStation:
    """Solve a station where nobody waits: unlimited servers, Erlang B, or processor sharing.

    The number present depends on the service times only through their means, so it is that of the
    birth-death chain with the same load.
    """
    node.require_only(CAPACITY, FEEDBACK)
    has_capacity = node.capacity < math.inf
    if node.station.unlimited and not has_capacity:
        lost, admitted = 0.0, 1.0
        present = node.load
        busy_shares = []
    else:
        chain = Chain(node.station, arrival_rate=node.load, service_rate=1.0)
        n, probabilities = chain.stationary_distribution()
        loss = chain.loss_probability(n)
        lost = float(probabilities @ loss)
        admitted = float(probabilities @ (1 - loss))
        present = float(probabilities @ n)
        busy_shares = chain.busy_shares(n, probabilities)
    flows = {
        jobs.job_class: Flow(
            completed=jobs.visit_rate * admitted,
            serving=present * jobs.load / node.load if node.load else 0.0,
            rejected=jobs.arrival_rate * lost,
        )
        for jobs in node.classes
    }
    name = f"M/G/{node.kendall_size}"
    if node.is_processor_sharing:
        name += " processor sharing"
    elif has_capacity:
        name = f"Erlang B, {name}"
    return SolvedStation(name, flows, busy_shares)


def solve_single_server(node: Node) -> SolvedStation:
    """Solve one server that takes its jobs blindly and loses none.

    The Pollaczek-Khinchine formula gives the mean wait as R / (1 − ρ). Here R = Σ λ E[S²] / 2 is
    the mean work that an arrival finds left of the service under way. Takács extended it to
    feedback.
    """
    load = node.load
    probability_of_wait = load
    residual_work = math.fsum(
        jobs.visit_rate * jobs.second_moment_of_service / 2 for jobs in node.classes
    )
    if residual_work == math.inf:
        raise NoFormula("the service time has no finite variance, so the mean wait is infinite")
    if node.has_feedback:
        first = node.classes[0]
        for jobs in node.classes:
            if (jobs.service, jobs.feedback) != (first.service, first.feedback):
                raise node.no_formula("feedback among classes that are served differently")
        # As many are present as if each job had all its services one after the other.
        residual_work += load * first.mean_service * first.feedback / (1 - first.feedback)
        if first.service.cdf(0.0) > 0:  # those ahead of a job that is fed back may take no time
            probability_of_wait = UNKNOWN
    flows = {
        jobs.job_class: Flow(
            completed=jobs.visit_rate,
            serving=jobs.load,
            waiting=jobs.arrival_rate * residual_work / (1 - load),
            delayed=jobs.visit_rate * probability_of_wait,
        )
        for jobs in node.classes
    }
    name = "M/G/1 with feedback" if node.has_feedback else "M/G/1"
    return SolvedStation(name, flows, busy_shares=[1 - load, load])


def solve_priority(node: Node) -> SolvedStation:
    """Solve priority classes, without preemption (Cobham's formula) or with one that resumes.

    The formulas are exact for one server with any service, and for many servers with one
    exponential service.
    """
    node.require_only(PREEMPTIVE_RESUME, beside="priorities")
    if node.servers > 1 and not node.has_one_exponential_service:
        raise node.no_formula("priorities on several servers, without one exponential service")
    by_priority = attrgetter("priority")
    ranked = sorted(node.classes, key=by_priority)
    everyone = solve_without_priority(node, ranked)
    flows: dict[int, Flow] = {}
    higher: list[ClassAtNode] = []
    for _, equals in itertools.groupby(ranked, key=by_priority):
        level = list(equals)
        # Under preemption a level does not notice those below it.
        noticed = solve_without_priority(node, higher + level) if node.preempts else everyone
        flows |= flows_of_level(node, higher, level, noticed)
        higher += level
    kind = "preemptive-resume" if node.preempts else "non-preemptive"
    return SolvedStation(f"{everyone.formula} with {kind} priority", flows, everyone.busy_shares)


def solve_without_priority(node: Node, classes: list[ClassAtNode]) -> SolvedStation:
    """Solve the station as if only these classes came, and were served in any order."""
    plain = replace(node, classes=classes, target=None)
    if node.servers == 1:
        return solve_single_server(plain)
    return solve_markovian(plain)


def flows_of_level(
    node: Node, higher: list[ClassAtNode], level: list[ClassAtNode], noticed: SolvedStation
) -> dict[int, Flow]:
    """Return the flows of the classes in one `level` of priority, which come after the `higher`.

    `noticed` is the solution without priorities for all the classes that can delay this level.
    """
    plain_flow = noticed.flows[level[0].job_class]
    plain_wait = plain_flow.waiting / plain_flow.completed
    probability_of_wait = plain_flow.delayed / plain_flow.completed
    rho_higher = math.fsum(jobs.load for jobs in higher) / node.servers
    if not node.preempts:
        rho = node.load / node.servers
        rho_level = math.fsum(jobs.load for jobs in level) / node.servers
        cobham_factor = (1 - rho) / ((1 - rho_higher) * (1 - (rho_higher + rho_level)))
        waits = [plain_wait * cobham_factor] * len(level)
    elif node.servers == 1:
        # Higher jobs that arrive meanwhile stretch both the first wait and the service.
        waits = [(plain_wait + jobs.mean_service * rho_higher) / (1 - rho_higher) for jobs in level]
    else:
        # This level's queue is what it adds to that of the higher ones. Little's law does the rest.
        waiting = noticed.waiting
        if higher:
            waiting -= solve_without_priority(node, higher).waiting
        visit_rate = sum(jobs.visit_rate for jobs in level)
        waits = [waiting / visit_rate] * len(level)
    return {
        jobs.job_class: Flow(
            completed=jobs.visit_rate,
            serving=jobs.load,
            waiting=jobs.visit_rate * wait,
            delayed=jobs.visit_rate * probability_of_wait,
        )
        for jobs, wait in zip(level, waits, strict=True)
    }
