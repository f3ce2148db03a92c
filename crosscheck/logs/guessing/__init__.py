"""Guesses the keys that a log's description lacks, from its header and its first rows."""

import re
from pathlib import Path
from typing import Any

from crosscheck.logs import headers
from crosscheck.logs.counts import ReportTable, refuse_report
from crosscheck.logs.guessing.draft import Draft
from crosscheck.logs.guessing.formats import guess_date_format, guess_units
from crosscheck.logs.guessing.intervals import guess_report
from crosscheck.logs.guessing.outcomes import guess_outcomes
from crosscheck.logs.guessing.times import find_moments, guess_time_columns
from crosscheck.logs.keys import LogKeys
from crosscheck.logs.table import open_table
from crosscheck.logs.timestamps import is_timestamp

CLASS_NAME = re.compile(
    r"(call|customer|patient|visit|service|ticket)?(type|category|priority|reason)"
    r"|skill|queue(name)?|topic|activity|acuity|triage"
)
MOST_CLASSES = 12
LEAST_JOBS_PER_CLASS = 10  # on average


class Guesser:
    """Adds to `keys`, and overrules nothing that they say. What is ambiguous raises InputError.

    `found` has the keys that were added, and `remarks` what else the user should know. Both are
    filled as the guessing goes, so that after an error they show how far it came.
    """

    def __init__(self, keys: LogKeys, folder: Path) -> None:
        self.keys = keys
        self.path = folder / str(keys.trace)
        self.found: dict[str, Any] = {}
        self.remarks: list[str] = []

    def guess(self) -> None:
        table = open_table(self.path, self.keys, assign_roles=False)
        refuse_report(table, self.keys)
        if (self.keys.columns or {}).get("count"):
            guess_report(Draft(ReportTable.of(table), self.keys, self.found, self.remarks))
            return
        if not table.layout.header:
            # With no names to go by, all that can be guessed is the order of several timestamps.
            timestamps = sum(map(is_timestamp, table.layout.typical_job))
            if self.keys.columns or timestamps < 2:
                return
        draft = Draft(table, self.keys, self.found, self.remarks)
        draft.choose("server", draft.usual_columns("server"), required=False)
        if not self.keys.date_format:
            guess_date_format(draft)
        try:
            moments = find_moments(draft)
            guess_time_columns(draft, moments)
            guess_units(draft, moments)
        finally:
            _guess_class(draft)  # It is worth showing even if the times need the user's help.
        guess_outcomes(draft)


def _guess_class(draft: Draft) -> None:
    """Look for a column with a fitting name, no empty cell, and a few different values."""
    if "class" in draft.candidates or draft.named:
        return
    fitting = []
    for index in headers.find_by_pattern(draft.header, CLASS_NAME):
        cells = draft.sample[index].cells
        most_classes = min(MOST_CLASSES, len(cells) / LEAST_JOBS_PER_CLASS)
        classes = set(cells)
        if "" not in classes and 1 < len(classes) <= most_classes:
            fitting.append(index)
    draft.choose("class", fitting, required=False)
