"""Comparing users' own functions, with each other or with a scenario."""

import functools
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from crosscheck.checks.comparison.lockstep import Pair, run_in_step
from crosscheck.checks.comparison.result import Comparison, conclude
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.stand_in import Candidate, StandIn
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
        return conclude(run_twins(twins, draws), keys.get("seed", DEFAULT_SEED))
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
    return against_scenario(function, model, draws)


def against_scenario(function: TwinFunction, model: Model[Any], draws: bool) -> Comparison:
    """A function may add times as they are, as most do, or keep them exact as the scenario does."""

    def against(model: Model[Any]) -> Pair:
        candidate = Candidate(name_of(function) or "the function", function, model)
        return run_twins((candidate, StandIn(model, candidate)), draws)

    pair, seed = against(model.in_floats()), model.scenario.seed
    if not model.avoids_rounding:
        return conclude(pair, seed)
    if pair.difference:
        return conclude(pair if (exact := against(model)).difference else exact, seed)
    comparison = conclude(pair, seed)
    comparison.remarks.append(
        "Both added times in floating point. The scenario's own runs keep them exact, so they "
        "can differ from these in the last digits, and at ties."
    )
    return comparison


def run_twins(twins: tuple[Twin, Twin], draws: bool) -> Pair:
    pair = run_in_step(FunctionRunner(twins[0]), [FunctionRunner(twins[1])], draws=draws)
    if not (pair.matcher.matched or pair.matcher.first.ahead):
        alone = isinstance(twins[1], StandIn)
        if alone or not pair.matcher.second.ahead:
            who = f"{twins[0].name} recorded nothing" if alone else "neither twin recorded anything"
            raise InputError(
                f"{who}, so there is nothing to compare; call record(...) for each job or event, "
                "and see that the model is run"
            )
    return pair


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
    new = functools.partial(Streams, inputs, seed, generator, 0)
    ours, theirs = distinct_names(first, second)
    twins = UserTwin(ours, first, inputs, new), UserTwin(theirs, second, inputs, new)
    twins[0].place, twins[1].place = "first ", "second "
    return twins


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
    ours, theirs = name_of(first) or "first", name_of(second) or "second"
    if ours != theirs:
        return ours, theirs
    here, there = (getattr(getattr(f, "func", f), "__module__", "") for f in (first, second))
    if here != there:
        return f"{here}.{ours}", f"{there}.{theirs}"
    return f"{ours} (first)", f"{theirs} (second)"
