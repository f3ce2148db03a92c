"""A fixed number of users or jobs: which formula serves, and what it is given.

One population at one station is the machine repair model, which has formulas for more features.
Anything else must be a network of product form.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logsumexp

from crosscheck.errors import NoFormula
from crosscheck.models.base.theory import Solution
from crosscheck.models.queueing.keys import RunKeys
from crosscheck.models.queueing.layout import Layout, Visit
from crosscheck.models.queueing.theory.flows import Flow, SolvedStation, build_solution
from crosscheck.models.queueing.theory.markovian import (
    CHAIN_FEATURES,
    build_chain,
    kendall_name,
    solve_chain,
)
from crosscheck.models.queueing.theory.nodes import FEEDBACK, Node, build_nodes
from crosscheck.models.queueing.theory.product_form import (
    ClosedNetwork,
    NetworkMeans,
    convolve,
    mean_value_analysis,
)
from crosscheck.models.queueing.theory.traffic import Moves, Rates, reached, routing, visit_rates
from crosscheck.streams import Constant, Distribution
from crosscheck.streams.properties import expectation, is_continuous, is_exponential

# Each method takes a few seconds at its limit.
MOST_POPULATIONS = 100_000  # that mean value analysis goes through
MOST_MEANS = 20_000_000  # that it keeps: one for each population and station
MOST_TERMS = 200_000_000  # that convolution adds up
ROW_COST = 150  # the time that convolution takes to start on a row of a series, in terms
MOST_TAKACS_USERS = 10_000  # Takács's formula takes a transform of the service for each
TOO_LARGE = "the closed network has too many users and servers to solve exactly"


@dataclass(frozen=True)
class Group:
    """Users who all go the same way. In each cycle a user thinks once, and then makes visits."""

    users: int
    think: Distribution
    visits: Rates  # the mean number of each in one cycle


def user_groups(layout: Layout) -> list[Group]:
    """Return a group for each of the scenario's populations."""
    population_count = math.prod(source.population + 1 for source in layout.sources)
    if population_count > MOST_TERMS:
        raise NoFormula(TOO_LARGE)
    groups = []
    for source in layout.sources:
        first_visit = (source.station, source.job_class)
        visits = visit_rates({first_visit: 1}, routing(layout))
        groups.append(Group(source.population, source.times.distribution, visits))
    return groups


def initial_job_groups(layout: Layout) -> list[Group]:
    """Return a group for each class of initial jobs, in a network that none of them can leave.

    One station of each class is taken as its *home*, and a cycle lasts from one visit there to the
    next. Every other visit must be both reachable from home and lead back to it.
    """
    moves_after = routing(layout)
    home_of = {job_class: (index, job_class) for index, job_class in layout.entries()}
    homes = set(home_of.values())
    visits = layout.visits()
    moves_before: dict[Visit, Moves] = defaultdict(list)
    for visit in visits:
        for later, probability in moves_after(visit):
            moves_before[later].append((visit, probability))
    from_home = reached(homes, moves_after)
    leading_home = reached(homes, lambda visit: moves_before[visit])
    if not len(visits) == len(from_home) == len(leading_home):
        raise NoFormula("the initial jobs do not all go round one and the same set of stations")

    def moves_within_cycle(visit: Visit) -> Moves:
        return [(later, chance) for later, chance in moves_after(visit) if later not in homes]

    jobs: Counter[int] = Counter()
    for station in layout.stations:
        jobs[station.initial_class] += station.keys.initial_jobs
    return [
        Group(jobs[job_class], Constant(0), visit_rates({home: 1.0}, moves_within_cycle))
        for job_class, home in home_of.items()
    ]


def solve_closed(layout: Layout, run: RunKeys, groups: list[Group]) -> Solution:
    all_visits = {visit: count for group in groups for visit, count in group.visits.items()}
    nodes = build_nodes(layout, all_visits, run.target)
    if len(nodes) == len(groups) == 1:
        ((index, node),) = nodes.items()
        if station := solve_finite_source(node, groups[0].users, groups[0].think):
            return build_solution(layout, run, station.formula, {index: station})

    # The largest group goes last, where the convolution handles it a row at a time.
    groups = sorted(groups, key=lambda group: group.users)
    method, means = solve_product_form(build_network(nodes, groups))
    with_rows = [index for index, node in nodes.items() if not node.station.unlimited]
    rows = {index: row for row, index in enumerate(with_rows)}
    solved = {
        index: station_flows(index, node, groups, means, rows.get(index))
        for index, node in nodes.items()
    }
    return build_solution(layout, run, f"closed network, by {method}", solved)


def solve_finite_source(node: Node, users: int, think: Distribution) -> SolvedStation | None:
    """Solve a station that one population uses, or return None if these formulas do not serve."""
    (jobs,) = node.classes
    is_pure_delay = node.station.unlimited and node.capacity >= users
    if is_pure_delay or not think.mean or not jobs.mean_service:
        return None
    exponential_think = is_exponential(think)
    never_queues = node.never_queues(users)
    # Without losses the think time matters only by its mean, and without a queue the service does.
    covered = CHAIN_FEATURES if exponential_think else (FEEDBACK,)
    is_chain = not node.non_markovian_feature() or (exponential_think and never_queues)
    if is_chain and not node.feature_beyond(*covered, most_jobs=users):
        if never_queues:
            node = replace(node, classes=[replace(jobs, patience=None)])
        chain = replace(build_chain(node), arrival_rate=1 / think.mean, population=users)
        flow, busy_shares = solve_chain(chain, node)
        name = kendall_name(node, users)
        if not node.has_one_exponential_service:
            name = name.replace("M/M", "M/G")
        return SolvedStation(f"finite source, {name}", {jobs.job_class: flow}, busy_shares)
    is_plain = node.has_blind_order and not node.feature_beyond(most_jobs=users)
    if exponential_think and is_plain and node.servers == 1 and users <= MOST_TAKACS_USERS:
        return solve_one_repairer(node, users, think.mean)
    return None


def solve_one_repairer(node: Node, users: int, think_time: float) -> SolvedStation:
    """Solve M/G/1//N by Takács's formula for the mean number of jobs in a busy period.

    That is the sum, for k from 0 to N − 1, of C(N − 1, k) × odds(1) × ... × odds(k). Here odds(i)
    are the odds that at least one of i users stops thinking during a service. The terms from k = 1
    count the jobs that follow the first, which are those that wait.
    """
    (jobs,) = node.classes
    others = np.arange(1, users)
    rates = others / think_time / jobs.speed
    some_arrive = expectation(jobs.service, lambda work: -np.expm1(-rates * work))
    none_arrive = np.maximum(1 - some_arrive, 1e-300)
    with np.errstate(divide="ignore"):
        log_odds = np.log(some_arrive) - np.log(none_arrive)
    log_binomial_ratios = np.log((users - others) / others)
    log_terms = np.cumsum(log_binomial_ratios + log_odds)
    log_followers = float(logsumexp(log_terms))
    log_jobs = float(np.logaddexp(0.0, log_followers))

    # An idle period lasts think_time / users on average. expit turns log odds into a probability.
    service_to_idle = users * jobs.mean_service / think_time
    log_busy_to_idle = log_jobs + float(np.log(service_to_idle))
    busy = float(expit(log_busy_to_idle))
    idle = float(expit(-log_busy_to_idle))
    throughput = busy / jobs.mean_service
    thinking = throughput * think_time
    flow = Flow(
        completed=throughput,
        serving=busy,
        waiting=max(users - thinking - busy, 0.0),
        delayed=throughput * float(expit(log_followers)),
    )
    return SolvedStation(f"finite source, M/G/1//{users}", {jobs.job_class: flow}, [idle, busy])


def build_network(nodes: dict[int, Node], groups: list[Group]) -> ClosedNetwork:
    """Return the numbers that fix a network of product form. Refuses any other.

    A station with unlimited servers has no row in it, since time there is like thinking.
    """
    rows = {index: row for row, index in enumerate(nodes)}
    classes = {
        (index, jobs.job_class): jobs for index, node in nodes.items() for jobs in node.classes
    }
    demands = np.zeros((len(nodes), len(groups)))
    users_at: Counter[int] = Counter()  # the most that can be at each station
    for column, group in enumerate(groups):
        for (index, job_class), count in group.visits.items():
            demands[rows[index], column] = count * classes[index, job_class].mean_service
            users_at[index] += group.users
    think_times = np.array([group.think.mean for group in groups])

    for index, node in nodes.items():
        require_product_form(node, users_at[index])
    for group in groups:
        services = [classes[visit].service for visit in group.visits]
        if not any(map(is_continuous, [group.think, *services])):
            raise NoFormula("no time in a user's cycle is continuous, so users may stay in step")
    cycle_demands = demands.sum(axis=0)
    only_demand = (demands > 0) & (demands == cycle_demands)
    never_away = only_demand & (think_times == 0)
    for index, node in nodes.items():
        is_lifo_queue = node.discipline == "lifo" and not node.never_queues(users_at[index])
        if is_lifo_queue and never_away[rows[index]].any():
            raise node.no_formula(
                'discipline = "lifo" and jobs that return at once, so some starve'
            )

    is_delay = np.array([node.station.unlimited for node in nodes.values()])
    servers = np.array([min(node.servers, users_at[index]) for index, node in nodes.items()])
    think_times += demands[is_delay].sum(axis=0)
    return ClosedNetwork(
        users=[group.users for group in groups],
        think_times=think_times,
        demands=demands[~is_delay],
        servers=servers[~is_delay].tolist(),
    )


def require_product_form(node: Node, users: int) -> None:
    feature = node.feature_beyond(FEEDBACK, most_jobs=users)
    allows_any_service = node.is_processor_sharing or node.never_queues(users)
    if not feature and not allows_any_service:
        feature = node.non_markovian_feature()
    if feature:
        raise node.no_formula(f"{feature} in a closed system of this kind")


def solve_product_form(network: ClosedNetwork) -> tuple[str, NetworkMeans]:
    """Return the name of the method that suits the network, and the means that it gives."""
    stations = len(network.servers)
    groups = len(network.users)
    if not stations:
        no_rows = np.empty((0, groups))
        cycle_rates = network.users / network.think_times
        return "Little's law", NetworkMeans(cycle_rates, no_rows, no_rows, [])
    populations = network.population_count
    means = populations * stations
    is_small = populations <= MOST_POPULATIONS and means <= MOST_MEANS
    if is_small and max(network.servers) == 1:
        return "mean value analysis", mean_value_analysis(network)
    rows = populations // (network.users[-1] + 1)
    terms_per_pass = populations + ROW_COST * rows
    passes_per_server = 3 + math.log2(stations)
    passes = sum(network.servers) * groups * passes_per_server
    if terms_per_pass > MOST_TERMS / passes:
        raise NoFormula(TOO_LARGE)
    return "convolution", convolve(network)


def station_flows(
    index: int, node: Node, groups: list[Group], means: NetworkMeans, row: int | None
) -> SolvedStation:
    """Return a station's flows, from its `row` of the means. Unlimited servers have no row."""
    flows = {}
    for jobs in node.classes:
        visits_per_cycle = [group.visits.get((index, jobs.job_class), 0.0) for group in groups]
        rates = means.cycle_rates * visits_per_cycle  # by group
        completed = float(rates.sum())
        serving = completed * jobs.mean_service
        if row is None:
            flows[jobs.job_class] = Flow(completed, serving)
            continue
        waiting = float(means.waiting[row] @ (rates > 0))
        if node.is_processor_sharing:  # everyone present is in service
            flows[jobs.job_class] = Flow(completed, serving + waiting)
        else:
            delayed = float(rates @ means.probability_of_wait[row])
            flows[jobs.job_class] = Flow(completed, serving, waiting, delayed)
    busy_shares = [] if row is None else means.busy_shares[row]
    return SolvedStation("closed", flows, busy_shares)
