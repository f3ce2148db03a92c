"""Pathways: each job is a process that follows its steps, by docs/pathway-rules.md.

A module imports only from those that are listed after it:

    system                  `simulate`, and the end of the run
    sources                 arrivals from outside
    steps, expressions      the reading of the syntax tree, which gives each job its generator
    state                   the parts of one run by name, and the jobs that are present
    resources, stocks       what jobs queue for
    conditions              `wait_until` and `unless`
    job                     a job, and what all the jobs of a run share
    timers, statistics, records, arithmetic, errors, plan
"""
