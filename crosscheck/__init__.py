"""Discrete-event simulation in which every model exists twice, and the twins must agree.

The names in `__all__` are the public interface; the modules behind them are not. Each is imported
when it is first used, so importing this package costs next to nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from crosscheck.version import VERSION

if TYPE_CHECKING:
    from crosscheck.calls.audit import audit
    from crosscheck.calls.compare_lists import ListComparison, compare_lists
    from crosscheck.calls.experiment import Experiment, experiment, load_experiment
    from crosscheck.calls.fit import fit
    from crosscheck.calls.optimize import Optimum, optimize
    from crosscheck.calls.replay import Replay, replay
    from crosscheck.calls.run import run, theory
    from crosscheck.calls.transient import transient
    from crosscheck.calls.validate import validate
    from crosscheck.calls.verify import verify
    from crosscheck.checks.against_theory.verdicts import Agreement
    from crosscheck.checks.audit.result import Audit
    from crosscheck.checks.comparison.against_theory import check_theory
    from crosscheck.checks.comparison.functions import assert_identical, compare
    from crosscheck.checks.comparison.result import Comparison
    from crosscheck.checks.verification import Verification
    from crosscheck.errors import Halted, InputError, NoFormula, Unstable
    from crosscheck.models.base.keys import Scenario
    from crosscheck.models.base.theory import Solution
    from crosscheck.runs.running import Run
    from crosscheck.scenarios.loading import builtin_scenarios, load
    from crosscheck.studies.experiments.cross_check import TwinsDiffer
    from crosscheck.studies.fitting.results import Fit, Validation
    from crosscheck.studies.transients import Transient
    from processes.clock import rank, timeout, timeout_at

__version__ = VERSION

__all__ = [
    "Agreement",
    "Audit",
    "Comparison",
    "Experiment",
    "Fit",
    "Halted",
    "InputError",
    "ListComparison",
    "NoFormula",
    "Optimum",
    "Replay",
    "Run",
    "Scenario",
    "Solution",
    "Transient",
    "TwinsDiffer",
    "Unstable",
    "Validation",
    "Verification",
    "assert_identical",
    "audit",
    "builtin_scenarios",
    "check_theory",
    "compare",
    "compare_lists",
    "experiment",
    "fit",
    "load",
    "load_experiment",
    "optimize",
    "rank",
    "replay",
    "run",
    "theory",
    "timeout",
    "timeout_at",
    "transient",
    "validate",
    "verify",
]

_NAMES_BY_MODULE = {
    "crosscheck.calls.audit": ("audit",),
    "crosscheck.calls.compare_lists": ("ListComparison", "compare_lists"),
    "crosscheck.calls.experiment": ("Experiment", "experiment", "load_experiment"),
    "crosscheck.calls.fit": ("fit",),
    "crosscheck.calls.optimize": ("Optimum", "optimize"),
    "crosscheck.calls.replay": ("Replay", "replay"),
    "crosscheck.calls.run": ("run", "theory"),
    "crosscheck.calls.transient": ("transient",),
    "crosscheck.calls.validate": ("validate",),
    "crosscheck.calls.verify": ("verify",),
    "crosscheck.checks.against_theory.verdicts": ("Agreement",),
    "crosscheck.checks.audit.result": ("Audit",),
    "crosscheck.checks.comparison.against_theory": ("check_theory",),
    "crosscheck.checks.comparison.functions": ("assert_identical", "compare"),
    "crosscheck.checks.comparison.result": ("Comparison",),
    "crosscheck.checks.verification": ("Verification",),
    "crosscheck.errors": ("Halted", "InputError", "NoFormula", "Unstable"),
    "crosscheck.models.base.keys": ("Scenario",),
    "crosscheck.models.base.theory": ("Solution",),
    "crosscheck.runs.running": ("Run",),
    "crosscheck.scenarios.loading": ("builtin_scenarios", "load"),
    "crosscheck.studies.experiments.cross_check": ("TwinsDiffer",),
    "crosscheck.studies.fitting.results": ("Fit", "Validation"),
    "crosscheck.studies.transients": ("Transient",),
    "processes.clock": ("rank", "timeout", "timeout_at"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            from crosscheck.shadowing import refuse_shadowed_twins

            refuse_shadowed_twins()
            value = getattr(importlib.import_module(module), name)
            globals()[name] = value  # so that it is looked up only once
            return value
    raise AttributeError(f"module 'crosscheck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
