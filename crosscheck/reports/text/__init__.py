"""The tables and sentences of each kind of result, for the terminal, notebooks and pages."""
