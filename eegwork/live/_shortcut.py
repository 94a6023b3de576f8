"""The probabilities of one window, without the tables and checks between a pipeline's steps.

On a single row, those take several times as long as the sums. So the steps that are known here, by
their exact class, are done on plain arrays. All others run as they always do.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, softmax
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler

from eegwork import adaptation
from eegwork._core._people import people_in
from eegwork._core.model._parts import is_estimator, members, transform
from eegwork.adaptation import RiemannTangent, RoutedVote, SubjectZScore
from eegwork.data._windows import Windows
from eegwork.features import PAC, PLV, BandPower, BandRatio, Coherence, IndexedUnion, PeakFrequency

OnRow = Callable[[np.ndarray], np.ndarray]  # from one row of a table to another
_FEATURES = (BandPower, BandRatio, PeakFrequency, PLV, Coherence, PAC, RiemannTangent)


class Shortcut:
    """Gives ``model.predict_proba(X)``, for one person, and one model or its adapted copies.

    The first window goes both ways, and the short one is taken only if their answers agree.
    """

    def __init__(self) -> None:
        self.agrees: bool | None = None
        self._tail: list[OnRow] = []  # the last steps, in which such copies do not differ

    def __call__(self, model: Any, X: Windows) -> np.ndarray:
        if len(X) > 1 or self.agrees is False:
            return model.predict_proba(X)
        if self.agrees:
            shares = self._short(model, X)
            return model.predict_proba(X) if shares is None else shares  # which says what is wrong
        expected = model.predict_proba(X)
        self._tail = _known_tail(model, X)
        self.agrees = False
        with suppress(ValueError):  # as where a vote serves as a transformer
            if self._tail and (shares := self._short(model, X)) is not None:
                self.agrees = np.allclose(shares, expected, rtol=1e-9, atol=1e-12)
        # The same bits as in later windows, so that nothing depends on which one came first.
        return self(model, X) if self.agrees else expected

    def _short(self, model: Pipeline, X: Windows) -> np.ndarray | None:
        *first, last = members(model)[: -len(self._tail)]
        row = _features(last, transform(first, X))
        return _in_turn(self._tail, row)[np.newaxis] if np.isfinite(row).all() else None


def _known_tail(model: Any, X: Windows) -> list[OnRow]:
    """Translate as many of a pipeline's last steps as are known, but never the first."""
    tail: list[OnRow] = []
    for step in members(model)[:0:-1] if type(model) is Pipeline else []:
        function = _z_score(step, X) if type(step) is SubjectZScore else _on_row(step)
        if function is None:
            break
        tail.insert(0, function)
    return tail


def _features(step: Any, X: Any) -> np.ndarray:
    """Return the one row that a step makes of X."""
    if type(step) in (FeatureUnion, IndexedUnion) and not step.transformer_weights:
        branches = [part for _, part in step.transformer_list if part != "drop"]
        if all(map(is_estimator, branches)):
            return np.concatenate([_features(part, X) for part in branches])
    known = type(step) in _FEATURES and isinstance(X, Windows)
    table = step._numbers(X) if known else step.transform(X)
    return np.asarray(table.toarray() if hasattr(table, "toarray") else table, dtype=float).ravel()


def _on_row(step: Any) -> OnRow | None:
    """Translate a step's ``transform`` or ``predict_proba``; None if it is not known."""
    kind = type(step)
    if kind is StandardScaler:
        mean, scale = step.mean_ if step.with_mean else 0.0, step.scale_ if step.with_std else 1.0
        return partial(_scaled, mean, scale)
    if kind in (LogisticRegression, adaptation.LogisticRegression):
        return partial(_logistic, step)
    if kind is RandomForestClassifier:
        return partial(_forest, [tree.tree_ for tree in step.estimators_])
    if kind is ColumnTransformer:
        return _selection(step)
    if kind is Pipeline:
        steps = _all_known(members(step))
        return partial(_in_turn, steps) if steps else None
    if kind in (VotingClassifier, RoutedVote):
        given = [1.0] * len(step.estimators) if step.weights is None else step.weights
        weights = [w for (_, part), w in zip(step.estimators, given, strict=True) if part != "drop"]
        voters = _all_known(step.estimators_)
        return partial(_vote, voters, np.divide(weights, sum(weights))) if voters else None
    return None


def _z_score(step: SubjectZScore, X: Windows) -> OnRow | None:
    """Translate the z-score for the person of X, where no calibration can change it."""
    if step.access != "none" or step.by not in ("subject", "session", None):
        return None
    (person,) = people_in(X, step.by, "SubjectZScore")
    return partial(_scaled, *step._known().get(person, step._common()))


def _all_known(steps: list[Any]) -> list[OnRow]:
    functions = [function for step in steps if (function := _on_row(step))]
    return functions if len(functions) == len(steps) else []


def _selection(step: ColumnTransformer) -> OnRow | None:
    """Translate a ColumnTransformer that passes some named columns through, and drops the rest."""
    plain = len(step.transformers) == 1 and step.transformers[0][1] == "passthrough"
    if not plain or step.remainder != "drop" or step.transformer_weights:
        return None
    places = {name: place for place, name in enumerate(getattr(step, "feature_names_in_", ()))}
    names = step.transformers_[0][2]
    if not isinstance(names, list) or not all(name in places for name in names):
        return None
    return partial(np.take, indices=np.array([places[name] for name in names]))


def _in_turn(steps: list[OnRow], row: np.ndarray) -> np.ndarray:
    for step in steps:
        row = step(row)
    return row


def _scaled(mean: Any, scale: Any, row: np.ndarray) -> np.ndarray:
    return (row - mean) / scale


def _logistic(model: LogisticRegression, row: np.ndarray) -> np.ndarray:
    scores = model.coef_ @ row + model.intercept_
    return softmax(scores) if len(scores) > 1 else expit(np.concatenate([-scores, scores]))


def _forest(trees: list[Any], row: np.ndarray) -> np.ndarray:
    rows = row.astype(np.float32)[np.newaxis]
    return np.concatenate([tree.predict(rows) for tree in trees]).mean(axis=0)


def _vote(voters: list[OnRow], weights: np.ndarray, row: np.ndarray) -> np.ndarray:
    return weights @ np.array([voter(row) for voter in voters])
