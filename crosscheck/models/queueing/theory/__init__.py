"""Exact results for queues and networks, against which the simulation is tested.

`solving.solve` gives the long-run metrics of a scenario. It works in three stages:

1. `traffic` finds how often each class visits each station, and `stability` refuses an overload.
2. `open_networks` or `closed_networks` describes each station as a `Node` and picks a formula:
   from `markovian`, `general_service` or `product_form`.
3. `flows` turns the rates that the formula gives into the metrics of a run.

`transient` gives the means over time of a single station that starts from a known state.
"""
