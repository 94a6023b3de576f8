"""The base class of the classifiers that wrap another, and know whose each row is."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, is_regressor
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import People, PerPerson
from eegwork._core._tables import check_labels, refuse_epochs, table_values
from eegwork._core._watch import TableWatcher
from eegwork._core.model._containers import Role, Slot
from eegwork._docs import fill_doc
from eegwork.data._windows import Windows


class PersonClassifier(PerPerson, TableWatcher, ClassifierMixin, MetaEstimatorMixin, BaseEstimator):
    """A classifier around `estimator` that groups rows as `by` says; it has `predict_proba`."""

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    __metadata_request__predict = {"groups": True}  # noqa: RUF012
    __metadata_request__predict_proba = {"groups": True}  # noqa: RUF012
    __metadata_request__score = {"groups": True}  # noqa: RUF012

    _slots = (Slot(Role.WRAPPED, "estimator", "estimator_"),)

    estimator: Any
    classes_: np.ndarray

    @fill_doc
    def predict(self, X: Any, groups: Any = None) -> np.ndarray:
        """Return the most probable class of each row.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows,)
        """
        check_is_fitted(self)
        return self.classes_[self.predict_proba(X, groups).argmax(axis=1)]

    @fill_doc
    def score(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> float:
        """Return the accuracy, or the R² of a regressor.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        y : array-like of shape (rows,)
            The true values.
        sample_weight : array-like of shape (rows,), optional
            How much each row counts.
        %(groups)s

        Returns
        -------
        float
        """
        metric = r2_score if is_regressor(self) else accuracy_score
        return float(metric(y, self.predict(X, groups), sample_weight=sample_weight))

    def _read(self, X: Any, groups: Any, *, reset: bool = False) -> tuple[Any, People]:
        """Return X as `estimator` gets it, and the positions of each person's rows."""
        if not reset:
            check_is_fitted(self)
            self._check_table(X)
        if not isinstance(X, Windows):
            refuse_epochs(self, X)
        X, people = self._identify(X, groups, reset=reset)
        if isinstance(X, Windows):
            return X, people
        values = table_values(self, X, reset=reset)
        return X if hasattr(X, "iloc") else values, people

    def _read_labelled(
        self, X: Any, y: Any, groups: Any, *, reset: bool
    ) -> tuple[Any, np.ndarray, People]:
        X, people = self._read(X, groups, reset=reset)
        if reset:
            self._note_table(X, y)
        classify = not is_regressor(self)
        return X, check_labels(y, len(X), type(self).__name__, classify=classify), people

    def _need_probabilities(self) -> None:
        if not hasattr(self.estimator, "predict_proba"):
            raise TypeError(
                f"{type(self).__name__} needs as its estimator a classifier with predict_proba, "
                f"which {self.estimator!r} lacks. Wrap it in CalibratedClassifierCV, or take "
                "another."
            )
