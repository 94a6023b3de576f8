"""The report's figures of the networks of a cross-validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from eegwork._errors import UnsuitableDataError
from eegwork.evaluation._networks import FoldNetwork
from eegwork.plot._embeddings import project
from eegwork.plot._style import COLORS, GREY, color, level_colors, set_heading

_MOST_IN_LEGEND = len(COLORS)


def fold_curves(networks: Sequence[FoldNetwork], measure: str, label: str, *, ax: Axes) -> Axes:
    """Draw each network's "loss" or "accuracy" in each pass, in training and in validation."""
    lines = {}
    for network in networks:
        for position, (side, name) in enumerate((("train", "training"), ("valid", "validation"))):
            if values := network.history.get(f"{side}_{measure}"):
                look: dict[str, Any] = {"color": color(position), "lw": 1.1, "alpha": 0.75}
                look |= {"marker": "o", "ms": 4, "markevery": [network.best_epoch - 1]}
                (lines[name],) = ax.plot(network.history["epoch"], values, **look)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Pass over the training rows", ylabel=label)
    set_heading(ax, "", list(lines.values()), list(lines))
    return ax


def fold_embeddings(
    values: np.ndarray, labels: list[Any], is_test: np.ndarray, order: Sequence[Any], *, ax: Axes
) -> Axes:
    """Draw embeddings by their labels: training rows faint, test rows bold.

    `order` has the levels of load, or is empty where the labels are no levels.
    """
    if min(values.shape) < 2:
        raise UnsuitableDataError(
            f"A map needs two rows and two components; got the shape {values.shape}."
        )
    points, axes = project(values.astype(float), "pca", 0)
    names = list(order) or sorted(set(labels))
    shades = level_colors(len(names)) if order else list(map(color, range(len(names))))
    colors = np.array(shades)[[names.index(label) for label in labels]]
    mixed = np.random.default_rng(0).permutation(len(points))  # so that no colour lies on top
    train, test = mixed[~is_test[mixed]], mixed[is_test[mixed]]
    ax.scatter(points[train, 0], points[train, 1], s=9, c=colors[train].tolist(), alpha=0.45, lw=0)
    ax.scatter(
        points[test, 0],
        points[test, 1],
        s=22,
        c=colors[test].tolist(),
        marker="^",
        ec="black",
        lw=0.4,
    )
    keys = [(name, shade, "s") for name, shade in zip(names, shades, strict=True)]
    title = ""
    if len(names) > _MOST_IN_LEGEND:
        keys = [keys[0], keys[-1]] if order else []
        title = f"{len(names)} " + ("levels" if order else f"groups in {len(COLORS)} colours")
    keys += [("training", GREY, "."), ("test", GREY, "^")]
    handles = [Line2D([], [], color=shade, marker=marker, ls="") for _, shade, marker in keys]
    ax.set(xlabel=axes[0], ylabel=axes[1], xticks=[], yticks=[])
    set_heading(ax, title, handles, [name for name, _, _ in keys])
    return ax
