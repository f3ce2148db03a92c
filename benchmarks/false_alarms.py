"""How often the test against theory says "disagrees" of a simulation that is right.

    python benchmarks/false_alarms.py                  1,000 seeds, dealt round the built-ins
    python benchmarks/false_alarms.py mm1 --events 250000

"first run missed" counts the seeds whose first run had an exact value outside its interval, before
a second run confirmed or cleared it. It shows how well the intervals hold by themselves.
"""

import argparse
import itertools
from collections import Counter, defaultdict

from scipy.stats import binomtest

import crosscheck
from crosscheck.checks.against_theory.long_runs import BUDGETS, reach_verdict, run_trials
from crosscheck.runs.running import COMPILED
from crosscheck.scenarios.loading import load_model

COLUMNS = ("seeds", "agrees", "inconclusive", "disagrees", "first run missed")


def has_formula(scenario: str) -> bool:
    try:
        crosscheck.theory(scenario)
    except crosscheck.NoFormula:
        return False
    return True


def outcomes(scenario: str, seed: int, budgets: list[int]) -> list[str]:
    model = load_model(scenario, {"seed": seed})
    runs = run_trials(model, model.theory.solve(), budgets)
    first = next(runs)
    verdict = reach_verdict(itertools.chain([first], runs)).verdict
    return ["seeds", verdict] + ["first run missed"] * (first.verdict == "disagrees")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenarios", nargs="*", help="by default, every built-in with a formula")
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--events", type=int, default=BUDGETS[0], help="of the first run")
    options = parser.parse_args()
    scenarios = list(filter(has_formula, options.scenarios or crosscheck.builtin_scenarios()))
    if not scenarios or options.seeds < 1 or options.events < 1:
        parser.error("give a scenario that has a formula, and seeds and events above 0")
    budgets = [options.events * budget // BUDGETS[0] for budget in BUDGETS]

    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed, scenario in zip(range(1, options.seeds + 1), itertools.cycle(scenarios)):
        counts[scenario].update(outcomes(scenario, seed, budgets))
    total = sum(counts.values(), Counter())

    print(
        f"{options.events:,} events first, event twin {'compiled' if COMPILED else 'interpreted'}"
    )
    print(f"{'scenario':<14}" + "".join(f"{column:>18}" for column in COLUMNS))
    for name, found in [*counts.items(), ("all", total)]:
        print(f"{name:<14}" + "".join(f"{found[column]:>18}" for column in COLUMNS))
    bound = binomtest(total["disagrees"], options.seeds, alternative="less").proportion_ci().high
    print(f"false alarms: {total['disagrees'] / options.seeds:.2%} (95% upper bound {bound:.2%})")


if __name__ == "__main__":
    main()
