"""The metrics of one run, or of theory, as tables of text."""

from collections.abc import Mapping

from crosscheck.formatting import number
from crosscheck.metrics.table import METRICS, label_of
from crosscheck.models import PARTS, by_part
from crosscheck.models.base.views import Views
from crosscheck.reports.selection import (
    Means,
    Naming,
    main_metrics,
    shared_resources,
    with_measured_counts,
)
from crosscheck.reports.tables import Table
from crosscheck.reports.wording import cut_short_note, join_sentences

MOST_ROWS = 30


class RunTables:
    """The `tables` of the whole system and of each kind of part, and the metrics `shown` there."""

    def __init__(self, metrics: Means, views: Views | None) -> None:
        self.metrics = metrics
        self.redundant = set(views.redundant_metrics() if views else [])
        self.tables: list[Table] = []
        self.shown: set[str] = set()

        main = main_metrics(metrics, views)
        self.add_list("metric", main.names, join_sentences(*main.notes))
        if main.parameters:
            self.add_list("parameter", main.parameters)
        for kind, part in PARTS.items():
            parts = by_part(metrics, kind)
            fewest_to_show = 1 if part.alone else 2
            if len(parts) >= fewest_to_show:
                self.add_parts(kind, parts)
        self.add_shared_resources()

    def cell(self, name: str) -> str:
        self.shown.add(name)
        return number(self.metrics.get(name))

    def add_list(self, header: str, names: list[str], note: str = "") -> None:
        naming = Naming(self.metrics)
        rows = [(naming.name(name), self.cell(name)) for name in names]
        self.tables.append(Table([header, "value"], rows, note=note))

    def add_parts(self, kind: str, parts: Mapping[str, Means]) -> None:
        known = {column for row in parts.values() for column in row} - self.redundant
        usual = with_measured_counts(name for name in PARTS[kind].columns if name in known)
        columns = [column for column in usual if is_worth_showing(column, parts)]
        rows = [
            [name, *(self.cell(f"{kind}.{name}.{column}") for column in columns)]
            for name in list(parts)[:MOST_ROWS]
        ]
        headers = [kind, *(label_of(column).lower() for column in columns)]
        note = cut_short_note(MOST_ROWS, len(parts), "rows")
        self.tables.append(Table(headers, rows, note=note))

    def add_shared_resources(self) -> None:
        uses = shared_resources(self.metrics)
        rows = [[*uses[name], self.cell(name)] for name in list(uses)[:MOST_ROWS]]
        if rows:
            headers = ["resource", "used by pathway", "utilization"]
            note = cut_short_note(MOST_ROWS, len(uses), "rows")
            self.tables.append(Table(headers, rows, left=2, note=note))


def is_worth_showing(column: str, parts: Mapping[str, Means]) -> bool:
    """Say whether a column tells anything. One about losses or blocking must be other than 0."""
    if METRICS[column].outcome or column == "time_blocked":
        return any(row.get(column) for row in parts.values())
    return True
