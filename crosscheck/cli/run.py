"""The command `crosscheck run`."""

from typing import TYPE_CHECKING, Annotated

import typer

from crosscheck.cli import options
from crosscheck.cli.metrics import show_metrics
from crosscheck.cli.output import print_json, progress_bar, say, warn_all, warn_if_interpreted
from crosscheck.formatting import number

if TYPE_CHECKING:
    from crosscheck.models.base.views import Views
    from crosscheck.runs.running import Run


def command(
    scenario: options.ScenarioArgument,
    twin: Annotated[
        str, typer.Option("--twin", metavar="NAME", help="events, or processes for SimPy.")
    ] = "events",
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    generator: options.GeneratorOption = None,
    event_list: options.EventListOption = None,
    records: options.RecordsOption = None,
    json: options.JsonOption = False,
) -> None:
    """Run one twin of a scenario, and print its metrics."""
    from crosscheck.runs.running import run_model
    from crosscheck.scenarios.loading import load_model

    printing = options.results_output(records, json)
    model = load_model(scenario, options.read_keys(settings, seed, generator))
    with progress_bar() as progress:
        result = run_model(model, twin, event_list, records, replication=0, progress=progress)
    if twin == "events":
        warn_if_interpreted()
    if json:
        print_json(result.to_dict())
    else:
        with printing:
            show_run(result, model.views, with_searches=event_list is not None)
    warn_all(result.warnings)


def show_run(result: "Run", views: "Views", with_searches: bool) -> None:
    engine = "SimPy twin"
    if result.twin == "events":
        how = "compiled" if result.compiled else "interpreted"
        engine = f"event twin, {how}, {result.event_list['name']}"
    say(f"{result.scenario} ({engine}; {result.generator} seed {result.seed})\n", "bold")
    show_metrics(result.metrics, views)
    if with_searches and result.twin == "events":
        inserts = number(result.event_list["searched_per_insert"])
        deletes = number(result.event_list["searched_per_delete"])
        say(f"\nNotices searched: {inserts} per insertion, {deletes} per deletion.")
