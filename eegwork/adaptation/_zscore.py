"""Standardising features person by person."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import People, Person, describe_person
from eegwork._core._reference import PersonReference
from eegwork._core._tables import like_table
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork.adaptation._table_adapter import TableAdapter


@fill_doc
class SubjectZScore(TableAdapter):
    """Standardise each subject's features by that subject's own mean and standard deviation.

    It reads who each row belongs to from the table's index, which the feature stages provide, from
    a column, or from ``groups=``. :class:`~eegwork.features.IndexedUnion` and
    :class:`~eegwork.features.KeepIndex` keep the index on the way, as does
    ``.set_output(transform="pandas")`` on the pipeline.

    Parameters
    ----------
    %(by_subject)s
    access : {"none", "calibration", "batch"}, default="none"
        What to do with a person who was neither in the training data nor given to
        :meth:`calibrate`. "none" uses the pooled training statistics. "calibration" raises an
        error; `evaluate` and live scoring calibrate by themselves. "batch" uses the person's own
        rows in the call, so a row's result depends on the others and on the balance of their
        classes; with ``by=None``, or rows that name no subject, it always does so.

    Attributes
    ----------
    people_ : list of tuple of str
        The (subject,) or (subject, session) of each person with statistics of their own.
    means_, scales_ : ndarray of shape (people, features)
        Those statistics. A constant feature has the scale 1.
    mean_, scale_ : ndarray of shape (features,)
        The same over all training rows.

    See Also
    --------
    BaselineRelative : Refers all subjects to their calibration block, or to their past.
    QuantileMatcher : Match the distribution of each subject's features to that of the average
        training subject.

    Notes
    -----
    This is subject-wise normalisation, the simplest unsupervised domain adaptation. For each
    feature, over a person's rows and with no correction for degrees of freedom::

        z = (x - mean) / sd

    %(access_notes)s
    """

    __metadata_request__inverse_transform = {"groups": True}  # noqa: RUF012

    def __init__(self, by: str | None = "subject", access: str = "none") -> None:
        self.by = by
        self.access = access

    def calibrate(self, features: Any, groups: Any = None) -> Self:
        """Take the statistics of unseen subjects from an unlabelled stretch of theirs.

        They replace any earlier ones of the same person, and hold until the next `fit`.

        Parameters
        ----------
        features : DataFrame of shape (rows, features)
            What the steps before this one make of the stretch. Do not score these rows.
        groups : array-like of shape (rows,), optional
            Each row's subject, where the table names none.

        Returns
        -------
        self
        """
        check_is_fitted(self)
        data, people = self._read(features, groups, reset=False)
        values = self._measure(data)
        new = {person: self._estimate_for(person, values[rows]) for person, rows in people.items()}
        before = zip(self.people_, self._trained_on, strict=False)
        self._trained_on = [[] if person in new else ids for person, ids in before]
        self._keep(self._stored() | new)
        return self

    @fill_doc
    def inverse_transform(self, X: Any, groups: Any = None) -> pd.DataFrame | np.ndarray:
        """Turn z-scores back into the features' own units.

        Parameters
        ----------
        X : DataFrame or ndarray of shape (rows, features)
            Z-scores. Under "batch", an unseen subject's statistics were not kept, so that is an
            error unless they were given to :meth:`calibrate`.
        %(groups)s

        Returns
        -------
        DataFrame or ndarray of the same shape
        """
        check_is_fitted(self)
        data, people = self._read(X, groups, reset=False)
        values, known = self._measure(data).copy(), self._stored()
        self._need(people, known if self.access != "none" else people)
        for person, rows in people.items():
            mean, scale = known.get(person, self._common())
            values[rows] = values[rows] * scale + mean
        return like_table(data, values)

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        if len(values) < 2:
            raise UnsuitableDataError(
                "SubjectZScore has 1 sample, and a standard deviation needs at least 2 rows. Give "
                "more rows; to score single rows, use access='none' or calibrate()."
            )
        return mean_and_scale(values)

    def _apply(self, values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        centred = values - statistics[0]
        centred /= statistics[1]
        return centred

    def _fit_measure(self, data: Any, y: Any) -> np.ndarray:
        values = super()._fit_measure(data, y)
        self.mean_, self.scale_ = mean_and_scale(values)
        return values

    def _common(self) -> np.ndarray:
        return np.array([self.mean_, self.scale_])

    def _keep(self, statistics: dict[Person, np.ndarray]) -> None:
        self.people_ = list(statistics)
        self.means_, self.scales_ = map(np.array, zip(*statistics.values(), strict=True))

    def _stored(self) -> dict[Person, np.ndarray]:
        return dict(zip(self.people_, np.stack([self.means_, self.scales_], axis=1), strict=True))

    def _known(self) -> dict[Person, np.ndarray]:
        return super()._known() if self.access == "batch" else self._stored()

    def _references(
        self, data: Any, people: People, values: np.ndarray, access: str
    ) -> tuple[np.ndarray, list[PersonReference]]:
        if access == "calibration":  # that is what `calibrate` has stored
            self._need(people, self.people_)
            access = "none"
        return super()._references(data, people, values, access)

    def _need(self, people: People, known: Any) -> None:
        if missing := [describe_person(person) for person in people if person not in known]:
            raise UnsuitableDataError(
                f"SubjectZScore(access={self.access!r}) has no calibration for "
                f"{listing(missing, 4, '; ')}. Call calibrate(features) first. In "
                "cross-validation, use evaluate on Windows with a calibration block, or "
                "BaselineRelative, which finds that block by itself. Only that one can serve the "
                "inner folds of a stack, a calibrator or a threshold's search."
            )


def mean_and_scale(values: np.ndarray) -> np.ndarray:
    """Stack each column's mean and standard deviation, with 1 for that of a constant."""
    mean = values.mean(axis=0)
    centred = values - mean
    return np.array([mean, scale_of(mean, np.einsum("ij,ij->j", centred, centred) / len(values))])


def scale_of(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the standard deviation, or 1 where it is only the rounding error of the mean."""
    scale = np.sqrt(variance)
    return np.where(scale <= 1e-12 * np.abs(mean), 1.0, scale)
