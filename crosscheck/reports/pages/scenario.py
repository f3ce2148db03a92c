"""What was run, in enough detail to run it again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from crosscheck.formatting import clipped
from crosscheck.models.base.keys import Scenario
from crosscheck.reports.clock_times import stated_time_units
from crosscheck.reports.tables import Table
from crosscheck.reports.wording import format_setting
from crosscheck.scenarios.settings import NAMED_PARTS

MOST_KEYS = 80


def scenario_table(
    scenario: Scenario, varied: Mapping[str, Any] | None = None, folded: bool = False
) -> Table:
    """Return the keys as they were written, but with all the values of those that were `varied`."""
    keys = {"model": scenario.model, "seed": scenario.seed, "generator": scenario.generator}
    written = dict(islice(dotted_keys(scenario._keys), MOST_KEYS + 1))
    written.pop("about", None)  # it is at the top of the page
    table = keys_table("The scenario's keys", keys | written, varied or {})
    return replace(table, folded=folded)


def keys_table(title: str, keys: Mapping[str, Any], varied: Mapping[str, Any]) -> Table:
    fixed = [key for key in keys if key not in varied]
    rows = [(clipped(key, 80), format_setting(keys[key])) for key in fixed[:MOST_KEYS]]
    for key, values in varied.items():
        rows.append((clipped(key, 80), f"varied over {format_setting(values)}"))
    note = f"Only the first {MOST_KEYS} keys are shown." if len(keys) > MOST_KEYS else ""
    return Table((), rows, title=title, note=note, left=2)


def dotted_keys(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each key and its value. A part's key has a name such as `stations.triage.servers`."""
    for key, value in keys.items():
        if key in NAMED_PARTS and isinstance(value, Mapping):
            for name, part in value.items():
                yield from dotted_keys(part, f"{prefix}{key}.{name}.")
        elif key == "variables" and isinstance(value, Mapping):
            yield from ((f"{prefix}{key}.{name}", start) for name, start in value.items())
        else:
            yield prefix + key, value


def about_scenario(scenario: Scenario) -> str:
    """Return the scenario's own description, which goes below the title of a page."""
    return clipped(scenario.about, 1000)


def describe_units(scenario: Scenario) -> str:
    """Say what a reader needs to know in order to make sense of a time."""
    units = (unit for unit, _ in stated_time_units(scenario))
    unit = next(units, "the scenario's own unit")
    target = getattr(scenario, "target", None)
    if target is None:
        return f"Times are in {unit}."
    return f"Times are in {unit}, and the target for the time in queue is {target:.10g}."
