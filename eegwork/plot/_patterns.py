"""The figure of what a model sees."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from eegwork._validation import counted
from eegwork.evaluation._analyses._patterns import Patterns
from eegwork.plot._scalp import draw_map, draw_stars, unplaced
from eegwork.plot._style import (
    DIVERGING,
    GREY,
    add_colorbar,
    conditions,
    get_axes,
    name_ticks,
    plain,
    set_heading,
)

_LEAST_TOP = 1.0  # dB; a scale that fitted smaller patterns would paint noise in full colour
_HEAD = 1.15  # the height of a map with its title, in widths
_MOST_NAMES = 14  # of channels, on a map of this size


def draw_patterns(found: Patterns, *, ax: Axes | None = None) -> Axes:
    """Do the work of `Patterns.plot`."""
    table = found.table
    bands, names = table["band"].unique().tolist(), table["channel"].unique().tolist()
    values, shown = (table[key].to_numpy().reshape(len(bands), -1) for key in ("pattern", "shown"))
    top = max(float(np.abs(values).max()), _LEAST_TOP)
    ax = get_axes(ax, figure_size(found))
    draw = _draw_maps if _has_maps(names) else _draw_grid
    draw(ax, values, shown, bands, names, top)
    add_colorbar(ax, ScalarMappable(Normalize(-top, top), DIVERGING), "dB per SD of the output")
    set_heading(ax, f"Power that goes with the output; {conditions(found)}")
    verdict = "No finding"
    if shown.any():
        verdict = f"Stars: follows the true level too, p ≤ {found.alpha:g} (Holm)"
    ax.set_xlabel(
        f"{verdict}; {counted(len(found.by_subject), 'subject')}", color=GREY, size="small"
    )
    return ax


def figure_size(found: Patterns) -> tuple[float, float]:
    """Give the inches that suit these bands and channels."""
    n_bands, names = found.table["band"].nunique(), found.table["channel"].unique().tolist()
    if not _has_maps(names):
        return min(8.6, 4.4 + 0.3 * len(names)), 1.8 + 0.3 * n_bands
    return min(8.6, 2.6 + 2.2 * n_bands), 0.9 + 2.6 * math.ceil(n_bands / 3)


def _has_maps(names: list[str]) -> bool:
    return len(names) >= 3 and not unplaced(names)


def _draw_maps(
    ax: Axes, values: np.ndarray, shown: np.ndarray, bands: list[str], names: list[str], top: float
) -> None:
    """Lay out a head for each band, in as many columns as make them largest."""
    width, height = ax.bbox.size

    def head_size(n_columns: int) -> float:
        return min(width / n_columns, height / (_HEAD * math.ceil(len(bands) / n_columns)))

    n_columns = max(range(1, len(bands) + 1), key=head_size)
    n_rows = math.ceil(len(bands) / n_columns)
    ax.set(xlim=(0, n_columns), ylim=(-_HEAD * n_rows, 0), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)
    for number, band in enumerate(bands):
        row, column = divmod(number, n_columns)
        bottom = -_HEAD * (row + 1)
        head = ax.inset_axes((column, bottom, 1, 1), transform=ax.transData)
        draw_map(head, values[number], names, shown[number], top, most_names=_MOST_NAMES)
        ax.text(column + 0.5, bottom + 1.02, plain(band), ha="center", weight="bold")


def _draw_grid(
    ax: Axes, values: np.ndarray, shown: np.ndarray, bands: list[str], names: list[str], top: float
) -> None:
    ax.imshow(values, cmap=DIVERGING, vmin=-top, vmax=top, aspect="auto")
    draw_stars(ax, np.argwhere(shown)[:, ::-1], len(names))
    ax.set_yticks(range(len(bands)), [plain(band) for band in bands])
    name_ticks(ax, names)
