"""The blocks of a page, and writing them out as one HTML file that needs no other.

The templates tell the blocks apart by their `kind`.
"""

import os
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, Literal, NamedTuple

import jinja2

from crosscheck.disk.writing import replacing
from crosscheck.reports.tables import Table, Tone
from crosscheck.reports.wording import as_sentence
from crosscheck.version import VERSION

# What XML forbids, UTF-8 cannot encode, or would turn the text after it back to front.
UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("crosscheck.reports.html", ""),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Verdict:
    """A question at the top of a page, with its answer in a word or two, and the grounds."""

    question: str
    answer: str
    grounds: str
    tone: Tone


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: str  # in base 64
    wide: bool  # it takes the page's whole width, and not half
    kind = "plot"


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["prose", "warning", "verbatim"] = "prose"
    kind = "text"


@dataclass(frozen=True)
class Verdicts:
    verdicts: Sequence[Verdict]
    kind = "verdicts"


class Arrow(NamedTuple):
    path: str  # as SVG writes one
    label_x: int
    label_y: int
    label: str


@dataclass(frozen=True)
class Drawing:
    """A model's diagram. In a `live` one, a replay fills in the numbers."""

    boxes: Sequence[Any]
    arrows: Sequence[Arrow]
    width: int
    height: int
    note: str
    live: bool
    kind = "drawing"


@dataclass(frozen=True)
class Player:
    """A replay that the reader can play, pause and step through."""

    drawing: Drawing
    data: dict[str, Any]  # for the script in player.html
    note: str
    kind = "player"


Block = Table | Plot | Text | Verdicts | Drawing | Player


@dataclass(frozen=True)
class Section:
    """A section with no blocks is left out of the page."""

    title: str
    blocks: Sequence[Block] = field(default_factory=list)


def warning_blocks(warnings: Sequence[str], width: int = 800) -> list[Block]:
    return [Text(as_sentence(warning, width), "warning") for warning in warnings]


def write_page(
    path: str | os.PathLike[str], kind: str, title: str, about: str, sections: Sequence[Section]
) -> None:
    """Write a page. Its `kind`, such as "Experiment", goes above the title, and `about` below."""
    blocks = [block for section in sections for block in section.blocks]
    page = TEMPLATES.get_template("page.html").render(
        kind=kind,
        title=title,
        about=about,
        sections=[section for section in sections if section.blocks],
        versions=versions(),
        plays=any(isinstance(block, Player) for block in blocks),
    )
    with replacing(path) as file:
        file.write(printable(page))


def notebook_html(table: Table, notes: Sequence[str]) -> str:
    macros: Any = TEMPLATES.get_template("table.html").module
    return printable(str(macros.notebook(table, notes)))


def printable(text: str) -> str:
    """Put the replacement character for each one that a page must not hold."""
    return UNPRINTABLE.sub("\ufffd", text)


def versions() -> dict[str, str]:
    return {
        "crosscheck": VERSION,
        "Python": platform.python_version(),
        **{name: metadata.version(name) for name in ("SimPy", "NumPy", "SciPy")},
    }
