"""The tables and figures of a report, and what could not be made."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegwork._validation import check_option

# Every table that a report may have, as the end of its CSV file's name.
TABLES = (
    "scores", "metrics", "tests", "session_scores", "chance_levels", "confusion", "predictions",
    "folds", "classes", "left_out", "quality", "ica", "decision_time", "window_length", "ablation",
    "importance", "impurity", "anova", "pairwise", "controls", "training", "history",
)  # fmt: skip
WIDE, SQUARE, LOW = (8.6, 3.4), (4.3, 3.7), (4.3, 3.5)  # inches
_NARROW = 4.3
_STYLE = {
    "svg.fonttype": "none",  # text stays text, in any script that the browser has a font for
    "svg.hashsalt": "eegwork",
    "font.size": 9.5,
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "xtick.color": "#777777",
    "ytick.color": "#777777",
    "xtick.labelcolor": "#222222",
    "ytick.labelcolor": "#222222",
}


@dataclass(frozen=True)
class Table:
    """A table as text. `numeric` marks the columns to align on the right."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    n_rows: int  # of the whole table, of which `rows` may be the first


@dataclass(frozen=True)
class Picture:
    """A figure as the address of an image that holds its own data."""

    title: str
    caption: str
    source: str
    wide: bool
    narrow: str | None  # the same figure, drawn anew for a phone


@dataclass
class Page:
    """Collects the parts of a report. Nothing that fails or warns goes unsaid."""

    files: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    pictures: dict[str, list[Picture]] = field(default_factory=dict)
    remarks: dict[str, None] = field(default_factory=dict)
    test_notes: list[str] = field(default_factory=list)
    controls: str = ""  # their paragraph
    network: list[str] = field(default_factory=list)  # its paragraphs

    def file(self, name: str, table: pd.DataFrame) -> None:
        """Keep a whole table for its CSV file."""
        check_option("name", name, TABLES)
        self.files[name] = table

    def show(
        self, name: str, table: pd.DataFrame, columns: Mapping[Any, str], most: int = 200
    ) -> None:
        """Put those of `columns` that the table has on the page, under these headings."""
        kept = [column for column in columns if column in table]
        cells = [[text_of(value, column) for value in table[column].head(most)] for column in kept]
        self.tables[name] = Table(
            [columns[column] for column in kept],
            [list(row) for row in zip(*cells, strict=True)],
            [table[column].dtype.kind in "iuf" for column in kept],
            len(table),
        )

    def draw(
        self,
        section: str,
        title: str,
        caption: str,
        function: Callable[..., Axes],
        size: tuple[float, float] = SQUARE,
        shrinks: bool = True,
    ) -> None:
        """Add the figure that ``function(ax=...)`` draws. A wide one `shrinks`, or scrolls."""
        with self.attempt(title):
            source, narrow = _render(function, size), None
            if size[0] > _NARROW and shrinks:
                narrow = _render(function, (_NARROW, size[1] + 0.3))
            picture = Picture(title, caption, source, size[0] > _NARROW, narrow)
            self.pictures.setdefault(section, []).append(picture)

    @contextmanager
    def attempt(self, title: str) -> Iterator[None]:
        """Make a part that these data may not allow; if so, the page gives the reason."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text
            try:
                yield
            except ValueError as error:
                self.remarks[f"{title} is left out. {error}"] = None
        for warning in caught:
            self.remarks[str(warning.message)] = None


def _render(function: Callable[..., Axes], size: tuple[float, float]) -> str:
    """Draw in our own style, leaving pyplot's figures alone."""
    with matplotlib.style.context(["default", _STYLE]):
        figure, svg = Figure(size, layout="compressed"), io.BytesIO()
        function(ax=figure.add_subplot())
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def text_of(value: Any, column: Any = "") -> str:
    """Write a cell: p-values to two digits, other numbers to three decimals or four digits."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {item}" for name, item in value.items())
    if pd.isna(value):
        return "–"
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}".replace(",", "\u202f")
    number = float(value)
    if str(column).startswith("p_") or column == "min_p_value":
        return (
            "< 0.0001" if number < 0.0001 else f"{number:.4f}" if number < 0.01 else f"{number:.3f}"
        )
    if column in ("duration", "df"):
        return f"{number:g}"
    digits = 1 if column in ("amplitude", "mains", "F", "seconds", "fit_seconds") else 3
    return f"{number:z.{digits}f}".replace("-", "−")
