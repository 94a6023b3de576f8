"""Figures of scores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_switches
from eegwork.evaluation._result import Evaluation, check_result
from eegwork.plot._style import (
    GREY,
    add_colorbar,
    color,
    conditions,
    conditions_of,
    get_axes,
    level_colors,
    metric_name,
    name_ticks,
    plain,
    set_heading,
)
from eegwork.stats._chance import confidence_interval
from eegwork.stats._folds import varied_folds

_MARKERS = "osD^vP"
_FIXED_CHANCE = {"auc": 0.5, "kappa": 0.0}


@fill_doc
def confusion_matrix(result: Evaluation, *, normalize: bool = True, ax: Axes | None = None) -> Axes:
    """Draw how the windows of each class were labelled, pooled over the subjects.

    Parameters
    ----------
    result : Evaluation
        Of a classifier.
    normalize : bool, default=True
        Give per cent of each true class, in place of counts.
    %(ax)s

    Returns
    -------
    Axes
    """
    matrix = check_result("result", result).confusion_matrix(normalize=normalize).to_numpy(float)
    matrix, top = (100 * matrix, 100) if normalize else (matrix, matrix.max())
    ax = get_axes(ax, (4.6, 4.0))
    image = ax.imshow(matrix, cmap="Blues", vmin=0, vmax=top)
    for (row, column), value in np.ndenumerate(matrix):
        text = "–" if np.isnan(value) else f"{value:.0f}"
        ink = "white" if value > 0.55 * top else "black"
        ax.text(column, row, text, ha="center", va="center", color=ink)
    name_ticks(ax, result.classes)
    ax.set_yticks(range(len(matrix)), [plain(label) for label in result.classes])
    ax.set(xlabel="Predicted class", ylabel="True class")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    add_colorbar(ax, image, "Share of the true class (%)" if normalize else "Windows")
    set_heading(ax, conditions(result))
    return ax


@fill_doc
def roc(result: Evaluation, *, ax: Axes | None = None) -> Axes:
    """Draw the ROC curve, as the mean of the curves of the lines of ``result.scores``.

    With two classes, the higher level is the positive one, and each subject's curve is drawn too.
    With more, there is one mean curve for each class against the rest.

    Parameters
    ----------
    result : Evaluation
        Of a classifier that gives probabilities or decision values.
    %(ax)s

    Returns
    -------
    Axes
    """
    check_result("result", result)._need_classes("An ROC curve")
    if (values := result._any_values()) is None:
        raise UnsuitableDataError(
            "An ROC curve needs probabilities or decision values, and the model gave neither."
        )
    binary = len(result.classes) == 2
    shades = [color(0)] if binary else level_colors(len(result.classes))
    curves = {label: _curves(result, values[label], label) for label in result.classes[binary:]}
    if not any(curves.values()):
        raise UnsuitableDataError(
            f"There is no ROC curve: no {result.by} was tested on two classes."
        )
    ax = get_axes(ax, (4.6, 4.0))
    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--")
    lines, labels = [], []
    for (label, own), shade in zip(curves.items(), shades, strict=True):
        if not own:
            continue
        for _, false, true in own if binary and len(own) > 1 else ():
            ax.plot(false, true, color=shade, lw=0.6, alpha=0.25)
        false, true = _mean_curve(own)
        lines += ax.plot(false, true, color=shade, lw=2.2, clip_on=False)
        labels.append(f"{plain(label)}, AUC {np.trapezoid(true, false):.2f}")
    ax.legend(lines, labels, loc="lower right", frameon=False, fontsize="small")
    ax.set(xlabel="False positive rate", ylabel="True positive rate", xlim=(0, 1), ylim=(0, 1))
    ax.set_aspect("equal")
    set_heading(ax, conditions(result))
    return ax


@fill_doc
def subject_scores(
    result: Evaluation | Mapping[Any, Evaluation],
    *,
    metric: str | None = None,
    sort: bool = False,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw each subject's score, the chance line, and the mean with its confidence interval.

    Parameters
    ----------
    result : Evaluation, or dict of {name: Evaluation}
        Several results stand side by side. A subject's sessions are averaged.
    metric : str, optional
        A column of ``result.scores``; by default the main metric. The chance line is drawn for
        that, for AUC and for kappa.
    sort : bool, default=False
        Order the subjects by their mean score, in place of their name.
    %(confidence)s
    %(ax)s

    Returns
    -------
    Axes

    See Also
    --------
    eegwork.stats.confidence_interval : Give the mean score over subjects, with its confidence
        interval from the t distribution.
    comparison : Draw a box plot of each result, with each subject's point, and the mean with its
        interval.
    """
    check_switches(sort=sort)
    results = dict(result) if isinstance(result, Mapping) else {None: result}
    if not results:
        raise ValueError("result is an empty dict. Give one or more results of evaluate.")
    for one in results.values():
        check_result("result", one)
    first = next(iter(results.values()))
    metric = first.metric if metric is None else metric
    scores = [one.subject_scores(metric) for one in results.values()]
    subjects = sorted({subject for one in results.values() for subject in one.scores["subject"]})
    if sort:
        means = {s: np.mean([own[s] for own in scores if s in own] or [-np.inf]) for s in subjects}
        subjects.sort(key=means.__getitem__)

    ax = get_axes(ax, (8.0, 3.4))
    x, last = np.arange(len(subjects)), len(subjects) + 0.6
    dots, chance_line = [], _draw_chance(ax, list(results.values()), metric, subjects)
    offsets = (np.arange(len(results)) - (len(results) - 1) / 2) * min(0.22, 0.7 / len(results))
    for i, (one, own) in enumerate(zip(results.values(), scores, strict=True)):
        look = _dots(i)
        values = own.reindex(subjects).to_numpy()
        if len(results) == 1 and (chance := _chances(one, metric, subjects)) is not None:
            ax.vlines(x, chance, values, color(i), lw=1.2, alpha=0.45)
        dots += ax.plot(x + offsets[i], values, ms=7 - min(len(results), 3) / 1.5, **look)
        if len(own) > 1:
            mean, low, high = confidence_interval(one, metric=metric, confidence=confidence)
            place = last + 1.5 * offsets[i]
            ax.vlines(place, low, high, color(i), lw=2)
            ax.plot(place, mean, ms=6, mfc="white", mew=1.6, **look)
    with_mean = max(map(len, scores)) > 1
    name_ticks(ax, subjects + ["mean"] * with_mean, [*x, *[last] * with_mean])
    ax.set_xlim(-0.7, last + 0.8 if with_mean else len(subjects) - 0.3)
    _score_axis(ax, metric)
    title, labels = _title_and_labels(results)
    title += f"; mean with {100 * confidence:g} % interval" * with_mean
    set_heading(ax, title, [*dots, *chance_line.values()], [*labels, *chance_line])
    return ax


@fill_doc
def session_scores(
    result: Evaluation, *, metric: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each subject's sessions side by side, such as the lab beside the cafeteria.

    Parameters
    ----------
    result : Evaluation
        Of any protocol, on a study with two sessions or more. A score is that of the session
        that was tested.
    metric : str, optional
        A column of ``result.scores``; by default the main metric.
    %(ax)s

    Returns
    -------
    Axes
    """
    metric = check_result("result", result).metric if metric is None else metric
    result.subject_scores(metric)  # checks the name
    sessions = result.predictions["session"].unique()
    if len(sessions) < 2:
        raise UnsuitableDataError(
            f"session_scores needs two sessions or more, and only {sessions[0]!r} was tested. "
            "Name the sessions when reading, or use subject_scores."
        )
    table = result.scores_by("session").pivot(index="subject", columns="session", values=metric)
    table, subjects = table[sessions], table.index.tolist()
    ax = get_axes(ax, (8.0, 3.4))
    x = np.r_[np.arange(len(table)), [len(table) + 0.6] * (len(table) > 1)]
    values = np.vstack([table, table.mean()])[: len(x)]
    places = x[:, np.newaxis] + np.linspace(-0.17, 0.17, len(sessions))
    ax.plot(places.T, values.T, color="#BBBBBB", lw=1.2)
    marks = {}
    for i, session in enumerate(sessions):
        (marks[f"tested in {session}"],) = ax.plot(places[:, i], values[:, i], **_dots(i))
    marks |= _draw_chance(ax, [result], metric, subjects)
    name_ticks(ax, [*subjects, "mean"][: len(x)], x)
    ax.set_xlim(-0.7, x[-1] + 0.8)
    _score_axis(ax, metric)
    set_heading(ax, conditions(result), list(marks.values()), list(marks))
    return ax


def _title_and_labels(results: dict[Any, Evaluation]) -> tuple[str, list[str]]:
    """Put the conditions that all results share in the title, and the others in the legend."""
    parts = {name: conditions_of(one) for name, one in results.items()}
    first = next(iter(parts.values()))
    shared = [part for part in first if all(part in own for own in parts.values())]
    labels = []
    for name, own in parts.items():
        label = "subject" if name is None else str(name)
        rest = [part for part in own if part not in shared and part.split()[-1] != label]
        labels.append(f"{label} ({', '.join(rest)})" if rest else label)
    return ", ".join(shared) or "Scores by subject", labels


def _dots(position: int) -> dict[str, Any]:
    """Give a series a shape as well as a colour."""
    marker = _MARKERS[position % len(_MARKERS)]
    return {"color": color(position), "marker": marker, "ls": "", "clip_on": False}


def _curves(result: Evaluation, values: Any, label: Any) -> list[tuple[Any, Any, Any]]:
    """Return the subject, and the false and true positive rates, of each line of the scores."""
    positive = (result.predictions["label"] == label).to_numpy()
    ranks = values.rank().to_numpy()  # a class that a fold never saw has the value -inf
    folds, curves = result.predictions["fold"].to_numpy(), []
    for person, own in result._rows.people(result.by).items():
        # As for the AUC, only rows that one model scored are compared.
        if parts := varied_folds(positive[own], folds[own]):
            rates = [roc_curve(positive[own[part]], ranks[own[part]])[:2] for part, _ in parts]
            weights = [weight for _, weight in parts]
            false, true = _average(rates, weights) if len(rates) > 1 else rates[0]
            curves.append((person[0], false, true))
    return curves


def _mean_curve(curves: list[tuple[Any, Any, Any]]) -> tuple[np.ndarray, np.ndarray]:
    """Average with the same weight for each subject."""
    subjects = [subject for subject, _, _ in curves]
    weights = [1 / subjects.count(name) for name in subjects]
    return _average([(false, true) for _, false, true in curves], weights)


def _average(rates: list[Any], weights: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Average curves at equal false positive rates."""
    grid = np.linspace(0, 1, 1001)
    mean = np.average([np.interp(grid, *curve) for curve in rates], axis=0, weights=weights)
    return np.r_[0, grid], np.r_[0, mean]


def _chances(result: Evaluation, metric: str, subjects: list[Any]) -> np.ndarray | None:
    if metric == result.metric:
        return result._chances().reindex(subjects).to_numpy()
    return np.full(len(subjects), _FIXED_CHANCE[metric]) if metric in _FIXED_CHANCE else None


def _draw_chance(
    ax: Axes, results: list[Evaluation], metric: str, subjects: list[Any]
) -> dict[Any, Any]:
    """Draw one line, or a dash for each subject where they were tested on different classes."""
    levels = [own for one in results if (own := _chances(one, metric, subjects)) is not None]
    points = {(x, level) for own in levels for x, level in enumerate(own) if not np.isnan(level)}
    if not points:
        return {}
    x, heights = np.array(sorted(points)).T
    look: dict[str, Any] = {"color": GREY, "lw": 1, "ls": "--", "zorder": 1}
    if np.ptp(heights) < 1e-9:
        return {"chance": ax.axhline(heights[0], **look)}
    return {"chance": ax.hlines(heights, x - 0.5, x + 0.5, **look)}


def _score_axis(ax: Axes, metric: str) -> None:
    if metric in ("mae", "rmse"):
        ax.set_ylim(bottom=0)
    else:
        signed = metric in ("kappa", "correlation")
        ax.set_ylim(min(ax.get_ylim()[0], -0.05) if signed else 0, 1)
    unit = {"mae": " (levels, or the unit of the target)", "rmse": " (unit of the target)"}
    ax.set(xlabel="Subject", ylabel=plain(metric_name(metric)) + unit.get(metric, ""))
    ax.grid(axis="y", color="#EAEAEA")
    ax.set_axisbelow(True)
