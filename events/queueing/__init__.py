"""Queues and networks of them. `network.Network` runs a `plan.NetworkPlan`."""
