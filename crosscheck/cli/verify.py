"""The command `crosscheck verify`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.metrics import show_metrics
from crosscheck.cli.output import (
    print_json,
    print_verbatim,
    progress_bar,
    say,
    show,
    warn_all,
    warn_if_interpreted,
)
from crosscheck.errors import InputError
from crosscheck.formatting import number
from crosscheck.progress import Progress
from crosscheck.reports.tables import Line, Table, verdict_cell

if TYPE_CHECKING:
    from crosscheck.checks.verification import Verification
    from crosscheck.models.base.views import Views


def command(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...", help="TOML files or built-in names; by default, all built-ins."
        ),
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    event_list: Annotated[
        str | None,
        typer.Option("--event-list", metavar="NAME", help="The event twin's list, or all."),
    ] = None,
    theory: Annotated[bool, typer.Option(help="Test long runs against theory.")] = True,
    records: options.RecordsOption = None,
    report: options.ReportOption = None,
    json: options.JsonOption = False,
) -> None:
    """Check that the twins are identical, that the invariants hold, and that theory agrees."""
    from crosscheck.checks.verification import verify_model
    from crosscheck.disk.outputs import check_outputs
    from crosscheck.runs.running import records_path
    from crosscheck.scenarios.loading import builtin_scenarios, load_model

    names = list(dict.fromkeys(scenarios or builtin_scenarios()))
    if records is not None and len(names) > 1:
        raise InputError("--records: one file holds one scenario's records, so name one scenario")
    printing = options.results_output(records, json)
    keys = options.read_keys(settings, seed, generator)
    models = [load_model(name, keys) for name in names]
    inputs = [file for model in models for file in model.files()]
    check_outputs(inputs, records=records_path(records), report=report)

    is_single = len(names) == 1
    results = []
    with progress_bar() as progress:
        for index, model in enumerate(models):
            reporter = progress if is_single else progress_among(names, index, progress)
            result = verify_model(model, theory, event_list, records, reporter, quick=not scenarios)
            results.append(result)
    if report is not None:  # before any printing, which fails if the output has been closed
        from crosscheck.reports.pages.verification import write_verification_report

        write_verification_report(list(zip(models, results, strict=True)), report)
    warn_if_interpreted()
    if is_single:
        if json:
            print_json(result.to_dict())
        else:
            with printing:
                show_one(result, models[0].views)
        warn_all(result.warnings)
    else:
        if json:
            print_json(combine_results(results))
        else:
            show_many(results)
        warn_all(named_warnings(results))
    if not all(results):
        raise typer.Exit(1)


def progress_among(names: list[str], index: int, progress: Progress) -> Progress:
    """Return a reporter for one of several scenarios, whose bar counts scenarios."""
    return lambda task, share: progress(f"{names[index]}: {task}", index / len(names))


def named_warnings(results: list[Verification]) -> list[str]:
    return [f"{result.scenario}: {warning}" for result in results for warning in result.warnings]


def combine_results(results: list[Verification]) -> dict[str, object]:
    return {
        "ok": all(results),
        "identical": all(result.identical for result in results),
        "metrics": {result.scenario: result.metrics for result in results},
        "warnings": named_warnings(results),
        "scenarios": [result.to_dict() for result in results],
    }


def show_one(result: Verification, views: Views) -> None:
    how = "compiled" if result.compiled else "interpreted"
    say(f"{result.scenario} (event twin {how}; {result.generator} seed {result.seed})\n", "bold")
    show_verdicts(result)
    if result.identical:
        say()
        show_metrics(result.metrics, views)
    show_estimates(result)


def show_estimates(result: Verification) -> None:
    from crosscheck.reports.selection import Naming

    if result.agreement is None or not result.agreement.estimates:
        return
    naming = Naming(result.metrics)
    rows = [
        [naming.name(each.metric), *map(number, (each.exact, each.mean, each.low, each.high))]
        for each in result.agreement.estimates
    ]
    say()
    show(Table(["in the long run", "exact", "simulated", "low", "high"], rows))


def show_verdicts(result: Verification) -> None:
    rows: list[Line] = [
        (check, verdict_cell(verdict), grounds) for check, verdict, grounds in result._verdicts()
    ]
    show(Table((), rows, left=3))
    if result.divergence is not None:
        print_verbatim(f"\n{result.divergence}")


def show_many(results: list[Verification]) -> None:
    rows: list[Line] = []
    for result in results:
        verdicts = [verdict_cell(summary.verdict) for summary in result._verdicts()]
        rows.append([result.scenario, *verdicts, number(result.records)])
    show(Table(["scenario", "identical", "invariants", "theory", "records"], rows, left=4))
    failed = [result for result in results if not result]
    for result in failed:
        say(f"\n{result.scenario}", "bold")
        show_verdicts(result)
    how = "compiled" if results[0].compiled else "interpreted"
    passed = len(results) - len(failed)
    say(f"\n{passed} of {len(results)} scenarios pass, with the event twin {how}.")
    say("`crosscheck verify NAME` gives one scenario's metrics and reasons.", "dim")
