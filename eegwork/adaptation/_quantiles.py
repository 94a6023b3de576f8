"""Giving every person's features the same distribution."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import Person, is_named
from eegwork._core._reference import check_batch
from eegwork._core._tables import like_table, read_table
from eegwork._validation import check_integer


class QuantileMatcher(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Match the distribution of each person's features to that of the average training person.

    A value at a person's own 80th percentile becomes the mean of the training people's 80th
    percentiles. This undoes any rising distortion of a feature, where a z-score undoes only shift
    and scale. A new person's percentiles come from their rows in the call, so their classes must
    be about as frequent as in training. Values beyond a known person's range are clipped to it.

    Parameters
    ----------
    by : {"subject", "session", None}
        What counts as one person, as for :class:`SubjectZScore`.
    n_quantiles : int
        The number of points at which distributions are compared; it is linear between them.

    Attributes
    ----------
    access : "batch"
    people_ : list of tuple of str
        The training people.
    quantiles_ : ndarray of shape (people, n_quantiles, features)
        Their quantiles.
    target_ : ndarray of shape (n_quantiles, features)
        The mean of those.
    """

    access = "batch"

    def __init__(self, by: str | None = "subject", *, n_quantiles: int = 21) -> None:
        self.by = by
        self.n_quantiles = n_quantiles

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the quantiles of each training person.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            With the index that feature stages give. An array will do if ``by=None``.
        y : array-like, optional
            Not used.

        Returns
        -------
        self
        """
        n_quantiles = check_integer("n_quantiles", self.n_quantiles, at_least=2)
        values, people = read_table(self, X, self.by, reset=True)
        self.quantiles_ = np.array(
            [_quantiles(values[rows], n_quantiles, person) for person, rows in people.items()]
        )
        self.people_, self.target_ = list(people), self.quantiles_.mean(axis=0)
        return self

    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Match.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            As for `fit`. It may hold several people.

        Returns
        -------
        DataFrame or ndarray of the same shape
            Of the same kind as X, with its index.
        """
        check_is_fitted(self)
        values, people = read_table(self, X, self.by, reset=False)
        known = dict(zip(self.people_, self.quantiles_, strict=True))
        result = np.empty(values.shape)
        for person, rows in people.items():
            own = values[rows]
            if person in known and is_named(person):
                quantiles = known[person]
            else:
                quantiles = _quantiles(own, len(self.target_), person)
            for column, triple in enumerate(zip(own.T, quantiles.T, self.target_.T, strict=True)):
                result[rows, column] = _match(*triple)
        return like_table(X, result)


def _quantiles(values: np.ndarray, n_quantiles: int, person: Person) -> np.ndarray:
    check_batch(values, person, "QuantileMatcher")
    return np.quantile(values, np.linspace(0, 1, n_quantiles), axis=0)


def _match(values: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    # Going from both ends puts a value that spans several quantiles in the middle of them.
    upwards = np.interp(values, source, target)
    return (upwards + np.interp(-values, -source[::-1], target[::-1])) / 2
