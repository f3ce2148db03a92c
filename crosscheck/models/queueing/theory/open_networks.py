"""Poisson arrivals at one station or into a network: which formula serves each station.

In a Jackson network, and in the wider kind (BCMP) that has processor sharing and unlimited servers
too, each station behaves as if its visits were Poisson, and so are the streams that leave. So a
station that sends jobs on must be of those kinds. One that does not can be any that has a formula.
"""

from collections import defaultdict
from collections.abc import Iterable

from crosscheck.errors import NoFormula
from crosscheck.models.base.theory import Solution
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout
from crosscheck.models.queueing.theory.flows import SolvedStation, build_solution
from crosscheck.models.queueing.theory.general_service import (
    solve_insensitive,
    solve_priority,
    solve_single_server,
)
from crosscheck.models.queueing.theory.markovian import solve_markovian
from crosscheck.models.queueing.theory.nodes import FEEDBACK, Node, build_nodes
from crosscheck.models.queueing.theory.traffic import Rates, routing, visit_rates
from crosscheck.streams.properties import require_poisson

MOST_FORMULAS_NAMED = 4


def solve_open(layout: Layout, run: RunKeys) -> Solution:
    moves_after = routing(layout)
    rates = visit_rates(poisson_arrivals(layout), moves_after)
    nodes = build_nodes(layout, rates, run.target)
    senders, receivers = set(), set()
    for origin, job_class in rates:
        for (destination, _), _ in moves_after((origin, job_class)):
            if destination != origin:
                senders.add(origin)
                receivers.add(destination)
    for index in sorted(senders):
        if feature := non_product_form_feature(nodes[index]):
            raise nodes[index].no_formula(f"{feature}, and sends jobs on to another station")
    for index, node in nodes.items():
        if index in receivers:
            check_receiver(node)

    solved = {index: solve_station(node) for index, node in nodes.items()}
    if senders:
        return build_solution(layout, run, network_name(nodes, solved), solved)
    return build_solution(layout, run, list_formulas(solved.values()), solved)


def poisson_arrivals(layout: Layout) -> Rates:
    """Return the rates at which jobs enter. Refuses any other kind of arrivals."""
    entering: Rates = defaultdict(float)
    for source in layout.sources:
        require_poisson(source.times.key, source.times.distribution)
        if source.batch and source.batch.distribution.high > 1:
            raise NoFormula(f"{source.batch.key} brings jobs in batches, and no formula here does")
        entering[source.station, source.job_class] += 1 / source.times.distribution.mean
    return entering


def non_product_form_feature(node: Node) -> str:
    """Name what keeps a station out of a Jackson or BCMP network, or return ""."""
    if feature := node.feature_beyond(FEEDBACK):
        return feature
    return "" if node.is_insensitive else node.non_markovian_feature()


def check_receiver(node: Node) -> None:
    """Refuse a station that treats jobs from another station unlike arrivals from outside."""
    keys = node.station.keys
    if node.balking:
        raise node.no_formula("balking, and takes jobs from another station")
    if keys.capacity and keys.when_full == "block":
        raise node.no_formula('when_full = "block"')


def solve_station(node: Node) -> SolvedStation:
    """Solve a station whose arrivals are Poisson."""
    nobody_waits = node.never_queues() and not node.preempts
    if node.is_processor_sharing or nobody_waits:
        return solve_insensitive(node)
    feature = node.non_markovian_feature()
    if not feature:
        return solve_markovian(node)
    if node.discipline == "priority":
        return solve_priority(node)
    if not node.has_blind_order:
        raise node.no_formula(feature)
    if node.servers > 1:
        raise node.no_formula(f"{feature} on {node.servers} servers")
    node.require_only(FEEDBACK, beside=feature)
    return solve_single_server(node)


def network_name(nodes: dict[int, Node], solved: dict[int, SolvedStation]) -> str:
    """Return a name such as "Jackson network", or "BCMP network that feeds M/G/1"."""
    is_bcmp = any(node.is_insensitive for node in nodes.values())
    family = "BCMP network" if is_bcmp else "Jackson network"
    others = [solved[index] for index, node in nodes.items() if non_product_form_feature(node)]
    return f"{family} that feeds {list_formulas(others)}" if others else family


def list_formulas(stations: Iterable[SolvedStation]) -> str:
    names = list(dict.fromkeys(station.formula for station in stations))
    if len(names) > MOST_FORMULAS_NAMED:
        names[MOST_FORMULAS_NAMED:] = ["..."]
    return "; ".join(names)
