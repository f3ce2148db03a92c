"""Noticing that a scenario is judged on the days to which it was fitted."""

import re
from pathlib import Path

from crosscheck.models.queueing.keys import QueueScenario
from crosscheck.models.queueing.model import Queueing
from crosscheck.studies.fitting.arrivals import fit_arrivals
from crosscheck.studies.fitting.day import Day, Integers
from crosscheck.studies.fitting.jobs import Jobs, split_by_class
from crosscheck.studies.fitting.log import Log

ADVICE = "so a match says little about other days; fit some and judge others, with dates = [...]"
SAME_DAYS = f"these are the very days that the scenario was fitted to, {ADVICE}"
# The comment with which `fit` begins a file. A log of one day has one date.
HEADING = re.compile(r"# One day, fitted to [^(\n]*\(([\d-]{10})(?: to ([\d-]{10}))?\)")


def was_fitted_to(model: Queueing, jobs: Jobs, day: Day) -> bool:
    """Say whether the scenario's arrivals are, digit for digit, what `fit` writes for these jobs.

    Unlike a comment or a file's name, that lasts when the scenario is passed on as keys.
    """
    keys = model.scenario._keys
    day_count = jobs["day"].nunique()
    for index, of_class in split_by_class(jobs).items():
        table = keys.get("classes", {}).get(model.layout.classes[index], keys)
        _, fitted = fit_arrivals(of_class, day, day_count)
        given = str(table.get("arrivals"))
        if given.split() != fitted.split():  # A file may wrap the line.
            return False
    return "periods" in keys


def warn_of_shared_dates(keys: QueueScenario, log: Log, days: Integers) -> list[str]:
    """Warn if some of the days lie within the dates that head the scenario's file."""
    try:
        text = (keys._folder / Path(keys._name).name).read_text("utf-8", errors="replace")
    except OSError:  # The scenario is not from a file.
        return []
    heading = HEADING.search(text)
    if not heading:
        return []
    first, last = heading[1], heading[2] or heading[1]
    shared = sum(first <= log.date_of(day) <= last for day in days)
    if not shared:
        return []
    return [
        f"the scenario was fitted to dates from {first} to {last}, which take in {shared} of the "
        f"{len(days)} judged here, {ADVICE}"
    ]
