"""Replications, sweeps and comparisons. `running.run_experiment` is the way in.

The `design` gives a grid of points, and each point has a `subject`: one of `scenarios` or
`functions`. `scheduling` cuts the replications into chunks, which `backends` run and a `store` may
save. The chunks are added up in `sums`, from which `assembling` makes the `result`.
"""
