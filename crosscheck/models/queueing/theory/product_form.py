"""Two ways to solve a closed network of product form: mean value analysis, and convolution.

Mean value analysis (Reiser and Lavenberg, 1980) serves where every station has one server. It has a
form for several servers, but that finds the probability of an empty station by subtraction, and
loses every digit under load. There Buzen's convolution serves, in which all terms are positive.

Convolution works on a power series with a variable z for each group of users. Its coefficient for
some numbers of users is the normalizing constant of the network that has those numbers. A station
with c servers multiplies the series by Σ xⁿ / (min(1, c) × ... × min(n, c)), where
x = Σ demand × z. A *series* here is an array of the logarithms of the coefficients, with an axis
for each group, so its last entry is that of the whole network.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from crosscheck.streams.distribution import Floats


@dataclass(frozen=True)
class ClosedNetwork:
    """A closed network, in which each *group* of users has a cycle of its own."""

    users: list[int]  # by group
    think_times: Floats  # by group
    demands: Floats  # by station and group: the service that one cycle takes there
    servers: list[int]  # by station

    @property
    def population_count(self) -> int:
        """How many networks have no more users of any group. For 2 and 3 users, it is 3 × 4."""
        return math.prod(count + 1 for count in self.users)


@dataclass(frozen=True)
class NetworkMeans:
    cycle_rates: Floats  # by group: the cycles completed per unit of time
    waiting: Floats  # by station and group: the mean number beyond those that have a server
    probability_of_wait: Floats  # by station and group: that a visit finds no free server
    busy_shares: list[list[float]]  # by station: the shares of time with 0, 1, ... servers busy


def mean_value_analysis(network: ClosedNetwork) -> NetworkMeans:
    """Add the users one at a time: each finds the network as it would be without that user."""
    demands = network.demands
    shape = [count + 1 for count in network.users]
    # Populations are numbered in the order of `np.ndindex`. One user fewer in a group is so many
    # rows earlier.
    groups = len(shape)
    strides = np.array([math.prod(shape[group + 1 :]) for group in range(groups)])
    present = np.zeros((network.population_count, len(demands)))
    cycle_rates = np.zeros((network.population_count, groups))
    for row, users in enumerate(np.ndindex(*shape)):
        # A group with no users has no smaller network, and whatever it reads is multiplied by 0.
        found_on_arrival = present[np.maximum(row - strides, 0)].T
        residence_times = demands * (1 + found_on_arrival)
        cycle_rates[row] = users / (network.think_times + residence_times.sum(axis=0))
        present[row] = residence_times @ cycle_rates[row]
    utilizations = np.minimum(demands @ cycle_rates[-1], 1.0).tolist()
    return NetworkMeans(
        cycle_rates=cycle_rates[-1],
        waiting=demands * found_on_arrival * cycle_rates[-1],
        probability_of_wait=np.minimum(demands @ cycle_rates[-1 - strides].T, 1.0),
        busy_shares=[[1 - utilization, utilization] for utilization in utilizations],
    )


class StationFactor(NamedTuple):
    """The numbers that fix the factor by which a station multiplies the series."""

    log_demands: Floats  # by group
    servers: int

    def log_demands_over(self, count: int) -> Floats:
        """Return the logarithms of the coefficients of x / count."""
        return self.log_demands - math.log(count)


def convolve(network: ClosedNetwork) -> NetworkMeans:
    """Find the means as ratios of the normalizing constants of networks with users taken out."""
    thinking = []
    for users, think_time in zip(network.users, network.think_times, strict=True):
        n = np.arange(users + 1.0)
        thinking.append(xlogy(n, think_time) - gammaln(n + 1))  # think_timeⁿ / n!
    without_stations = reduce(np.add.outer, thinking)
    with np.errstate(divide="ignore"):
        log_demands = np.log(network.demands)
    stations = list(map(StationFactor, log_demands, network.servers))

    waiting, probability_of_wait, busy_shares = [], [], []
    cycle_rates = None
    for station, rest in zip(stations, leave_each_out(without_stations, stations), strict=True):
        # Split the network's series by the number at this station: 0, 1, ..., and c or more.
        log_weights = []
        exactly = rest
        for count in range(1, station.servers + 1):
            log_weights.append(exactly.flat[-1])
            exactly = times_x(exactly, station.log_demands_over(count))
        per_server = station.log_demands_over(station.servers)
        all_busy = over_one_minus_x(exactly, per_server)
        log_weights.append(all_busy.flat[-1])
        # Dividing once more counts each state once for every job that waits in it.
        by_queue_length = over_one_minus_x(all_busy, per_server)

        whole = times_station(rest, station)
        log_constant = whole.flat[-1]
        found_on_arrival = with_one_user_fewer(whole)
        if cycle_rates is None:  # Every station gives the same, but for rounding.
            cycle_rates = np.exp(found_on_arrival - log_constant)
        log_waiting = per_server + with_one_user_fewer(by_queue_length) - log_constant
        log_probability_of_wait = with_one_user_fewer(all_busy) - found_on_arrival
        log_shares = np.array(log_weights) - log_constant
        waiting.append(np.exp(log_waiting))
        probability_of_wait.append(np.exp(log_probability_of_wait))
        busy_shares.append(np.exp(log_shares).tolist())
    assert cycle_rates is not None
    return NetworkMeans(cycle_rates, np.array(waiting), np.array(probability_of_wait), busy_shares)


def leave_each_out(series: Floats, stations: list[StationFactor]) -> Iterator[Floats]:
    """Yield, for each station in turn, the series with all the other stations multiplied in.

    Halving the list makes this m log m multiplications for m stations, and not m².
    """
    if len(stations) == 1:
        yield series
        return
    half = len(stations) // 2
    first, second = stations[:half], stations[half:]
    yield from leave_each_out(reduce(times_station, second, series), first)
    yield from leave_each_out(reduce(times_station, first, series), second)


def times_station(series: Floats, station: StationFactor) -> Floats:
    """Multiply the series by a station's factor, by Horner's rule."""
    result = over_one_minus_x(series, station.log_demands_over(station.servers))
    for count in range(station.servers - 1, 0, -1):
        result = np.logaddexp(series, times_x(result, station.log_demands_over(count)))
    return result


def times_x(series: Floats, log_demands: Floats) -> Floats:
    """Multiply the series by x = Σ demand × z. Each z shifts it by one along a group's axis."""
    result = np.full_like(series, -np.inf)
    for axis, log_demand in enumerate(log_demands):
        shifted = np.moveaxis(series, axis, 0)[:-1] + log_demand
        destination = np.moveaxis(result, axis, 0)[1:]
        np.logaddexp(destination, shifted, out=destination)
    return result


def over_one_minus_x(series: Floats, log_demands: Floats) -> Floats:
    """Divide the series by 1 − x, which multiplies it by 1 + x + x² + ..."""
    first_demand, other_demands = log_demands[0], log_demands[1:]
    if series.ndim == 1:
        if first_demand == -np.inf:
            return series
        # With demandⁿ divided out of the n-th coefficient, this is a running sum.
        log_powers = first_demand * np.arange(len(series))
        running_sums = np.logaddexp.accumulate(series - log_powers)
        return np.asarray(running_sums + log_powers)
    rows = [over_one_minus_x(series[0], other_demands)]
    for row in series[1:]:
        with_previous = np.logaddexp(row, rows[-1] + first_demand)
        rows.append(over_one_minus_x(with_previous, other_demands))
    return np.array(rows)


def with_one_user_fewer(series: Floats) -> Floats:
    """Return, for each group, the coefficient of the network that lacks one of its users."""
    indices = -1 - np.eye(series.ndim, dtype=int)  # such as (-2, -1) and (-1, -2)
    return np.array([series[tuple(index)] for index in indices])
