"""Finding the cheapest settings that meet some requirements.

`optimizing` runs the whole procedure. Its `searching` moves through the `space` of settings, and
asks `evaluation` what each point costs and whether it meets the `requirements`.
"""
