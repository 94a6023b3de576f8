"""A page's figures as images, in one style, without touching pyplot's figures."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from eegwork._warnings import warn

Draw = Callable[..., Axes]  # called with ax=
Size = tuple[float, float]  # inches

WIDE, SQUARE, LOW = (8.6, 3.4), (4.3, 3.7), (4.3, 3.5)
_SCREEN_DPI, _PRINT_DPI = 100, 200
_METADATA: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_STYLE = {
    "svg.fonttype": "none",  # text stays text, in any script that the browser has a font for
    "svg.hashsalt": "eegwork",
    "pdf.fonttype": 42,
    "font.size": 9.5,
    "font.sans-serif": ["Arial", "Liberation Sans", "DejaVu Sans"],
    "axes.titley": 1.0,  # or else each drawing measures every axis again, to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "xtick.color": "#777777",
    "ytick.color": "#777777",
    "xtick.labelcolor": "#222222",
    "ytick.labelcolor": "#222222",
}


def render(draw: Draw, size: Size, for_print: bool) -> dict[str, bytes]:
    """Give a figure by its file's ending: as SVG, and `for_print` also as PDF and PNG."""
    images, dpi = {}, _PRINT_DPI if for_print else _SCREEN_DPI
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # Matplotlib has no class for this warning, and gives it for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(size)
        draw(ax=figure.add_subplot())
        # Laid out once, by SVG's measures. A figure that has a layout engine, even "none", is drawn
        # twice for each file.
        FigureCanvasSVG(figure)
        ConstrainedLayoutEngine(compress=True).execute(figure)
        for ending in _METADATA if for_print else ["svg"]:
            file = io.BytesIO()
            figure.savefig(file, format=ending, dpi=dpi, metadata=_METADATA[ending])
            images[ending] = file.getvalue()
        if for_print and _lacks_letters(figure):
            warn("Matplotlib's font lacks some of your letters, which PDF and PNG omit.")
    return images


def data_address(svg: bytes) -> str:
    """Give the address of an image that holds its own data."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _lacks_letters(figure: Figure) -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    letters = set("".join(text.get_text() for text in figure.findobj(Text))) - {"\n"}
    return not all(font.get_char_index(ord(letter)) for letter in letters)
