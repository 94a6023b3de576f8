"""Fitting and testing the folds, in parallel and with a progress bar."""

import copy
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs, parallel_config
from sklearn.metrics import check_scoring
from sklearn.utils.parallel import Parallel, delayed

from eegwork._cache._config import Settings, following
from eegwork._core._adapting import calibrated, wants_calibration
from eegwork._core._columns import Column
from eegwork._core._levels import codes_of
from eegwork._core._people import ReusedIDWarning
from eegwork._core._watch import unwatched
from eegwork._core.model._containers import is_search
from eegwork._core.model._lineage import by_name, innermost, predictors
from eegwork._core.model._parts import fitted_parts, settings_of, take_apart, transform
from eegwork._core.model._weights import fit_weighted
from eegwork._display import progress_bar
from eegwork._validation import check_jobs, is_one_of, listing
from eegwork._warnings import Warned, noting_warnings, silenced, warn_again
from eegwork.adaptation._self_training import SelfTrainer
from eegwork.data._origins import naming_files
from eegwork.data._windows import Windows
from eegwork.evaluation._networks import FoldNetwork, inspect_network
from eegwork.evaluation._running._converting import take_rows
from eegwork.evaluation._running._nesting import FixedSplits, parts_that_split, with_inner_splits
from eegwork.evaluation._running._protocols import Design
from eegwork.evaluation._running._spreading import fill_cache, shared_cache, shares_of


@dataclass(frozen=True)
class Fold:
    """The rows of one fold. Each array in `calls` holds test rows that go to one predict."""

    name: str
    train: np.ndarray
    calls: list[np.ndarray]
    inner: list[FixedSplits]
    weights: np.ndarray | None = None  # of the training rows


@dataclass
class Outcome:
    """What one fold gave. `values` has a column for each class of the study."""

    rows: np.ndarray
    prediction: np.ndarray
    kind: str | None  # of the values: "proba", "decision" or None
    values: np.ndarray | None
    fit_seconds: float
    best_params: dict[str, Any] = field(default_factory=dict)
    importances: pd.Series | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    model: Any = None
    network: FoldNetwork | None = None
    may_self_train: bool = False
    pooled: np.ndarray | None = None  # the prediction without self-training, if that ran


def folds_of(design: Design, access: str) -> list[Fold]:
    """Lay out the folds. Under batch access, each subject is a call of their own."""
    folds = []
    for number, ((train, test), inner) in enumerate(zip(design.splits, design.inner, strict=True)):
        codes, subjects = pd.factorize(design.rows.subject[test])
        calls = [test[codes == i] for i in range(len(subjects))] if access == "batch" else [test]
        name = f"fold {number}, which tests subject {listing(subjects, 3)}"
        weights = None if design.weights is None else design.weights[train]
        folds.append(Fold(name, train, calls, inner, weights))
    return folds


def run_tasks(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None,
    progress: bool,
    title: str,
) -> list[Any]:
    """Call `function(estimator, X, ...)` for each task on the active joblib backend.

    All tasks have the same estimator and X, whose recordings several jobs first share out. A
    warning that several tasks give is given once, at the end.
    """
    check_jobs(n_jobs)
    alone = effective_n_jobs(n_jobs) == 1
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # a backend that returns all results at the end
        parallel = Parallel(n_jobs=n_jobs)
    with naming_files(), shared_cache(n_jobs) as settings, parallel, noting_warnings():

        def run(function: Callable[..., Any], tasks: Sequence[Any], unit: str) -> list[Any]:
            results = []
            with progress_bar(show=progress, total=len(tasks), desc=title, unit=unit) as bar:
                calls = (delayed(_run)(function, alone, settings, *task) for task in tasks)
                for result, warned in parallel(calls):
                    warn_again(warned)
                    results.append(result)
                    bar.update()
            return results

        estimator, X = tasks[0][:2]
        if settings and (shares := shares_of(estimator, X, n_jobs)):
            run(fill_cache, [(estimator, X, rows) for rows in shares], "recording")
        return run(function, tasks, "fit")


def _run(
    function: Callable[..., Any], alone: bool, settings: Settings | None, *arguments: Any
) -> tuple[Any, list[Warned]]:
    """Return a task's result, and the warnings that it could not give from another worker."""
    with following(settings):
        if alone:
            return function(*arguments), []
        # The folds already fill the workers, so the n_jobs of a forest or search would only crowd.
        with parallel_config(backend="sequential"), noting_warnings(give=()) as warned:
            return function(*arguments), warned


@contextmanager
def naming(fold: Fold) -> Iterator[None]:
    """Add to any error the fold in which it arose."""
    try:
        # The design has been checked for leaks. And within one study an ID is one person,
        # whichever of their recordings are tested.
        with unwatched(), silenced(ReusedIDWarning):
            yield
    except Exception as error:
        error.add_note(f"This happened in {fold.name}.")
        raise


def fit_fold(estimator: Any, X: Any, y: np.ndarray, fold: Fold) -> Any:
    """Fit a clone on the training rows, and calibrate it for new subjects if it has to be."""
    model = with_inner_splits(estimator, fold.inner)
    for search in filter(_tries_calibration, parts_that_split(model)):
        search.scoring = partial(_score_calibrated, check_scoring(search.estimator, search.scoring))
    fit_weighted(
        model, take_rows(estimator, X, fold.train), y[fold.train], fold.weights, "evaluate"
    )
    return _ready_for(model, X[np.concatenate(fold.calls)]) if isinstance(X, Windows) else model


def _ready_for(model: Any, X: Any) -> Any:
    if not isinstance(X, Windows) or not any(map(wants_calibration, fitted_parts(model))):
        return model
    return calibrated(model, X.calibration, only_new=True) if len(X.calibration) else model


def _tries_calibration(part: Any) -> bool:
    """Tell a search whose candidates may have to be calibrated for its own test subjects."""
    values = [value for _, value in settings_of(part)] if is_search(part) else []
    asked = any(is_one_of(value, "calibration") for value in values)
    return asked and any(hasattr(value, "calibrate") for value in values)


def _score_calibrated(scorer: Callable[..., Any], model: Any, X: Any, y: Any) -> Any:
    return scorer(_ready_for(model, X), X, y)


def run_fold(
    estimator: Any, X: Any, y: np.ndarray, fold: Fold, classes: list[Any], keep: bool
) -> Outcome:
    """Fit and test one fold; features are computed once for predictions and probabilities."""
    with naming(fold):
        start = time.perf_counter()
        model = fit_fold(estimator, X, y, fold)
        seconds = time.perf_counter() - start
        steps, final, best = take_apart(model)
        tables = [transform(steps, take_rows(estimator, X, rows)) for rows in fold.calls]
        rows = np.concatenate(fold.calls)
        prediction = np.concatenate([np.ravel(final.predict(table)) for table in tables])
        if len(prediction) != len(rows) or pd.isna(prediction).any():
            raise ValueError(
                f"The model gave {pd.notna(prediction).sum()} predictions for {len(rows)} rows."
            )
        if classes and (codes_of(prediction, classes) < 0).any():
            raise ValueError(f"The model predicted labels other than those of y, {classes}.")
        kind, values = _class_values(final, tables, classes)
        trainers, pooled = _self_trainers(final), None
        if any(part._strength() for part in trainers):
            pooled = _without_self_training(final, tables, classes, values)
        importances, columns = _impurities(model, X)
        network = inspect_network(model, X, y, fold.train, fold.calls)
    return Outcome(
        rows,
        prediction,
        kind,
        values,
        seconds,
        best,
        importances,
        columns,
        model=model if keep else None,
        network=network,
        may_self_train=bool(trainers),
        pooled=pooled,
    )


def _self_trainers(model: Any) -> list[SelfTrainer]:
    return [part for part in fitted_parts(model) if isinstance(part, SelfTrainer)]


def _without_self_training(
    final: Any, tables: list[Any], classes: list[Any], values: np.ndarray | None
) -> np.ndarray | None:
    """Ask the fitted model again with self-training off; None if that has changed nothing."""
    plain = copy.deepcopy(final)
    for part in _self_trainers(plain):
        part.strength = 0
    # People who were trained on get the pooled answers anyway.
    pooled = _class_values(plain, tables, classes)[1]
    if values is not None and pooled is not None and np.array_equal(values, pooled):
        return None
    return np.concatenate([np.ravel(plain.predict(table)) for table in tables])


def _impurities(model: Any, X: Any) -> tuple[pd.Series | None, dict[str, Column]]:
    """Average the importances of the trees inside a model, if all its predictors have them."""
    if not all(hasattr(predictor, "feature_importances_") for predictor in innermost(model)):
        return None, {}
    shares, known = [], by_name([])
    for predictor, weight, columns in predictors(model, X):
        if np.isnan(weight):  # a stack has learnt how much each member counts, and does not say
            return None, {}
        names = [column.name for column in columns]
        shares.append(pd.Series(predictor.feature_importances_, index=names) * weight)
        known |= by_name(columns)
    return pd.concat(shares).groupby(level=0, sort=False).sum(), known


def _class_values(
    final: Any, tables: list[Any], classes: list[Any]
) -> tuple[str | None, np.ndarray | None]:
    if not classes or not hasattr(final, "classes_"):
        return None, None
    columns = codes_of(final.classes_, classes)
    if hasattr(final, "predict_proba"):
        kind, absent = "proba", 0.0
        own = np.concatenate([final.predict_proba(table) for table in tables])
    elif hasattr(final, "decision_function"):
        kind, absent = "decision", -np.inf
        own = np.concatenate([final.decision_function(table) for table in tables])
        own = np.column_stack([-own, own]) if own.ndim == 1 else own
        if len(columns) > 2 and getattr(final, "decision_function_shape", "ovr") == "ovo":
            return None, None
    else:
        return None, None
    if np.isnan(own).any():
        raise ValueError(f"{type(final).__name__} gave NaN as a probability or decision value.")
    values = np.full((len(own), len(classes)), absent)
    values[:, columns] = own
    return kind, values
