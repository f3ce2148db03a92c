"""Explaining a difference by a change to one twin that makes it vanish.

`scenarios`, `steps`, `inputs` and `fields` propose variants, and `search` runs them against the
other twin's records. Only a change that makes the two agree far beyond the difference is named.
"""
