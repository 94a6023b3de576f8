"""One call from an estimator and a study to its scores."""

import platform
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork._core._levels import codes_of
from eegwork._core.model._weights import check_weights
from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork.data._windows import Windows
from eegwork.evaluation._adaptation import POOLED
from eegwork.evaluation._declared import access_of, reach_of, seeds_of, stated_access
from eegwork.evaluation._levels import workload_score
from eegwork.evaluation._result import Evaluation, WeakReference
from eegwork.evaluation._running._converting import prepared
from eegwork.evaluation._running._design import Design
from eegwork.evaluation._running._folds import Outcome, folds_of, run_fold, run_tasks
from eegwork.evaluation._running._protocols import make_design
from eegwork.evaluation._scorers import as_scorers
from eegwork.io._measures._join import as_measures

_MODULES = ("eegwork", "numpy", "scipy", "pandas", "sklearn", "mne", "pyriemann", "torch")


@fill_doc
def evaluate(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    groups: Any = None,
    scoring: Any = None,
    sample_weight: Any = None,
    order: Sequence[Any] | None = None,
    duration: float | None = None,
    measures: Any = None,
    keep_models: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Evaluation:
    """Cross-validate an estimator under a named protocol, and score each test subject.

    Parameters
    ----------
    estimator : classifier or regressor
        Usually a pipeline. It is cloned for each fold, and not changed. A search such as
        ``GridSearchCV``, around the pipeline or inside it, is nested: it sees only the training
        rows, with their subjects as groups, or their blocks where there is one subject. A
        candidate that fails is an error, unless the search has a number as its `error_score`.
    %(X_evaluated)s
    %(y_evaluated)s
    %(protocol)s
    groups : array-like of shape (rows,), optional
        The subjects, where X names none; stages that adapt to each person get them too. A
        splitter gets these, or else the subjects in X.
    scoring : str, scorer, list of str, or dict, optional
        More metrics, as scikit-learn takes them. Each is a column of ``result.scores``, computed
        from each test subject's predictions; a single scorer of your own is named "score".
        ``result.score`` and the verdict keep to the main metric, whose chance level is known.
    sample_weight : array-like of shape (rows,), optional
        How much each row counts when the final classifier or regressor is fitted. Scores count
        all rows alike.
    order : sequence, optional
        The classes from the least workload to the most, where the names do not tell; see
        :func:`~eegwork.evaluation.order_levels`.
    duration : float, optional
        The length of a window in seconds, for a feature table, which does not carry it. Without
        it, whatever has to know which windows overlap is not available.
    measures : DataFrame or path-like, optional
        Ratings or performance, from :func:`~eegwork.io.read_measures` or as a table for it. The
        model never sees them. The result then has `manipulation_check` and `measure_correlations`.
    keep_models : bool, default=False
        Keep each fold's fitted estimator, as ``result.models``.
    n_jobs : int, optional
        Folds to run at once, through joblib. The jobs first share out the work on the
        recordings, and pass it on through the cache's folder, or a temporary one.
    %(progress)s

    Returns
    -------
    Evaluation
        With ``.scores`` for each test subject and ``.predictions`` for each window.
        ``.confounds`` names what in the design can pass for workload.

    Warns
    -----
    LeakageWarning
        If the splits put samples or blocks on both sides.
    UserWarning
        If a subject lacks a class, a second session or a second block, or if a stage centres
        sessions that lack a class.

    See Also
    --------
    compare : Set results side by side: one table, paired tests over subjects, and one figure.
    controls : Ask whether a score is workload: evaluate the estimator, and six controls beside it.
    eegwork.stats.against_chance : Test whether the subjects' scores beat chance.
    eegwork.recipes.make_workload_pipeline : Build a ready pipeline, from the raw signal to the
        class.

    Notes
    -----
    The main metric is balanced accuracy (Brodersen et al., 2010), or Pearson's correlation for a
    regressor. It is computed for each subject, and then averaged. A search is run by nested
    cross-validation (Varoquaux et al., 2017).

    Where several folds test one subject, rows are compared only within a fold:

    - Correlations, AUCs and ROC curves are the mean over the subject's folds. A fold's weight is
      its size times the standard deviation of its labels. A constant prediction counts as chance.
    - So are balanced accuracy and kappa, if each fold tests every class, as under all named
      protocols. Otherwise the rows are pooled, so that each answer counts, and a note says how far
      below chance that puts guessing.
    - A subject's mean at each level comes from least squares, with a term for each level and fold.
    - `scoring` is taken within each fold that tests every class, or two values. scikit-learn's
      scorers of single rows, such as errors, R², accuracy and F1, are pooled.
    - Accuracy, F1, recall, precision and errors are pooled.

    %(access_notes)s

    References
    ----------
    %(Brodersen et al., 2010)s
    %(Varoquaux et al., 2017)s
    """
    check_switches(keep_models=keep_models)
    design = make_design(estimator, X, y, protocol, groups, order, duration)
    scorers = as_scorers(scoring)
    if sample_weight is not None:
        design.weights = check_weights(sample_weight, len(design.y))
        design.notes.append("The training rows were weighted; the scores count all rows alike.")
    measures = None if measures is None else as_measures(measures, X, [y])
    design.warn()
    result = run_design(estimator, X, design, n_jobs, progress, keep_models=keep_models)
    result = with_measures(result, measures)
    if scorers:
        result = replace(result, _scorers=scorers)
        result.scores  # noqa: B018  (a scorer that does not suit the model fails here, not later)
    return result


def with_measures(result: Evaluation, measures: pd.DataFrame | None) -> Evaluation:
    """Give a result the measures of its X, a line for each row."""
    return (
        result if measures is None else replace(result, _measures=measures.reset_index(drop=True))
    )


def run_design(
    estimator: Any,
    X: Any,
    design: Design,
    n_jobs: int | None,
    progress: bool,
    *,
    keep_models: bool = False,
    title: str | None = None,
) -> Evaluation:
    """Fit and test the folds of a design."""
    access, estimator = access_of(estimator), clone(estimator)
    model, data = prepared(estimator, X, design.rows)
    tasks = [
        (model, data, design.y, fold, design.classes, keep_models)
        for fold in folds_of(design, access)
    ]
    outcomes = run_tasks(run_fold, tasks, n_jobs, progress, title or design.protocol[:30])
    windows = X if isinstance(X, Windows) else None
    reach, importances = reach_of(estimator, X), None
    if all(outcome.importances is not None for outcome in outcomes):
        by_fold = [outcome.importances for outcome in outcomes]
        # A feature that a fold's model was not given had no importance in that fold.
        importances = pd.DataFrame(by_fold).fillna(0.0).rename_axis(index="fold", columns="feature")
    return Evaluation(
        predictions=_predictions(design, outcomes),
        protocol=design.protocol,
        access=stated_access(estimator, reach),
        description=design.description,
        by=design.by,
        classes=design.classes,
        ordered=design.ordered,
        estimator=estimator,
        folds=_fold_table(design, outcomes),
        splits=design.splits,
        leakage=design.leakage,
        notes=list(design.notes),
        importances=importances,
        models=[outcome.model for outcome in outcomes] if keep_models else None,
        duration=design.rows.duration,
        step=None if windows is None else windows.step,
        sfreq=design.rows.sfreq,
        ch_names=None if windows is None else windows.ch_names,
        left_out=None if windows is None else windows.left_out,
        versions=loaded_versions(),
        seeds=seeds_of(estimator, design.splitter),
        _columns={name: own for outcome in outcomes for name, own in outcome.columns.items()},
        _leaks=design.leaks,
        _networks={
            fold: replace(network, meta=design.rows.meta.iloc[network.rows])
            for fold, outcome in enumerate(outcomes)
            if (network := outcome.network)
        },
        _reach=reach,
        _centring=tuple(design.centring),
        _windows=WeakReference(windows),
        _calibration_meta=None if windows is None else windows.calibration.meta,
    )


def _predictions(design: Design, outcomes: list[Outcome]) -> pd.DataFrame:
    rows = np.concatenate([outcome.rows for outcome in outcomes])
    predicted = np.concatenate([outcome.prediction for outcome in outcomes])
    if design.classes:
        predicted = np.array(design.classes)[codes_of(predicted, design.classes)]
    table = design.rows.meta.iloc[rows].assign(
        row=rows,
        fold=np.repeat(np.arange(len(outcomes)), [len(outcome.rows) for outcome in outcomes]),
        label=design.y[rows],
        prediction=predicted,
    )
    # A search may choose a classifier with probabilities in one fold and without in the next.
    kinds = {outcome.kind for outcome in outcomes}
    if len(kinds) == 1 and (kind := kinds.pop()):
        values = np.concatenate([outcome.values for outcome in outcomes])
        table[[f"{kind}_{label}" for label in design.classes]] = values
        if kind == "proba" and design.ordered:
            table["workload"] = workload_score(values, design.classes, order=design.classes)
    if any(outcome.pooled is not None for outcome in outcomes):
        pooled = [one.prediction if one.pooled is None else one.pooled for one in outcomes]
        table[POOLED] = np.array(design.classes)[codes_of(np.concatenate(pooled), design.classes)]
    return table.sort_values(["row", "fold"]).reset_index(drop=True)


def _fold_table(design: Design, outcomes: list[Outcome]) -> pd.DataFrame:
    rows = design.rows
    lines = [
        {
            "n_train": len(train),
            "n_test": len(test),
            "n_train_subjects": len(set(rows.subject[train])),
            "test_subjects": _distinct_names(rows.subject[test]),
            "train_sessions": _distinct_names(rows.session[train]),
            "test_sessions": _distinct_names(rows.session[test]),
            "fit_seconds": outcome.fit_seconds,
            "best_params": outcome.best_params,
        }
        for (train, test), outcome in zip(design.splits, outcomes, strict=True)
    ]
    table = pd.DataFrame(lines).rename_axis("fold")
    if any(outcome.may_self_train for outcome in outcomes):
        table["self_trained"] = [outcome.pooled is not None for outcome in outcomes]
    return table


def _distinct_names(names: np.ndarray) -> str:
    return ", ".join(map(str, sorted(set(names))))


def loaded_versions() -> dict[str, str]:
    """Give the versions of Python and of the libraries in use."""
    loaded = {name: sys.modules[name].__version__ for name in _MODULES if sys.modules.get(name)}
    return {"python": platform.python_version()} | {
        name.replace("sklearn", "scikit-learn"): str(version) for name, version in loaded.items()
    }
