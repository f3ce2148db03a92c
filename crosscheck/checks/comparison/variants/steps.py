"""A pathway's steps with one mistake in them."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

# Operators that are taken for each other.
ALIKE_OPERATORS = ("< <= > >=", "== !=", "+ -", "* /", "and or", "min max")
WORD = re.compile(r"\w+|[<>]=?|[=!]=|[-+*/]")
OPTION = re.compile(r",\s*(?P<name>\w+)\s*=(?P<value>(?:[^,()]|\([^()]*\))+)")
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?![\w.])")

OtherNumbers = Callable[[float], Iterator[float]]  # gives what may be written in place of a number


class Mistake(NamedTuple):
    line: str  # as it becomes
    text: str = ""  # By default the new line is quoted.


def mistaken_steps(
    steps: str, other_numbers: OtherNumbers, names: list[list[str]]
) -> Iterator[tuple[str, int, str]]:
    """Yield other steps, each with its changed line and how, one kind of mistake at a time.

    Each list of `names` holds those that may be taken for each other, such as the resources.
    """
    lines = [line.partition("#")[0].rstrip() for line in steps.splitlines()]
    kinds: list[Callable[[int], Iterator[Mistake]]] = [
        lambda index: wrong_options(lines[index]),
        lambda index: left_out(lines[index]),
        lambda index: wrong_indentation(lines[index], lines[:index]),
        lambda index: wrong_words(lines[index], [*map(str.split, ALIKE_OPERATORS), *names]),
        lambda index: wrong_numbers(lines[index], other_numbers),
    ]
    for mistakes_at in kinds:
        for index, line in enumerate(lines):
            if not line:
                continue
            for mistake in mistakes_at(index):
                changed = "\n".join([*lines[:index], mistake.line, *lines[index + 1 :]])
                how = mistake.text or f"read as `{mistake.line.strip()}`"
                yield changed, index + 1, f"`{line.strip()}`, {how}"
    for index, (line, following) in enumerate(pairwise(lines)):
        step = following.strip()
        if step and (extra := indentation(line).removeprefix(indentation(following))):
            rest = [extra + each for each in lines[index + 1 :]]
            changed = "\n".join([*lines[: index + 1], *rest])
            yield changed, index + 2, f"`{step}`, and all that follows inside the block above it"
        if line and step and not step.endswith(":"):
            moved = [indentation(line) + step, line, f"{indentation(following)}pass"]
            changed = "\n".join([*lines[:index], *moved, *lines[index + 2 :]])
            yield changed, index + 2, f"`{step}`, done before `{line.strip()}`"


def indentation(line: str) -> str:
    return line.removesuffix(line.lstrip())


def replace(match: re.Match[str], text: str) -> str:
    line = match.string
    start, end = match.span()
    return line[:start] + text + line[end:]


def wrong_options(line: str) -> Iterator[Mistake]:
    for option in OPTION.finditer(line):
        yield Mistake(replace(option, ""), f"without its {option['name']}")
        if option["name"] == "priority":
            negated = replace(option, f", priority=-({option['value']})")
            yield Mistake(negated, "with its priority reversed: the lowest number should go first")


def left_out(line: str) -> Iterator[Mistake]:
    indent, step = indentation(line), line.lstrip()
    if not step.endswith(":"):
        yield Mistake(f"{indent}pass", "left out")
        return
    effects = {"with": "holding nothing", "while": "done only once", "for": "done only once"}
    effect = effects.get(step.split()[0], "always true")
    yield Mistake(f"{indent}if True:", effect)
    if step.startswith("if"):
        yield Mistake(f"{indent}if False:", "never true")


def wrong_indentation(line: str, earlier_lines: list[str]) -> Iterator[Mistake]:
    indent, step = indentation(line), line.lstrip()
    depth = len(indent)
    earlier = [indentation(each) for each in earlier_lines if each]
    if earlier and len(earlier[-1]) > depth:
        yield Mistake(earlier[-1] + step, "inside the block above it")
    outer = [each for each in earlier if len(each) < depth]
    if outer:
        yield Mistake(f"{indent}pass\n{outer[-1]}{step}", "after its block and not in it")


def wrong_words(line: str, groups: list[list[str]]) -> Iterator[Mistake]:
    """Put each other member of its group in the place of a name or an operator."""
    for match in WORD.finditer(line):
        for alike in groups:
            if match.group() in alike:
                yield from (Mistake(replace(match, other)) for other in alike)


def wrong_numbers(line: str, other_numbers: OtherNumbers) -> Iterator[Mistake]:
    for match in NUMBER.finditer(line):
        for other in other_numbers(float(match.group())):
            yield Mistake(replace(match, f"{other:.12g}"))
