"""A flat table of metrics, laid out for reading."""

from collections.abc import Mapping, Sequence

from crosscheck.cli.output import say, show, warn
from crosscheck.formatting import number
from crosscheck.metrics.table import METRICS
from crosscheck.reports.tables import Table

MOST_ROWS = 30

Metrics = Mapping[str, float | None]


def show_metrics(metrics: Metrics) -> None:
    """Print the whole system's metrics, and then a table for each kind of part."""
    from crosscheck.models import PARTS, by_part
    from crosscheck.reports.wording import hide_absent_outcomes

    whole = [name for name in metrics if not name.startswith(tuple(f"{kind}." for kind in PARTS))]
    hidden, note = hide_absent_outcomes(metrics)
    rows = [(name, number(metrics[name])) for name in whole if name not in hidden]
    show(Table(["metric", "value"], rows))
    if note:
        say(note, "dim")
    for kind, part in PARTS.items():
        if len(found := by_part(metrics, kind)) > (not part.alone):
            show_parts(kind, part.columns, found)


def show_parts(kind: str, usual: Sequence[str], rows: Mapping[str, Metrics]) -> None:
    columns = [column for column in usual if is_worth_showing(column, rows)]
    listing = [
        [name, *(number(row.get(column)) for column in columns)]
        for name, row in list(rows.items())[:MOST_ROWS]
    ]
    say()
    show(Table([kind, *(column.replace("_", " ") for column in columns)], listing))
    if len(rows) > MOST_ROWS:
        say(f"... and {len(rows) - MOST_ROWS:,} more, which --json gives", "dim")


def is_worth_showing(column: str, rows: Mapping[str, Metrics]) -> bool:
    """Say whether any part has this metric. One about an outcome must also be other than 0."""
    if METRICS[column].outcome:
        return any(row.get(column) for row in rows.values())
    return any(column in row for row in rows.values())


def warn_if_interpreted() -> None:
    from crosscheck.runs.running import COMPILED

    if not COMPILED:
        warn(
            "the event twin runs interpreted, with the same results but much more slowly; "
            "install with a C compiler at hand, and without --editable, to have it compiled",
            "note",
        )
