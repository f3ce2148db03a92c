"""Self-contained HTML pages for verifications and experiments."""

from crosscheck.reports.experiment import write_experiment_report
from crosscheck.reports.verification import write_verification_report

__all__ = ["write_experiment_report", "write_verification_report"]
