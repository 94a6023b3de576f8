"""The two selectors that scikit-learn lacks."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.stats import rankdata
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import PerPerson
from eegwork._core._tables import check_labels, table_values
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_number, check_option, is_one_of

_BLOCK = 512  # columns whose correlations are worked out at once


class _Selector(SelectorMixin, BaseEstimator):
    """A selector that keeps a table's index without being asked, so that people stay known."""

    support_: np.ndarray

    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Keep the selected columns.

        Parameters
        ----------
        X : DataFrame or ndarray of shape (rows, features)
            The feature table.

        Returns
        -------
        DataFrame or ndarray of shape (rows, selected)
            Of the same kind as X, with its index and names.
        """
        check_is_fitted(self)
        values = table_values(self, X, reset=False)
        return X.loc[:, self.support_] if isinstance(X, pd.DataFrame) else values[:, self.support_]

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_


class DropCorrelated(_Selector):
    """Drop each feature that says nearly the same as one that is kept, and each constant one.

    Columns are taken from left to right, so put first those that you would rather keep.

    Parameters
    ----------
    threshold : float, default=0.95
        A feature goes if its correlation with a kept one is above this in size, from 0 to 1.
    method : {"pearson", "spearman"}, default="pearson"
        "spearman" compares ranks, so it also finds a feature's logarithm.

    Attributes
    ----------
    support_ : ndarray of bool, of shape (features,)
        Which features are kept.

    See Also
    --------
    SelectConsistent : Keep the features that separate the classes in the same direction in every
        subject.
    """

    def __init__(self, threshold: float = 0.95, *, method: str = "pearson") -> None:
        self.threshold = threshold
        self.method = method

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the features to keep.

        Parameters
        ----------
        X : DataFrame or ndarray of shape (rows, features)
            The feature table.
        y : array-like, optional
            Not used.

        Returns
        -------
        self
        """
        threshold = check_number("threshold", self.threshold, above=0, below=1)
        check_option("method", self.method, ("pearson", "spearman"))
        values = table_values(self, X, reset=True)
        keep = np.ptp(values, axis=0) > 0
        if not keep.any():
            raise UnsuitableDataError(
                f"Every feature is constant over the {len(values)} sample(s) given to "
                "DropCorrelated, so none would be left. Check the rows and the steps before it."
            )
        if self.method == "spearman":
            values = rankdata(values, axis=0)
        unit = values - values.mean(axis=0)
        unit /= np.where(keep, np.linalg.norm(unit, axis=0), 1)
        for first in range(0, len(keep), _BLOCK):
            alike = np.abs(unit[:, first : first + _BLOCK].T @ unit) > threshold
            for column, twins in enumerate(alike, first):
                if keep[column]:
                    keep[column + 1 :] &= ~twins[column + 1 :]
        self.support_ = keep
        return self


class SelectConsistent(PerPerson, _Selector):
    """Keep the features that separate the classes in the same direction in every subject.

    Within each person, a feature's effect is the area under the ROC curve of one class against
    the others, less 0.5, so differences between subjects cannot pass for one. Its score is the size
    of the mean effect over people, divided by the standard error, for the class where that is
    highest. The error is never taken as less than that of ranks in random order.

    Parameters
    ----------
    k : int or "all", default=10
        The number of features to keep. "all" only ranks them.
    by : {"subject", "session"}, default="subject"
        What counts as one person.

    Attributes
    ----------
    scores_ : ndarray of shape (features,)
        Like the size of a t statistic.
    support_ : ndarray of bool, of shape (features,)
        Which features are kept.

    See Also
    --------
    DropCorrelated : Drop each feature that says nearly the same as one that is kept, and each
        constant one.

    Notes
    -----
    The score is eegwork's own. With the ``n`` people's effects ``e = AUC - 0.5``, and ``v`` the
    mean variance of an AUC by chance::

        score = max over classes of |mean(e)| / sqrt(max(var(e), v) / n)
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(self, k: int | str = 10, *, by: str = "subject") -> None:
        self.k = k
        self.by = by

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Score and rank the features.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            With the index that feature stages give.
        y : array-like of shape (rows,)
            The classes.
        %(groups)s

        Returns
        -------
        self
        """
        table, people = self._identify(X, groups, reset=True)
        if np.shape(table) != np.shape(X):
            raise ValueError(
                "SelectConsistent selects among all columns, so the subjects' IDs cannot be one of "
                "them. Move them to the index, or give them as groups=."
            )
        values = table_values(self, table, reset=True)
        y = check_labels(y, len(values), "SelectConsistent")
        n_features = values.shape[1]
        k = n_features if is_one_of(self.k, "all") else check_integer("k", self.k, at_least=1)
        if k > n_features:
            raise UnsuitableDataError(
                f"k={k} is more than the {n_features} features. Lower it, or 'all'."
            )
        ranks = [(rankdata(values[rows], axis=0), y[rows]) for rows in people.values()]
        scores = []
        for label in np.unique(y):
            split = [(own, labels == label) for own, labels in ranks]
            split = [(own, inside) for own, inside in split if 0 < inside.sum() < len(inside)]
            if len(split) > 1:
                effects, chance = zip(*(_effect(*pair) for pair in split), strict=True)
                variance = np.maximum(np.var(effects, axis=0, ddof=1), np.mean(chance))
                scores.append(np.abs(np.mean(effects, axis=0)) / np.sqrt(variance / len(split)))
        if not scores:
            raise UnsuitableDataError(
                "SelectConsistent compares people, and needs at least two who each have two "
                f"classes (by={self.by!r}). Within one person, use scikit-learn's SelectKBest."
            )
        self.scores_ = np.max(scores, axis=0)
        best = np.argsort(-self.scores_, kind="stable")[:k]
        self.support_ = np.isin(np.arange(n_features), best)
        return self


def _effect(ranks: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each column's area under the curve less 0.5, and its variance by chance."""
    n, n_inside = len(inside), inside.sum()
    effect = (ranks[inside].mean(axis=0) - (n + 1) / 2) / (n - n_inside)
    return effect, (n + 1) / (12 * n_inside * (n - n_inside))
