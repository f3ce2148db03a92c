"""Queues and networks of them. `network.Network` runs a `plan.NetworkPlan`.

docs/rules.md is the specification. Each line below imports only from the lines above it.

    Basics     plan, errors, statistics
    The core   job, station, and a station's parts: disciplines, selection, patience
    Features   blocking, preemption, routing, sharing, shifts, sources, periods, sampling
    The whole  network

To follow a job through a plain station, read `Station.arrive`, `ServiceNode` and
`Station.complete`. The one import circle is within the core; `job` says why.
"""
