"""What the figures share."""

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLORS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#000000")
GREY = "#666666"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"


def get_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """Return `ax`, or the axes of a new figure of `size` inches."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="compressed")
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def color(position: int) -> str:
    """Return the colour of the class or line at `position`."""
    return COLORS[position % len(COLORS)]


def plain(text: Any) -> str:
    """Keep a user's text from being typeset as a formula."""
    return str(text).replace("$", r"\$")


def level_colors(count: int) -> list[str]:
    """Return colours for `count` levels of load, from cold to warm."""
    if count > 6:
        return [to_hex(shade) for shade in colormaps[SEQUENTIAL](np.linspace(0, 0.9, count))]
    picks = {2: (0, 3), 3: (0, 1, 3), 4: (0, 5, 1, 3), 5: (0, 5, 2, 1, 3)}
    return [color(position) for position in picks.get(count, (0, 5, 2, 1, 3, 4)[:count])]


def metric_name(metric: str) -> str:
    """Put the name of a column of scores into words."""
    known = {"auc": "AUC", "mae": "MAE", "rmse": "RMSE", "f1_macro": "Macro F1"}
    words = {**known, "f1_weighted": "Weighted F1"}.get(metric, metric.replace("_", " ", 1))
    return words[0].upper() + words[1:]


def set_heading(
    ax: Axes, title: str, handles: Sequence[Any] = (), labels: Sequence[Any] = (), columns: int = 8
) -> None:
    """Write a small title, with a legend between it and the axes, where it hides nothing."""
    room, widths = _letters(ax), [len(str(label)) + 7 for label in labels]
    while columns > 1 and sum(map(_widest, np.array_split(widths, columns))) > 1.3 * room:
        columns -= 1
    title = textwrap.fill(title[:1].upper() + title[1:], max(round(1.15 * room), 20))
    lines = max(math.ceil(len(labels) / columns), int(_has_multiplier(ax)))
    ax.set_title(plain(title), loc="left", fontsize="medium", pad=7 + 13 * lines)
    if not labels:
        return
    ax.legend(
        handles,
        [plain(label) for label in labels],
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        borderpad=0.1,
        columnspacing=1.4,
        handletextpad=0.5,
    )


def conditions(result: Any) -> str:
    """Name the protocol and the access, without which a score means nothing."""
    return ", ".join(conditions_of(result))


def conditions_of(result: Any) -> list[str]:
    """List the protocol, the access, and any leak."""
    protocol = result.protocol if len(result.protocol) < 30 else result.protocol.partition("(")[0]
    leaks = ["the splits leak"] if getattr(result, "_leaks", False) else []
    return [protocol, f"access {result.access}", *leaks]


def name_ticks(ax: Axes, names: Sequence[Any], places: Any = None) -> None:
    """Name places on the x axis; slanted, if they do not fit side by side."""
    texts, room = [plain(name) for name in names], _letters(ax)
    ax.set_xticks(range(len(texts)) if places is None else places, texts)
    widths = [(len(a) + len(b)) / 2 + 0.6 for a, b in pairwise(texts[:-1] or texts)]
    if len(texts) * max(widths or [len(max(texts, key=len))]) > room:
        upright = len(texts) > room / 3
        look = {"rotation": 90} if upright else {"rotation": 35, "ha": "right"}
        plt.setp(ax.get_xticklabels(), rotation_mode=None if upright else "anchor", **look)
        if len(texts) > room / 1.6:
            ax.tick_params(axis="x", labelsize=max(3, 6 * room / len(texts)))


def add_colorbar(ax: Axes, shown: Any, label: str) -> None:
    """Put a slim colour bar beside `ax`, as its child, so that it fits in anybody's layout."""
    bar = ax.figure.colorbar(shown, cax=ax.inset_axes((1.05, 0.1, 0.04, 0.8)), label=plain(label))
    bar.ax.spines[:].set_visible(False)


def _has_multiplier(ax: Axes) -> bool:
    """Tell whether a text such as "1e-12" will stand above the y axis."""
    formatter = ax.yaxis.get_major_formatter()
    formatter.set_locs(ax.get_yticks().tolist())
    return bool(formatter.get_offset())


def _letters(ax: Axes) -> float:
    """Estimate how many letters fit across the axes."""
    return 12 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def _widest(widths: np.ndarray) -> int:
    return int(widths.max(initial=0))
