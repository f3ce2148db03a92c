"""Reading a scenario from a file, a built-in name or a mapping, with keys changed on the way."""

import datetime
import json
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from crosscheck import limits
from crosscheck.disk.reading import GARBLED, read_text
from crosscheck.errors import InputError, suggestion
from crosscheck.models import MODELS, Model
from crosscheck.models.base.keys import Scenario
from crosscheck.scenarios.messages import explain
from crosscheck.scenarios.settings import read_toml, with_settings

BUILTIN = Path(__file__).parent / "builtin"

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def builtin_scenarios() -> dict[str, str]:
    """Return the text of each built-in scenario by its name. A copy runs from any folder."""
    texts = {}
    for path in sorted(BUILTIN.glob("*.toml")):
        log = path.with_suffix(".csv")
        in_full = json.dumps(str(log), ensure_ascii=False)
        texts[path.stem] = path.read_text("utf-8").replace(f'"{log.name}"', in_full)
    return texts


def load(scenario: ScenarioLike, /, **keys: Any) -> Scenario:
    """Return a checked scenario from a TOML file, a built-in name, a mapping or another scenario.

    `keys` replace the scenario's own. A dotted name reaches into tables, and None removes a key.
    Raises InputError if the scenario cannot be run.
    """
    return load_model(scenario, keys).scenario


def load_model(
    source: ScenarioLike, keys: Mapping[str, Any] | None = None, to_run: bool = True
) -> Model[Scenario]:
    """Do what `load` does, and return the model that is ready to run the scenario."""
    scenario = read_scenario(source, keys)
    try:
        model = model_named(scenario.model)(scenario)
        if to_run:
            model.check()
        else:
            model.check_system()
    except InputError as error:
        raise InputError(f"{scenario._name}: {error}") from None
    return model


def read_scenario(
    source: ScenarioLike, keys: Mapping[str, Any] | None = None, model: str | None = None
) -> Scenario:
    """Check each key by itself. `model` stands in if the scenario names none."""
    name, folder, written = read(source)
    try:
        written = as_plain_data(with_settings(written, keys or {}))
        written = written if model is None else {"model": model} | written
        schema = model_named(written.get("model")).schema
        try:
            scenario = schema.model_validate(written)
        except ValidationError as error:
            raise InputError(explain(error, schema)) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    scenario._name, scenario._folder, scenario._keys = name, folder, written
    return scenario


def read(source: ScenarioLike) -> tuple[str, Path, Mapping[str, Any]]:
    if isinstance(source, Scenario):
        return source._name, source._folder, source._keys
    if isinstance(source, Mapping):
        return "scenario", Path.cwd(), source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a path, a built-in name or a mapping, not {source!r}")
    name = os.fspath(source)
    path = Path(name)
    if not os.path.isfile(path) and path.name == name and not path.suffix:
        known = builtin_scenarios()
        if name not in known:
            hint = suggestion(name, [*known, *map(str, Path().glob("*.toml"))])
            raise InputError(f"no file or built-in scenario is called {name!r}; {hint}")
        path = BUILTIN / f"{name}.toml"
    text, assumed_code_page = read_text(path)
    if len(text) > limits.SCENARIO_CHARACTERS:
        raise InputError(f"{name}: longer than {limits.SCENARIO_CHARACTERS:,} characters")
    try:
        keys = read_toml(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except ValueError as error:
        raise InputError(f"{name}: not valid TOML: {error}{toml_hint(text, error)}") from None
    if assumed_code_page and (garbled := garbled_name(keys)):
        raise InputError(f"{name}: {garbled!r} is not in UTF-8 or Windows-1252; save it as UTF-8")
    return name, path.absolute().parent, keys


def garbled_name(keys: dict[str, Any]) -> str | None:
    """Find a name that was misread. Streams are keyed by names, so it would change the numbers."""
    tables = [keys]
    for table in tables:
        # What is matched against a log's cells would quietly match nothing.
        matched = [str(table[key]) for key in ("skip", "abandoned") if key in table]
        if found := next(filter(GARBLED.search, [*table, *matched]), None):
            return found
        tables += [value for value in table.values() if isinstance(value, dict)]
    return None


def toml_hint(text: str, error: ValueError) -> str:
    place = re.search(r"line (\d+), column (\d+)", str(error))
    found = place and text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
    if found and found not in " \t" and unicodedata.category(found) in ("Zs", "Cf"):
        return f". An invisible {unicodedata.name(found).lower()} is there; type a plain space"
    if "Invalid value" in str(error) and set(text) & set("“”„"):
        return '. Use straight quotes ("), not curly ones'
    if "Invalid value" in str(error):
        return '. Text goes in quotes, as in service = "uniform(1, 2)"'
    if "\\" in text and ("escape" in str(error).lower() or "hex" in str(error)):
        return ". Write a Windows path in 'single quotes' or with forward slashes"
    return ""


def model_named(name: object) -> type[Model[Any]]:
    if name is None:
        raise InputError(f"model: missing; choose from {', '.join(MODELS)}")
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"model: there is no {name!r}; {suggestion(str(name), MODELS)}")
    return MODELS[name]


def as_plain_data(value: Any, depth: int = 0) -> Any:
    """Return a copy with plain numbers and lists, and with paths and dates as text."""
    if depth > 20:
        raise InputError("its tables are nested too deeply")
    if isinstance(value, Mapping):
        return {key: as_plain_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain_data(item, depth + 1) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
