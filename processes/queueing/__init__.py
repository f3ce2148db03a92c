"""Queueing networks in which a job is a process. `network.simulate` is the way in."""
