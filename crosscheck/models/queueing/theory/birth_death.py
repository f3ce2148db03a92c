"""The number of jobs at a station as a birth-death chain, and its long-run distribution.

Throughout, `n` is an array of states, each a number of jobs present. The balance equations give
p(n + 1) / p(n) = births(n) / deaths(n + 1).

Probabilities are built as logarithms outward from the likeliest state, so nothing overflows, and
the states that matter keep their digits however many servers there are.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crosscheck.errors import NoFormula
from crosscheck.models.queueing.layout import Station
from crosscheck.models.queueing.theory.stability import NEARLY_ONE, overload_error
from crosscheck.streams.distribution import Floats

MOST_STATES = 4_000_000


@dataclass(frozen=True)
class Chain:
    """The rates at which jobs come to a station and go, in each state.

    With a `population`, `arrival_rate` is that of each user who is thinking.
    """

    station: Station
    arrival_rate: float
    service_rate: float  # of one server
    feedback: float = 0.0
    patience_rate: float = 0.0  # at which each waiting job abandons
    balking: Sequence[float] = ()
    population: int = 0

    @property
    def servers(self) -> float:
        return self.capacity if self.station.unlimited else self.station.servers

    @property
    def capacity(self) -> float:
        """The most jobs that can be present."""
        return min(self.station.keys.capacity or math.inf, self.population or math.inf)

    def offered_rate(self, n: Floats) -> Floats:
        """Return the rate of arrivals from outside, those that will be lost included."""
        sources = self.population - n if self.population else np.ones_like(n)
        return self.arrival_rate * sources

    def loss_probability(self, n: Floats) -> Floats:
        """Return the probability that an arrival who finds `n` is rejected or balks."""
        by_position = np.array([0.0, *self.balking])  # position 0 is at a server
        waiting = n - self.servers
        positions = np.clip(waiting + 1, 0, len(self.balking))
        return np.where(n >= self.capacity, 1.0, by_position[positions.astype(int)])

    def busy_servers(self, n: Floats) -> Floats:
        return np.minimum(n, self.servers)

    def births(self, n: Floats) -> Floats:
        admitted = 1 - self.loss_probability(n)
        return self.offered_rate(n) * admitted

    def deaths(self, n: Floats) -> Floats:
        """Return the rate of leaving, served or not. A job that is fed back does not leave."""
        busy = self.busy_servers(n)
        waiting = n - busy
        leaving_rate = self.service_rate * (1 - self.feedback)
        return busy * leaving_rate + waiting * self.patience_rate

    def longest_queue(self) -> float:
        """Return a length of queue that is all but never passed, which may be infinite."""
        length = self.capacity - self.servers
        if not self.population:
            departure_rate = self.servers * self.service_rate * (1 - self.feedback)
            if 0 < self.arrival_rate < departure_rate * NEARLY_ONE:
                # The tail is at most geometric, and by here it has fallen by a factor of e^50.
                length = min(length, 50 / math.log(departure_rate / self.arrival_rate))
            if self.patience_rate:
                # Abandonment holds the queue within some standard deviations of its peak.
                peak = max(self.arrival_rate - departure_rate, 0) / self.patience_rate
                deviation = math.sqrt(self.arrival_rate / self.patience_rate)
                length = min(length, peak + 12 * deviation)
        return max(length, 0) + 50

    def stationary_distribution(self, listed_queue: float = 0) -> tuple[Floats, Floats]:
        """Return the states, and the long-run probability of each.

        Queues up to `listed_queue` long are listed one by one. Beyond that, if the rates do not
        change with the state, all states short of a full station are listed as one, by their mean.
        """
        rates_vary = self.patience_rate or self.population
        queue = self.longest_queue() if rates_vary else listed_queue
        end_of_balking = self.servers + len(self.balking)
        last = min(self.capacity, end_of_balking + queue)
        if last > MOST_STATES:
            raise NoFormula(f"its Markov chain has more than {MOST_STATES:,} states that matter")
        n = np.arange(math.ceil(last) + 1, dtype=np.float64)
        births = self.births(n)
        goes_further = births.all()
        if not goes_further:
            highest = np.argmin(births > 0)  # the first state in which nobody joins
            n, births = n[: highest + 1], births[: highest + 1]
        log_ratios = np.log(births[:-1] / self.deaths(n[1:]))
        log_weights = accumulate_from_peak(log_ratios)
        if goes_further and not rates_vary:
            ratio = float(births[-1] / self.deaths(n[-1:])[0])
            n, log_weights = self.add_geometric_tail(n, log_weights, ratio)
        weights = np.exp(log_weights - log_weights.max())
        return n, weights / weights.sum()

    def add_geometric_tail(
        self, n: Floats, log_weights: Floats, ratio: float
    ) -> tuple[Floats, Floats]:
        """Add the states after the last of `n`, each `ratio` times as likely as the one before.

        They are added as one state, at their mean. A full station stays a state of its own, since
        it is the one that rejects arrivals.
        """
        last = n[-1]
        if self.capacity == math.inf:
            if ratio >= NEARLY_ONE:
                raise overload_error(self.station, ratio)
            tail_state = last + 1 / (1 - ratio)
            log_tail = log_weights[-1] + math.log(ratio / (1 - ratio))
            return np.append(n, tail_state), np.append(log_weights, log_tail)

        log_ratio = math.log(ratio)
        states_between = self.capacity - last - 1
        log_total, mean_offset = geometric_series(-abs(log_ratio), states_between)
        log_full_to_last = log_ratio * (states_between + 1)
        log_weights = log_weights - log_weights[-1]
        if log_ratio <= 0:  # Weights fall, so they are taken relative to the last listed state.
            tail_state = last + 1 + mean_offset
            log_tail, log_full = log_ratio + log_total, log_full_to_last
        else:  # Weights rise, so they are taken relative to the full station, counting down.
            log_weights -= log_full_to_last
            tail_state = self.capacity - 1 - mean_offset
            log_tail, log_full = log_total - log_ratio, 0.0
        n = np.append(n, [tail_state, self.capacity])
        return n, np.append(log_weights, [log_tail, log_full])

    def busy_shares(self, n: Floats, probabilities: Floats) -> list[float]:
        """Return the shares of time with 0, 1, ... servers busy."""
        busy = self.busy_servers(n).astype(int)
        return [float(share) for share in np.bincount(busy, probabilities)]


def accumulate_from_peak(steps: Floats) -> Floats:
    """Return the running sums of `steps` from 0, less the greatest of them.

    For example, [2, 1, -4] gives [-3, -1, 0, -4]. The sums are taken outward from the greatest,
    so that those near it carry no rounding from far away.
    """
    running_sums = np.append(0.0, np.cumsum(steps))
    peak = int(running_sums.argmax())
    before = -np.cumsum(steps[:peak][::-1])[::-1]
    after = np.cumsum(steps[peak:])
    return np.concatenate([before, [0.0], after])


def geometric_series(step: float, count: float) -> tuple[float, float]:
    """For weights exp(step × i), 0 ≤ i < count and step ≤ 0, return log(total) and the mean i."""
    if not count:
        return -math.inf, 0.0
    span = step * count
    total = math.expm1(span) / math.expm1(step) if step else count
    if span > -1e-3:  # Near a load of 1 the closed form cancels, so its Taylor series is used.
        mean = (count - 1) / 2 + step * (count**2 - 1) / 12 - step**3 * (count**4 - 1) / 720
    else:
        mean = count * math.exp(span) / math.expm1(span) - math.exp(step) / math.expm1(step)
    return math.log(total), max(mean, 0.0)
