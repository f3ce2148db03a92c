import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure


class Page(HTMLParser):
    """A report as a reader meets it: its text, the rows of its tables, and its plots by title."""

    def __init__(self, path, figures):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.text, self.tags, self.links, self.rows, self.pictures = "", set(), [], [], []
        self.cell = None
        self.feed(self.source)
        self.titles = [title for title, _ in self.pictures]
        self.figures = figures[len(figures) - len(self.pictures) :]

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.tags.add(tag)
        self.links += [found[name] for name in ("src", "href") if name in found]
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.cell = []
        elif tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(found["src"].partition(",")[2]))
            self.pictures.append((found["alt"].removeprefix("Plot: "), svg))

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self.rows[-1].append(" ".join(self.cell).replace("\xa0", " "))
            self.cell = None

    def handle_data(self, data):
        self.text += data
        if self.cell is not None:
            self.cell.append(data)

    def axes(self, title, which=0):
        places = [place for place, found in enumerate(self.titles) if found == title]
        return self.figures[places[which]].axes[0]

    def words_in(self, title):
        svg = self.pictures[self.titles.index(title)][1]
        return [node.text for node in svg.iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


@pytest.fixture
def read(path, monkeypatch):
    """Return a function that reads the page at `path`, with the figures that were drawn for it."""
    figures, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    return lambda: Page(path, figures)
