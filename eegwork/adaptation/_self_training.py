"""Refining a model's answers with the structure of the person's own unlabelled rows."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import clone
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from eegwork._core._people import is_named, recordings_by_person
from eegwork._core._tables import refuse_epochs
from eegwork._core.model._weights import check_weights, fit_weighted
from eegwork._docs import fill_doc
from eegwork._validation import check_integer, check_number, is_one_of
from eegwork.adaptation._wrapper import PersonClassifier
from eegwork.adaptation._zscore import mean_and_scale

_TINY = 1e-12
_STRENGTH = 2.0
_SEPARABLE = 0.5  # half-way from chance to no error
_LEFT_OUT = 3  # a row, and the two that are most like it
_CHUNK = 1000  # rows that are compared with all others at once


@fill_doc
class SelfTrainer(PersonClassifier):
    """Self-training: learn an unseen subject's classes from a pooled model's pseudo-labels.

    This is transductive domain adaptation. Workload moves each person's features in a direction of
    their own, which a pooled model knows only roughly. So this finds the person's class means under
    the current probabilities, judges each row by its distance from the means of the other rows,
    weighs that against the pooled model, and repeats.

    It finds whatever divides the person's rows most clearly in about the right direction, and
    that may be drift. The call must hold all classes, in about equal numbers. The probabilities
    are overconfident. A person who was in the training data under the same ID, or who has fewer
    than three rows, gets the pooled model's answers.

    Parameters
    ----------
    estimator : classifier
        The pooled model, with ``predict_proba``.
    by : {"session", "subject", None}, default="session"
        What counts as one person: one session of one subject, a subject, or all rows.
    strength : float or "auto", default=2.0
        The weight of the person's own evidence: its spread over the rows, in log odds. 0 gives
        the pooled model's answers. "auto" is 2 if `separability_` exceeds 0.5, and otherwise 0.
    n_iter : int, default=10
        The number of rounds.

    Attributes
    ----------
    access : "batch"
    classes_ : ndarray of shape (classes,)
    estimator_ : estimator
        The fitted pooled model.
    people_ : list of tuple of str
        The training subjects.
    separability_ : float
        With ``strength="auto"``, how well the training subjects' own class means classify their
        rows, from 0 at chance to 1 without error. NaN if nobody has four rows of two classes each.

    See Also
    --------
    SubjectEnsemble : Fit one model for each training subject, and average their probabilities.
    RiemannTangent : Each band's spatial covariance, as a vector in the Riemannian tangent space at
        a centre.

    Notes
    -----
    The pseudo-labels (compare Lee, 2013) are soft, and the rule is eegwork's own. ``z`` is a row,
    standardised within its person, and ``m_k`` the mean of the other rows, weighted by their
    probability of class ``k``. In each round::

        e_k = z @ m_k - |m_k|**2 / 2, less its mean over the classes
        p   = softmax(log(pooled probabilities) + strength * e / sd(e))

    Self-training helps where each person's classes form clusters, as long blocks do, and harms
    where they do not, as with short trials. "auto" finds out which from the training subjects'
    features and labels alone: if not even the true class means tell a person's rows apart, guessed
    ones will not. Each row is judged by the means of the others, less the two that are most like
    it, since overlapping windows resemble each other whatever their class. `separability_` is the
    mean over people of the balanced accuracy, corrected for chance. It is no sign of workload:
    two files of rest form clusters too.

    References
    ----------
    %(Lee, 2013)s
    """

    access = "batch"

    def __init__(
        self,
        estimator: Any,
        *,
        by: str | None = "session",
        strength: float | str = 2.0,
        n_iter: int = 10,
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.strength = strength
        self.n_iter = n_iter

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Fit the pooled model.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            With the index that feature stages give. An array will do if ``by=None``.
        y : array-like of shape (rows,)
            The classes.
        %(groups)s
        sample_weight : array-like of shape (rows,), optional
            How much each row counts for the pooled model.

        Returns
        -------
        self
        """
        self._need_probabilities()
        if not is_one_of(self.strength, "auto"):
            check_number("strength, unless it is 'auto',", self.strength, at_least=0)
        check_integer("n_iter", self.n_iter, at_least=1)
        refuse_epochs(self, X)  # refuses Windows, which the base class takes
        X, y, people = self._read_labelled(X, y, groups, reset=True)
        weights = None if sample_weight is None else check_weights(sample_weight, len(y))
        self.estimator_ = fit_weighted(clone(self.estimator), X, y, weights, "SelfTrainer")
        self.classes_, self.people_ = self.estimator_.classes_, list(people)
        self._trained_on = recordings_by_person(X, people)
        if self.strength == "auto":
            values = np.asarray(X, dtype=np.float64)
            each = [_separability(values[rows], y[rows]) for rows in people.values()]
            measured = [value for value in each if value is not None]
            self.separability_ = float(np.mean(measured)) if measured else np.nan
        return self

    @fill_doc
    def predict_proba(self, X: Any, groups: Any = None) -> np.ndarray:
        """Refine the pooled model's probabilities, person by person.

        Parameters
        ----------
        X : DataFrame of shape (rows, features)
            With the index that feature stages give. It may hold several people.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows, classes)
        """
        X, people = self._read(X, groups)
        self._warn_of_namesakes(X, people)
        values = np.asarray(X, dtype=np.float64)
        result = np.array(self.estimator_.predict_proba(X), dtype=np.float64)
        strength = self._strength()
        for person, rows in people.items():
            if strength and len(rows) > 2 and not (is_named(person) and person in self.people_):
                own = _z_scores(values[rows])
                result[rows] = _refine(own, result[rows], strength, self.n_iter)
        return result

    def _centres(self) -> bool:
        return self.strength != 0

    def _strength(self) -> float:
        if self.strength != "auto":
            return float(self.strength)
        check_is_fitted(self, "separability_", msg="Fit %(name)s again after strength='auto'.")
        return _STRENGTH if self.separability_ > _SEPARABLE else 0.0


def _z_scores(values: np.ndarray) -> np.ndarray:
    mean, scale = mean_and_scale(values)
    return (values - mean) / scale


def _separability(values: np.ndarray, y: np.ndarray) -> float | None:
    """Score one person's own class means on their rows; None if they have too few rows."""
    classes, counts = np.unique(y, return_counts=True)
    classes = classes[counts > _LEFT_OUT]
    if len(classes) < 2:
        return None
    kept = np.isin(y, classes)
    z, member = _z_scores(values[kept]), y[kept, None] == classes
    likeness = np.empty(member.shape)  # each row's inner product with each class's mean
    for chunk in gen_batches(len(z), _CHUNK):
        products = z[chunk] @ z.T
        ranked = products.copy()
        np.fill_diagonal(ranked[:, chunk], np.inf)
        used = np.ones_like(products)
        np.put_along_axis(used, np.argpartition(ranked, -_LEFT_OUT)[:, -_LEFT_OUT:], 0, axis=1)
        likeness[chunk] = (products * used) @ member / (used @ member)
    squared_means = likeness.mean(axis=0, where=member)
    nearest = (likeness - squared_means / 2).argmax(axis=1)
    recall = (nearest[:, None] == np.arange(len(classes))).mean(axis=0, where=member)
    chance = 1 / len(classes)
    return float((recall.mean() - chance) / (1 - chance))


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
