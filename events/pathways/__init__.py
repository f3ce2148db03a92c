"""Pathways as a state machine: each step is a state, and events move jobs from one to the next.

docs/pathway-rules.md is the specification. Each line below imports only from the lines above it.

    Basics        nodes, plan, errors, decimals, statistics
    The core      job, recorder, engine, resources, holders
    Values        expressions
    Features      conditions, variables, stocks, preemption, shifts, sources, periods, ending
    Common steps  steps (delays, loops, starting and ending jobs), seizing (seize and release)
    The whole     translation (from a plan's steps to states), system (the next-event loop)

Where the core must call a feature, it declares a small base class that the feature fills in, and
holds None in a model that does not use it. The one import circle is within the core; `job` says
why.
"""
