"""Standardising features person by person."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import Person, describe_person, is_named
from eegwork._core._stage import ACCESS
from eegwork._core._tables import as_slice, like_table, read_table
from eegwork._validation import check_option


class SubjectZScore(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Standardise each person's features by that person's own mean and standard deviation.

    It reads who each row belongs to from the table's index, which the feature stages provide.
    Behind a ``FeatureUnion``, call ``.set_output(transform="pandas")`` on the pipeline to keep it.

    Parameters
    ----------
    by : {"subject", "session", None}
        What counts as one person: a subject, one session of one subject, or all rows.
    access : {"none", "calibration", "batch"}
        What to do with a person who was neither in the training data nor given to
        :meth:`calibrate`. "none" uses the pooled training statistics. "calibration" raises an
        error. "batch" uses the person's own rows in the call, so a row's result depends on the
        others and on the balance of their classes; with ``by=None``, or rows that name no
        subject, it always does so.

    Attributes
    ----------
    people_ : list of tuple of str
        The (subject,) or (subject, session) of each person with statistics of their own.
    means_, scales_ : ndarray of shape (people, features)
        Those statistics. A constant feature has the scale 1.
    mean_, scale_ : ndarray of shape (features,)
        The same over all training rows.
    """

    def __init__(self, by: str | None = "subject", access: str = "none") -> None:
        self.by = by
        self.access = access

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the statistics of each training person, and of all together.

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
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame | np.ndarray:
        """Fit, then transform, reading the table only once.

        Parameters
        ----------
        X, y
            As for :meth:`fit`.

        Returns
        -------
        X_new
            As from :meth:`transform`.
        """
        return like_table(X, self._fit(X))

    def _fit(self, X: Any) -> np.ndarray:
        """Note the statistics, and return the z-scores, which cost little more."""
        check_option("access", self.access, ACCESS)
        values, people = read_table(self, X, self.by, reset=True)
        result = np.empty_like(values)
        means, variances = np.empty((2, len(people), values.shape[1]))
        for mean, variance, (person, rows) in zip(means, variances, people.items(), strict=True):
            own, mean[:], variance[:] = _centre(values[as_slice(rows)], person)
            own /= _scale(mean, variance)
            result[as_slice(rows)] = own
        self.people_, self.means_, self.scales_ = list(people), means, _scale(means, variances)
        # The variance of all rows is that within people plus that between them.
        shares = np.array([len(rows) for rows in people.values()]) / len(values)
        self.mean_ = shares @ means
        self.scale_ = _scale(self.mean_, shares @ (variances + np.square(means - self.mean_)))
        return result

    def calibrate(self, features: Any) -> Self:
        """Take the statistics of new people from an unlabelled stretch of theirs.

        They replace any earlier ones of the same person, and hold until the next `fit`.

        Parameters
        ----------
        features : DataFrame of shape (rows, features)
            What the steps before this one make of the stretch. Do not score these rows.

        Returns
        -------
        self
        """
        check_is_fitted(self)
        values, people = read_table(self, features, self.by, reset=False)
        known = self._known()
        known |= {person: mean_and_scale(values[rows], person) for person, rows in people.items()}
        self.people_ = list(known)
        self.means_, self.scales_ = map(np.array, zip(*known.values(), strict=True))
        return self

    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Standardise.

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
        check_option("access", self.access, ACCESS)
        values, people = read_table(self, X, self.by, reset=False)
        known = self._known()
        if self.access == "batch":
            known = {person: known[person] for person in known if is_named(person)}
        result = np.empty_like(values)
        for person, rows in people.items():
            own = values[as_slice(rows)]
            if person in known:
                mean, scale = known[person]
            elif self.access == "batch":
                mean, scale = mean_and_scale(own, person)
            elif self.access == "none":
                mean, scale = self.mean_, self.scale_
            else:
                raise ValueError(
                    f"SubjectZScore(access='calibration') has no calibration for "
                    f"{describe_person(person)}. Call calibrate(features) first. In "
                    "cross-validation, use BaselineRelative, which finds the calibration block "
                    "by itself."
                )
            own = own - mean
            own /= scale
            result[as_slice(rows)] = own
        return like_table(X, result)

    def _known(self) -> dict[Person, tuple[np.ndarray, np.ndarray]]:
        return dict(zip(self.people_, zip(self.means_, self.scales_, strict=True), strict=True))


def mean_and_scale(values: np.ndarray, person: Person) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's mean and standard deviation, with 1 for that of a constant."""
    _, mean, variance = _centre(values, person)
    return mean, _scale(mean, variance)


def _centre(values: np.ndarray, person: Person) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values less each column's mean, those means, and the variances."""
    if len(values) < 2:
        raise ValueError(
            f"SubjectZScore has 1 sample of {describe_person(person)}, and a standard deviation "
            "needs at least 2 rows. Give more rows; to score single rows, use access='none' or "
            "calibrate()."
        )
    mean = values.mean(axis=0)
    centred = values - mean
    return centred, mean, np.einsum("ij,ij->j", centred, centred) / len(values)


def _scale(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    scale = np.sqrt(variance)
    return np.where(scale <= 1e-12 * np.abs(mean), 1.0, scale)
