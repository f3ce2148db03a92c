"""Printing a run's metrics as tables: the whole system's, then those of its parts."""

from collections.abc import Mapping, Sequence

from crosscheck.cli.output import say, show
from crosscheck.formatting import number
from crosscheck.metrics.table import METRICS
from crosscheck.reports.tables import Table

MOST_ROWS = 30

Metrics = Mapping[str, float | None]


def show_metrics(metrics: Metrics) -> None:
    """Print the whole system's metrics, and then a table for each kind of part."""
    from crosscheck.models import PARTS, by_part
    from crosscheck.reports.wording import hide_absent_outcomes

    part_prefixes = tuple(f"{kind}." for kind in PARTS)
    of_system = [name for name in metrics if not name.startswith(part_prefixes)]
    hidden, note = hide_absent_outcomes(metrics)
    rows = [(name, number(metrics[name])) for name in of_system if name not in hidden]
    show(Table(["metric", "value"], rows))
    if note:
        say(note, "dim")
    for kind, part in PARTS.items():
        parts = by_part(metrics, kind)
        fewest_to_show = 1 if part.alone else 2
        if len(parts) >= fewest_to_show:
            show_parts(kind, part.columns, parts)


def show_parts(kind: str, usual: Sequence[str], rows: Mapping[str, Metrics]) -> None:
    columns = [column for column in usual if is_worth_showing(column, rows)]
    headings = [column.replace("_", " ") for column in columns]
    lines = []
    for name in list(rows)[:MOST_ROWS]:
        cells = [number(rows[name].get(column)) for column in columns]
        lines.append([name, *cells])
    say()
    show(Table([kind, *headings], lines))
    if len(rows) > MOST_ROWS:
        say(f"... and {len(rows) - MOST_ROWS:,} more, which --json gives", "dim")


def is_worth_showing(column: str, rows: Mapping[str, Metrics]) -> bool:
    """Say whether any part has this metric. One about an outcome must also be other than 0."""
    if METRICS[column].outcome:
        return any(row.get(column) for row in rows.values())
    return any(column in row for row in rows.values())
