"""Run the same models on SimPy, Ciw, salabim, cimba and both twins, and print the ratios.

Usage: python benchmarks/speed.py [--rounds N] [WORKLOAD ...]. It exits with 1 if a simulator's
answer is further from the event twin's than sampling error allows. A missing rival is left out.
"""

import argparse
import functools
import importlib
import importlib.util
import statistics
import sys
from collections.abc import Callable
from typing import Any

from measuring import at_least, at_most, median_seconds, print_header, print_row, require_compiled
from rivals import bare_simpy
from workloads import JACKSON, MM1, MSQ, POOL, TTR

import crosscheck

Simulator = Callable[[Any, int, int], float]  # (workload, jobs, seed) -> the answer

# How many jobs each simulator gets, which takes it a second or so.
WORKLOADS: dict[str, tuple[Any, dict[str, int]]] = {
    "msq": (MSQ, {"SimPy": 100_000, "Ciw": 30_000, "salabim": 5_000, "events": 10_000_000}),
    "mm1": (
        MM1,
        {"SimPy": 100_000, "Ciw": 30_000, "salabim": 5_000, "cimba": 5_000_000, "events": 10**7},
    ),
    "jackson": (JACKSON, {"SimPy": 20_000, "Ciw": 5_000, "salabim": 2_000, "events": 2_000_000}),
    "servers": (POOL, {"SimPy": 100_000, "Ciw": 10_000, "salabim": 5_000, "events": 5_000_000}),
    "ttr": (TTR, {"SimPy": 3_000_000, "events": 3_000_000}),
}
TARGETS = {"msq": 100, "mm1": 100, "jackson": 50, "servers": 50, "ttr": 50}
COLUMNS = ("SimPy", "Ciw", "salabim", "cimba", "processes", "events")
MOST_ERRORS = 5  # standard errors between two answers


def ours(twin: Any, model: Any, jobs: int, seed: int) -> float:
    answer = crosscheck.run(model.scenario(jobs), twin=twin, seed=seed).metrics[model.answer]
    assert answer is not None
    return answer


def simulators() -> dict[str, Simulator]:
    found: dict[str, Simulator] = {"SimPy": bare_simpy.run}
    for name in ("Ciw", "salabim", "cimba"):
        if importlib.util.find_spec(name.lower()):
            found[name] = importlib.import_module(f"rivals.with_{name.lower()}").run
        else:
            print(f"{name} is not installed, and is left out.", file=sys.stderr)
    return found | {twin: functools.partial(ours, twin) for twin in ("processes", "events")}


def agrees(model: Any, jobs: int, answers: list[float]) -> bool:
    """Set some answers against those of the event twin, in other runs of the same length."""
    reference = [ours("events", model, jobs, seed) for seed in range(1000, 1020)]
    error = statistics.stdev(reference) * (1 / len(answers) + 1 / len(reference)) ** 0.5
    return abs(statistics.mean(answers) - statistics.mean(reference)) <= MOST_ERRORS * error


def race(name: str, field: dict[str, Simulator], rounds: int) -> tuple[dict[str, float], list[str]]:
    """Return each simulator's jobs a second on a workload, and those whose answer is off."""
    model, sizes = WORKLOADS[name]
    sizes = {who: n for who, n in {**sizes, "processes": sizes["SimPy"]}.items() if who in field}
    answers: dict[str, list[float]] = {who: [] for who in sizes}

    def enter(who: str, seed: int) -> None:
        answers[who].append(field[who](model, sizes[who], seed))

    for who in sizes:
        field[who](model, 100, 1)  # imports and compilation are not timed
    seconds = median_seconds({who: functools.partial(enter, who) for who in sizes}, rounds)
    off = [who for who in sizes if who != "events" and not agrees(model, sizes[who], answers[who])]
    return {who: sizes[who] / seconds[who] for who in sizes}, off


def print_overheads(rounds: int) -> None:
    long, short = MSQ.scenario(200_000), MSQ.scenario(100)
    tasks: dict[str, Callable[[int], object]] = {
        "processes": lambda seed: crosscheck.run(long, twin="processes", seed=seed),
        "verify": lambda seed: crosscheck.verify(long, theory=False, seed=seed),
        "SimPy": lambda seed: [bare_simpy.run(MSQ, 100, seed * 10**4 + k) for k in range(1000)],
        "experiment": lambda seed: crosscheck.experiment(
            short, replications=10_000, workers=1, seed=seed
        ),
    }
    crosscheck.experiment(short, replications=2)
    took = median_seconds(tasks, rounds)
    print_row("time of verify ÷ process twin", *at_most(took["verify"] / took["processes"], 1.5))
    ratio = 10 * took["SimPy"] / took["experiment"]
    print_row("10,000 replications of 100 jobs: speed ÷ SimPy", *at_least(ratio, 20))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help=", ".join(WORKLOADS))
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    if unknown := set(given.workloads) - set(WORKLOADS):
        parser.error(f"no workload is called {unknown.pop()}")
    require_compiled()
    field, speeds, wrong = simulators(), {}, []

    print_header("thousand jobs a second", *COLUMNS)
    for name in given.workloads or WORKLOADS:
        speeds[name], off = race(name, field, given.rounds)
        wrong += [f"{who} on {name}" for who in off]
        row = speeds[name]
        print_row(name, *(f"{row[who] / 1e3:,.0f}" if who in row else "" for who in COLUMNS))

    print_header("ratio", "measured", "target")
    for name, row in speeds.items():
        ratio = row["events"] / row["SimPy"]
        print_row(f"{name}: event twin's speed ÷ SimPy", *at_least(ratio, TARGETS[name]))
        if "cimba" in row:
            ratio = row["events"] / row["cimba"]
            print_row(f"{name}: event twin's speed ÷ cimba", *at_least(ratio, 2))
    if "msq" in speeds:
        ratio = speeds["msq"]["SimPy"] / speeds["msq"]["processes"]
        print_row("msq: process twin's time ÷ SimPy", *at_most(ratio, 1.5))
    if not given.workloads:
        print_overheads(given.rounds)
    if wrong:
        sys.exit(f"\nAnswers beyond sampling error: {', '.join(wrong)}")
    print("\nAll answers agree within sampling error.")


if __name__ == "__main__":
    main()
