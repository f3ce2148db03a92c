"""Results as tables, plots and self-contained HTML pages.

`text/` makes the tables and sentences that the terminal shows. `plots/` draws with Matplotlib.
`pages/` puts both together as a list of blocks for each command's page, and `html/` writes that
out. `text/` imports neither Matplotlib nor Jinja, so a command that writes no page starts fast.
"""
