"""scikit-learn's scorers, run on predictions that are already made."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if

from eegwork._validation import did_you_mean
from eegwork.stats._folds import complete_folds, mean_over, varied_folds

Scorers = dict[str, Callable[..., float]]
_TAKEN = ("subject", "session", "train_sessions", "n_windows", "n_blocks", "chance")
# scikit-learn's scorers that judge each row by its own label. Any other may compare rows.
_ROW_BY_ROW = re.compile(
    r"(top_k_)?accuracy|r2|d2_.+|neg_.*(error|loss|deviance|brier_score)"
    r"|(f1|precision|recall|jaccard)(_.+)?"
)


def as_scorers(scoring: Any) -> Scorers:
    """Name each scorer of a `scoring` in scikit-learn's forms."""
    if scoring is None:
        return {}
    if not isinstance(scoring, Mapping):
        items = scoring if isinstance(scoring, list | tuple | set) else [scoring]
        if len(items) > 1 and not all(isinstance(item, str) for item in items):
            raise ValueError("Give several scorers of your own as a dict, to name their columns.")
        scoring = {item if isinstance(item, str) else "score": item for item in items}
    for name, scorer in scoring.items():
        if name in _TAKEN:
            raise ValueError(f"scoring cannot name a column {name!r}, which the scores have.")
        if not callable(scorer) and scorer not in get_scorer_names():
            raise ValueError(
                f"scoring={scorer!r} is not known.{did_you_mean(scorer, get_scorer_names())} Give "
                "one of sklearn.metrics.get_scorer_names(), or a scorer from make_scorer."
            )
    return {str(name): get_scorer(scorer) for name, scorer in scoring.items()}


def run_scorers(scorers: Scorers, lines: pd.DataFrame, classes: list[Any]) -> dict[str, float]:
    """Score some lines of ``Evaluation.predictions``; within each fold, if rows are compared."""
    replay, labels = Replay(sorted(classes)), lines["label"].to_numpy()
    replay.kinds = {str(name).partition("_")[0] for name in lines.columns}
    folds, everything = lines["fold"].to_numpy(), [(np.arange(len(lines)), 1.0)]
    parts = (complete_folds if classes else varied_folds)(labels, folds)
    complete = sum(len(own) for own, _ in parts) == len(lines)
    scores = {}
    for name, scorer in scorers.items():
        pooled = len(set(folds)) == 1 or _ROW_BY_ROW.fullmatch(name)
        if name == "balanced_accuracy" and not complete:  # as the column that it replaces
            pooled = True
        scores[name] = mean_over(
            everything if pooled else parts, partial(_score, scorer, replay, lines)
        )
    return scores


def _score(
    scorer: Callable[..., float], replay: Any, lines: pd.DataFrame, own: np.ndarray
) -> float:
    return scorer(replay, lines.iloc[own], lines["label"].to_numpy()[own])


class Replay(BaseEstimator):
    """Stands in for the folds' models: its X is the table of their predictions."""

    kinds: set[str]

    def __init__(self, classes: list[Any]) -> None:
        self.classes = classes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "classifier" if self.classes else "regressor"
        return tags

    @property
    def classes_(self) -> np.ndarray:
        return np.array(self.classes)

    def predict(self, X: pd.DataFrame) -> np.ndarray:
        return X["prediction"].to_numpy()

    @available_if(lambda self: "proba" in self.kinds)
    def predict_proba(self, X: pd.DataFrame) -> np.ndarray:
        return X[[f"proba_{label}" for label in self.classes]].to_numpy()

    @available_if(lambda self: "decision" in self.kinds)
    def decision_function(self, X: pd.DataFrame) -> np.ndarray:
        values = X[[f"decision_{label}" for label in self.classes]].to_numpy()
        return values[:, 1] if len(self.classes) == 2 else values
