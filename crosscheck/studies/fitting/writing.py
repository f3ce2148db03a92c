"""A fitted scenario while it is built up, and as a file that a person can read and change."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, cast

from crosscheck.formatting import counted
from crosscheck.models.queueing.model import Queueing
from crosscheck.scenarios.loading import load_model
from crosscheck.scenarios.writing import toml_name, toml_value
from crosscheck.studies.fitting.results import Period

WIDTH = 100
# These have their comment above them. Other keys have it at the end of their line.
COMMENTED_ABOVE = ("arrivals", "service", "patience", "off_duty_after")
# The comment on a shift, for each `Period.basis`.
SHIFT_COMMENTS = {
    "queue": "as many as were busy whenever a job waited",
    "idle gaps": "{on_duty:.1f} on duty on average",
    "description": "as described",
    "load": "a stand-in, not from the log",
}


class Draft:
    """The keys that have been fitted so far, each with a comment that says where it came from."""

    def __init__(self, warnings: list[str]) -> None:
        self.keys: dict[str, Any] = {"model": "queue"}
        self.comments: dict[tuple[str, str], str] = {}  # by class and key
        self.warnings = warnings

    def set(self, key: str, value: Any, comment: str = "", class_name: str = "") -> None:
        """Set a key of the whole scenario, or of one class."""
        table = self.keys
        if class_name:
            table = self.keys.setdefault("classes", {}).setdefault(class_name, {})
        table[key] = value
        self.comments[class_name, key] = comment

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def model(self, **changes: Any) -> Queueing:
        return cast(Queueing, load_model(self.keys | changes))

    def to_toml(self, periods: list[Period], log_summary: Mapping[str, Any]) -> str:
        lines = _comment(f"One day, fitted to {describe_log(log_summary)}")
        for warning in self.warnings:
            lines += _comment(f"Note: {warning}")
        for key, value in self.keys.items():
            if key not in ("shifts", "classes"):
                lines += self._assignment(key, value)
        lines += self._shifts(periods)
        for class_name, table in self.keys.get("classes", {}).items():
            lines += ["", f"[classes.{toml_name(class_name)}]"]
            for key, value in table.items():
                lines += self._assignment(key, value, class_name)
        # A comment that follows a table's heading needs no blank line before it.
        return "\n".join(lines).replace("]\n\n#", "]\n#") + "\n"

    def _assignment(self, key: str, value: Any, class_name: str = "") -> list[str]:
        line = f"{key} = {toml_value(value)}"
        comment = self.comments.get((class_name, key), "")
        if key not in COMMENTED_ABOVE:
            return [f"{line}  # {comment}" if comment else line]
        lines = [line]
        if len(line) > WIDTH:
            lines = textwrap.wrap(f'{key} = """{value}"""', WIDTH, subsequent_indent="    ")
        return ["", *_comment(comment), *lines]

    def _shifts(self, periods: list[Period]) -> Iterator[str]:
        yield ""
        yield "# The last shift runs on, so that the day's last jobs are not left to the first."
        yield "shifts = ["
        for shift, period in zip(self.keys["shifts"], periods, strict=True):
            on_duty = period.on_duty.mean if period.on_duty else None
            comment = SHIFT_COMMENTS[period.basis].format(on_duty=on_duty)
            yield f"    {toml_value(shift)},  # {period.start}, {comment}"
        yield "]"


def describe_log(summary: Mapping[str, Any]) -> str:
    """Say what a log holds, such as "480 jobs on 2 days (2026-03-02 to 2026-03-03) in a.csv"."""
    first, last = summary["first"], summary["last"]
    if first.startswith("day"):
        dates = ""
    elif first == last:
        dates = f" ({first})"
    else:
        dates = f" ({first} to {last})"
    jobs, days = counted(summary["jobs"], "job"), counted(summary["days"], "day")
    text = f"{jobs} on {days}{dates} in {summary['file']}"
    if "interval_minutes" in summary:
        text += f", counted every {summary['interval_minutes']:g} minutes"
    return text


def _comment(text: str) -> list[str]:
    """Return text as a sentence, in lines of TOML comment."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    sentence = f"{printable[0].upper()}{printable[1:]}."
    return textwrap.wrap(
        sentence, WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )
