"""Changes to a scenario's keys, as `--set` and keyword arguments give them."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

from crosscheck import limits
from crosscheck.errors import InputError, suggestion

# The tables whose keys are names of the user's own: of further tables, and of single values.
NAMED_PARTS = ("stations", "classes", "activities", "pathways", "resources", "stocks")
NAMED_VALUES = ("inputs", "variables")

# TOML's four kinds of string, and its comments, in which dots do not belong to a key.
# Each pattern ends at the end of the text if it must, so that nothing is scanned twice.
TEXT_OR_COMMENT = re.compile(
    r""" \"\"\" (?: [^"\\]++ | \\. | "(?!"") )*+ "{0,5}
       | \'\'\' (?: [^']++ | '(?!'') )*+ '{0,5}
       | " (?: [^"\\\n]++ | \\. )*+ "?
       | ' [^'\n]*+ '?
       | \# [^\n]*+ """,
    re.VERBOSE | re.DOTALL,
)
LONG_KEY = re.compile(rf"(?:\.[\w \t-]++){{{limits.KEY_PARTS}}}")
TOO_LONG = f"a dotted key has more than the limit of {limits.KEY_PARTS} parts"


def read_toml(text: str) -> dict[str, Any]:
    """Do as `tomllib.loads`, whose memory would grow with the square of a dotted key's length."""
    if LONG_KEY.search(TEXT_OR_COMMENT.sub("text", text)):
        raise InputError(TOO_LONG)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None


def parse_value(text: str) -> Any:
    """Read a value typed on the command line: TOML if it is, None for `none`, and else text."""
    if text.strip().lower() == "none":
        return None
    try:
        return read_toml(f"value = {text}")["value"]
    except ValueError:
        return text.strip()


def with_settings(written: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return `written` with each dotted key set, or removed if its value is None."""
    result = dict(written)
    # A new input or variable would be swept to no effect, unless the steps change to use it.
    allow_new_names = any(key.startswith("pathways") for key in settings)
    for key, value in settings.items():
        *path, last = key.split(".")
        if len(path) >= limits.KEY_PARTS:
            raise InputError(f"{key:.40}...: {TOO_LONG}")
        table = copy_path(result, path, key)
        index = index_in(table, last, key)
        if len(path) == 1 and path[0] in NAMED_VALUES:
            is_new_name = table and last not in table
            if is_new_name and not allow_new_names:
                raise InputError(f"{key}: there is no {last!r}; {suggestion(last, table)}")
        if value is not None:
            table[index] = value
        elif isinstance(table, list) or last in table:
            del table[index]
    return result


def copy_path(table: Any, path: list[str], key: str) -> Any:
    """Return the table or list at the end of a path within `table`, ready to be changed.

    Each one on the way is replaced by a copy, so that the caller's own keys stay as they were.
    A table that is missing is made, unless its name looks like a misspelt station or the like.
    """
    parent = None
    for part in path:
        index = index_in(table, part, key)
        if isinstance(table, dict) and part not in table:
            if parent in NAMED_PARTS and table:
                raise InputError(f"{key}: there is no {part!r}; {suggestion(part, table)}")
            table[part] = {}
        inner = table[index]
        if not isinstance(inner, Mapping | list):
            raise InputError(f"{key}: {part} is not a table, so it has no keys to set")
        copy = dict(inner) if isinstance(inner, Mapping) else list(inner)
        table[index] = copy
        table, parent = copy, part
    return table


def index_in(table: dict[str, Any] | list[Any], part: str, key: str) -> Any:
    """Return the index for one part of a dotted key. Entries of a list count from 1."""
    if isinstance(table, dict):
        return part
    number = int(part) if part.isdecimal() else 0
    if not 1 <= number <= len(table):
        raise InputError(f"{key}: found {part!r}, but the list has entries 1 to {len(table)}")
    return number - 1
