"""The call `validate`, which judges a scenario against a log."""

import os
from typing import Any

from crosscheck.disk.outputs import check_outputs
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.studies.fitting import validating
from crosscheck.studies.fitting.log import read_log
from crosscheck.studies.fitting.results import Validation


def validate(
    scenario: ScenarioLike,
    /,
    *,
    log: ScenarioLike,
    report: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Validation:
    """Judge a queue against a `log`, given its description or the bare file.

    `report` is the path of a page to write. `keys` change the scenario, as in `load`.
    """
    return validate_scenario(scenario, keys, log, report, progress or (lambda task, share: None))


def validate_scenario(
    scenario: ScenarioLike,
    keys: dict[str, Any],
    log: ScenarioLike,
    report: str | os.PathLike[str] | None,
    progress: Progress,
) -> Validation:
    """Do the work of `validate`. Here a key cannot be mistaken for an argument."""
    model = validating.require_queue(load_model(scenario, keys))
    observed = read_log(log, {}, progress)
    check_outputs(model.files() + observed.files(), report=report)
    result = validating.validate(model, observed, progress)
    if report is not None:
        from crosscheck.reports.pages.fitting import write_validation_report

        write_validation_report(result, model.scenario, report)
    return result
