"""The call `fit`, which makes a scenario from a log."""

from typing import Any

from crosscheck.arguments import is_number
from crosscheck.disk.outputs import PathLike, check_outputs
from crosscheck.disk.writing import replacing, write_each
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.fitting.fitting import Fitter
from crosscheck.studies.fitting.log import read_log
from crosscheck.studies.fitting.results import Fit


def fit(
    description: ScenarioLike,
    /,
    *,
    out: PathLike | None = None,
    period: float | None = None,
    report: PathLike | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Fit:
    """Fit a scenario of one day to a log, given its description or the bare file.

    `out` is the path of the scenario to write, and `report` that of a page. `period` is the length
    of the day's periods. `keys` change the description, as in `load`.
    """
    return fit_log(description, keys, out, period, report, progress or (lambda task, share: None))


def fit_log(
    description: ScenarioLike,
    keys: dict[str, Any],
    out: PathLike | None,
    period: float | None,
    report: PathLike | None,
    progress: Progress,
) -> Fit:
    """Do the work of `fit`. Here a key may have the name of an argument, as `period` does."""
    if period is not None and not (is_number(period) and 0 < period < 1e30):
        raise InputError(f"period: found {period!r}; it must be a length of time above 0")
    log = read_log(description, keys, progress)
    check_outputs(log.files(), out=out, report=report)
    result = Fitter(log, period, progress).fit()

    def write_scenario(path: PathLike) -> None:
        with replacing(path) as file:
            file.write(result.text)

    def write_report(path: PathLike) -> None:
        from crosscheck.reports.pages.fitting import write_fit_report

        write_fit_report(result, path)

    write_each((out, write_scenario), (report, write_report))
    return result
