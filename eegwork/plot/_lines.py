"""Each person's line across levels or conditions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegwork._errors import UnsuitableDataError
from eegwork.plot._style import GREY, color, get_axes, name_ticks, plain, set_heading
from eegwork.stats._signs import TIE


def person_lines(
    means: pd.DataFrame,
    title: str,
    *,
    ordered: bool = True,
    ylabel: str = "Predicted workload",
    ax: Axes | None = None,
) -> Axes:
    """Draw a line for each row of `means` (people, levels), and the mean of those who have all.

    If the columns are `ordered`, a line's look tells whether it ends higher than it starts.
    """
    values = means.to_numpy(dtype=float)
    values = values[np.isfinite(values).sum(axis=1) > 1]
    if not len(values):
        raise UnsuitableDataError("Nobody has two levels to draw a line between.")
    ax = get_axes(ax, (4.6, 4.0))
    places = np.arange(values.shape[1])
    kinds: dict[str, list] = {"rises": [], "does not": [], "subjects": []}
    looks = {"rises": (color(0), "-"), "does not": (color(3), "--"), "subjects": (GREY, "-")}
    for own in values:
        known = np.isfinite(own)
        kind = "subjects"
        if ordered:
            kind = "rises" if own[known][-1] - own[known][0] > TIE else "does not"
        shade, dashes = looks[kind]
        look = {"color": shade, "ls": dashes, "lw": 1, "marker": "o", "ms": 2.5, "alpha": 0.6}
        kinds[kind] += ax.plot(places[known], own[known], **look)  # type: ignore[arg-type]
    marks = {f"{kind} ({len(lines)})": lines[0] for kind, lines in kinds.items() if lines}
    complete = values[np.isfinite(values).all(axis=1)]
    if len(complete) > 1:
        name = "mean" if len(complete) == len(values) else f"mean of {len(complete)}"
        (marks[name],) = ax.plot(places, complete.mean(axis=0), "o-", color="black", lw=2.4)
    name_ticks(ax, list(means.columns))
    ax.set(xlim=(-0.25, places[-1] + 0.25), ylabel=plain(ylabel))
    ax.grid(axis="y", color="#EAEAEA")
    ax.set_axisbelow(True)
    set_heading(ax, title, list(marks.values()), list(marks))
    return ax
