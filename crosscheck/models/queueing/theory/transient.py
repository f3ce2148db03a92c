"""The transient solution of one station's birth-death chain: p(t) = exp(Q t) p(0).

Here p(t) holds the probability of each number present at time t, and Q is the chain's generator,
with a column for each state that is left.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import expm
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from crosscheck.errors import NoFormula
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.birth_death import Chain
from crosscheck.models.queueing.theory.markovian import build_chain, kendall_name
from crosscheck.models.queueing.theory.nodes import build_nodes
from crosscheck.models.queueing.theory.open_networks import poisson_arrivals
from crosscheck.models.queueing.theory.solving import refuse_unknown
from crosscheck.models.queueing.theory.traffic import refuse_trapped, routing, visit_rates
from crosscheck.streams.distribution import Floats
from crosscheck.streams.properties import require_poisson

MOST_DENSE_STATES = 600
MOST_WORK = 5e8  # states times the events that they could have, which takes some seconds
NEGLIGIBLE_PROBABILITY = 1e-13


def mean_paths(
    layout: Layout, run: RunKeys, step: float, points: int
) -> tuple[str, Floats, Floats]:
    """Return the formula, and the mean numbers present and of busy servers at 0, step, 2 step, ...

    Raises NoFormula unless the scenario is one station whose state is a birth-death chain.
    """
    refuse_unknown(layout, run)
    name, chain = station_chain(layout)
    # An endless chain is cut off at a state that it does not reach within the time asked for.
    cutoff = 64 + max(chain.station.keys.initial_jobs, chain.station.servers)
    while True:
        last = int(min(cutoff, chain.capacity))
        present, busy, probability_of_last = evolve(chain, last, step, points)
        if last == chain.capacity or probability_of_last < NEGLIGIBLE_PROBABILITY:
            return name, present, busy
        cutoff *= 2


def station_chain(layout: Layout) -> tuple[str, Chain]:
    """Return the name and the chain of the scenario's one station, or raise NoFormula."""
    if len(layout.stations) > 1:
        raise NoFormula("the transient solution is for one station")
    refuse_trapped(layout)
    is_closed = any(source.population for source in layout.sources)
    if is_closed:
        if len(layout.sources) > 1 or layout.stations[0].keys.initial_jobs:
            raise NoFormula(
                "the transient solution is for a population with no other jobs beside it"
            )
        entering = {(0, layout.sources[0].job_class): 1.0}
    else:
        entering = poisson_arrivals(layout)
    if any(visit not in entering for visit in layout.visits()):
        raise NoFormula("the initial jobs are of a class that has no arrivals")

    rates = visit_rates(entering, routing(layout))
    (node,) = build_nodes(layout, rates, target=None).values()
    shares_exponential_service = node.is_processor_sharing and node.has_one_exponential_service
    if not shares_exponential_service and (feature := node.non_markovian_feature()):
        raise node.no_formula(feature)
    if not is_closed:
        return kendall_name(node), build_chain(node)
    (source,) = layout.sources
    think, users = source.times, source.population
    require_poisson(think.key, think.distribution)
    chain = replace(build_chain(node), arrival_rate=1 / think.distribution.mean, population=users)
    return kendall_name(node, users), chain


def evolve(chain: Chain, last: int, step: float, points: int) -> tuple[Floats, Floats, float]:
    """Follow the chain from its initial jobs, over the states from 0 to `last`.

    Returns the mean numbers present and of busy servers at each point in time, and the final
    probability of state `last`. If the chain was cut off there, that is the probability that it
    ever got so far.
    """
    n = np.arange(last + 1.0)
    births = np.append(chain.births(n[:-1]), 0.0)
    deaths = chain.deaths(n)
    if last < chain.capacity:
        deaths[-1] = 0.0  # whatever reaches the cutoff stays there to be counted
    generator = diags_array([births[:-1], -births - deaths, deaths[1:]], offsets=[-1, 0, 1])
    over_step = generator * step
    transition = None
    if len(n) <= MOST_DENSE_STATES:
        transition = expm(over_step.toarray())
    else:
        fastest_rate = float((births + deaths).max())
        events = fastest_rate * step * points
        work = len(n) * (events + 10 * points)
        if work > MOST_WORK:
            raise NoFormula("its Markov chain is too large to follow for so long")

    probabilities = (n == chain.station.keys.initial_jobs).astype(np.float64)
    present, busy = np.empty((2, points + 1))
    for point in range(points + 1):
        if point and transition is not None:
            probabilities = transition @ probabilities
        elif point:
            probabilities = expm_multiply(over_step.tocsr(), probabilities)
        present[point] = probabilities @ n
        busy[point] = probabilities @ chain.busy_servers(n)
    if not math.isclose(probabilities.sum(), 1, rel_tol=1e-6):
        raise NoFormula("its Markov chain cannot be followed accurately in steps so long")
    return present, busy, float(probabilities[-1])
