"""How often the 95% intervals of `crosscheck.experiment` cover the true values of Markov queues.

The first table is for common events, and the second for rare ones. Each trial has its own seed.
The true values are worked out here, from Erlang's C formula and from birth-and-death chains.
"""

import argparse
import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from measuring import print_header, print_row, require_compiled
from scipy.optimize import brentq

import crosscheck

RATE, SERVERS = 3.0, 4  # and a mean service time of 1
QUEUE = {
    "model": "queue",
    "arrivals": f"exponential(rate={RATE})",
    "service": "exponential(mean=1)",
    "servers": SERVERS,
    "warmup": 100,
    "stop_at": 4100,
    "target": 0.5,
}
METHODS = {
    "10 replications": {"replications": 10},
    "20 batches": {"batches": 20, "stop_at": 40_100},
    "warm-up by MSER-5": {"replications": 10, "warmup": "auto"},
    "precision 2%": {"precision": "2%"},
}
LOW, HIGH = 0.93, 0.97

EXPECTED_EVENTS = (0.1, 0.3, 1, 3, 10, 30)  # in a whole experiment
MEASURED_TIME = 3000  # in all of its replications or batches
LOW_IF_RARE = 0.90
MOST_JUDGED = 10  # The last column is only shown, as the way from rare events to common ones.


def erlang_c(rate: float, servers: int) -> float:
    full = rate**servers / math.factorial(servers) / (1 - rate / servers)
    return full / (full + sum(rate**k / math.factorial(k) for k in range(servers)))


def share_rejected(rate: float, servers: int, capacity: int) -> float:
    weights = [1.0]
    for present in range(1, capacity + 1):
        weights.append(weights[-1] * rate / min(present, servers))
    return weights[-1] / sum(weights)


def true_values() -> dict[str, float]:
    waits = erlang_c(RATE, SERVERS)
    spare = SERVERS - RATE
    return {
        "time_in_queue": waits / spare,
        "time_in_system": waits / spare + 1,
        "utilization": RATE / SERVERS,
        "served_within_target": 1 - waits * math.exp(-spare * 0.5),
        "time_in_queue.p95": math.log(waits / 0.05) / spare,
    }


def measure_common(trials: int) -> bool:
    """Print the first table, and say whether any share is out of its bounds."""
    truth, missed = true_values(), False
    print_header("method", *(f"`{name}`" for name in truth))
    for method, keys in METHODS.items():
        covered = dict.fromkeys(truth, 0)
        for seed in range(1, trials + 1):
            (point,) = crosscheck.experiment(QUEUE, seed=seed, check=False, **keys).points
            for name, value in truth.items():
                covered[name] += point.metrics[name].low <= value <= point.metrics[name].high
        shares = [count / trials for count in covered.values()]
        print_row(method, *(f"{s:.1%}" + " (missed)" * (not LOW <= s <= HIGH) for s in shares))
        missed |= not all(LOW <= share <= HIGH for share in shares)
    return missed


class RareCase(NamedTuple):
    scenario: dict[str, Any]
    metric: str
    truth: float


def queue_with(events: float, share: Callable[[float], float], servers: int) -> tuple[float, dict]:
    """Return the arrival rate at which so many jobs meet an event of this `share`, and the keys."""
    rate = brentq(lambda rate: rate * MEASURED_TIME * share(rate) - events, 1e-3, 0.99 * servers)
    return rate, QUEUE | {"arrivals": f"exponential(rate={rate})", "servers": servers}


def single_rejections(events: float) -> RareCase:
    share = events / MEASURED_TIME
    visit = {"arrivals": "exponential(rate=1)", "steps": f"if luck() < {share:.15f}:\n    reject()"}
    keys = {"model": "pathways", "inputs": {"luck": "uniform(0, 1)"}, "pathways": {"visit": visit}}
    return RareCase(keys | {"warmup": 1}, "probability_of_rejection", share)


def rejections(events: float, servers: int, capacity: int) -> RareCase:
    share = partial(share_rejected, servers=servers, capacity=capacity)
    rate, keys = queue_with(events, share, servers)
    keys |= {"capacity": capacity, "warmup": 1000 if servers == 1 else 20}
    return RareCase(keys, "probability_of_rejection", share(rate))


def waits(events: float, metric: str) -> RareCase:
    rate, keys = queue_with(events, partial(erlang_c, servers=8), 8)
    share = erlang_c(rate, 8)
    truth = {"time_in_queue": share / (8 - rate), "served_within_target": 1 - share}
    return RareCase(keys | {"target": 0, "warmup": 20}, metric, truth[metric])


SMALL_BUNCHES = partial(rejections, servers=8, capacity=10)
LARGE_BUNCHES = partial(rejections, servers=1, capacity=30)
RARE_CASES = [
    ("rejections one at a time", single_rejections, "replications", 10),
    ("rejections in M/M/8/10", SMALL_BUNCHES, "replications", 10),
    ("rejections in M/M/8/10", SMALL_BUNCHES, "replications", 3),
    ("rejections in M/M/8/10", SMALL_BUNCHES, "replications", 50),
    ("rejections in M/M/1/30", LARGE_BUNCHES, "replications", 10),
    ("rejections in M/M/1/30", LARGE_BUNCHES, "batches", 20),
    ("mean wait in M/M/8", partial(waits, metric="time_in_queue"), "replications", 10),
    ("served at once in M/M/8", partial(waits, metric="served_within_target"), "replications", 10),
]


def rare_coverage(case: RareCase, unit: str, count: int, trials: int) -> float:
    length = MEASURED_TIME if unit == "batches" else MEASURED_TIME / count
    keys = {unit: count, "stop_at": case.scenario["warmup"] + length}
    covered = 0
    for seed in range(1, trials + 1):
        result = crosscheck.experiment(
            case.scenario, seed=seed, check=False, percentiles=[], **keys
        )
        covered += result.points[0].metrics[case.metric].holds(case.truth)
    return covered / trials


def measure_rare(trials: int) -> bool:
    """Print the second table, and say whether any share is too low."""
    missed = False
    print_header("expected events", *map(str, EXPECTED_EVENTS))
    for label, make_case, unit, count in RARE_CASES:
        cells = []
        for events in EXPECTED_EVENTS:
            share = rare_coverage(make_case(events), unit, count, trials)
            is_low = share < LOW_IF_RARE and events <= MOST_JUDGED
            cells.append(f"{share:.1%}" + " (missed)" * is_low)
            missed |= is_low
        print_row(f"{label}, {count} {unit}", *cells)
    return missed


def main() -> None:
    tables = {"common": measure_common, "rare": measure_rare}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--only", choices=tables)
    arguments = parser.parse_args()
    require_compiled()
    chosen = [arguments.only] if arguments.only else tables
    missed = [tables[name](arguments.trials) for name in chosen]
    sys.exit(any(missed))


if __name__ == "__main__":
    main()
