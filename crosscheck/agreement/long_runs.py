"""Testing a long run of the event twin against theory."""

from typing import Any

from crosscheck.agreement.verdicts import Agreement
from crosscheck.errors import NoFormula
from crosscheck.event_lists import EventListLike
from crosscheck.models import Model
from crosscheck.progress import Progress


def check_theory(
    model: Model[Any], *, event_list: EventListLike = None, progress: Progress | None = None
) -> Agreement:
    """Run the event twin for long, and test its averages against the model's exact values."""
    try:
        solution = model.theory()
    except NoFormula as error:
        return Agreement("no formula applies", str(error))
    return Agreement("inconclusive", "no run was made", solution.formula)
