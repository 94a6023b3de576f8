"""Figures of what a score rests on: features and time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from eegwork._docs import fill_doc
from eegwork._validation import check_integer
from eegwork.evaluation._analyses._analysis import Analysis
from eegwork.evaluation._analyses._importance import Importance, impurity_importance
from eegwork.evaluation._result import Evaluation
from eegwork.plot._style import GREY, color, conditions, get_axes, metric_name, plain, set_heading


@fill_doc
def top_features(
    importance: Importance | Evaluation,
    *,
    n_features: int = 15,
    by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the most important features: the mean over folds, and its standard deviation.

    Parameters
    ----------
    importance : Importance or Evaluation
        From :func:`~eegwork.evaluation.permutation_importance`; or the result of a forest, for
        its impurity importances.
    n_features : int, default=15
        How many to draw at most.
    by : {"feature", "family", "kind", "band", "channel"}, optional
        Sum the features of each group first.
    %(ax)s

    Returns
    -------
    Axes
    """
    if isinstance(importance, Evaluation):
        importance = impurity_importance(importance)
    if not isinstance(importance, Importance):
        raise TypeError(
            "importance must come from permutation_importance, impurity_importance or evaluate; "
            f"got {type(importance).__name__}."
        )
    table = importance.summary(by)
    top = table.head(check_integer("n_features", n_features, at_least=1))
    ax = get_axes(ax, (6.4, 1.3 + 0.24 * len(top)))
    y = np.arange(len(top))
    ax.barh(y, top["mean"], 0.7, color=color(0))
    ax.hlines(y, top["mean"] - top["std"], top["mean"] + top["std"], "black", lw=1)
    ax.axvline(0, color="black", lw=0.8)
    labels = importance.labels if table.columns[0] == importance.by else {}
    ax.set_yticks(y, [plain(labels.get(name, name)) for name in top.iloc[:, 0]])
    ax.set(ylim=(len(top) - 0.4, -0.6), xlabel=importance.unit.capitalize())
    ax.tick_params(axis="y", length=0)
    cut = f"Top {len(top)} of {len(table)}; " if len(top) < len(table) else ""
    set_heading(ax, cut + conditions(importance))
    return ax


@fill_doc
def duration_curve(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """Draw the score against the seconds of signal behind each decision, with its 95 % interval.

    Parameters
    ----------
    analysis : Analysis
        From :func:`~eegwork.evaluation.decision_time_curve` or
        :func:`~eegwork.evaluation.window_length_curve`.
    %(ax)s

    Returns
    -------
    Axes
    """
    table, result = _table(analysis, "duration", "decision_time_curve or window_length_curve")
    ax = get_axes(ax, (4.6, 3.6))
    x = table["duration"]
    marks: dict[str, Any] = {}
    (marks["mean"],) = ax.plot(x, table[result.metric], "o-", color=color(0), clip_on=False)
    if table["low"].notna().any():
        ax.vlines(x, table["low"], table["high"], color(0), lw=1, alpha=0.5)
        band = ax.fill_between(x, table["low"], table["high"], color=color(0), alpha=0.15, lw=0)
        marks["95 % interval"] = band
    marks["chance"] = ax.axhline(table["chance"].mean(), color=GREY, lw=1, ls="--")
    ax.set_xscale("log")
    ax.set_xticks(x, [f"{seconds:g}" for seconds in x])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_ylim(0 if result.classes else min(ax.get_ylim()[0], -0.05), 1)
    kind = "Decision time" if "n_decisions" in table else "Window length"
    ax.set(xlabel=f"{kind} (s)", ylabel=metric_name(result.metric))
    ax.grid(axis="y", color="#EAEAEA")
    ax.set_axisbelow(True)
    set_heading(ax, conditions(result), list(marks.values()), list(marks))
    return ax


@fill_doc
def ablation(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """Draw the score of each group of features alone and left out, with its 95 % interval.

    Parameters
    ----------
    analysis : Analysis
        From :func:`~eegwork.evaluation.feature_ablation`.
    %(ax)s

    Returns
    -------
    Axes
    """
    table, result = _table(analysis, "family", "feature_ablation")
    families = table.loc[table["features"] == "only", "family"]
    ax = get_axes(ax, (6.4, 1.5 + 0.42 * len(families)))
    marks: dict[str, Any] = {}
    for i, (kind, words) in enumerate({"only": "alone", "without": "left out"}.items()):
        own = table[table["features"] == kind]
        y = pd.Index(families).get_indexer(own["family"]) + 0.3 * i - 0.15
        ax.hlines(y, own["low"], own["high"], color(i), lw=1.5)
        (marks[words],) = ax.plot(own[result.metric], y, "os"[i], color=color(i))
    marks["all features"] = ax.axvline(result.score, color="black", lw=1, zorder=1)
    marks["chance"] = ax.axvline(result.chance, color=GREY, lw=1, ls="--", zorder=1)
    ax.set_yticks(range(len(families)), [plain(name) for name in families])
    ax.set(ylim=(len(families) - 0.5, -0.5), xlabel=metric_name(result.metric))
    set_heading(ax, conditions(result), list(marks.values()), list(marks))
    return ax


def _table(analysis: Any, column: str, source: str) -> tuple[pd.DataFrame, Evaluation]:
    """Return the table of an analysis of the right kind, and its first result."""
    if not isinstance(analysis, Analysis):
        raise TypeError(f"analysis must come from {source}; got {type(analysis).__name__}.")
    if column not in analysis.table:
        raise ValueError(f"analysis must come from {source}; its table has no {column!r}.")
    return analysis.table, next(iter(analysis.results.values()))
