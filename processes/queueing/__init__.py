"""Queueing networks in which a job is a process. `network.simulate` is the way in.

A module imports only from those that are listed after it:

    network                 the process of a job, and the run as a whole
    sources                 arrivals
    blocking, patience, preemption, routing, sampling, sharing, shifts
                            optional features, which a plain station does not know of
    station                 servers that jobs request, hold and release
    disciplines             which waiting job goes next
    job                     a job and its visits, which add up their own times
    statistics, periods     the sums that they add to
    selection               which idle server a job gets
    plan, errors
"""
