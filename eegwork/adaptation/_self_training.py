"""Refining a model's answers with the structure of the person's own unlabelled rows."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import clone

from eegwork._core._people import is_named, recordings_by_person
from eegwork._core._tables import refuse_epochs
from eegwork._validation import check_integer, check_number
from eegwork.adaptation._wrapper import PersonClassifier
from eegwork.adaptation._zscore import mean_and_scale

_TINY = 1e-12


class SelfTrainer(PersonClassifier):
    """Take a pooled model's answers as first labels, and learn the new person's classes from them.

    Workload moves each person's features in a direction of their own, which a pooled model knows
    only roughly. So this finds the person's class means under the current probabilities, judges
    each row by its distance from the means of the other rows, weighs that against the pooled
    model, and repeats.

    It finds whatever divides the person's rows most clearly in about the right direction, and
    that may be drift. The call must hold all classes, in about equal numbers. The probabilities
    are too sure of themselves. A person who was in the training data under the same ID, or who
    has fewer than three rows, gets the pooled model's answers.

    Parameters
    ----------
    estimator : classifier
        The pooled model, with ``predict_proba``.
    by : {"session", "subject", None}
        What counts as one person: one session of one subject, a subject, or all rows.
    strength : float
        The weight of the person's own evidence: its spread over the rows, in log odds. 0 gives
        the pooled model's answers.
    n_iter : int
        The number of rounds.

    Attributes
    ----------
    access : "batch"
    classes_ : ndarray of shape (classes,)
    estimator_ : estimator
        The fitted pooled model.
    people_ : list of tuple of str
        The training people.
    """

    access = "batch"

    def __init__(
        self, estimator: Any, *, by: str | None = "session", strength: float = 2.0, n_iter: int = 10
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.strength = strength
        self.n_iter = n_iter

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the pooled model.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            With the index that feature stages give. An array will do if ``by=None``.
        y : array-like of shape (rows,)
            The classes.
        groups : array-like of shape (rows,), optional
            Each row's subject, where X names none.

        Returns
        -------
        self
        """
        self._need_probabilities()
        check_number("strength", self.strength, at_least=0)
        check_integer("n_iter", self.n_iter, at_least=1)
        refuse_epochs(self, X)  # refuses Windows, which the base class takes
        X, y, people = self._read_labelled(X, y, groups, reset=True)
        self.estimator_ = clone(self.estimator).fit(X, y)
        self.classes_, self.people_ = self.estimator_.classes_, list(people)
        self._trained_on = recordings_by_person(X, people)
        return self

    def predict_proba(self, X: Any, groups: Any = None) -> np.ndarray:
        """Refine the pooled model's probabilities, person by person.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            As for `fit`. It may hold several people.
        groups : array-like of shape (rows,), optional
            Each row's subject, where X names none.

        Returns
        -------
        ndarray of shape (rows, classes)
        """
        X, people = self._read(X, groups)
        self._warn_of_namesakes(X, people)
        values = np.asarray(X, dtype=np.float64)
        result = np.array(self.estimator_.predict_proba(X), dtype=np.float64)
        for person, rows in people.items():
            if len(rows) > 2 and not (is_named(person) and person in self.people_):
                mean, scale = mean_and_scale(values[rows])
                own = (values[rows] - mean) / scale
                result[rows] = _refine(own, result[rows], self.strength, self.n_iter)
        return result


def _refine(z: np.ndarray, prior: np.ndarray, strength: float, n_iter: int) -> np.ndarray:
    """Update probabilities (rows, classes) from one person's z-scores (rows, features)."""
    squares = np.square(z).sum(axis=1, keepdims=True)
    p, log_prior = prior, np.log(np.maximum(prior, _TINY))
    for _ in range(n_iter):
        # No row is compared with itself: among many features, it would only confirm its label.
        products = z @ (z.T @ p) - squares * p
        others = np.maximum(p.sum(axis=0) - p, _TINY)
        squared_means = (p * products).sum(axis=0) / np.maximum((p * others).sum(axis=0), _TINY)
        evidence = products / others - squared_means / 2
        evidence -= evidence.mean(axis=1, keepdims=True)
        p = softmax(log_prior + strength * evidence / max(evidence.std(), _TINY), axis=1)
    return p
