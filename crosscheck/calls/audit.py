"""The public call `crosscheck.audit`, which checks its arguments and has the audit done."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from crosscheck.arguments import is_number
from crosscheck.checks.audit.auditing import audit_script
from crosscheck.checks.audit.result import KINDS, Audit
from crosscheck.errors import InputError, suggestion


def audit(
    script: str | os.PathLike[str],
    args: Iterable[object] = (),
    *,
    ignore: str | Iterable[str] = (),
    seconds: float = 30,
    input: str | None = "",
    echo: Callable[[str], None] | None = None,
) -> Audit:
    """Run an unedited SimPy script or notebook with `args`, watch it, and report its faults.

    It is run up to five times, each in a new process. The first run is stopped after `seconds`.
    `ignore` names kinds of finding to leave out. The script reads `input`, or with None our own
    standard input, and `echo` gets its output as it comes. If it fails, InputError shows how.
    """
    if not isinstance(script, str | os.PathLike):
        raise InputError(f"script: found {script!r:.80}; give the path of a .py or .ipynb file")
    if isinstance(args, str):
        raise InputError(f"args: found {args!r:.80}; give a list, as in {args.split()!r:.80}")
    if not (is_number(seconds) and seconds > 0):
        raise InputError(f"seconds: found {seconds!r}; it must be a number above 0")
    names = [ignore] if isinstance(ignore, str) else ignore
    ignored_kinds = [read_kind(name) for name in names]
    stdin = None if input is None else input.encode()
    script_args = [str(arg) for arg in args]
    return audit_script(Path(script), script_args, ignored_kinds, seconds, stdin, echo)


def read_kind(name: object) -> str:
    """Return a kind of finding, which may be written with hyphens or underscores for spaces."""
    kind = str(name).replace("-", " ").replace("_", " ")
    if kind not in KINDS:
        raise InputError(f"ignore: there is no finding {kind!r}; {suggestion(kind, KINDS)}")
    return kind
