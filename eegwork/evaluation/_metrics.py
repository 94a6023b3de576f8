"""The metrics of one set of predictions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from eegwork._core._levels import codes_of, find_order, level_values
from eegwork._core._people import one_per_row
from eegwork._docs import fill_doc
from eegwork._validation import listing
from eegwork.stats._folds import complete_folds, correlation, mean_over, varied_folds


@fill_doc
def classification_metrics(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    probabilities: ArrayLike | None = None,
    *,
    classes: ArrayLike | None = None,
    order: Sequence[Any] | None = None,
) -> dict[str, float]:
    """Compute all the metrics of a classifier at once.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (rows,)
        The labels and the predictions.
    probabilities : array-like of shape (rows, classes), optional
        Probabilities or decision values, for the AUC.
    classes : array-like of shape (classes,), optional
        The label of each column of `probabilities`: the model's ``classes_``. By default the
        labels that occur, sorted as scikit-learn sorts them.
    order : sequence, optional
        The levels from the least workload to the most, where their names do not tell.

    Returns
    -------
    dict
        `accuracy`, `balanced_accuracy`, `f1_macro`, `f1_weighted`, `kappa`, `sensitivity`,
        `specificity`, `auc` (given `probabilities`), `mae` (where the levels have an order), and
        `precision_<class>` and `recall_<class>`. Of two classes, the higher level is the positive
        one; of more, sensitivity, specificity and AUC are means of each class against the rest.
        What needs a class that `y_true` lacks is NaN. The precision of a class that occurs but is
        never predicted is 0.

    See Also
    --------
    regression_metrics : Compute the metrics of a regressor.
    eegwork.stats.chance_level : Give the binomial chance level: what guessing exceeds with a
        probability of at most `alpha`.

    Notes
    -----
    Balanced accuracy (Brodersen et al., 2010) is the main metric. ``p_e`` in kappa (Cohen, 1960) is
    the agreement that the frequencies of the labels and of the predictions give by chance::

        balanced_accuracy = mean(recall of each class in y_true)
        kappa             = (accuracy - p_e) / (1 - p_e)
        f1                = 2 * precision * recall / (precision + recall)

    References
    ----------
    %(Brodersen et al., 2010)s
    %(Cohen, 1960)s

    Examples
    --------
    >>> metrics = classification_metrics(["low", "low", "high"], ["low", "high", "high"])
    >>> metrics["balanced_accuracy"], metrics["sensitivity"], metrics["specificity"]
    (0.75, 1.0, 0.5)
    """
    true, predicted = _pair(y_true, y_pred)
    seen = [*pd.unique(true).tolist(), *pd.unique(predicted).tolist()]
    if len({isinstance(label, str) for label in seen}) > 1:
        raise ValueError(f"y_true and y_pred mix text and numbers: {listing(map(repr, seen))}.")
    columns = sorted(set(seen)) if classes is None else np.asarray(classes).tolist()
    if unknown := set(seen) - set(columns):
        raise ValueError(f"classes={columns} lacks {listing(map(repr, sorted(unknown)))}.")
    levels, ordered = find_order(columns, order)
    values = None
    if probabilities is not None:
        values = np.asarray(probabilities, dtype=float)
        if values.shape != (len(true), len(columns)) or not np.isfinite(values).all():
            raise ValueError(
                f"probabilities must be finite and of the shape {(len(true), len(columns))}, one "
                f"column for each of {columns}; got the shape {values.shape}. Name the columns "
                "with classes=."
            )
        values = values[:, [columns.index(level) for level in levels]]
    return class_metrics(
        codes_of(true, levels), codes_of(predicted, levels), values, levels, ordered
    )


def regression_metrics(y_true: ArrayLike, y_pred: ArrayLike) -> dict[str, float]:
    """Compute the metrics of a regressor.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (rows,)
        The targets and the predictions.

    Returns
    -------
    dict
        `rmse` and `mae`, in the unit of the target, and Pearson's `correlation`. It is NaN for a
        constant target, and 0 for a constant prediction of a target that varies.

    See Also
    --------
    classification_metrics : Compute all the metrics of a classifier at once.

    Notes
    -----
    With the errors ``e = y_true - y_pred``::

        rmse = sqrt(mean(e**2)),  mae = mean(|e|)
    """
    return target_metrics(*_pair(y_true, y_pred))


def target_metrics(
    true: np.ndarray, predicted: np.ndarray, folds: np.ndarray | None = None
) -> dict[str, float]:
    """Compute a regressor's metrics; the correlation within each of `folds`."""
    true, predicted = true.astype(float), predicted.astype(float)
    return {
        "rmse": float(np.sqrt(np.mean((true - predicted) ** 2))),
        "mae": float(np.mean(abs(true - predicted))),
        "correlation": correlation(true, predicted, folds),
    }


def main_metric(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> float:
    """Compute balanced accuracy from codes, or the correlation where there are no classes."""
    if not n_classes:
        return regression_metrics(true, predicted)["correlation"]
    support = np.bincount(true, minlength=n_classes)
    hits = np.bincount(true, true == predicted, minlength=n_classes)
    return float(np.mean(hits[support > 0] / support[support > 0]))


def confusion(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Count rows by true class (down) and predicted class (across), both given as codes."""
    counts = np.bincount(true * n_classes + predicted, minlength=n_classes**2)
    return counts.reshape(n_classes, n_classes)


def class_metrics(
    true: np.ndarray,
    predicted: np.ndarray,
    values: np.ndarray | None,
    classes: Sequence[Any],
    ordered: bool,
    folds: np.ndarray | None = None,
) -> dict[str, float]:
    """Compute the metrics from codes; those with a chance level within each of `folds`."""
    matrix = confusion(true, predicted, len(classes))
    hits, support, claimed, n = np.diag(matrix), matrix.sum(axis=1), matrix.sum(axis=0), len(true)
    present, used = support > 0, support + claimed > 0
    binary = len(classes) == 2
    with np.errstate(invalid="ignore", divide="ignore"):
        recall = hits / support
        precision = np.where(used, hits / claimed.clip(min=1), np.nan)
        specificity = 1 - (claimed - hits) / (n - support)
        f1 = 2 * hits[used] / (support + claimed)[used]
    metrics = {
        "accuracy": hits.sum() / n,
        "balanced_accuracy": by_folds(main_metric, true, predicted, len(classes), folds),
        "f1_macro": f1.mean(),
        "f1_weighted": f1 @ support[used] / n,
        "kappa": by_folds(_kappa, true, predicted, len(classes), folds),
        "sensitivity": recall[1] if binary else recall[present].mean(),
        "specificity": recall[0] if binary else specificity[present].mean(),
    }
    if values is not None:
        positives = [1] if binary else np.flatnonzero(present)
        aucs = np.array([fold_auc(true == code, values[:, code], folds) for code in positives])
        metrics["auc"] = np.nan if np.isnan(aucs).all() else np.nanmean(aucs)
    if ordered:
        scale = level_values(classes)
        metrics["mae"] = abs(scale[true] - scale[predicted]).mean()
    for name, by_class in (("precision", precision), ("recall", recall)):
        metrics |= {f"{name}_{label}": x for label, x in zip(classes, by_class, strict=True)}
    return {name: float(value) for name, value in metrics.items()}


def by_folds(
    metric: Callable[[np.ndarray, np.ndarray, int], float],
    true: np.ndarray,
    predicted: np.ndarray,
    n_classes: int,
    folds: np.ndarray | None,
) -> float:
    """Average a metric of predicted classes over the folds, if each of them tests every class.

    Otherwise the rows are pooled, since each right or wrong answer has to count.
    """
    parts = complete_folds(true, folds)
    if sum(len(own) for own, _ in parts) < len(true):
        parts = complete_folds(true, None)
    return mean_over(parts, lambda own: metric(true[own], predicted[own], n_classes))


def fold_auc(positive: np.ndarray, values: np.ndarray, folds: np.ndarray | None) -> float:
    """Average the AUC over the folds that test both kinds of rows."""
    positive = positive.astype(bool)
    return mean_over(varied_folds(positive, folds), lambda own: _auc(positive[own], values[own]))


def _kappa(true: np.ndarray, predicted: np.ndarray, n_classes: int) -> float:
    shares = confusion(true, predicted, n_classes) / len(true)
    expected = shares.sum(axis=1) @ shares.sum(axis=0)
    return (np.trace(shares) - expected) / (1 - expected)


def _auc(positive: np.ndarray, values: np.ndarray) -> float:
    n = positive.sum()
    return (rankdata(values)[positive].sum() - n * (n + 1) / 2) / (n * (len(values) - n))


def _pair(y_true: ArrayLike, y_pred: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    if not (n_rows := np.size(y_true)):
        raise ValueError("y_true is empty.")
    return one_per_row("y_true", y_true, n_rows), one_per_row("y_pred", y_pred, n_rows)
