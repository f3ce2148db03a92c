"""Running twins side by side, and explaining the first difference between them.

`builtin` compares a model's own twins, and `functions` those that users write. Either wraps each
side in a `Twin`, and `lockstep` runs the two until they differ. Then `result` gathers the
`evidence`, and asks `causes` for what an experiment confirms, or else for the `observations`.
"""
