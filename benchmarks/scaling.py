"""Show how time and memory grow with the length of a run and the size of a model.

Usage: python benchmarks/scaling.py [--rounds N] [length | size | preemption].
Peak memory needs a POSIX system.
"""

import argparse
import functools
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable
from typing import Any

from measuring import print_header, print_row, require_compiled, seconds_by_round
from workloads import JOB_SHOP, MSQ

import crosscheck

Keys = dict[str, Any]

SELECTIONS = ("longest_idle", "least_used", "in_order", "cyclic", "random", "fastest")
DISCIPLINES = ("fifo", "lifo", "random", "sjf", "priority", "processor_sharing", "class_sharing")
VISITS = {"events": 2_000_000, "processes": 100_000}
LENGTHS = {
    "msq, events": (MSQ, "events", 3_000_000),
    "msq, processes": (MSQ, "processes", 50_000),
    "msq, verify": (MSQ, "verify", 50_000),
    "job shop, events": (JOB_SHOP, "events", 500_000),
    "job shop, processes": (JOB_SHOP, "processes", 10_000),
}


def servers(selection: str, size: int, visits: int) -> Keys:
    return {
        "model": "queue",
        "arrivals": f"exponential(rate={0.8 * size})",
        "service": "exponential(mean=1)",
        "speeds": [0.5 + (place * 37 % size) / size for place in range(size)],
        "selection": selection,
        "close_after": visits,
    }


def stations(size: int, visits: int) -> Keys:
    """A ring, in which every station has arrivals and half of the jobs move on."""
    keys = {"arrivals": "exponential(rate=0.4)", "service": "exponential(mean=1)"}
    ring = {f"s{k}": {**keys, "routing": {f"s{(k + 1) % size}": 0.5}} for k in range(size)}
    return {"model": "network", "stations": ring, "close_after": visits // 2}


def waiting(discipline: str, size: int, visits: int) -> Keys:
    """Users who hardly think, so that nearly all of them are at the one server."""
    users = {"population": size // 2, "think": "exponential(mean=1)"}
    return {
        "model": "queue",
        "service": "exponential(mean=1)",
        "discipline": discipline,
        "classes": {"a": {**users, "priority": 1}, "b": {**users, "priority": 2}},
        "close_after": visits,
    }


def pathway(steps: str, size: int, visits: int) -> Keys:
    """A busy desk, beside many background jobs that take some steps."""
    return {
        "model": "pathways",
        "inputs": {"work": "exponential(mean=0.8)"},
        "variables": {"served": 0, "gate": 0},
        "resources": {"desk": {}},
        "pathways": {
            "customer": {
                "arrivals": "exponential(mean=1)",
                "steps": "with hold(desk, preempt=True): delay(work())\nserved += 1",
            },
            "bystander": {"background": True, "initial_jobs": size, "steps": steps},
        },
        "close_after": visits,
    }


BYSTANDERS = {
    "conditions on what stays the same": "wait_until(gate == job)",
    "conditions on what changes, the same for all": "wait_until(served < 0)",
    "requests that are preempted": "with hold(desk, priority=job): delay(1e9)",
}
SIZES: dict[str, tuple[Callable[[int, int], Keys], int]] = {
    **{f"servers, {rule}": (functools.partial(servers, rule), 100) for rule in SELECTIONS},
    "stations": (stations, 10),
    **{f"waiting jobs, {rule}": (functools.partial(waiting, rule), 1000) for rule in DISCIPLINES},
    **{name: (functools.partial(pathway, steps), 1000) for name, steps in BYSTANDERS.items()},
}


def holders(steps: str, size: int) -> Keys:
    """Jobs that hold a unit each, of which one is no victim, and a job that takes some steps."""
    holding = "with hold(beds, priority=job): delay(size + job)"
    return {
        "model": "pathways",
        "variables": {"size": size},
        "resources": {"beds": {"units": size + 1}},
        "pathways": {
            "holder": {"initial_jobs": size, "steps": holding},
            "stubborn": {"initial_jobs": 1, "steps": "with hold(beds): delay(3 * size)"},
            "urgent": {"initial_jobs": 1, "steps": steps},
        },
    }


PREEMPTORS = {
    "too few victims yet": "with hold(beds, units=size + 1, preempt=True): delay(1)",
    "one job with many requests": (
        "for i in range(size):\n seize(beds, preempt=True)\n delay(1)\nrelease(beds)"
    ),
    "many victims": "with hold(beds, units=size, preempt=True): delay(1)",
}
HOLDERS = {"events": 10_000, "processes": 1_000}


def run(scenario: Keys, twin: Any, seed: int) -> None:
    crosscheck.run(scenario, twin=twin, seed=seed)


def growth(small: Keys, large: Keys, twin: str, rounds: int) -> float:
    """Return how many times as long the large scenario takes as the small one."""
    tasks = {
        "small": functools.partial(run, small, twin),
        "large": functools.partial(run, large, twin),
    }
    took = seconds_by_round(tasks, rounds)
    return statistics.median(took["large"]) / statistics.median(took["small"])


def print_sizes(rounds: int) -> None:
    print_header("time per event at ten times the", "from", *VISITS)
    for name, (scenario, size) in SIZES.items():
        ratios = []
        for twin, visits in VISITS.items():
            small, large = scenario(size, visits), scenario(10 * size, visits)
            ratios.append(growth(small, large, twin, rounds))
        cells = (f"{ratio:.2f}" for ratio in ratios)
        print_row(name, f"{size:,}", *cells)


def print_preemption(rounds: int) -> None:
    print_header("time at ten times the holders", *(f"{t}, from {n:,}" for t, n in HOLDERS.items()))
    for name, steps in PREEMPTORS.items():
        scenario = functools.partial(holders, steps)
        ratios = [
            growth(scenario(size), scenario(10 * size), twin, rounds)
            for twin, size in HOLDERS.items()
        ]
        print_row(name, *(f"{ratio:.1f}" for ratio in ratios))


def cost(model: Any, how: Any, jobs: int) -> tuple[float, int]:
    """Return the time of one run, and the peak memory of the process."""
    work: Any = functools.partial(crosscheck.run, twin=how)
    if how == "verify":
        work = functools.partial(crosscheck.verify, theory=False)
    work(model.scenario(10))
    start = time.process_time()
    work(model.scenario(jobs))
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def print_lengths(rounds: int) -> None:
    print_header("ten times the jobs", "from", "time", "peak memory")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        for name, (model, how, jobs) in LENGTHS.items():
            found = [fresh.apply(cost, (model, how, n)) for n in (jobs, 10 * jobs) * rounds]
            short, long = sorted(found[::2])[rounds // 2], sorted(found[1::2])[rounds // 2]
            print_row(name, f"{jobs:,}", f"{long[0] / short[0]:.1f}", f"{long[1] / short[1]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["length", "size", "preemption"])
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    require_compiled()
    if given.part in (None, "length"):
        print_lengths(given.rounds)
    if given.part in (None, "size"):
        print_sizes(given.rounds)
    if given.part in (None, "preemption"):
        print_preemption(given.rounds)


if __name__ == "__main__":
    main()
