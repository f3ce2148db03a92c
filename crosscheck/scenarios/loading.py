"""Reading a scenario from a file, a built-in name or a mapping, with keys changed on the way."""

import datetime
import json
import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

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
INVISIBLE = ("Zs", "Cf")  # Unicode's categories of spaces and of formatting characters

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


class Written(NamedTuple):
    """A scenario's keys before any check, its name in messages, and where its paths start from."""

    name: str
    folder: Path
    keys: Mapping[str, Any]


def builtin_scenarios() -> dict[str, str]:
    """Return the text of each built-in scenario by its name.

    Its log, if it has one, is named by its full path, so that a copy runs from any folder.
    """
    texts = {}
    for path in sorted(BUILTIN.glob("*.toml")):
        log = path.with_suffix(".csv")
        quoted_path = json.dumps(str(log), ensure_ascii=False)
        texts[path.stem] = path.read_text("utf-8").replace(f'"{log.name}"', quoted_path)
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
    """Do what `load` does, and return the model that is ready to run the scenario.

    Unless it is `to_run`, only the system is checked, and not whether a run of it would end.
    """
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
    """Return a scenario with each key checked by itself. `model` stands in if it names none."""
    name, folder, written = read_written(source)
    try:
        written = as_plain_data(with_settings(written, keys or {}))
        if model is not None:
            written = {"model": model} | written
        schema = model_named(written.get("model")).schema
        try:
            scenario = schema.model_validate(written)
        except ValidationError as error:
            raise InputError(explain(error, schema)) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    scenario._name, scenario._folder, scenario._keys = name, folder, written
    return scenario


def read_written(source: ScenarioLike) -> Written:
    if isinstance(source, Scenario):
        return Written(source._name, source._folder, source._keys)
    if isinstance(source, Mapping):
        return Written("scenario", Path.cwd(), source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a scenario is a path, a built-in name or a mapping, not {source!r}")
    name = os.fspath(source)
    path = find_file(name)
    text, assumed_code_page = read_text(path)
    if len(text) > limits.SCENARIO_CHARACTERS:
        raise InputError(f"{name}: longer than {limits.SCENARIO_CHARACTERS:,} characters")
    try:
        keys = read_toml(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except ValueError as error:
        hint = toml_hint(text, str(error))
        raise InputError(f"{name}: not valid TOML: {error}{hint}") from None
    if assumed_code_page and (garbled := find_garbled_name(keys)):
        raise InputError(f"{name}: {garbled!r} is not in UTF-8 or Windows-1252; save it as UTF-8")
    return Written(name, path.absolute().parent, keys)


def find_file(name: str) -> Path:
    """Return a scenario's file. A bare word that names no file means a built-in scenario."""
    path = Path(name)
    is_bare_word = path.name == name and not path.suffix
    if os.path.isfile(path) or not is_bare_word:
        return path
    known = builtin_scenarios()
    if name not in known:
        files_here = map(str, Path().glob("*.toml"))
        hint = suggestion(name, [*known, *files_here])
        raise InputError(f"no file or built-in scenario is called {name!r}; {hint}")
    return BUILTIN / f"{name}.toml"


def find_garbled_name(keys: dict[str, Any]) -> str | None:
    """Find a name that was misread. Streams are keyed by names, so it would change the numbers."""
    tables = [keys]
    for table in tables:  # The list grows as tables are found within tables.
        # What is matched against a log's cells would quietly match nothing.
        matched = [str(table[key]) for key in ("skip", "abandoned") if key in table]
        for name in (*table, *matched):
            if GARBLED.search(name):
                return name
        tables += [value for value in table.values() if isinstance(value, dict)]
    return None


def toml_hint(text: str, message: str) -> str:
    """Return a sentence on the likely cause of an error from `tomllib`, or an empty one."""
    if position := re.search(r"line (\d+), column (\d+)", message):
        line, column = map(int, position.groups())
        character = text.split("\n")[line - 1][column - 1 : column]
        if character not in ("", " ") and unicodedata.category(character) in INVISIBLE:
            name = unicodedata.name(character).lower()
            return f". An invisible {name} is there; type a plain space"
    if "Invalid value" in message:
        if any(quote in text for quote in "“”„"):
            return '. Use straight quotes ("), not curly ones'
        return '. Text goes in quotes, as in service = "uniform(1, 2)"'
    is_bad_escape = "escape" in message.lower() or "hex" in message
    if is_bad_escape and "\\" in text:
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
