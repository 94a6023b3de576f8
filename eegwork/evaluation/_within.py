"""Whether the model puts each person's levels in order, whatever that person's offset."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from eegwork._core._levels import codes_of, level_values
from eegwork._errors import UnsuitableDataError, option
from eegwork.evaluation._metrics import fold_auc
from eegwork.stats._chance import inflation_of
from eegwork.stats._folds import correlation, mean_over, varied_folds
from eegwork.stats._signs import TIE, SignCount, count_signs

if TYPE_CHECKING:
    from eegwork.evaluation._result import Evaluation


def within_person(result: Evaluation) -> pd.DataFrame | None:
    """Do the work of `Evaluation.within_person`."""
    if not result.ordered:
        return None
    table, classes = result.predictions, result.classes
    true = codes_of(table["label"], classes) if classes else table["label"].to_numpy(dtype=float)
    output, folds = output_of(result)[1], table["fold"].to_numpy()
    measure = fold_auc if len(classes) == 2 else _rank_correlation
    figures: dict[Any, list[float]] = {}
    for person, own in result._rows.people(result.by).items():
        if not np.isnan(figure := measure(true[own], output[own], folds[own])):
            figures.setdefault(person[0], []).append(figure)
    lines = []
    for (subject,), own in result._rows.people("subject").items():
        if subject not in figures:
            continue
        line: dict[str, Any] = {"subject": subject}
        if classes:
            means = _adjusted_means(true[own], output[own], folds[own], len(classes))
            known = means[~np.isnan(means)]
            line |= {f"mean_{label}": mean for label, mean in zip(classes, means, strict=True)}
            line["difference"] = known[-1] - known[0]
            line["in_order"] = bool((np.diff(known) > TIE).all())
            line["one_class"] = table["prediction"].iloc[own].nunique() == 1
        lines.append(line | {figure_name(result): np.mean(figures[subject])})
    return pd.DataFrame(lines) if lines else None


def level_means(result: Evaluation) -> pd.DataFrame:
    """Give the means of a classifier's `within_person`, as (subjects, classes)."""
    if (people := result.within_person) is None:
        raise UnsuitableDataError(
            "It needs subjects who were tested on two classes, and the order of the classes, which "
            "their names or " + option("order") + " give."
        )
    means = people.set_index("subject")[[f"mean_{label}" for label in result.classes]]
    return means.set_axis(result.classes, axis=1)


def figure_name(result: Evaluation) -> str:
    """Name the column of `within_person` that judges single windows."""
    return "auc" if len(result.classes) == 2 else "rank_correlation"


def output_of(result: Evaluation) -> tuple[str, np.ndarray]:
    """Give the finest number that rises with the predicted level, and its name."""
    table, classes = result.predictions, result.classes
    if not classes:
        return "prediction", table["prediction"].to_numpy(dtype=float)
    if "workload" in table:
        return "predicted workload", table["workload"].to_numpy()
    if len(classes) == 2 and (decisions := result._values("decision")) is not None:
        return "decision value", decisions[classes[1]].to_numpy()
    scale = level_values(classes)
    scale = (scale - scale[0]) / (scale[-1] - scale[0])
    return "predicted level", scale[codes_of(table["prediction"], classes)]


def count_rises(result: Evaluation, people: pd.DataFrame, alpha: float) -> SignCount:
    """Count those of `within_person` whose output rises with the level."""
    rises = people["difference" if result.classes else "rank_correlation"]
    inflation, skewed = inflation_of(True, result), is_skewed(result)
    return count_signs(rises, confidence=1 - alpha, inflation=inflation, skewed=skewed)


def is_skewed(result: Evaluation) -> bool:
    """Tell whether three or more folds of one subject train on each other.

    Their difference still has a mean of 0 by chance, but it is a sum of products of the folds' own:
    large when these happen to agree, and a little below 0 most of the time.
    """
    folds = result.predictions.groupby("subject")["fold"].nunique()
    return bool(result.leakage.shared_subjects != 0 and folds.max() > 2)


def _rank_correlation(true: np.ndarray, output: np.ndarray, folds: np.ndarray) -> float:
    return mean_over(
        varied_folds(true, folds),
        lambda own: correlation(rankdata(true[own]), rankdata(output[own].round(12))),
    )


def _adjusted_means(
    true: np.ndarray, output: np.ndarray, folds: np.ndarray, n_classes: int
) -> np.ndarray:
    """Average one person's output by level, without the offsets of the folds' models.

    It is least squares with a term for each level and each fold, which gives the plain means if
    the folds test the levels in equal shares. A level that no fold links to the others is NaN.
    """
    linked = _linked_levels(true, folds)
    kept = np.isin(true, linked)
    centred = np.column_stack([true[kept, None] == linked, output[kept]])
    shares = centred[:, :-1].mean(axis=0)
    for fold in np.unique(folds[kept]):
        own = folds[kept] == fold
        centred[own] -= centred[own].mean(axis=0)
    effects = np.r_[0, np.linalg.lstsq(centred[:, 1:-1], centred[:, -1])[0]]
    means = np.full(n_classes, np.nan)
    means[linked] = effects - shares @ effects + output[kept].mean()
    return means


def _linked_levels(true: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """Find the largest set of levels that folds compare, directly or through other levels."""
    sets: list[set[int]] = []
    for fold in np.unique(folds):
        own = set(true[folds == fold].tolist())
        touched = [other for other in sets if other & own]
        sets = [other for other in sets if not other & own] + [own.union(*touched)]
    largest = max(sets, key=len)
    return np.array(sorted(largest))
