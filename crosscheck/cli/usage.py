"""The examples in `--help`, and hints for a word that is in the wrong place."""

import os
import re
from shlex import quote
from typing import Any

from typer.core import TyperCommand, TyperGroup

from crosscheck.cli.sweeps import RANGE
from crosscheck.errors import InputError

SEVERAL_VALUES = re.compile(r"[\w.:-]+(,|\.\.)[\w.:,-]+")  # such as 3,4,5 or 3..5

# The commands, in the order in which they are listed.
EXAMPLES = {
    "run": ["run mmc", "run mmc --set servers=5 --records visits.csv"],
    "verify": ["verify mmc", "verify msq --event-list all --report checks.html"],
    "replay": ["replay mmc --events 10", "replay call_centre --report day.html"],
    "theory": ["theory mmc --set servers=5"],
    "transient": ["transient mm1 --until 50 --plot paths.png"],
    "experiment": [
        "experiment mmc --vary servers=4..7 --report desk.html",
        "experiment mm1 --warmup auto --precision 5%",
    ],
    "fit": ["fit march.csv --out day.toml", "fit march.toml --period 1800 --report fit.html"],
    "validate": ["validate day.toml --log april.csv --report check.html"],
    "optimize": [
        'optimize mmc --vary servers=1..20 --require "time_in_queue<=0.1"',
        'optimize call_centre --vary "shifts.*.servers=1..40" \\\n'
        '    --require "period.*.served_within_target>=0.8"',
    ],
    "audit": ["audit clinic.py", "audit clinic.py -- --days 5"],
    "lists": ["lists ttr --set users=100"],
    "scenarios": ["scenarios", "scenarios mmc > desk.toml"],
}


class Command(TyperCommand):
    """A command with examples in its help, and hints in place of Typer's barest errors."""

    def get_params(self, ctx: Any) -> list[Any]:
        return hide_flag_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """An argument's metavar has its brackets already, which Typer would double."""
        arguments = [each for each in self.params if not each.opts[0].startswith("-")]
        return ["[OPTIONS]", *(str(argument.metavar) for argument in arguments)]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        super().format_help(ctx, formatter)
        print(" Examples:")
        for example in EXAMPLES[ctx.command.name]:
            print(f"   crosscheck {example}")

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = args[: args.index("--")] if "--" in args else args
        wants_help = any(word in ctx.help_option_names for word in words)
        if not wants_help:
            for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
                hint = hint_for_setting(before, word, after)
                hint = hint or self.hint_for_stray_word(ctx, before, word, after)
                if hint:
                    raise InputError(hint)
        return super().parse_args(ctx, args)

    def hint_for_stray_word(self, ctx: Any, before: str, word: str, after: str) -> str | None:
        """Return what to write in place of an unknown `--option` or a bare `key=value`."""
        takes_value = options_of(self)
        name, equals, value = word.partition("=")
        is_option = name.startswith("--")
        if takes_value.get(before) or name in takes_value:
            return None
        if not (is_option or equals) or os.path.exists(word):
            return None  # It is an argument, such as a scenario.
        if self.name == "audit":
            return f"audit has no {name}; a script's own options go after --" if is_option else None
        key = name.removeprefix("--").replace("-", "_")
        if "--set" in takes_value and is_scenario_key(key):
            value = value or after or "VALUE"
            is_sweep = "--vary" in takes_value and SEVERAL_VALUES.fullmatch(value)
            option = "--vary" if is_sweep else "--set"
            setting = quote(f"{key}={value}")
            return f"{key} is a key of the scenario; write {option} {setting}"
        commands = ctx.parent.command.commands
        others = [other for other in commands if name in options_of(commands[other])]
        if others:
            return f"{self.name} has no {name}, which is for {', '.join(others)}"
        return None


def hint_for_setting(before: str, word: str, after: str) -> str | None:
    """Return what to write in place of `--set servers=3..5` or `--set servers 4`."""
    _, equals, value = word.partition("=")
    if before == "--set" and RANGE.fullmatch(value):
        return f"--set takes one value; to try each, write experiment --vary {word}"
    if before in ("--set", "--vary") and not equals:
        value_follows = after and not after.startswith("-")
        if value_follows:
            return (
                f"{before}: found {word} {after}; write KEY=VALUE, with no space, as in servers=4"
            )
    return None


class Commands(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return hide_flag_types(super().get_params(ctx))


def hide_flag_types(parameters: list[Any]) -> list[Any]:
    """Keep Typer from writing `<bool>` beside a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


def options_of(command: Any) -> dict[str, bool]:
    """Return whether each of a command's options takes a value."""
    return {
        name: not parameter.is_flag
        for parameter in command.params
        for name in (*parameter.opts, *parameter.secondary_opts)
        if name.startswith("--")
    }


def is_scenario_key(key: str) -> bool:
    from crosscheck.models import MODELS

    outermost, _, _ = key.partition(".")
    return any(outermost in model.schema.model_fields for model in MODELS.values())
