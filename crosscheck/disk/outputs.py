"""The gate that every output passes before any work is done, so that no file of the user's is lost.

An output may replace a file of its own kind. What kind a file is, is told by how it begins or,
failing that, by its name.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from crosscheck.errors import InputError

PathLike = str | os.PathLike[str]

BYTES_LOOKED_AT = 2**16
CODE_SUFFIXES = (".py", ".ipynb")


class Kind(NamedTuple):
    """A kind of file: its name in messages, its usual suffixes, and a pattern of how it begins."""

    name: str
    suffixes: tuple[str, ...]
    start: bytes


PAGE = Kind("a web page", (".html", ".htm"), rb"(?i)\s*<(!doctype )?html")
PICTURE = Kind("a picture", (".png", ".svg", ".pdf"), rb"\x89PNG|%PDF|<\?xml(?s:.{,300})<svg")
ESTIMATES = Kind("a table", (".csv",), rb"(.*,)?metric,replications,count,")
LOG = Kind("a log", (), rb".*\n.*\d[-/.]\w+[-/.]\d{2,4}[ T:]\d\d?:\d\d")  # Ours have no dates.
TABLE = Kind("a table", (".csv", ".parquet"), rb"PAR1|[^,\s=]+(,[^,\s=]+)+\r\n")
SCENARIO = Kind("a scenario", (".toml",), rb"(\s*(#|\w+ *=).*\n)*\s*(model|trace) *= *[\"']")
ARCHIVE = Kind("a workbook or an archive", (), rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b")
KINDS = (PAGE, PICTURE, ARCHIVE, SCENARIO, ESTIMATES, LOG, TABLE)  # The first that fits is taken.

KIND_OF_OUTPUT = {
    "report": PAGE,
    "plot": PICTURE,
    "records": TABLE,
    "csv": TABLE,
    "out": SCENARIO,
}


def check_outputs(inputs: Iterable[Path], **outputs: PathLike | None) -> None:
    """Refuse an output that cannot be written, or whose writing would lose a file.

    That file may be one of the `inputs`, another output, or a file of another kind. Each keyword is
    an argument of the public call, as in `check_outputs(model.files(), report="day.html")`.
    """
    inputs = set(inputs)
    checked: dict[str, PathLike] = {}
    for name, path in outputs.items():
        if path is None:
            continue
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{name}: found {path!r}; give the path of a file")
        refuse_unwritable(path)
        if is_stream(path):
            continue
        if any(is_same_file(path, source) for source in inputs if os.path.isfile(source)):
            raise InputError(f"cannot write {path}: the input is read from that file")
        for other_name, other in checked.items():
            if is_same_file(path, other):
                raise InputError(f"{other_name} and {name} are one path, {path}; give each its own")
        refuse_other_kind(name, path)
        checked[name] = path


def is_stream(path: PathLike) -> bool:
    """Say whether a path is a pipe or a device, which is written to and not replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def is_same_file(one: PathLike, other: PathLike) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def refuse_unwritable(path: PathLike) -> None:
    if os.path.isdir(Path(path)):
        raise InputError(f"cannot write {path}: it is a folder")
    to_change = [path] if os.path.exists(path) else []
    if not is_stream(path):
        folder = Path(os.path.realpath(path) if os.path.islink(path) else path).parent
        if not os.path.isdir(folder):
            raise InputError(f"cannot write {path}: there is no folder {folder}")
        to_change.append(folder)  # The draft is made there.
    if not all(os.access(each, os.W_OK) for each in to_change):
        raise InputError(f"cannot write {path}: permission denied")


def refuse_other_kind(output_name: str, path: PathLike) -> None:
    if not os.path.isfile(path):
        return
    wanted = KIND_OF_OUTPUT[output_name]
    found = describe_contents(path, wanted)
    if found != wanted.name:
        raise InputError(
            f"cannot write {path}: it is {found}, and {output_name} would replace it with "
            f"{wanted.name}; name another file, or delete this one first"
        )


def describe_contents(path: PathLike, wanted: Kind) -> str:
    """Return the name of a file's kind. An empty file may become whatever is `wanted`."""
    suffix = Path(os.path.realpath(path)).suffix.lower()
    if suffix in CODE_SUFFIXES:
        return "Python code"
    try:
        with open(path, "rb") as file:
            start = file.read(BYTES_LOOKED_AT)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not start.strip():
        return wanted.name
    by_contents = [kind.name for kind in KINDS if re.match(kind.start, start)]
    by_suffix = [kind.name for kind in KINDS if suffix in kind.suffixes]
    return next(iter(by_contents + by_suffix), "a file of another kind")
