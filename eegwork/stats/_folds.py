"""Figures that compare rows, taken within each fold.

Two folds' models differ by what each was not shown. Leave out a high rating, and the training mean
falls; so pooled over folds, a model that ignores X has a correlation of -1. One model's outputs on
its own test rows have no such bias, whatever the model.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

Parts = list[tuple[np.ndarray, float]]  # the positions of a fold's rows, and the fold's weight
_ROUNDING = 1e-12  # the relative spread of values that differ only by how they were summed


def varied_folds(labels: np.ndarray, folds: np.ndarray | None) -> Parts:
    """List the folds whose numeric `labels` vary, each weighted by its size times their deviation.

    The weight does not depend on which row has which label, so it adds no bias.
    """
    parts = (own for own in _positions(labels, folds) if varies(labels[own]))
    return [(own, len(own) * float(np.std(labels[own]))) for own in parts]


def complete_folds(labels: np.ndarray, folds: np.ndarray | None) -> Parts:
    """List the folds that test every class in `labels`. Two classes weigh as in `varied_folds`."""
    codes, classes = pd.factorize(labels)
    parts = []
    for own in _positions(labels, folds):
        shares = np.bincount(codes[own], minlength=len(classes)) / len(own)
        if len(classes) > 1 and shares.all():
            parts.append((own, len(own) * float(np.sqrt(1 - shares @ shares))))
    return parts


def mean_over(parts: Parts, measure: Callable[[np.ndarray], float]) -> float:
    """Average a measure of each fold's rows; NaN if there is no fold."""
    if len(parts) < 2:
        return float(measure(parts[0][0])) if parts else np.nan
    values, weights = zip(*((measure(own), weight) for own, weight in parts), strict=True)
    return float(np.average(values, weights=weights))


def correlation(true: np.ndarray, predicted: np.ndarray, folds: np.ndarray | None = None) -> float:
    """Average Pearson's correlation over the folds. A constant prediction counts as 0."""

    def of_fold(own: np.ndarray) -> float:
        return np.corrcoef(true[own], predicted[own])[0, 1] if varies(predicted[own]) else 0.0

    return mean_over(varied_folds(true, folds), of_fold)


def standardized(values: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Give each value's z-score within its fold; 0 where the fold's values are constant."""
    scores = np.zeros(len(values))
    for own, _ in varied_folds(values, folds):
        scores[own] = (values[own] - values[own].mean()) / values[own].std()
    return scores


def varies(values: np.ndarray) -> bool:
    """Tell whether values differ by more than rounding."""
    values = np.asarray(values, dtype=float)
    return bool(np.ptp(values) > _ROUNDING * abs(values).max())


def person_means(predictions: pd.DataFrame) -> pd.DataFrame:
    """Give the `label` and the mean `prediction` of each subject in each fold."""
    people = predictions.groupby(["subject", "fold"], as_index=False)
    return people.agg(label=("label", "first"), prediction=("prediction", "mean"))


def _positions(labels: np.ndarray, folds: np.ndarray | None) -> list[np.ndarray]:
    if folds is None:
        return [np.arange(len(labels))]
    return [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
