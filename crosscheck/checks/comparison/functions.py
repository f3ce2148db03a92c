"""Comparing users' own functions, with each other or with a scenario."""

import functools
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from crosscheck.checks.comparison.lockstep import Pair, run_in_step
from crosscheck.checks.comparison.reference_twin import CandidateTwin, ReferenceTwin
from crosscheck.checks.comparison.result import Comparison, conclude
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.twin import Twin
from crosscheck.checks.comparison.user_twin import TwinFunction, UserTwin, name_of
from crosscheck.errors import InputError
from crosscheck.models import Model
from crosscheck.models.base.keys import Scenario
from crosscheck.scenarios.loading import ScenarioLike, load_model
from crosscheck.streams import Input, Streams, parse

__tracebackhide__ = True  # pytest shows a user's own frames, and not these

DEFAULT_SEED: int = Scenario.model_fields["seed"].default


def compare(
    first: TwinFunction | ScenarioLike,
    second: TwinFunction | ScenarioLike,
    inputs: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    draws: bool = True,
    **keys: Any,
) -> Comparison:
    """Run two functions `twin(streams, record)` on the same numbers, and compare what they do.

    `inputs` gives the distribution of each stream by name, and `generator` may be among the `keys`.
    In place of one function there may be a scenario, which brings its own streams, and which
    `keys` change as in `load`. Without `draws`, the counts of draws are not compared. A difference
    is a result, not an exception. To explain one, the functions are run again.
    """
    if seed is not None:
        if isinstance(seed, bool) or not isinstance(seed, Integral):
            raise InputError(f"seed: found {seed!r}; it must be a whole number from 0")
        keys["seed"] = int(seed)
    if callable(first) and callable(second):
        twins = two_functions(first, second, inputs, keys)
        return conclude(run_twins(*twins, draws), keys.get("seed", DEFAULT_SEED))
    function, scenario = (first, second) if callable(first) else (second, first)
    if not callable(function):
        raise InputError(
            "compare needs a function twin(streams, record), passed without calling it; "
            "crosscheck.verify compares a scenario's own twins"
        )
    model = load_model(scenario, keys)  # type: ignore[arg-type]
    if inputs is not None:
        names = ", ".join(list(model.inputs())[:40])
        raise InputError(f"inputs: leave them out, as the scenario has its streams: {names}")
    return compare_with_scenario(function, model, draws)


def compare_with_scenario(function: TwinFunction, model: Model[Any], draws: bool) -> Comparison:
    """Accept a function that adds times as floats, as most do, or one that keeps them exact."""

    def run_against(model: Model[Any]) -> Pair:
        candidate = CandidateTwin(name_of(function) or "the function", function, model)
        return run_twins(candidate, ReferenceTwin(model, candidate), draws)

    in_floats, seed = run_against(model.in_floats()), model.scenario.seed
    if not model.avoids_rounding:
        return conclude(in_floats, seed)
    if in_floats.difference:
        exact = run_against(model)
        return conclude(in_floats if exact.difference else exact, seed)
    comparison = conclude(in_floats, seed)
    comparison.remarks.append(
        "Both added times in floating point. The scenario's own runs keep them exact, so they "
        "can differ from these in the last digits, and at ties."
    )
    return comparison


def run_twins(first: Twin, second: Twin, draws: bool) -> Pair:
    """Run two twins in step, and refuse a comparison that would hold for want of records."""
    pair = run_in_step(FunctionRunner(first), [FunctionRunner(second)], draws=draws)
    if pair.matcher.matched or pair.matcher.first.pending:
        return pair
    if isinstance(second, ReferenceTwin):
        problem = f"{first.name} recorded nothing"
    elif not pair.matcher.second.pending:
        problem = "neither twin recorded anything"
    else:
        return pair
    raise InputError(
        f"{problem}, so there is nothing to compare; call record(...) for each job or event, "
        "and see that the model is run"
    )


def assert_identical(
    first: TwinFunction | ScenarioLike,
    second: TwinFunction | ScenarioLike,
    inputs: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    draws: bool = True,
    **keys: Any,
) -> Comparison:
    """Do what `compare` does, but raise AssertionError with the report if the twins differ."""
    comparison = compare(first, second, inputs, seed, draws=draws, **keys)
    if not comparison.identical:
        raise AssertionError(str(comparison))
    return comparison


def two_functions(
    first: TwinFunction, second: TwinFunction, given: Any, keys: dict[str, Any]
) -> tuple[UserTwin, UserTwin]:
    for key in keys.keys() - {"seed", "generator"}:
        raise InputError(f"{key}: two functions take only inputs, seed and generator")
    inputs = parse_inputs({} if given is None else given)
    seed, generator = keys.get("seed", DEFAULT_SEED), keys.get("generator", "pcg64")
    new_streams = functools.partial(Streams, inputs, seed, generator, 0)
    first_name, second_name = distinct_names(first, second)
    first_twin = UserTwin(first_name, first, inputs, new_streams)
    second_twin = UserTwin(second_name, second, inputs, new_streams)
    first_twin.ordinal, second_twin.ordinal = "first ", "second "
    return first_twin, second_twin


def parse_inputs(given: Any) -> dict[str, Input]:
    """Return streams by name. Under the Lehmer generator they are numbered in order, from 0."""
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(
            f"inputs: found {given!r:.80}; give distributions by name, "
            'as in {"service": "uniform(1, 2)"}'
        )
    inputs = {}
    for number, (name, distribution) in enumerate(given.items()):
        try:
            inputs[name] = Input(parse(distribution), number)
        except InputError as error:
            raise InputError(f"inputs[{name!r}]: {error}") from None
    return inputs


def distinct_names(first: TwinFunction, second: TwinFunction) -> tuple[str, str]:
    first_name = name_of(first) or "first"
    second_name = name_of(second) or "second"
    if first_name != second_name:
        return first_name, second_name
    first_module, second_module = module_of(first), module_of(second)
    if first_module != second_module:
        return f"{first_module}.{first_name}", f"{second_module}.{second_name}"
    return f"{first_name} (first)", f"{second_name} (second)"


def module_of(function: TwinFunction) -> str:
    function = getattr(function, "func", function)  # through functools.partial
    return getattr(function, "__module__", "")
