"""The calls `run` and `theory`, which give the metrics of one scenario."""

from typing import Any, Literal

from crosscheck.errors import NoFormula
from crosscheck.models.base.theory import Solution
from crosscheck.progress import Progress
from crosscheck.runs.event_lists import EventListLike
from crosscheck.runs.running import RecordsTo, Run, run_model
from crosscheck.scenarios.loading import ScenarioLike, load_model


def run(
    scenario: ScenarioLike,
    /,
    *,
    twin: Literal["events", "processes"] = "events",
    event_list: EventListLike = None,
    records: RecordsTo | bool = None,
    replication: int = 0,
    progress: Progress | None = None,
    **keys: Any,
) -> Run:
    """Run a scenario on one twin. `keys` change the scenario, as in `load`.

    `records` is the path of a CSV or Parquet file, a function to be called with each record as a
    dict, or True to have them in the result as a frame.
    """
    return run_model(load_model(scenario, keys), twin, event_list, records, replication, progress)


def theory(scenario: ScenarioLike, /, **keys: Any) -> Solution:
    """Return a scenario's exact long-run metrics, with no simulation. `keys` are as in `load`.

    Raises NoFormula with the reason if there are none, and Unstable if the system is overloaded.
    """
    model = load_model(scenario, keys, to_run=False)
    try:
        return model.theory.solve()
    except NoFormula as error:
        raise type(error)(f"{model.scenario._name}: {error}") from None
