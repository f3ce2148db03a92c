"""Judging an unedited SimPy script by what `crosscheck.scripts` observes of it.

`auditing` decides which runs are needed. One run is enough for `faults`, `overload` and `warnings`,
while ties and part of `randomness` go by the `differences` between two. `result` is what the user
gets.
"""
