"""Figures of a result that leave each person's offset aside."""

import pandas as pd
from matplotlib.axes import Axes

from eegwork._errors import UnsuitableDataError
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._within import level_means, output_of
from eegwork.plot._lines import person_lines
from eegwork.plot._style import GREY, color, conditions, get_axes, set_heading
from eegwork.stats._folds import person_means


def levels_by_person(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw each subject's mean output across a classifier's ordered levels."""
    label = f"Mean {output_of(result)[0]}"
    return person_lines(level_means(result), conditions(result), ylabel=label, ax=ax)


def against_target(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw a regressor's predictions against the target, as its correlation compares them."""
    between = result._between is not None
    if between:
        points, compared = person_means(result.predictions), ["fold"]
    else:
        compared = ["subject", "fold"]
        blocks = result.predictions.assign(block=result._rows.block)
        points = blocks.groupby([*compared, "block", "label"], as_index=False)["prediction"].mean()
    points = points[points.groupby(compared)["label"].transform("nunique") > 1]
    if points.empty:
        raise UnsuitableDataError("No model was tested on two values of the target.")
    values = points[["label", "prediction"]].astype(float)
    values -= values.groupby([points[name] for name in compared]).transform("mean")
    ax = get_axes(ax, (4.6, 4.0))
    ax.axhline(0, color="#DDDDDD", lw=1, zorder=0)
    look = {"color": color(0), "ms": 5 if between else 3, "alpha": 0.8 if between else 0.45}
    (dots,) = ax.plot(values["label"], values["prediction"], "o", mew=0, **look)  # type: ignore[arg-type]
    marks = {"subject" if between else "block": dots}
    if not between:
        for _, own in values.groupby(points["subject"]):
            (marks["each subject's fit"],) = ax.plot(*_fit(own), color=GREY, lw=0.7, alpha=0.6)
    (marks["fit to all"],) = ax.plot(*_fit(values), color="black", lw=2.4)
    mean = "the fold's mean" if between else "own mean"
    ax.set(xlabel=f"Target minus {mean}", ylabel=f"Prediction minus {mean}")
    set_heading(ax, conditions(result), list(marks.values()), list(marks))
    return ax


def _fit(values: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Give the ends of the least-squares line through centred values."""
    x, y = values["label"], values["prediction"]
    ends = x.agg(["min", "max"])
    return ends, ends * (x @ y) / (x @ x)
