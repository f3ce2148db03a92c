"""Printing a run's metrics as tables: the whole system's, then those of its parts."""

from typing import TYPE_CHECKING

from crosscheck.cli.output import say, show

if TYPE_CHECKING:
    from crosscheck.models.base.views import Views
    from crosscheck.reports.selection import Means


def show_metrics(metrics: "Means", views: "Views | None" = None) -> None:
    from crosscheck.reports.selection import left_out_note
    from crosscheck.reports.text.run import RunTables

    tables = RunTables(metrics, views)
    for index, table in enumerate(tables.tables):
        if index > 0:
            say()
        show(table)
        if table.note:
            say(table.note, "dim")
    if note := left_out_note(metrics, tables.shown, "get all with --json"):
        say(f"\n{note}", "dim")
