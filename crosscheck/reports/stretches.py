"""The records of short stretches of the real twins, from which plots are drawn."""

from typing import Any

from crosscheck.errors import Halted
from crosscheck.models.base.model import Model, Row, advance_to
from crosscheck.runs.event_lists import event_list_maker

# A stretch's length is only an estimate, and these two bound what it can cost.
MOST_RECORDS = 200_000
MOST_AT_START = 20_000


def stretch(model: Model[Any], twin: str, replication: int = 0) -> list[Row]:
    """Return the records of a shortened model's run, or raise Halted if it is not short enough."""
    if (crowd := model.views.plot_series().at_start) > MOST_AT_START:
        raise Halted(f"it starts with {crowd:,} jobs, users or activities, too many to draw")
    rows: list[Row] = []

    def keep(row: Row) -> None:
        if len(rows) == MOST_RECORDS:
            raise Halted(f"even a short stretch has more than {MOST_RECORDS:,} records")
        rows.append(row)

    streams = model.streams(replication)
    if twin == "events":
        advance_to(model.event_twin(streams, keep, event_list_maker(None)()))
    else:
        model.process_twin(streams, keep)
    return rows
