"""Reads text such as `erlang(stages=5, mean=1.5)`. Nothing in it is ever evaluated."""

import re
from inspect import Parameter, signature
from typing import Any, NamedTuple

from crosscheck.errors import InputError, suggestion
from crosscheck.streams import discrete, elementary, special
from crosscheck.streams.distribution import Distribution
from crosscheck.streams.timetable import Timetable

LONGEST_TEXT = 2_000_000

KINDS: dict[str, type[Distribution]] = {
    kind.name: kind
    for kind in (
        discrete.Constant,
        discrete.Sequence,
        elementary.Uniform,
        discrete.Equilikely,
        elementary.Exponential,
        elementary.Erlang,
        elementary.Triangular,
        special.Lognormal,
        special.Gamma,
        elementary.Weibull,
        special.TruncatedNormal,
        elementary.Hyperexponential,
        discrete.Bernoulli,
        discrete.Geometric,
        discrete.Empirical,
        Timetable,
    )
}
# Other words that are accepted for a parameter.
SYNONYMS = {"min": "low", "max": "high", "std": "sd", "stdev": "sd", "probs": "probabilities"}
# What other programs call a distribution. These are not accepted, but lead to a suggestion.
OTHER_NAMES = {
    "deterministic": "constant",
    "fixed": "constant",
    "exp": "exponential",
    "expo": "exponential",
    "discrete": "empirical",
    "choice": "empirical",
    "randint": "equilikely",
}

CALL = re.compile(r"(?P<name>[a-z_][\w.]*+)\s*+\((?P<arguments>.*)\)", re.DOTALL | re.IGNORECASE)
ARGUMENT = re.compile(
    r"""
    \s*+ (?: (?P<name>[A-Za-z_]\w*+) \s*+ = \s*+ )?
    (?: \[ (?P<list>[^\[\]]*+) \] | (?P<number>[^,\[\]]++) )
    \s*+ (?: ,\s*+ | \Z )
    """,
    re.VERBOSE,
)


class Arguments(NamedTuple):
    """What is between the parentheses. Each value is a number or a list of numbers."""

    positional: list[Any]
    named: dict[str, Any]


def has_quantiles(value: object) -> bool:
    """Say whether `value` could be one of SciPy's distributions, without importing that."""
    return hasattr(value, "ppf") or hasattr(value, "iccdf")


def parse(value: object) -> Distribution:
    """Return the distribution that `value` stands for.

    It may be text, a Distribution or a frozen distribution or random variable of scipy.stats.
    Anything else, and text of more than two million characters, raises InputError.
    """
    if isinstance(value, Distribution):
        return value
    if isinstance(value, str):
        return _parse_text(value)
    if has_quantiles(value):
        from crosscheck.streams import foreign

        if wrapped := foreign.wrap(value):
            return wrapped
    raise _not_a_distribution(repr(value))


def _parse_text(text: str) -> Distribution:
    if len(text) > LONGEST_TEXT:
        raise InputError(
            f"a distribution may have {LONGEST_TEXT:,} characters, not {len(text):,}; "
            "put long lists of times in a trace file"
        )
    text = text.strip()
    call = CALL.fullmatch(text)
    if not call:
        raise _not_a_distribution(text)
    name = call["name"].lower()
    if name.startswith("scipy."):
        from crosscheck.streams import foreign

        family = name.removeprefix("scipy.").removeprefix("stats.")
        return foreign.from_call(_shorten(family), *_parse_arguments(call["arguments"]))
    kind = _kind_named(_shorten(name))
    try:
        arguments = _parse_arguments(call["arguments"])
        return kind(**_match_parameters(kind, arguments))
    except InputError as error:
        reason = str(error)
    except OverflowError:
        reason = "its values are too large"
    raise InputError(f"{_shorten(text)}: {reason}. Write it like {kind.usage}")


def _kind_named(name: str) -> type[Distribution]:
    if name in KINDS:
        return KINDS[name]
    if name in ("normal", "norm", "gaussian"):
        advice = f"a normal can be negative, so write {special.TruncatedNormal.usage}"
    elif name == "poisson":
        advice = "Poisson arrivals are exponential(rate=...), and a count is scipy.poisson(mu=...)"
    else:
        advice = suggestion(OTHER_NAMES.get(name, name), KINDS)
    raise InputError(f"there is no distribution {name!r}; {advice}")


def _parse_arguments(text: str) -> Arguments:
    positional = []
    named = {}
    text = text.strip()
    position = 0
    while position < len(text):
        match = ARGUMENT.match(text, position)
        if not match:
            rest = _shorten(text[position:])
            raise InputError(f"expected a number or a list of numbers at {rest!r}")
        name, items, number = match.groups()
        value = _parse_number(number) if items is None else _parse_list(items)
        if name in named:
            raise InputError(f"{_shorten(name)} is given twice")
        if name:
            named[name] = value
        elif named:
            written = _shorten(number or items)
            raise InputError(f"{written} needs a name, as it follows a named value")
        else:
            positional.append(value)
        position = match.end()
    return Arguments(positional, named)


def _parse_list(text: str) -> list[float]:
    text = text.strip().removesuffix(",")
    if not text:
        return []
    return [_parse_number(item) for item in text.split(",")]


def _parse_number(text: str) -> float:
    """Read a decimal number, or a ratio of two such as 1/20."""
    numerator, slash, denominator = text.partition("/")
    try:
        if slash:
            return float(numerator) / float(denominator)
        return float(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{_shorten(text.strip())!r} is not a number") from None


def _match_parameters(kind: type[Distribution], arguments: Arguments) -> dict[str, Any]:
    """Return the arguments by the names of the constructor's parameters, or say what is wrong."""
    parameters = signature(kind).parameters
    keyword_only = [key for key in parameters if parameters[key].kind is Parameter.KEYWORD_ONLY]
    by_position = [key for key in parameters if key not in keyword_only]

    positional = arguments.positional
    has_list = any(isinstance(value, list) for value in positional)
    if "values" in parameters and positional and not has_list:
        positional = [positional]  # sequence(1, 2) is short for sequence([1, 2]).
    if len(positional) > len(by_position):
        if keyword_only:
            raise InputError(f"a bare number is ambiguous, so name it ({', '.join(keyword_only)})")
        raise InputError(
            f"it takes only {', '.join(by_position)}, but has {len(positional)} values"
        )

    matched = dict(zip(by_position, positional, strict=False))
    for word, value in arguments.named.items():
        key = SYNONYMS.get(word.lower(), word.lower())
        if key not in parameters:
            word = _shorten(word)
            raise InputError(f"it has no parameter {word!r} ({suggestion(word, parameters)})")
        if key in matched:
            raise InputError(f"{key} is given twice")
        matched[key] = value
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in matched:
            raise InputError(f"{key} is missing")
    return matched


def _not_a_distribution(text: str) -> InputError:
    shown = _shorten(text)
    try:
        _parse_number(text)
    except InputError:
        return InputError(
            f"{shown!r} is not a distribution; write one like exponential(mean=2), "
            "uniform(1, 2) or constant(1.5)"
        )
    return InputError(
        f'a bare number is ambiguous; write "constant({shown})", "exponential(mean={shown})" '
        f'or "exponential(rate={shown})"'
    )


def _shorten(text: str) -> str:
    return text if len(text) <= 80 else f"{text[:77]}..."
