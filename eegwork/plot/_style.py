"""What the figures share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
GREY = "#666666"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"


def get_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """Return `ax`, or the axes of a new figure of `size` inches."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def color(position: int) -> str:
    """Return the colour of the class or line at `position`."""
    return COLORS[position % len(COLORS)]


def plain(text: Any) -> str:
    """Keep a user's text from being typeset as a formula."""
    return str(text).replace("$", r"\$")
