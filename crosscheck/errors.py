"""The errors that a user's input can cause. The command line prints them and exits with 2."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be run. The message names the cause and what would be right."""


class Halted(InputError):
    """A run could not go on: it deadlocked, outgrew its limit or used up an input."""


class NoFormula(InputError):
    """Theory has no answer for this scenario. The message gives the reason."""


class Unstable(NoFormula):
    """Work arrives at least as fast as it can be done, so there is no steady state."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown `word`: the nearest name, or all of them."""
    names = list(known)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"did you mean {close[0]!r}?"
    if len(names) > 40:
        names = [*names[:40], "..."]
    return f"choose from {', '.join(names)}"
