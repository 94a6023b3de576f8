"""The figure that answers "is it workload?"."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork._docs import fill_doc
from eegwork.evaluation._controls._findings import ABOVE, FOLLOWED, NOT_FOLLOWED
from eegwork.evaluation._controls._scores import Controls
from eegwork.evaluation._controls._table import PIPELINE, is_negative, label_of
from eegwork.plot._style import GREY, color, conditions, get_axes, metric_name, set_heading


@fill_doc
def controls(found: Controls, *, ax: Axes | None = None) -> Axes:
    """Draw the pipeline's score above its controls: each subject, the mean and its interval.

    Each control that should lie at chance has its conclusion beside it, and one that may explain
    the score is marked. One that the data did not allow, or that failed, keeps its line.

    Parameters
    ----------
    found : Controls
        From :func:`~eegwork.evaluation.controls`.
    %(ax)s

    Returns
    -------
    Axes
    """
    if not isinstance(found, Controls):
        raise TypeError(f"found must come from evaluation.controls; got {type(found).__name__}.")
    ax, result = get_axes(ax, (7.2, 3.8)), found.result
    # The two lines of the pipeline itself stand together, above those that should be at chance.
    table = found.table.set_index("control")
    names = sorted(table.index, key=is_negative)
    places = [place + 0.4 * is_negative(name) for place, name in enumerate(names)]
    ax.set(xlim=(0 if result.classes else -1, 1), ylim=(places[-1] + 0.6, -0.6))
    marks: dict[str, Any] = {}
    for name, y in zip(names, places, strict=True):
        line = table.loc[name]
        if is_negative(name) or name not in found.results:
            _remark(ax, y, line, name in found.suspects, table["finding"][PIPELINE] == ABOVE)
        if name not in found.results:
            continue
        kind, shade, marker = "control", GREY, "o"
        if not is_negative(name):
            kind, shade = "pipeline", color(0)
        elif name in found.suspects:
            kind, shade, marker = "may explain the score", color(3), "D"
        scores = found.results[name].subject_scores()
        scatter = y + np.linspace(-0.25, 0.25, len(scores) + 2)[1:-1]
        ax.plot(scores, scatter, ".", color=shade, alpha=0.3, mew=0, ms=7, clip_on=False)
        ax.hlines(y, line["low"], line["high"], shade, lw=2)
        (marks[kind],) = ax.plot(line["score"], y, marker, color=shade, mec="white", ms=8, zorder=3)
        marks[kind].set_clip_on(False)
        ax.vlines(line["chance"], y - 0.5, y + 0.5, "black", lw=0.8, zorder=1)
        ax.text(1.03, y, f"{line['score']:z.2f}", transform=ax.get_yaxis_transform(), va="center")
    (marks["chance"],) = ax.plot([], [], "|", color="black", ms=10, mew=0.8)
    ax.set_yticks(places, [label_of(name) for name in names])
    ax.tick_params(axis="y", length=0)
    ax.set_xlabel(metric_name(result.metric))
    ax.grid(axis="x", color="#EAEAEA")
    ax.set_axisbelow(True)
    title = conditions(result)
    if table["low"].notna().any():
        title += f"; means with {100 * (1 - found.alpha):g} % intervals"
    set_heading(ax, title, list(marks.values()), list(marks))
    return ax


def _remark(ax: Axes, y: float, line: pd.Series, suspect: bool, has_score: bool) -> None:
    """Write a line's conclusion at the left, where no mean lies."""
    text = line["conclusion"]
    if text in (FOLLOWED, NOT_FOLLOWED) and has_score and pd.notna(line["kept"]):
        text += f"\nadjusting leaves {100 * line['kept']:z.0f} %"
    look: dict[str, Any] = {"style": "italic", "size": "small", "va": "center"}
    left, right = ax.get_xlim()
    if line["low"] < left + 0.25 * (right - left):  # the interval would strike the text out
        y, look["va"] = y - 0.05, "bottom"
    shade = color(3) if suspect else GREY
    ax.text(0.02, y, text, color=shade, transform=ax.get_yaxis_transform(), **look)
