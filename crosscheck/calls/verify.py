"""The call `verify`, which runs every check on a scenario."""

import os
from typing import Any

from crosscheck.checks.verification import Verification, verify_model
from crosscheck.disk.outputs import check_outputs
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike
from crosscheck.runs.running import RecordsTo, records_path
from crosscheck.scenarios.loading import ScenarioLike, load_model


def verify(
    scenario: ScenarioLike,
    /,
    *,
    theory: bool = True,
    event_list: EventListLike = None,
    records: RecordsTo = None,
    report: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Verification:
    """Run both twins and compare them, audit the records, and test long runs against theory.

    `event_list` may be "all". `report` is the path of an HTML page to write. The rest is as in
    `run`. A failed check is a result, not an exception.
    """
    model = load_model(scenario, keys)
    check_outputs(model.files(), records=records_path(records), report=report)
    result = verify_model(model, theory, event_list, records, progress)
    if report is not None:
        from crosscheck.reports.pages.verification import write_verification_report

        write_verification_report([(model, result)], report)
    return result
