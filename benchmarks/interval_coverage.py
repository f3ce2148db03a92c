"""How often the 95% intervals of `crosscheck.experiment` cover the true values of an M/M/4 queue.

Each trial has its own seed. The true values are worked out here, from Erlang's C formula.
"""

import argparse
import math
import sys

from measuring import print_header, print_row, require_compiled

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


def true_values() -> dict[str, float]:
    full = RATE**SERVERS / math.factorial(SERVERS) / (1 - RATE / SERVERS)
    waits = full / (full + sum(RATE**k / math.factorial(k) for k in range(SERVERS)))
    spare = SERVERS - RATE
    return {
        "time_in_queue": waits / spare,
        "time_in_system": waits / spare + 1,
        "utilization": RATE / SERVERS,
        "served_within_target": 1 - waits * math.exp(-spare * 0.5),
        "time_in_queue.p95": math.log(waits / 0.05) / spare,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    require_compiled()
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
    sys.exit(missed)


if __name__ == "__main__":
    main()
