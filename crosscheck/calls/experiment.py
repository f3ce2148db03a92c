"""`experiment` and `load_experiment`, and what their result can be turned into."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crosscheck.disk.outputs import PathLike, check_outputs, is_same_file
from crosscheck.disk.writing import write_each
from crosscheck.errors import InputError
from crosscheck.progress import Progress
from crosscheck.reports.tables import render_lines
from crosscheck.reports.text import experiment as summaries
from crosscheck.runs.event_lists import EventListLike
from crosscheck.scenarios.loading import ScenarioLike
from crosscheck.studies.experiments import design, folder_format, running
from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.result import Results

if TYPE_CHECKING:
    import pandas


class Experiment(Results):
    """The `points` of an experiment with their estimates. It prints as a table."""

    _input_files: frozenset[Path] = frozenset()  # which `to_csv` must not replace

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each point and metric, with a column for each key that was varied."""
        import pandas

        table = pandas.DataFrame(summaries.tidy_rows(self), columns=summaries.tidy_header(self))
        return table.astype(dict.fromkeys(summaries.FLOAT_COLUMNS, float))

    def to_csv(self, path: PathLike) -> None:
        """Write the rows of `to_frame`. Text stays text in a spreadsheet."""
        check_outputs(self._input_files, csv=path)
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
        input_files = frozenset(file for subject in subjects for file in subject.files())
        _check_outputs(input_files, out, {"csv": csv, "report": report})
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
    vars(result)["_input_files"] = input_files  # The result is frozen.

    def write_report(path: PathLike) -> None:
        from crosscheck.reports.pages.experiment import write_experiment_report

        write_experiment_report(result, path)

    write_each((csv, partial(summaries.write_csv, result)), (report, write_report))
    return result


def load_experiment(folder: PathLike) -> Experiment:
    """Return the experiment that `out=folder` saved, without running anything.

    If it is under way or was cut short, `finished` is false and the estimates are those so far.
    """
    results = folder_format.load_results(Path(folder))
    return Experiment(**vars(results))


def _check_outputs(
    inputs: Iterable[Path], out: PathLike | None, files: dict[str, PathLike | None]
) -> None:
    """Pass the `files` through the gate, and keep them clear of the experiment's folder, `out`."""
    if out is None:
        check_outputs(inputs, **files)
        return
    if not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"out: found {out!r}; give the path of a folder")
    in_new_folder = {}
    for name, path in files.items():
        if not isinstance(path, str | os.PathLike):
            continue
        if is_same_file(path, out):
            raise InputError(f"out and {name} are one path, {path}; give each its own")
        if any(is_same_file(path, Path(out, file)) for file in folder_format.FILES):
            raise InputError(f"cannot write {path}: the experiment is saved in that file")
        if not os.path.exists(out) and is_same_file(Path(path).parent, out):
            in_new_folder[name] = path  # The experiment will make it, so it holds nothing to lose.
    if len(in_new_folder) == 2 and is_same_file(*in_new_folder.values()):
        raise InputError(f"csv and report are one path, {files['csv']}; give each its own")
    check_outputs(inputs, **(files | dict.fromkeys(in_new_folder)))
