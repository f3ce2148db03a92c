"""`experiment` and `load_experiment`, and what their result can be turned into."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crosscheck.disk.writing import refuse_unwritable
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.reports.tables import render_lines
from crosscheck.reports.text import experiment as summaries
from crosscheck.runs.event_lists import EventListLike
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.experiments import design, folder_format, running
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.result import Results
from crosscheck.studies.experiments.subject import Subject

if TYPE_CHECKING:
    import pandas

PathLike = str | os.PathLike[str]


class Experiment(Results):
    """The `points` of an experiment with their estimates. It prints as a table."""

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each point and metric, with a column for each key that was varied."""
        import pandas

        table = pandas.DataFrame(summaries.tidy_rows(self), columns=summaries.tidy_header(self))
        return table.astype(dict.fromkeys(summaries.FLOAT_COLUMNS, float))

    def to_csv(self, path: PathLike) -> None:
        """Write the rows of `to_frame`. Text stays text in a spreadsheet."""
        summaries.write_csv(self, path)

    def _repr_html_(self) -> str:
        from crosscheck.reports.html.page import notebook_html

        table, notes = summaries.brief_summary(self)
        return notebook_html(replace(table, title=self.scenario), notes)

    def __repr__(self) -> str:
        table, notes = summaries.brief_summary(self)
        return "\n".join([*map(str, render_lines(table)), *notes])


def experiment(
    scenario: ScenarioLike | Callable[..., Any],
    /,
    *,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    batches: int | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    baseline: Mapping[str, Any] | None = None,
    metrics: str | Iterable[str] | None = None,
    percentiles: Iterable[float] = (50, 90, 95, 99),
    confidence: float | str = 0.95,
    check: bool | Callable[..., Any] = True,
    inputs: Mapping[str, Any] | None = None,
    event_list: EventListLike = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    csv: PathLike | None = None,
    report: PathLike | None = None,
    progress: Progress | None = None,
    **keys: Any,
) -> Experiment:
    """Estimate a scenario's metrics, with intervals, at every point of the grid `vary`.

    Each point gets `replications` (10 by default), or as many as bring the chosen `metrics` to a
    relative `precision`, or one run cut into `batches`. All points draw the same random numbers,
    and are compared with the `baseline`, by default the first. `keys` change the scenario as in
    `load`, and `warmup="auto"` chooses a warm-up.

    In place of a scenario, give a function `twin(streams, record)` that returns its metrics, and
    its `inputs`. Then `keys` and `vary` set its inputs and its further parameters, and `check` may
    be its twin.

    The result is the same whatever the `workers` or the Dask `scheduler` (an address or a client).
    With `out`, work is saved in that folder as it is done, and the same call goes on from there.
    Raises TwinsDiffer if the cross-check fails, and InputError if any point cannot be run.
    """
    plan = design.make_plan(
        replications, precision, max_replications, batches, confidence, metrics, percentiles
    )
    axes = design.read_axes(vary)
    baseline_index = design.baseline_index(axes, baseline)
    with ExitStack() as stack:
        backend = Backend(stack, workers, scheduler)
        make_subject = running.subject_maker(scenario, keys, plan, inputs, check, event_list)
        grid = design.grid_points(axes)
        subjects = []
        for settings in grid:
            subjects.append(make_subject(settings))
            if progress:
                progress("reading the points", len(subjects) / len(grid))
        has_default_cap = max_replications is None
        plan = running.fit_plan_to_generator(plan, subjects, has_default_cap)
        _check_outputs(subjects, out, csv, report)
        results = running.run_experiment(
            subjects,
            plan,
            backend,
            progress,
            axes=axes,
            baseline=baseline_index,
            check=bool(check),
            out=out,
        )
    result = Experiment(**vars(results))
    if csv is not None:
        result.to_csv(csv)
    if report is not None:
        from crosscheck.reports.pages.experiment import write_experiment_report

        write_experiment_report(result, report)
    return result


def load_experiment(folder: PathLike) -> Experiment:
    """Return the experiment that `out=folder` saved, without running anything.

    If it is under way or was cut short, `finished` is false and the estimates are those so far.
    """
    results = folder_format.load_results(Path(folder))
    return Experiment(**vars(results))


def _check_outputs(
    subjects: list[Subject], out: PathLike | None, csv: PathLike | None, report: PathLike | None
) -> None:
    """Refuse, before anything runs, an output that cannot be written or would replace another."""
    files = [path for path in (csv, report) if path is not None]
    resolved = [Path(path).resolve() for path in files]
    folder = None
    if out is not None:
        is_path = isinstance(out, str | os.PathLike) and os.fspath(out)
        if not is_path:
            raise InputError(f"out: found {out!r}; give the path of a folder")
        folder = Path(out).resolve()
        resolved.append(folder)
    if len(resolved) > len(set(resolved)):
        raise InputError("out, csv and report: two of them are one path; give each its own")
    # Most points read the same input files, so one subject can stand for them all.
    subject_by_inputs = {tuple(subject.files()): subject for subject in subjects}
    for path in files:
        if folder and Path(path).resolve().parent == folder:
            if Path(path).name in folder_format.FILES:
                raise InputError(f"cannot write {path}: the experiment is saved in that file")
            if not os.path.exists(folder):  # The experiment will make the folder.
                continue
        for subject in subject_by_inputs.values():
            refuse_unwritable(subject, path)
