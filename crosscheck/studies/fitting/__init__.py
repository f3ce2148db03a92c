"""Fitting a scenario to a log (`fitting`), and judging a scenario against one (`validating`).

Both read the `log` into a table of `jobs`, and lay it on a working `day`. Simulated jobs go into a
table of the same form, so the log and the scenario are measured by the same code.
"""
