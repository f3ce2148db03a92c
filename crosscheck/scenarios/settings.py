"""Changes to a scenario's keys, as `--set` and keyword arguments give them."""

import tomllib
from collections.abc import Mapping
from typing import Any

from crosscheck.errors import InputError, suggestion

NAMED_PARTS = ("stations", "classes", "activities")


def parse_value(text: str) -> Any:
    """Read a value typed on the command line: TOML if it is, None for `none`, and else text."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def with_settings(written: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return `written` with each dotted key set, or removed if its value is None."""
    result = dict(written)
    for key, value in settings.items():
        *path, last = key.split(".")
        table: Any = result
        for depth, part in enumerate(path):
            place = place_in(table, part, key)
            if isinstance(table, dict) and part not in table:
                if depth and path[depth - 1] in NAMED_PARTS and table:
                    raise InputError(f"{key}: there is no {part!r}; {suggestion(part, table)}")
                table[part] = {}
            inner = table[place]
            if not isinstance(inner, Mapping | list):
                raise InputError(f"{key}: {part} is not a table, so it has no keys to set")
            table[place] = dict(inner) if isinstance(inner, Mapping) else list(inner)
            table = table[place]
        place = place_in(table, last, key)
        if value is not None:
            table[place] = value
        elif isinstance(table, list) or last in table:
            del table[place]
    return result


def place_in(table: dict[str, Any] | list[Any], part: str, key: str) -> Any:
    """Return the index for one part of a dotted key. Entries of a list count from 1."""
    if isinstance(table, dict):
        return part
    if not part.isdecimal() or not 1 <= int(part) <= len(table):
        raise InputError(f"{key}: found {part!r}, but the list has entries 1 to {len(table)}")
    return int(part) - 1
