"""A fitted scenario as a file that a person can read and change."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from crosscheck.formatting import counted
from crosscheck.scenarios.writing import toml_name, toml_value
from crosscheck.studies.fitting.results import Period

WIDTH = 100
BASES = {
    "queue": "as many as were busy whenever a job waited",
    "idle gaps": "{:.1f} on duty on average",
    "description": "as described",
    "load": "a stand-in, not from the log",
}


def scenario_text(
    keys: Mapping[str, Any],
    reasons: Mapping[str, str],
    periods: list[Period],
    log: Mapping[str, Any],
    warnings: list[str],
) -> str:
    lines = comment(f"One day, fitted to {describe_log(log)}")
    lines += [line for warning in warnings for line in comment(f"Note: {warning}")]
    lines += assigned(
        {k: v for k, v in keys.items() if k not in ("shifts", "classes")}, reasons, ""
    )
    lines += [
        "",
        "# The last shift runs on, so that the day's last jobs are not left to the first.",
    ]
    lines.append("shifts = [")
    for shift, period in zip(keys["shifts"], periods, strict=True):
        basis = BASES[period.basis].format(period.on_duty and period.on_duty.mean)
        lines.append(f"    {toml_value(shift)},  # {period.start}, {basis}")
    lines.append("]")
    for name, table in keys.get("classes", {}).items():
        lines += ["", f"[classes.{toml_name(name)}]", *assigned(table, reasons, f"{name}.")]
    return "\n".join(lines).replace("]\n\n#", "]\n#") + "\n"


def describe_log(log: Mapping[str, Any]) -> str:
    """Say what a log holds."""
    dated = not log["first"].startswith("day")
    dates = f" ({' to '.join(dict.fromkeys([log['first'], log['last']]))})" * dated
    return f"{counted(log['jobs'], 'job')} on {counted(log['days'], 'day')}{dates} in {log['file']}"


def comment(text: str) -> list[str]:
    plain = "".join(sign if sign.isprintable() else " " for sign in text)
    sentence = f"{plain[0].upper()}{plain[1:]}."
    return textwrap.wrap(
        sentence, WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def assigned(keys: Mapping[str, Any], reasons: Mapping[str, str], prefix: str) -> Iterator[str]:
    for key, value in keys.items():
        line, reason = f"{key} = {toml_value(value)}", reasons.get(prefix + key)
        if key not in ("arrivals", "service", "patience", "off_duty_after"):
            yield f"{line}  # {reason}" if reason else line
            continue
        yield from ["", *comment(str(reason))]
        if len(line) > WIDTH:
            yield from textwrap.wrap(f'{key} = """{value}"""', WIDTH, subsequent_indent="    ")
        else:
            yield line
