"""Which features the models of the folds rely on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork._core._columns import PARTS, Column, describe, labels_of, membership
from eegwork._core._levels import codes_of
from eegwork._core._seeds import draw_seeds
from eegwork._core._sklearn import safe_indexing
from eegwork._core.model._lineage import by_name, columns_after
from eegwork._core.model._parts import take_apart, transform
from eegwork._display import as_html
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_option
from eegwork.evaluation._declared import access_of, reach_of, stated_access
from eegwork.evaluation._metrics import main_metric
from eegwork.evaluation._result import Evaluation, check_result
from eegwork.evaluation._running._converting import prepared
from eegwork.evaluation._running._folds import (
    Fold,
    fit_fold,
    folds_of,
    naming,
    run_tasks,
)
from eegwork.evaluation._running._protocols import make_design

_CHUNK = 4_000_000  # table cells predicted in one call, which bounds the memory


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Importance:
    """The importance of each feature in each fold. ``print`` it for the top ten.

    Attributes
    ----------
    values : DataFrame of shape (folds, features)
        Its columns are groups of features where `by` is not "feature".
    method : {"impurity", "permutation"}
    unit : str
        What the values measure, for the label of an axis.
    by : {"feature", "family", "kind", "band", "channel"}
        What was shuffled as one.
    protocol, access : str
    columns : dict of {str: Column}
        What each feature measures, by its name.
    """

    values: pd.DataFrame
    method: str
    unit: str
    by: str
    protocol: str
    access: str
    columns: dict[str, Column] | None = None

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """Give the mean and standard deviation over folds, with the largest first.

        Parameters
        ----------
        by : {"feature", "family", "kind", "band", "channel"}, optional
            Sum the features of each group first. Groups are those of
            :class:`~eegwork.features.Column`. A pair counts half for each channel, so the total
            stays the same. A group of many features gathers much by its size alone.

        Returns
        -------
        DataFrame
            With the name of the feature or group, `mean`, `std` and, for sums, `n_features`.
        """
        by = self.by if by is None else by
        check_option("by", by, PARTS if self.by == "feature" else [self.by])
        values, sizes = self.values, {}
        if by != self.by:
            shares = membership(describe(values.columns, self.columns), by)
            values = pd.DataFrame(values.to_numpy() @ shares.to_numpy(), columns=shares.columns)
            sizes = {"n_features": (shares > 0).sum()}
        table = pd.DataFrame({"mean": values.mean(), "std": values.std(), **sizes})
        table = table.sort_values("mean", ascending=False, kind="stable")
        return table.rename_axis(by).reset_index()

    @property
    def labels(self) -> dict[str, str]:
        """Each column of `values` in words, such as "Coherence, alpha, Fz–Pz", by its name."""
        names = self.values.columns
        words = labels_of(describe(names, self.columns)) if self.by == "feature" else names
        return dict(zip(names, words, strict=True))

    def _repr_html_(self) -> str:
        title = f"{self.unit.capitalize()}; {self.protocol}, access {self.access}"
        return as_html(title, self.summary().head(10))

    def __repr__(self) -> str:
        top = self.summary().head(10).to_string(index=False, float_format="{:.4f}".format)
        return f"{self.unit.capitalize()}; {self.protocol}, access {self.access}\n{top}"


@fill_doc
def impurity_importance(result: Evaluation) -> Importance:
    """Collect the impurity importances of a forest or other tree model over the folds.

    They are measured on the training rows, and so also reward what does not carry over to an unseen
    subject. :func:`permutation_importance` measures on the held-out rows. Several forests, as in a
    vote or a :class:`~eegwork.adaptation.SubjectEnsemble`, are averaged with their weights.

    Parameters
    ----------
    result : Evaluation
        Of a model that ends in trees.

    Returns
    -------
    Importance

    See Also
    --------
    permutation_importance : Measure how far the held-out score falls when a feature is shuffled.
    eegwork.plot.top_features : Draw the most important features: the mean over folds, and its
        standard deviation.

    Notes
    -----
    This is the mean decrease in impurity of a random forest (Breiman, 2001), which scikit-learn
    gives as ``feature_importances_``.

    References
    ----------
    %(Breiman, 2001)s
    """
    if check_result("result", result).importances is None:
        raise UnsuitableDataError(
            "The final model has no feature_importances_; only trees and their ensembles do, and "
            "a stack does not say how much each of its members counts. Use "
            "permutation_importance, which works for any model."
        )
    return Importance(
        values=result.importances,
        method="impurity",
        unit="share of the impurity decrease",
        by="feature",
        protocol=result.protocol,
        access=result.access,
        columns=result._columns,
    )


@fill_doc
def permutation_importance(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    by: str = "feature",
    n_permutations: int = 5,
    groups: Any = None,
    duration: float | None = None,
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Importance:
    """Measure how far the held-out score falls when a feature is shuffled.

    Each fold's model is fitted once. The features are the columns that reach the final step, and
    each is shuffled among the test rows of one subject at a time.

    Parameters
    ----------
    %(estimator)s
    %(X_evaluated)s
    %(y_evaluated)s
    %(protocol)s
    by : {"feature", "family", "kind", "band", "channel"}, default="feature"
        Shuffle each group of features as one. EEG features stand in for each other, so that each
        alone can look useless; a group shows what they do together. A channel takes along every
        pair that it is part of.
    n_permutations : int, default=5
        Shuffles of each feature in each fold.
    %(groups)s
    %(table_duration)s
    random_state : int, RandomState, Generator or None, default=0
        The seed of the shuffles.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Importance
        The fall of balanced accuracy, or of a regressor's correlation.

    See Also
    --------
    impurity_importance : Collect the impurity importances of a forest or other tree model over the
        folds.
    feature_ablation : Evaluate with all features, with each group of them alone, and with each
        group left out.
    eegwork.plot.top_features : Draw the most important features: the mean over folds, and its
        standard deviation.

    Notes
    -----
    For each test subject (Breiman, 2001), and then averaged over a fold's subjects::

        importance = score - mean(score with the feature shuffled)

    References
    ----------
    %(Breiman, 2001)s
    """
    check_option("by", by, PARTS)
    n_permutations = check_integer("n_permutations", n_permutations, at_least=1)
    design = make_design(estimator, X, y, protocol, groups, None, duration)
    design.warn()
    access, estimator = access_of(estimator), clone(estimator)
    subject = pd.factorize(design.rows.subject)[0]
    model, data = prepared(estimator, X, design.rows)
    folds = folds_of(design, access)
    seeds = draw_seeds(random_state, len(folds))
    tasks = [
        (model, data, design.y, subject, fold, design.classes, by, n_permutations, seed)
        for fold, seed in zip(folds, seeds, strict=True)
    ]
    drops = run_tasks(_score_drops, tasks, n_jobs, progress, "importance")
    scored = {number: drop for number, (drop, _) in enumerate(drops) if drop is not None}
    if not scored:
        raise UnsuitableDataError(
            "No fold tests more than one label of a subject, so no shuffle can change its score. "
            "Use a protocol whose test sets hold several classes."
        )
    values = pd.DataFrame(list(scored.values()), index=list(scored)).fillna(0.0)
    return Importance(
        values=values.rename_axis(index="fold", columns=by),
        method="permutation",
        unit=f"fall in {'balanced accuracy' if design.classes else 'correlation'}",
        by=by,
        protocol=design.protocol,
        access=stated_access(estimator, reach_of(estimator, X)),
        columns=by_name([column for _, columns in drops for column in columns]),
    )


def _score_drops(
    estimator: Any,
    X: Any,
    y: np.ndarray,
    subject: np.ndarray,
    fold: Fold,
    classes: list[Any],
    by: str,
    n_permutations: int,
    seed: int,
) -> tuple[pd.Series | None, list[Column]]:
    """Fit one fold, and average each group's drop over its test subjects; add its features."""
    rng, drops = np.random.default_rng(seed), []
    with naming(fold):
        steps, final, _ = take_apart(fit_fold(estimator, X, y, fold))
        for rows in fold.calls:
            table = transform(steps, safe_indexing(X, rows))
            if len(getattr(table, "shape", None) or np.shape(table)) != 2:
                raise UnsuitableDataError(
                    "permutation_importance shuffles the columns of a feature table, but "
                    f"{type(final).__name__} is given the signal itself. Use a pipeline whose "
                    "feature stages come before its last step, and make any wrapper but a search "
                    "that last step. Or use feature_ablation, which reaches inside wrappers."
                )
            columns = columns_after(steps, table, X)
            members = membership(columns, by) > 0
            for number in np.unique(subject[rows]):
                own = np.flatnonzero(subject[rows] == number)
                if len(set(labels := y[rows[own]])) > 1:
                    orders = [rng.permutation(len(own)) for _ in range(n_permutations)]
                    scorer = _Scorer(final, safe_indexing(table, own), labels, classes)
                    drops.append(scorer.drops(members.to_numpy().T, orders))
    return pd.Series(np.mean(drops, axis=0), index=members.columns) if drops else None, columns


@dataclass
class _Scorer:
    """Scores a fitted predictor on shuffled copies of one subject's features."""

    final: Any
    table: Any
    labels: np.ndarray
    classes: list[Any]

    def drops(self, masks: np.ndarray, orders: list[np.ndarray]) -> np.ndarray:
        values = np.asarray(self.table)
        jobs = [(mask, order) for mask in masks for order in orders]
        # A forest's predict costs much the same for 50 rows as for 5,000, so copies go in together,
        # unless the predictor adapts to the rows of a call.
        size = 1 if access_of(self.final) == "batch" else max(1, _CHUNK // values.size)
        scores = []
        for start in range(0, len(jobs), size):
            chunk = jobs[start : start + size]
            scores += self._scores([np.where(mask, values[order], values) for mask, order in chunk])
        return self._scores([values])[0] - np.reshape(scores, (len(masks), -1)).mean(axis=1)

    def _scores(self, copies: Sequence[np.ndarray]) -> list[float]:
        stacked: Any = np.concatenate(copies)
        if isinstance(self.table, pd.DataFrame):
            index = self.table.index[np.tile(np.arange(len(self.table)), len(copies))]
            stacked = pd.DataFrame(stacked, index=index, columns=self.table.columns, copy=False)
        true, predicted = self.labels, np.ravel(self.final.predict(stacked))
        if self.classes:
            true, predicted = codes_of(true, self.classes), codes_of(predicted, self.classes)
        return [
            main_metric(true, own, len(self.classes)) for own in np.split(predicted, len(copies))
        ]
