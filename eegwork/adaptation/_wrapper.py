"""The base class of the classifiers that wrap another, and know whose each row is."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import People, people_in
from eegwork._core._tables import check_labels, read_table
from eegwork.data._windows import Windows


class PersonClassifier(ClassifierMixin, MetaEstimatorMixin, BaseEstimator):
    """A classifier round `estimator` that groups rows as `by` says; it has `predict_proba`."""

    estimator: Any
    by: str | None
    classes_: np.ndarray

    def predict(self, X: Any) -> np.ndarray:
        """Return the most probable class of each row.

        Parameters
        ----------
        X
            As for :meth:`predict_proba`.

        Returns
        -------
        ndarray of shape (rows,)
        """
        check_is_fitted(self)
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

    def _read(self, X: Any, *, reset: bool = False) -> tuple[Any, People]:
        """Return X as `estimator` gets it, and the positions of each person's rows."""
        if not reset:
            check_is_fitted(self)
        if isinstance(X, Windows):
            return X, people_in(X, self.by, type(self).__name__)
        values, people = read_table(self, X, self.by, reset=reset)
        return X if hasattr(X, "iloc") else values, people

    def _read_labelled(self, X: Any, y: Any, *, reset: bool) -> tuple[Any, np.ndarray, People]:
        X, people = self._read(X, reset=reset)
        return X, check_labels(y, len(X), type(self).__name__), people

    def _need_probabilities(self) -> None:
        if not hasattr(self.estimator, "predict_proba"):
            raise TypeError(
                f"{type(self).__name__} needs a classifier with predict_proba, which "
                f"{self.estimator!r} lacks. Wrap it in CalibratedClassifierCV, or take another."
            )
