"""Service times from the arrival and completion times at one FIFO server.

As Leemis and Park derive them: a service begins when its job has arrived and the job before it has
left. Arrivals at 1, 3 and 10 that complete at 5, 7 and 13 were served for 4, 2 and 3.
"""

from typing import NamedTuple

import numpy as np

from crosscheck.errors import InputError
from crosscheck.logs.column import Column, Integers
from crosscheck.logs.durations import Floats, exact_difference, exact_sum

REMEDY = 'name when service began, or the wait, as in columns = { start = "NAME" }'
# Relative. Times with all of a float's digits are rounded when they are added.
ROUNDING = 1e-14


class FifoWaits(NamedTuple):
    waits: Floats  # in the order of the file, with NaN for a job that was not served
    order: Integers  # sorts the rows by arrival, and those that arrived together by completion


def fifo_waits(arrivals: Floats, stays: Floats, end_column: Column) -> FifoWaits:
    """Work out the waits from the `stays`, which run from arrival to completion or are NaN."""
    completions = exact_sum([arrivals, stays])
    order = np.lexsort((completions, arrivals))
    served = order[~np.isnan(stays[order])]
    earlier, later = served[:-1], served[1:]

    overtakes = completions[later] < completions[earlier] * (1 - ROUNDING)
    if overtakes.any():
        first = overtakes.argmax()
        overtaken_row = end_column.row_numbers[earlier[first]]
        raise end_column.error(
            later[first],
            f"is before the completion in row {overtaken_row}, whose job arrived earlier; "
            "completions that are out of order are not those of one FIFO server, and give no "
            f"service times; {REMEDY}",
        )

    starts = arrivals.copy()
    starts[later] = np.maximum(arrivals[later], completions[earlier])
    waits = np.minimum(exact_difference(starts, arrivals), stays)  # NaN stays NaN.
    return FifoWaits(waits, order)


def not_one_fifo_server(reason: str) -> InputError:
    return InputError(
        "arrival and completion times give the service times only at one FIFO server, "
        f"but {reason}; {REMEDY}"
    )
