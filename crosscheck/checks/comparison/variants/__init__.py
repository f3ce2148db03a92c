"""Explaining a difference by a change to one twin that makes it vanish.

`scenarios`, `steps`, `inventory`, `inputs` and `fields` propose variants, and `search` runs them
against the other twin's records. A variant is a cause only if it agrees with them to the end.
"""
