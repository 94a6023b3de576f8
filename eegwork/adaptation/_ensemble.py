"""Classifiers in which every training person counts the same."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.parallel import Parallel, delayed

from eegwork._core._people import People, describe_person, is_named
from eegwork._core._sklearn import safe_indexing
from eegwork._core.model._containers import Role, Slot
from eegwork._core.model._weights import check_weights, fit_weighted
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_jobs, check_number, check_switches, listing
from eegwork.adaptation._wrapper import PersonClassifier
from eegwork.data._windows import Windows


class SubjectEnsemble(PersonClassifier):
    """Fit one model for each training subject, and average their probabilities.

    This is multi-source transfer learning. A few labelled windows of an unseen subject make one
    more model, either through :meth:`adapt` or by being in the training data, as
    :class:`~eegwork.evaluation.FewShotSplit` arranges. `own_weight` says how much it counts for
    that person.

    Parameters
    ----------
    estimator : classifier
        With ``predict_proba``. It may be a pipeline that starts from `Windows`. A model gives the
        probability 0 to a class that its person lacks.
    by : {"subject", "session", None} or str, default="subject"
        What counts as one person. Any other text names a column with the subjects' IDs.
    own_weight : float, optional
        For a person who has a model of their own, its share of the average, from 0 to 1. By
        default it counts like any other.
    n_jobs : int, optional
        Models to fit at once, through joblib.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
    people_ : list of tuple of str
        The (subject,) or (subject, session) of each model.
    estimators_ : list of estimators
        The fitted models.

    See Also
    --------
    SubjectWeighted : Fit one pooled model in which each subject has the same weight, however many
        rows they have.
    eegwork.evaluation.FewShotSplit : Leave one subject out, but for their first few windows of each
        class, which train.

    Notes
    -----
    With the probabilities ``p_s`` of each model, and ``w = own_weight``::

        p = mean(p_s)
        p = w * p_own + (1 - w) * mean(p_s of the others), for a person with a model of their own
    """

    _slots = (Slot(Role.WRAPPED, "estimator", "estimators_"),)

    def __init__(
        self,
        estimator: Any,
        *,
        by: str | None = "subject",
        own_weight: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.own_weight = own_weight
        self.n_jobs = n_jobs

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit each person's model.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        y : array-like of shape (rows,)
            The classes. Each person needs at least two.
        %(groups)s

        Returns
        -------
        self
        """
        check_jobs(self.n_jobs)
        self._need_probabilities()
        if self.own_weight is not None:
            check_number("own_weight", self.own_weight, at_least=0, at_most=1)
        X, y, people = self._read_labelled(X, y, groups, reset=True)
        self.estimators_ = self._fit_each(X, y, people)
        self.classes_, self.people_ = np.unique(y), list(people)
        self._adapted_on: dict[Any, list[tuple[str, float]]] = {}
        return self

    @fill_doc
    def adapt(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Add a model for each unseen subject in X, from a few labelled windows of theirs.

        It replaces any earlier model of the same person, and holds until the next `fit`. To score
        these same windows afterwards is an error; leave out those that overlap them too.

        Parameters
        ----------
        X : Windows or DataFrame
            The labelled rows, of the kind seen in `fit`. At the end of a pipeline, that is
            ``pipeline[:-1].transform(windows)``.
        y : array-like of shape (rows,)
            Their classes, among which must be all that the ensemble knows.
        %(groups)s

        Returns
        -------
        self
        """
        X, y, people = self._read_labelled(X, y, groups, reset=False)
        for person, rows in people.items():
            if not is_named(person):
                raise ValueError(
                    "adapt needs to know the person again when they are scored. Give the "
                    "recording a subject=, and do not use by=None."
                )
            if set(y[rows]) != set(self.classes_):
                raise ValueError(
                    f"The windows of {describe_person(person)} have the classes "
                    f"{np.unique(y[rows]).tolist()}, and the ensemble {self.classes_.tolist()}. "
                    "Give some windows of each of those, and of no other."
                )
        models = dict(zip(self.people_, self.estimators_, strict=True))
        models.update(zip(people, self._fit_each(X, y, people), strict=True))
        self.people_, self.estimators_ = list(models), list(models.values())
        if places := _places(X):
            for person, rows in people.items():
                self._adapted_on["/".join(person)] = [places[row] for row in rows]
        return self

    @fill_doc
    def predict_proba(self, X: Any, groups: Any = None) -> np.ndarray:
        """Average the models' probabilities.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows, classes)
        """
        X, people = self._read(X, groups)
        taught = {place for places in self._adapted_on.values() for place in places}
        if taught and (seen := taught.intersection(_places(X))):
            raise ValueError(
                f"{len(seen)} of these windows were given to adapt with their labels, so a score "
                "on them would mean nothing. Leave them out."
            )
        each = np.zeros((len(self.estimators_), len(X), len(self.classes_)))
        for own, model in zip(each, self.estimators_, strict=True):
            own[:, np.searchsorted(self.classes_, model.classes_)] = model.predict_proba(X)
        result = each.mean(axis=0)
        if self.own_weight is None or len(each) == 1:
            return result
        for position, person in enumerate(self.people_):
            if person in people and is_named(person):
                weights = np.full(len(each), (1 - self.own_weight) / (len(each) - 1))
                weights[position] = self.own_weight
                result[people[person]] = np.tensordot(weights, each[:, people[person]], axes=1)
        return result

    def _needs_ids(self, *, fitting: bool) -> bool:
        return fitting or self.own_weight is not None

    def _fit_each(self, X: Any, y: np.ndarray, people: People) -> list[Any]:
        if lacking := [person for person, rows in people.items() if len(set(y[rows])) < 2]:
            names = listing(map(describe_person, lacking), 5, "; ")
            raise UnsuitableDataError(
                f"SubjectEnsemble has only one class of {names}, and a model of their own needs "
                "two. Leave them out, or use SubjectWeighted."
            )
        return Parallel(self.n_jobs)(
            delayed(clone(self.estimator).fit)(safe_indexing(X, rows), y[rows])
            for rows in people.values()
        )


def _places(X: Any) -> list[tuple[str, float]]:
    """Return each row's recording and onset, or nothing if X does not tell them."""
    index = X.row_index() if isinstance(X, Windows) else getattr(X, "index", pd.Index([]))
    if not {"recording", "onset"} <= set(index.names):
        return []
    levels = (index.get_level_values(level).tolist() for level in ("recording", "onset"))
    return list(zip(*levels, strict=True))


def _wrapped_has(method: str) -> Any:
    return available_if(lambda self: hasattr(self.estimator, method))


class SubjectWeighted(PersonClassifier):
    """Fit one pooled model in which each subject has the same weight, however many rows they have.

    Parameters
    ----------
    estimator : classifier or regressor
        Its ``fit`` must take ``sample_weight``. In a pipeline, the last step gets the weights.
    by : {"subject", "session", None} or str, default="subject"
        What counts as one person. Any other text names a column with the subjects' IDs.
    balance_classes : bool, default=False
        Also give each of a person's classes the same weight, so that who a row is from says
        nothing of its class.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        Of a classifier.
    estimator_ : estimator
        The fitted model. Its weights have a mean of 1, so its regularisation keeps its strength.

    See Also
    --------
    SubjectEnsemble : Fit one model for each training subject, and average their probabilities.
    eegwork.evaluation.FewShotSplit : Leave one subject out, but for their first few windows of each
        class, which train.

    Notes
    -----
    Without `sample_weight`, a row's weight is in proportion to::

        1 / (its person's rows)
        1 / (its person's classes * their rows of its class), with balance_classes
    """

    def __init__(
        self, estimator: Any, *, by: str | None = "subject", balance_classes: bool = False
    ) -> None:
        self.estimator = estimator
        self.by = by
        self.balance_classes = balance_classes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__") and is_regressor(self.estimator):
            tags.estimator_type, tags.classifier_tags = "regressor", None
            tags.regressor_tags = get_tags(self.estimator).regressor_tags
        return tags

    @fill_doc
    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Weigh the rows, and fit.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        y : array-like of shape (rows,)
            The classes, or a regressor's targets.
        %(groups)s
        sample_weight : array-like of shape (rows,), optional
            How much each row counts within its person.

        Returns
        -------
        self
        """
        check_switches(balance_classes=self.balance_classes)
        X, y, people = self._read_labelled(X, y, groups, reset=True)
        if self.balance_classes and is_regressor(self):
            raise ValueError("balance_classes is for classifiers, and this is a regressor.")
        given = np.ones(len(y)) if sample_weight is None else check_weights(sample_weight, len(y))
        weights = np.zeros(len(y))
        for rows in people.values():
            rows = rows[given[rows] > 0]
            kinds = y[rows] if self.balance_classes else np.zeros(len(rows))
            place = np.unique(kinds, return_inverse=True)[1]
            totals = np.bincount(place, given[rows])
            weights[rows] = given[rows] / (totals[place] * len(totals))
        weights *= given.sum() / weights.sum()
        model = fit_weighted(clone(self.estimator), X, y, weights, "SubjectWeighted")
        self.estimator_ = model
        if not is_regressor(self):
            self.classes_ = model.classes_
        return self

    @fill_doc
    def predict(self, X: Any, groups: Any = None) -> np.ndarray:
        """Return the model's class, or value, for each row.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows,)
        """
        return self._ask("predict", X, groups)

    @_wrapped_has("predict_proba")
    @fill_doc
    def predict_proba(self, X: Any, groups: Any = None) -> np.ndarray:
        """Return the model's probabilities.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows, classes)
        """
        return self._ask("predict_proba", X, groups)

    @_wrapped_has("decision_function")
    @fill_doc
    def decision_function(self, X: Any, groups: Any = None) -> np.ndarray:
        """Return the model's decision function.

        Parameters
        ----------
        X : Windows, or DataFrame of shape (rows, features) with the index of the feature stages
            The rows, of one subject or several.
        %(groups)s

        Returns
        -------
        ndarray of shape (rows,) for two classes, or else (rows, classes)
        """
        return self._ask("decision_function", X, groups)

    def _needs_ids(self, *, fitting: bool) -> bool:
        return fitting

    def _ask(self, method: str, X: Any, groups: Any) -> np.ndarray:
        X, _ = self._read(X, groups)
        return getattr(self.estimator_, method)(X)
