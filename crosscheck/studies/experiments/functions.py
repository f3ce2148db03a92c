"""A user's function `twin(streams, record)` as the subject of an experiment."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from crosscheck import limits
from crosscheck.arguments import is_number, whole
from crosscheck.checks.comparison.functions import DEFAULT_SEED, parse_inputs, two_functions
from crosscheck.checks.comparison.lockstep import run_in_step
from crosscheck.checks.comparison.result import conclude
from crosscheck.checks.comparison.runners import FunctionRunner
from crosscheck.checks.comparison.user_twin import check_function, measure, name_of
from crosscheck.errors import InputError, suggestion
from crosscheck.formatting import some
from crosscheck.statistics.estimates import ROUNDING, Estimate
from crosscheck.streams import Input, Streams
from crosscheck.studies.experiments.columns import make_table
from crosscheck.studies.experiments.cross_check import TwinsDiffer
from crosscheck.studies.experiments.design import to_json_value
from crosscheck.studies.experiments.result import Proof
from crosscheck.studies.experiments.sources import Sources, install_audit_hook
from crosscheck.studies.experiments.subject import OnProgress, Preparation, Subject
from crosscheck.studies.experiments.sums import Chunk
from crosscheck.studies.experiments.user_code import fingerprint

RUN_KEYS = ("seed", "generator", "warmup")
SEEDING_WORDS = {"seed", "default_rng", "Random", "RandomState", "SeedSequence", "random_state"}
EVENTS_PER_RECORD = 2  # roughly


class FunctionSubject(Subject):
    """A function at one design point. `other` is its twin to cross-check with, if it has one."""

    runs_user_code = True

    def __init__(
        self,
        function: Callable[..., Any],
        other: Callable[..., Any] | None,
        inputs: Mapping[str, Any] | None,
        keys: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        super().__init__(settings)
        self.name = name_of(function) or "the function"
        self.other_twin = name_of(other) or "the second function"
        declared = parse_inputs({} if inputs is None else inputs)
        keys = keys | settings
        with self.naming_point_in_errors():
            self.distributions = {
                name: keys.get(name, each.distribution) for name, each in declared.items()
            }
            self._inputs = parse_inputs(self.distributions)
            self.twin = _bind_keys(function, keys, list(declared))
            self.other = _bind_keys(other, keys, list(declared)) if other else None
            seed = DEFAULT_SEED if keys.get("seed") is None else keys["seed"]
            self.seed = whole("seed", seed, 0, 2**128 - 1)
            self.warmup = keys.get("warmup") or 0.0
            if not (is_number(self.warmup) and 0 <= self.warmup <= limits.MAGNITUDE):
                raise InputError(
                    f"warmup: found {self.warmup!r}; for a function it must be a time from 0"
                )
        self.generator = keys.get("generator", "pcg64")
        parsed = {name: each.distribution for name, each in self._inputs.items()}
        self.keys = to_json_value(keys | parsed)

    def inputs(self) -> dict[str, Input]:
        return self._inputs

    def streams(self) -> Streams:
        generator: Any = self.generator
        return Streams(self._inputs, self.seed, generator)

    def seconds_to_prepare(self, events_to_compare: int) -> float:
        return super().seconds_to_prepare(events_to_compare if self.other else 0)

    def prepare(self, events_to_compare: int) -> Preparation:
        if not (self.other and events_to_compare):
            return Preparation()
        keys = {"seed": self.seed, "generator": self.generator}
        with self.naming_point_in_errors():
            first, second = two_functions(self.twin, self.other, self.distributions, keys)
            pair = run_in_step(
                FunctionRunner(first),
                [FunctionRunner(second)],
                lambda pair: EVENTS_PER_RECORD * pair.matcher.matched >= events_to_compare,
            )
            comparison = conclude(pair, self.seed)
            if not comparison.identical:
                raise TwinsDiffer(self.settings, comparison)
            if not (comparison.records or comparison.statistics):
                raise InputError(
                    "check: the two functions record nothing and return no metric in common, "
                    "so there is nothing to compare; call record(...) for each job or event"
                )
        return Preparation(proof=Proof(comparison.records, whole=pair.first.over))

    def simulate(self, first: int, count: int, on_progress: OnProgress = None) -> Chunk:
        runs = []
        with self.naming_point_in_errors():
            streams = self.streams()
            for replication in range(first, first + count):
                streams.restart(replication)
                runs.append(measure(self.twin, streams, self.warmup))
        table = make_table(runs)
        return Chunk(first, table.names, table.rows)

    def files(self) -> list[Path]:
        code = getattr(self.twin.func, "__code__", None)
        return [Path(code.co_filename)] if code else []

    def code_digests(self, subjects: list[FunctionSubject]) -> dict[str, str]:
        arguments = [sorted(subject.twin.keywords.items()) for subject in subjects]
        # Only Lehmer's generator gives out its streams by position.
        input_order = list(self._inputs) if self.generator == "lehmer" else False
        return {
            "the function": fingerprint(self.twin.func),
            "an argument of the function": fingerprint(arguments),
            "the order of the inputs": fingerprint(input_order),
        }

    def track_sources(self, subjects: list[FunctionSubject]) -> Sources:
        install_audit_hook()
        return Sources.of(self.twin.func, [subject.twin.keywords for subject in subjects])

    def is_random(self) -> bool:
        # A function with no inputs may draw random numbers for itself.
        return not self._inputs or super().is_random()

    def repetition_warnings(self, estimates: dict[str, Estimate]) -> list[str]:
        constant = {}
        any_varies = False
        for name, estimate in estimates.items():
            if not estimate.mean or estimate.margin is None:
                continue
            if estimate.margin <= ROUNDING * abs(estimate.mean):
                constant[name] = estimate.mean
            else:
                any_varies = True
        if not constant:
            return []
        finding = "every replication gave the same numbers"
        if any_varies:
            # A setting that is passed back is round, and a random number that repeats is not.
            suspects = [name for name, mean in constant.items() if float(f"{mean:.8g}") != mean]
            if not suspects or not self._may_seed_a_generator():
                return []
            finding = f"{some(suspects)}: the same in every replication"
        return [
            f"{finding}, so no interval shows the chance in them; if {self.name} seeds a "
            'generator, draw from streams["NAME"] instead, or take the seed from such a draw'
        ]

    def _may_seed_a_generator(self) -> bool:
        words = Sources.of(self.twin.func, self.twin.keywords).words
        return bool(SEEDING_WORDS & words)


def _bind_keys(
    function: Callable[..., Any], keys: dict[str, Any], inputs: list[str]
) -> partial[Any]:
    """Give a function the keys that are its parameters. Any other must set an input or the run."""
    parameters, takes_any_keyword = _extra_parameters(function)
    arguments = {}
    for key, value in keys.items():
        if key in parameters:
            arguments[key] = value
        elif key in inputs or key in RUN_KEYS:
            continue
        elif takes_any_keyword:
            arguments[key] = value
        else:
            hint = suggestion(key, [*inputs, *parameters, *RUN_KEYS])
            name = name_of(function) or "the function"
            raise InputError(f"{key}: is not an input, nor a parameter of {name}; {hint}")
    twin = partial(function, **arguments)
    check_function(twin)
    return twin


def _extra_parameters(function: Callable[..., Any]) -> tuple[list[str], bool]:
    """Return the names of the parameters after (streams, record), and whether it has `**keys`."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return [], True  # A compiled function may have no signature.
    parameters = list(signature.parameters.values())
    by_keyword = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    names = [each.name for each in parameters[2:] if each.kind in by_keyword]
    return names, any(each.kind is each.VAR_KEYWORD for each in parameters)
