"""Matplotlib axes in the page's style, on which every name stays plain text."""

import base64
import io
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MultipleLocator

from crosscheck.disk.writing import replacing
from crosscheck.errors import InputError
from crosscheck.formatting import clipped
from crosscheck.reports.clock_times import DAY, WallClock
from crosscheck.reports.html.page import Plot, printable

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, ORANGE = COLOURS[:2]
INK = "#1c2430"
GREY = "#596474"
PALE_BLUE = "#a9cfe8"

STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#98a2b0",
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": GREY,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e8ecf0",
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser sets the text, so it has letters for every language
    "svg.hashsalt": "crosscheck",  # the same result gives the same file
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
}
FONT = "text{font-family:system-ui,'Segoe UI',Roboto,Helvetica,Arial,sans-serif!important}"
WIDTH, HALF_WIDTH = 10.0, 4.86  # inches, in the ratio of the page's columns
FORMATS = (".png", ".svg", ".pdf")
PERCENT = FuncFormatter(lambda value, _: f"{100 * value:.6g}%".replace("-", "−"))
ROUND_STEPS = [1, 2, 5, 10]  # between the marks on an axis, times a power of ten
# Between the marks on an axis of times of day, in seconds.
CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, DAY)


@contextmanager
def page_style() -> Iterator[None]:
    """Draw in this style, whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def check_picture_format(path: str | os.PathLike[str]) -> None:
    if not os.fspath(path).lower().endswith(FORMATS):
        raise InputError(f"plot: found {path}; the name must end in {', '.join(FORMATS)}")


def save_picture(path: str | os.PathLike[str], make_figure: Callable[[], Figure]) -> None:
    """Write a figure in the format that the file's name calls for."""
    check_picture_format(path)
    extension = os.fspath(path)[-3:].lower()
    picture = io.BytesIO()
    with page_style():
        make_figure().savefig(picture, format=extension, dpi=150)
    with replacing(path) as file:
        file.buffer.write(picture.getvalue())


def make_plot(
    title: str, caption: str, draw: Callable[[Axes], None], wide: bool = False, height: float = 2.9
) -> Plot:
    """Return what `draw` puts on fresh axes, as a block of a page."""
    file = io.StringIO()
    with page_style():
        figure = Figure(figsize=(WIDTH if wide else HALF_WIDTH, height), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type"]))
    document = file.getvalue()
    svg = document[document.index("<svg") :]
    svg = svg.replace("</style>", FONT + "</style>", 1)
    return Plot(title, caption, base64.b64encode(svg.encode()).decode(), wide)


def short_label(name: str, width: int = 40) -> str:
    """Return a name as one short line that is safe in a plot."""
    words = printable(name).split()
    return clipped(" ".join(words), width)


def add_legend(axes: Axes, names: dict[Artist, str] | None = None) -> None:
    """Put a legend above the axes, of the lines in `names` and then those that have a label.

    Users' names go in `names`, because Matplotlib hides a label that begins with an underscore.
    """
    entries = dict(names or {})
    entries.update(zip(*axes.get_legend_handles_labels(), strict=True))
    texts = [short_label(text) for text in entries.values()]

    # These two are in characters, of which about 14 go to the inch.
    line_width = axes.figure.bbox.width / axes.figure.dpi * 14 - 11
    entry_width = max(map(len, texts)) + 6
    legend = axes.legend(
        list(entries),
        ["x"] * len(texts),  # the real texts are set below, where none is hidden
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(1, int(line_width // entry_width)),
        borderaxespad=0.1,
        borderpad=0.2,
        columnspacing=1.2,
        handlelength=1.5,
        handletextpad=0.5,
    )
    for shown, text in zip(legend.get_texts(), texts, strict=True):
        shown.set_text(text)


def mark_times_of_day(axes: Axes, clock: WallClock | None) -> None:
    """Put times of day along the bottom, unless it spans a few seconds or many days."""
    low, high = axes.get_xlim()
    if clock is None:
        return
    seconds = (high - low) * clock.unit
    if not 5 < seconds <= 6 * DAY:
        return
    most_marks = 8 if seconds < DAY else 4  # a mark that names its day is longer
    step = next((step for step in CLOCK_STEPS if step >= seconds / most_marks), DAY)
    axes.xaxis.set_major_locator(MultipleLocator(step / clock.unit, -clock.start / clock.unit))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: clock.text(time)))
    axes.set_xlabel("Time of day")
