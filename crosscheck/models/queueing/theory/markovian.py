"""Stations with exponential service: M/M/c, M/M/c/K, Erlang A, balking and feedback.

Each is a birth-death chain. In the formulas, c is the number of servers, μ the service rate of one,
and θ the rate at which a waiting job abandons.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import betainc, gammainc

from crosscheck.models.queueing.theory.birth_death import MOST_STATES, Chain
from crosscheck.models.queueing.theory.flows import UNKNOWN, Flow, SolvedStation
from crosscheck.models.queueing.theory.nodes import (
    BALKING,
    CAPACITY,
    FEEDBACK,
    PATIENCE,
    PREEMPTIVE_RESUME,
    Node,
)
from crosscheck.streams.distribution import Floats
from crosscheck.streams.properties import is_exponential

CHAIN_FEATURES = (CAPACITY, BALKING, PATIENCE, FEEDBACK)


def solve_markovian(node: Node) -> SolvedStation:
    """Solve a station whose classes have one exponential service, and are served blindly."""
    visit_rate = sum(jobs.visit_rate for jobs in node.classes)
    if node.feature_beyond(FEEDBACK, PREEMPTIVE_RESUME):
        chain = build_chain(node)
    else:
        # Nobody is lost, so a visit that is fed back finds the station just as any other does.
        chain = Chain(node.station, visit_rate, 1 / node.classes[0].mean_service)
    flow, busy_shares = solve_chain(chain, node)
    flows = {jobs.job_class: flow.scaled(jobs.visit_rate / visit_rate) for jobs in node.classes}
    return SolvedStation(kendall_name(node), flows, busy_shares)


def build_chain(node: Node) -> Chain:
    """Return the chain of a station with Poisson arrivals, whose classes must behave alike."""
    node.require_only(*CHAIN_FEATURES)
    patiences = [jobs.patience for jobs in node.classes]
    if any(patience and not is_exponential(patience) for patience in patiences):
        raise node.no_formula("patience that is not exponential")
    patience_rates = {1 / patience.mean if patience else 0.0 for patience in patiences}
    if len(patience_rates) > 1:
        raise node.no_formula("patience that differs by class")
    feedbacks = {jobs.feedback for jobs in node.classes}
    if len(feedbacks) > 1:
        raise node.no_formula("feedback that differs by class")
    return Chain(
        station=node.station,
        arrival_rate=sum(jobs.arrival_rate for jobs in node.classes),
        service_rate=1 / node.classes[0].mean_service,
        feedback=feedbacks.pop(),
        patience_rate=patience_rates.pop(),
        balking=node.balking,
    )


def kendall_name(node: Node, population: int = 0) -> str:
    """Name a station in Kendall's notation, such as "M/M/2/10 with balking" or "M/M/1//5"."""
    has_capacity = node.capacity < math.inf
    name = f"M/M/{node.kendall_size}"
    if population:
        name += f"/{population}" if has_capacity else f"//{population}"
    if node.classes[0].patience and not node.station.unlimited:
        name += "+M"
        if not (has_capacity or population or node.balking):
            name = f"Erlang A, {name}"
    extras = []
    if node.balking:
        extras.append("balking")
    if node.has_feedback:
        extras.append("feedback")
    return f"{name} with {' and '.join(extras)}" if extras else name


def solve_chain(chain: Chain, node: Node) -> tuple[Flow, list[float]]:
    """Return the flow of all classes together, and the shares of time with 0, 1, ... busy."""
    is_fifo = node.discipline == "fifo"
    full_rate = chain.servers * chain.service_rate  # c μ
    target = node.target if is_fifo else None
    listed_queue = 0.0
    if target is not None and not node.station.unlimited:
        # The services that end within the target are Poisson in number. From further back in the
        # queue than they can reach, nobody gets to a server in time.
        mean_services = full_rate * target
        deviation = math.sqrt(mean_services)
        most_services = mean_services + 12 * deviation + 50
        listed_queue = min(most_services, chain.longest_queue())
        if listed_queue > MOST_STATES / 2:
            target, listed_queue = None, 0.0
    n, probabilities = chain.stationary_distribution(listed_queue)
    busy = chain.busy_servers(n)
    serving = float(probabilities @ busy)
    waiting = float(probabilities @ (n - busy))
    loss_rates = chain.offered_rate(n) * chain.loss_probability(n)

    # In each state, a visit may begin in two ways: an arrival makes n + 1 present, and a job that
    # is fed back makes n. These arrays list both, with the position in the queue (0 at a server).
    present = np.append(n + 1, n)
    positions = np.maximum(present - chain.servers, 0)
    arrival_rates = chain.births(n)
    feedback_rates = busy * chain.service_rate * chain.feedback
    joining_rates = np.append(probabilities * arrival_rates, probabilities * feedback_rates)
    flow = Flow(
        completed=serving * chain.service_rate,
        serving=serving,
        waiting=waiting,
        delayed=float(joining_rates[positions > 0].sum()),
        rejected=float(probabilities @ loss_rates),
        abandoned=waiting * chain.patience_rate,
    )

    # From position k, a job is served before it abandons with probability c μ / (c μ + k θ).
    served_rates = joining_rates * full_rate / (full_rate + positions * chain.patience_rate)
    if chain.patience_rate and waiting:
        to_be_served = UNKNOWN
        if is_fifo:
            to_be_served = float(served_rates @ mean_waits(chain, positions))
        flow = replace(flow, waiting_to_be_served=to_be_served)
    if target is not None:
        on_target = served_rates @ probability_within(target, chain, positions)
        flow = replace(flow, on_target=float(on_target))
    return flow, chain.busy_shares(n, probabilities)


def mean_waits(chain: Chain, positions: Floats) -> Floats:
    """Return the mean wait from each position in a FIFO queue, for a job that is served in the end.

    From position k the wait is a sum of exponentials, with rates c μ + i θ for i from 1 to k.
    """
    stages = np.arange(1, positions.max() + 1)
    rates = chain.servers * chain.service_rate + chain.patience_rate * stages
    by_position = np.append(0.0, np.cumsum(1 / rates))
    return by_position.take(positions.astype(int))


def probability_within(target: float, chain: Chain, positions: Floats) -> Floats:
    """Return the probability that the wait which `mean_waits` describes is at most `target`."""
    full_rate = chain.servers * chain.service_rate
    stages = np.maximum(positions, 1)
    if chain.patience_rate:
        patience_runs_out = -math.expm1(-chain.patience_rate * target)
        in_time = betainc(stages, full_rate / chain.patience_rate + 1, patience_runs_out)
    else:
        in_time = gammainc(stages, full_rate * target)  # the Erlang distribution
    return np.where(positions > 0, in_time, 1.0)
