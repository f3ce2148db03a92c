"""Naming the rule of a scenario that a user's function violates.

`queues` does it for queues and networks, by pairing `visits`, and `explanations` words what it
finds. `other_models` does it for the rest, and `causes` reports either.
"""
