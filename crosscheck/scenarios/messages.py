"""Turning pydantic's findings into messages that name the key and what would be right."""

import re
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from crosscheck.errors import suggestion
from crosscheck.formatting import brief

MOST_SHOWN = 8


def explain(error: ValidationError, schema: type[BaseModel]) -> str:
    # A misspelt key also shows up as a missing one, and is the more useful of the two.
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    lines = [sentence(fault, schema) for fault in faults[:MOST_SHOWN]]
    if len(faults) > MOST_SHOWN:
        lines.append(f"and {len(faults) - MOST_SHOWN} more")
    return "\n  ".join(lines)


def sentence(fault: ErrorDetails, schema: type[BaseModel]) -> str:
    key = ".".join(str(part + 1) if isinstance(part, int) else part for part in fault["loc"])
    found = brief(repr(fault["input"]))
    match fault["type"]:
        case "extra_forbidden":
            problem = unknown_key(fault["loc"], schema)
        case "missing":
            problem = "missing"
        case "value_error":
            problem = str(fault["ctx"]["error"])
        case "literal_error":
            choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
            problem = f"found {found}; {suggestion(str(fault['input']), choices)}"
        case "model_type" | "dict_type":
            problem = f"found {found}, but it must be a table"
        case "int_parsing" | "int_from_float" | "int_type":
            problem = f"found {found}, but it must be a whole number"
        case "float_parsing" | "float_type":
            problem = f"found {found}, but it must be a number"
        case "too_long":
            problem = f"has {len(fault['input']):,}; the limit is {fault['ctx']['max_length']:,}"
        case "too_short":
            problem = "is empty"
        case _:
            wanted = re.sub(r"^\w+ should", "it must", fault["msg"])
            wanted = re.sub(r"\d{16,}", lambda digits: f"{float(digits[0]):g}", wanted)
            problem = f"found {found}, but {wanted}"
    return f"{key}: {problem}" if key else problem


def unknown_key(place: tuple[int | str, ...], schema: type[BaseModel]) -> str:
    *path, key = map(str, place)
    table, skip = schema, False
    for part in path:
        if skip:
            skip = False
            continue
        annotation = table.model_fields[part].annotation
        table = next(tables_in(annotation))
        skip = table not in (annotation, *direct_choices(annotation))
    if table is not schema and key in schema.model_fields:
        return "this key belongs at the top of the file, above the first [table]"
    for parts, model in ("stations", "in a network "), ("pathways", ""):
        field = schema.model_fields.get(parts) if table is schema else None
        if field and key in next(tables_in(field.annotation)).model_fields:
            return f"{model}this key belongs under a [{parts}.NAME] table"
    return f"unknown key; {suggestion(key, table.model_fields)}"


def direct_choices(annotation: Any) -> tuple[Any, ...]:
    """Return the members of a union, as opposed to the items of a list or a mapping."""
    return () if typing.get_origin(annotation) in (dict, list) else typing.get_args(annotation)


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from tables_in(inner)
