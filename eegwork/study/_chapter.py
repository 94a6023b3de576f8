"""The sections of a study's page, with their numbered figures and tables."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegwork.report._page import _STYLE, SQUARE, Page, text_of

_DPI = 200
_FORMATS: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
    "png": {},
}


@dataclass(frozen=True)
class NumberedFigure:
    """A figure on the page. `stem` is the path of its files, without the ending."""

    number: int
    title: str
    caption: str
    source: str
    wide: bool
    stem: str


@dataclass
class Section:
    """A heading, what was found, and then the figures before the tables."""

    title: str
    intro: str = ""
    terms: dict[str, str] = field(default_factory=dict)  # the names in it, explained
    found: list[str] = field(default_factory=list)
    figures: list[NumberedFigure] = field(default_factory=list)
    tables: list[tuple[int, str, str, str]] = field(default_factory=list)  # number, name, words


@dataclass
class Chapter(Page):
    """A page whose figures and tables are numbered, and saved as files too."""

    sections: dict[str, Section] = field(default_factory=dict)
    images: dict[str, bytes] = field(default_factory=dict)  # by their path
    findings: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def file(self, name: str, table: pd.DataFrame) -> None:
        """Keep a whole table for its CSV file."""
        self.files[name] = table

    def table(
        self,
        section: str,
        name: str,
        title: str,
        caption: str,
        table: pd.DataFrame,
        columns: Mapping[Any, str],
        most: int = 200,
    ) -> None:
        """Number a table, show those of `columns` that hold anything, and keep it for its file."""
        self.file(name, table)
        if {"low", "high"} <= set(table):
            ends = zip(table["low"], table["high"], strict=True)
            spans = [None if pd.isna(a) else f"{text_of(a)} to {text_of(b)}" for a, b in ends]
            table = table.assign(interval=spans)
        self.show(name, table.dropna(axis=1, how="all"), columns, most)
        number = 1 + sum(len(own.tables) for own in self.sections.values())
        self.sections[section].tables.append((number, name, title, caption))

    def draw(
        self,
        section: str,
        title: str,
        caption: str,
        function: Callable[..., Axes],
        size: tuple[float, float] = SQUARE,
        shrinks: bool = True,
    ) -> None:
        """Number the figure that ``function(ax=...)`` draws. None `shrinks`: a wide one scrolls."""
        with self.attempt(f"The figure “{title}”"):
            images = _render(function, size)
            number = 1 + sum(len(own.figures) for own in self.sections.values())
            words = "-".join(re.findall("[a-z0-9]+", title.lower()))[:60]
            stem = f"figures/figure-{number:02d}-{words}"
            source = "data:image/svg+xml;base64," + base64.b64encode(images.pop("svg")).decode()
            self.images |= {f"{stem}.{ending}": image for ending, image in images.items()}
            figure = NumberedFigure(number, title, caption, source, size[0] > SQUARE[0], stem)
            self.sections[section].figures.append(figure)

    @contextmanager
    def attempt(self, title: str) -> Iterator[None]:
        """Make a piece of the page. Any failure is reported, and costs no other piece."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except Exception as error:
                (self.left_out if isinstance(error, ValueError) else self.failed)[title] = why(
                    error
                )
        for text in (str(warning.message) for warning in caught):
            if re.match("Glyph .* missing", text):
                text = "Matplotlib's font lacks some of your letters, which PDF and PNG omit."
            self.remarks[text] = None


def why(error: Exception) -> str:
    """Put an error in one line, with the fold in which it arose."""
    text = " ".join([str(error), *getattr(error, "__notes__", ())])
    kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
    return kind + " ".join(text.split())


def _render(function: Callable[..., Axes], size: tuple[float, float]) -> dict[str, bytes]:
    images = {}
    with matplotlib.style.context(["default", _STYLE, {"pdf.fonttype": 42}]):
        figure = Figure(size, layout="compressed")
        function(ax=figure.add_subplot())
        for ending, metadata in _FORMATS.items():
            figure.savefig(file := io.BytesIO(), format=ending, dpi=_DPI, metadata=metadata)
            figure.set_layout_engine("none")  # it is laid out now, and that takes most of the time
            images[ending] = file.getvalue()
    return images
