"""Discrete-event simulation in which every model exists twice, and the twins must agree.

The names in `__all__` are the public interface; the modules behind them are not. Each is imported
when it is first used, so importing this package costs next to nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crosscheck.agreement.verdicts import Agreement
    from crosscheck.comparison.against_theory import check_theory
    from crosscheck.comparison.functions import assert_identical, compare
    from crosscheck.comparison.result import Comparison
    from crosscheck.errors import Halted, InputError, NoFormula, Unstable
    from crosscheck.experiments.conducting import experiment
    from crosscheck.experiments.proof import TwinsDiffer
    from crosscheck.experiments.result import Experiment
    from crosscheck.experiments.saved import load_experiment
    from crosscheck.formulas.solution import Solution
    from crosscheck.listbench.comparing import compare_lists
    from crosscheck.listbench.result import ListComparison
    from crosscheck.running import Run, run, theory
    from crosscheck.scenarios.loading import builtin_scenarios, load
    from crosscheck.scenarios.scenario import Scenario
    from crosscheck.transients import Transient, transient
    from crosscheck.verification import Verification, verify
    from processes.clock import rank, timeout, timeout_at

__version__ = "0.1.0"

__all__ = [
    "Agreement",
    "Comparison",
    "Experiment",
    "Halted",
    "InputError",
    "ListComparison",
    "NoFormula",
    "Run",
    "Scenario",
    "Solution",
    "Transient",
    "TwinsDiffer",
    "Unstable",
    "Verification",
    "assert_identical",
    "builtin_scenarios",
    "check_theory",
    "compare",
    "compare_lists",
    "experiment",
    "load",
    "load_experiment",
    "rank",
    "run",
    "theory",
    "timeout",
    "timeout_at",
    "transient",
    "verify",
]

_HOMES = {
    "crosscheck.agreement.verdicts": ("Agreement",),
    "crosscheck.comparison.against_theory": ("check_theory",),
    "crosscheck.comparison.functions": ("assert_identical", "compare"),
    "crosscheck.comparison.result": ("Comparison",),
    "crosscheck.errors": ("Halted", "InputError", "NoFormula", "Unstable"),
    "crosscheck.experiments.conducting": ("experiment",),
    "crosscheck.experiments.proof": ("TwinsDiffer",),
    "crosscheck.experiments.result": ("Experiment",),
    "crosscheck.experiments.saved": ("load_experiment",),
    "crosscheck.formulas.solution": ("Solution",),
    "crosscheck.listbench.comparing": ("compare_lists",),
    "crosscheck.listbench.result": ("ListComparison",),
    "crosscheck.running": ("Run", "run", "theory"),
    "crosscheck.scenarios.loading": ("builtin_scenarios", "load"),
    "crosscheck.scenarios.scenario": ("Scenario",),
    "crosscheck.transients": ("Transient", "transient"),
    "crosscheck.verification": ("Verification", "verify"),
    "processes.clock": ("rank", "timeout", "timeout_at"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            from crosscheck.shadowing import refuse_shadowed_twins

            refuse_shadowed_twins()
            globals()[name] = value = getattr(importlib.import_module(home), name)
            return value
    raise AttributeError(f"module 'crosscheck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
