"""Every model by event scheduling: state variables, a handler for each kind of event, and a list.

The package is plain typed Python, which mypyc compiles when it is built.
"""
