"""The figure of several results side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eegwork._docs import fill_doc
from eegwork.evaluation._comparison import Comparison
from eegwork.plot._style import GREY, color, get_axes, metric_name, plain, set_heading

_FEWEST_FOR_BOX = 5  # subjects; quartiles of fewer say nothing


@fill_doc
def comparison(found: Comparison, *, ax: Axes | None = None) -> Axes:
    """Draw a box plot of each result, with each subject's point, and the mean with its interval.

    Beside each stand its mean, and how many of the subjects score above chance. The order is
    that of the results, and never that of their scores.

    Parameters
    ----------
    found : Comparison
        From :func:`~eegwork.evaluation.compare`.
    %(ax)s

    Returns
    -------
    Axes
    """
    if not isinstance(found, Comparison):
        raise TypeError(f"found must come from evaluation.compare; got {type(found).__name__}.")
    table = found.table
    ax = get_axes(ax, (7.6, 1.5 + 0.42 * len(table)))
    marks: dict[str, Any] = {}
    mean = f"mean, {100 * (1 - found.alpha):g} % interval" if table["low"].notna().any() else "mean"
    for y, line in enumerate(table.itertuples()):
        scores = found.scores.iloc[:, y].dropna()
        if len(scores) >= _FEWEST_FOR_BOX:
            marks["quartiles"] = _box(ax, scores, y)
        scatter = y + np.linspace(-0.24, 0.24, len(scores) + 2)[1:-1]
        look: dict[str, Any] = {"mew": 0, "clip_on": False}
        (marks["subject"],) = ax.plot(scores, scatter, "o", c=color(0), alpha=0.55, ms=4, **look)
        ax.hlines(y, line.low, line.high, color(3), lw=1.8, zorder=4)
        (marks[mean],) = ax.plot(line.score, y, "D", c=color(3), ms=6, zorder=5, **look)
        words = f"{line.score:z.2f}" if not np.isnan(line.score) else "no score"
        if not np.isnan(line.chance):
            ax.vlines(line.chance, y - 0.5, y + 0.5, "black", lw=0.8, zorder=2)
        if not np.isnan(line.chance + line.n_above):
            words += f" ({line.n_above:.0f} of {line.n_subjects} above chance)"
        ax.text(1.03, y, words, transform=ax.get_yaxis_transform(), va="center", size="small")
    if table["chance"].notna().any():
        (marks["chance"],) = ax.plot([], [], "|", color="black", ms=10, mew=0.8)
    ax.set_yticks(range(len(table)), [plain(name) for name in table["name"]])
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(table) - 0.4, -0.6), xlabel=plain(metric_name(found.metric)))
    if found.metric in ("balanced_accuracy", "accuracy", "auc"):
        ax.set_xlim(0, 1)
    ax.grid(axis="x", color="#EAEAEA")
    ax.set_axisbelow(True)
    set_heading(ax, _conditions(found), list(marks.values()), list(marks))
    return ax


def _box(ax: Axes, scores: Any, y: int) -> Any:
    parts = ax.boxplot(
        scores,
        positions=[y],
        orientation="horizontal",
        widths=0.62,
        whis=(0, 100),
        showcaps=False,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": "#E3EEF6", "edgecolor": "#9DB8CB"},
        medianprops={"color": GREY},
        whiskerprops={"color": "#9DB8CB"},
        zorder=1,
    )
    return parts["boxes"][0]


def _conditions(found: Comparison) -> str:
    """Name the protocol and the access, as far as all results share them."""
    protocols, levels = (found.table[name].unique() for name in ("protocol", "access"))
    words = [protocols[0].partition("(")[0]] if len(protocols) == 1 else []
    words.append(f"access {levels[0]}" if len(levels) == 1 else "several levels of access")
    if any(result._leaks for result in found.results.values()):
        words.append("some splits leak")
    return ", ".join(words)
