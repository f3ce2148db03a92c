"""A pathway's steps with one mistake in them."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

COMPARISON = re.compile(r"[<>]=?")
MISTAKEN_COMPARISONS = {"<": ("<=", ">"), "<=": ("<", ">="), ">": (">=", "<"), ">=": (">", "<=")}
OPTION = re.compile(r",\s*(?P<name>\w+)\s*=(?P<value>(?:[^,()]|\([^()]*\))+)")
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?![\w.])")

OtherNumbers = Callable[[float], Iterator[float]]  # gives what may be written in place of a number


class Mistake(NamedTuple):
    line: str  # as it becomes
    text: str = ""  # By default the new line is quoted.


def mistaken_steps(steps: str, other_numbers: OtherNumbers) -> Iterator[tuple[str, str]]:
    """Yield other steps, each with what was changed. One kind of mistake is tried at a time."""
    lines = [line.partition("#")[0].rstrip() for line in steps.splitlines()]
    kinds: list[Callable[[int], Iterator[Mistake]]] = [
        lambda index: wrong_options(lines[index]),
        lambda index: left_out(lines[index]),
        lambda index: wrong_indentation(lines[index], lines[:index]),
        lambda index: wrong_comparisons(lines[index]),
        lambda index: wrong_numbers(lines[index], other_numbers),
    ]
    for mistakes_at in kinds:
        for index, line in enumerate(lines):
            if not line:
                continue
            for mistake in mistakes_at(index):
                changed = "\n".join([*lines[:index], mistake.line, *lines[index + 1 :]])
                how = mistake.text or f"read as `{mistake.line.strip()}`"
                yield changed, f"line {index + 1}, `{line.strip()}`, {how}"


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
    effect = "holding nothing" if step.startswith("with") else "always true"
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


def wrong_comparisons(line: str) -> Iterator[Mistake]:
    for match in COMPARISON.finditer(line):
        for other in MISTAKEN_COMPARISONS[match.group()]:
            yield Mistake(replace(match, other))


def wrong_numbers(line: str, other_numbers: OtherNumbers) -> Iterator[Mistake]:
    for match in NUMBER.finditer(line):
        for other in other_numbers(float(match.group())):
            yield Mistake(replace(match, f"{other:.12g}"))
