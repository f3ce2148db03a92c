"""Writing a scenario's keys and values as TOML."""

import json
import re
from collections.abc import Mapping
from typing import Any


def toml_name(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key)


def toml_value(value: Any) -> str:
    """Return a value as TOML on one line, with any table inline."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_lines(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    # JSON is also TOML, except that it leaves the delete character unescaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_lines(keys: Mapping[str, Any]) -> list[str]:
    return [f"{toml_name(key)} = {toml_value(value)}" for key, value in keys.items()]
