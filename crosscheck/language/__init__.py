"""The compiler of pathways' steps. It knows no model, and it never evaluates the text.

The front end is `syntax` (text to Python's syntax tree), `symbols` (what each name stands for),
`steps` (the table of steps), and `parsing`, which checks the tree and makes the typed nodes of
`events.pathways.nodes`. `program` runs these and holds the result.

The analyses are passes over a program: `decimals` (with `dataflow` and `exactness`), `deadlock`,
`routes`, `loads`, `bounds`, `holding` and `loops`. Each answers "unknown" for a step that it does
not know.
"""
