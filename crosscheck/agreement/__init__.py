"""The statistical test of a simulation against theory."""

from crosscheck.agreement.judging import judge
from crosscheck.agreement.long_runs import check_theory
from crosscheck.agreement.verdicts import Agreement, Estimate

__all__ = ["Agreement", "Estimate", "check_theory", "judge"]
