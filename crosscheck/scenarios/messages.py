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
    lines = [describe_fault(fault, schema) for fault in faults[:MOST_SHOWN]]
    if len(faults) > MOST_SHOWN:
        lines.append(f"and {len(faults) - MOST_SHOWN} more")
    return "\n  ".join(lines)


def describe_fault(fault: ErrorDetails, schema: type[BaseModel]) -> str:
    # Users count the entries of a list from 1.
    parts = [part + 1 if isinstance(part, int) else part for part in fault["loc"]]
    key = ".".join(map(str, parts))
    found = brief(repr(fault["input"]))
    match fault["type"]:
        case "extra_forbidden":
            problem = describe_unknown_key(fault["loc"], schema)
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


def describe_unknown_key(location: tuple[int | str, ...], schema: type[BaseModel]) -> str:
    """Say where a key belongs, if it is merely in the wrong table, or else suggest a spelling."""
    *path, key = map(str, location)
    table = table_at(path, schema)
    if table is schema:
        for section, when in ("stations", "in a network "), ("pathways", ""):
            field = schema.model_fields.get(section)
            section_table = next(tables_in(field.annotation)) if field else None
            if section_table and key in section_table.model_fields:
                return f"{when}this key belongs under a [{section}.NAME] table"
    elif key in schema.model_fields:
        return "this key belongs at the top of the file, above the first [table]"
    return f"unknown key; {suggestion(key, table.model_fields)}"


def table_at(path: list[str], schema: type[BaseModel]) -> type[BaseModel]:
    """Return the schema of the table at a path such as ["stations", "triage", "shifts", "0"]."""
    table = schema
    parts = iter(path)
    for key in parts:
        annotation = table.model_fields[key].annotation
        table = next(tables_in(annotation))
        if table not in (annotation, *union_members(annotation)):
            next(parts, None)  # The key holds many tables, and the next part only picks one.
    return table


def union_members(annotation: Any) -> tuple[Any, ...]:
    """Return the members of a union, as opposed to the items of a list or a mapping."""
    is_container = typing.get_origin(annotation) in (dict, list)
    return () if is_container else typing.get_args(annotation)


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the schemas that a type mentions, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from tables_in(inner)
