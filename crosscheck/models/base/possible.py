"""What can happen in a scenario, even if no run shows it.

A share of rejections that was always 0 gets an interval if a job could have been rejected, and is
exactly 0 if none could.
"""

from enum import Flag, auto


class Event(Flag):
    NONE = 0
    WAIT = auto()
    REJECTION = auto()
    BALKING = auto()
    ABANDONMENT = auto()
    BLOCKING = auto()
    ANY_NUMBER_BUSY = auto()  # The servers may all be idle, all be busy, or anything between.


# By the prefix of a part's metrics, such as "station.till.". The whole system's is "".
Possible = dict[str, Event]

# The events that take each metric of the table off an end of its range.
MOVED_BY = {
    "time_in_queue": Event.WAIT,
    "time_in_queue.all": Event.WAIT,
    "time_in_queue.max": Event.WAIT,
    "number_in_queue": Event.WAIT,
    "number_in_queue.max": Event.WAIT,
    "probability_of_wait": Event.WAIT,
    "share_of_jobs_waiting": Event.WAIT,
    "rejected": Event.REJECTION,
    "rejected.measured": Event.REJECTION,
    "probability_of_rejection": Event.REJECTION,
    "balked": Event.BALKING,
    "abandoned": Event.ABANDONMENT,
    "abandoned.measured": Event.ABANDONMENT,
    "probability_of_abandonment": Event.ABANDONMENT,
    "served_within_target": Event.WAIT | Event.REJECTION | Event.ABANDONMENT,
    "time_blocked": Event.BLOCKING,
    "utilization": Event.ANY_NUMBER_BUSY,
    "servers_busy.K": Event.ANY_NUMBER_BUSY,
}
