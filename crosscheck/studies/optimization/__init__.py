"""Finding the cheapest settings that meet some requirements.

`optimizing` runs the whole procedure. Its `searching` moves through the `space` of settings, and
asks `evaluation` what each point costs and whether it meets the `requirements`, with the
`recounting` of what their metrics leave out. Ways out that no count can close get
`warnings`.
"""
