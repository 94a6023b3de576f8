"""Steps that keep the rows' index, and so their subjects, where others would drop it."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, MetaEstimatorMixin, TransformerMixin, clone
from sklearn.pipeline import FeatureUnion
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from eegwork._core._inputs import as_epochs, is_array
from eegwork._core._needs import Needs
from eegwork._core._watch import Watcher
from eegwork._core.model._containers import is_estimator
from eegwork._core.model._lineage import Known, known_after
from eegwork._core.model._parts import feature_names, take_apart
from eegwork._validation import check_jobs, check_switches
from eegwork.data._windows import Windows
from eegwork.preprocessing._epocher import Epocher


class KeepIndex(Watcher, MetaEstimatorMixin, TransformerMixin, BaseEstimator):
    """Run another library's transformer, and give its result the rows' index.

    pyRiemann's and MNE's transformers need a true array, and return one, which no longer says
    whose each row is. Wrapped, they can stand before :class:`~eegwork.adaptation.SubjectZScore` or
    in a union.

    Parameters
    ----------
    transformer : estimator
        It gets epochs as an array (epochs, channels, samples) in microvolts, with the channels in
        the order seen in `fit`, and a table as it is. It must end in a table, with the same rows:
        wrap steps such as ``Covariances`` and ``TangentSpace`` together, in one pipeline.

    Attributes
    ----------
    transformer_ : estimator
        The fitted copy of `transformer`.
    columns_ : list of str
        Its own names for the columns, or else numbered ones, like ``tangentspace0``.

    See Also
    --------
    IndexedUnion : A ``FeatureUnion`` that keeps the rows' index and the columns' names, with no
        ``set_output``.

    Examples
    --------
    >>> import eegwork as ew
    >>> from pyriemann.estimation import Covariances
    >>> from pyriemann.tangentspace import TangentSpace
    >>> from sklearn.pipeline import make_pipeline
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> table = ew.KeepIndex(make_pipeline(Covariances(), TangentSpace())).fit_transform(X)
    >>> table.index.names[0], table.columns[0]
    ('subject', 'tangentspace0')
    """

    _needs = Needs(rows_only=True, keeps_index=True)

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.transformer, "__sklearn_tags__"):
            inner = get_tags(self.transformer).input_tags
            tags.input_tags.sparse, tags.input_tags.allow_nan = inner.sparse, inner.allow_nan
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a copy of the transformer.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.
        y : array-like of shape (rows,), optional
            Passed to the transformer.

        Returns
        -------
        self
        """
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame | np.ndarray:
        """Fit a copy of the transformer, and return its result.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.
        y : array-like of shape (rows,), optional
            Passed to the transformer.

        Returns
        -------
        features : DataFrame of shape (rows, features), or an ndarray for an ndarray
        """
        if not is_estimator(self.transformer) or not hasattr(self.transformer, "fit_transform"):
            raise TypeError(
                "KeepIndex wraps a transformer, as in KeepIndex(PCA()); got "
                f"{self.transformer!r}. Put a function in a FunctionTransformer first."
            )
        given, X = X, _rows(X, "KeepIndex")
        self._note_rows(given, X, y)
        self.n_features_in_ = np.shape(X)[1] if np.ndim(X) > 1 else 1
        self.epocher_ = Epocher(as_array=True).fit(X) if isinstance(X, Windows) else None
        transformer = clone(self.transformer)
        result = self._checked(transformer.fit_transform(self._plain(X), y), X)
        names = feature_names([transformer], result)
        if names == [str(n) for n in range(len(names))] or names == _numbered("x", len(names)):
            names = _numbered(type(take_apart(transformer)[1]).__name__.lower(), len(names))
        self.transformer_, self.columns_ = transformer, names
        return _with_index(result, X, names)

    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Transform.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.

        Returns
        -------
        features : DataFrame of shape (rows, features), or an ndarray for an ndarray
        """
        check_is_fitted(self)
        given, X = X, _rows(X, "KeepIndex")
        self._check_rows(given, X)
        result = self._checked(self.transformer_.transform(self._plain(X)), X)
        return _with_index(result, X, self.columns_)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns.

        Parameters
        ----------
        input_features : array-like, optional
            Not used.

        Returns
        -------
        ndarray of str, of shape (features,)
        """
        check_is_fitted(self)
        return np.array(self.columns_, dtype=object)

    def _known_columns(self, given: Known) -> Known:
        return known_after([self.transformer_], given)

    def _plain(self, X: Any) -> Any:
        if not isinstance(X, Windows):
            return X
        return self.epocher_.transform(X) if self.epocher_ else np.asarray(X)

    def _checked(self, result: Any, X: Any) -> Any:
        result = _dense(result)
        if np.ndim(result) != 2 or len(result) != np.shape(X)[0]:
            raise ValueError(
                f"KeepIndex needs a table with one line for each of the {np.shape(X)[0]} rows, and "
                f"{self.transformer!r} gave the shape {np.shape(result)}. Wrap it together with "
                "the step that makes the table, as in KeepIndex(make_pipeline(Covariances(), "
                "TangentSpace()))."
            )
        return result


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{number}" for number in range(count)]


class IndexedUnion(FeatureUnion):
    """A ``FeatureUnion`` that keeps the rows' index and the columns' names, with no ``set_output``.

    So it also works where a search swaps it into a pipeline. Parameters are those of
    :class:`sklearn.pipeline.FeatureUnion`, and nested ones have the same names.

    Parameters
    ----------
    transformer_list : list of (str, transformer)
        The branches.
    n_jobs : int, optional
        Branches to run at once.
    transformer_weights : dict of {str: float}, optional
        A factor for each branch's features.
    verbose : bool, default=False
        Print the time that each branch takes.
    verbose_feature_names_out : bool, default=True
        Put each branch's name before those of its columns.

    See Also
    --------
    KeepIndex : Run another library's transformer, and give its result the rows' index.

    Examples
    --------
    >>> import eegwork as ew
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> union = ew.IndexedUnion([("power", ew.BandPower()), ("plv", ew.PLV())])
    >>> union.fit_transform(X).index.names[0]
    'subject'
    """

    _needs = Needs(keeps_index=True)

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit each branch.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.
        y : array-like of shape (rows,), optional
            Passed to the branches.
        **params
            Likewise.

        Returns
        -------
        self
        """
        self._check_parameters()
        return super().fit(X, y, **params)

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit each branch, and join their results.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.
        y : array-like of shape (rows,), optional
            Passed to the branches.
        **params
            Likewise.

        Returns
        -------
        features : DataFrame of shape (rows, features), or an ndarray for an ndarray
        """
        self._check_parameters()
        return self._indexed(super().fit_transform(X, y, **params), X)

    def transform(self, X: Any, **params: Any) -> Any:
        """Run each branch, and join their results.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a feature table.
        **params
            Passed to the branches, under metadata routing.

        Returns
        -------
        features : DataFrame of shape (rows, features), or an ndarray for an ndarray
        """
        return self._indexed(super().transform(X, **params), X)

    def _check_parameters(self) -> None:
        check_jobs(self.n_jobs)
        check_switches(
            verbose=self.verbose, verbose_feature_names_out=self.verbose_feature_names_out
        )
        branches, weights = self.transformer_list, self.transformer_weights
        pairs = isinstance(branches, list | tuple) and branches
        if not pairs or not all(isinstance(one, list | tuple) and len(one) == 2 for one in pairs):
            raise ValueError(f"transformer_list must list (name, transformer); got {branches!r}.")
        if weights is not None and not isinstance(weights, dict):
            raise ValueError(f"transformer_weights must map names to factors; got {weights!r}.")

    def _indexed(self, result: Any, X: Any) -> Any:
        if isinstance(result, pd.DataFrame):  # set_output has done it
            return result
        return _with_index(_dense(result), _rows(X, "IndexedUnion"), feature_names([self], result))


def _rows(X: Any, owner: str) -> Any:
    """Turn ``mne.Epochs`` into Windows, and what has no shape into an array."""
    if not is_array(X):
        return as_epochs(X, owner)
    return X if hasattr(X, "shape") else np.asarray(X)


def _dense(result: Any) -> Any:
    return result.toarray() if sparse.issparse(result) else result


def _with_index(result: Any, X: Any, columns: list[str]) -> pd.DataFrame | np.ndarray:
    if not isinstance(X, Windows | pd.DataFrame):
        return np.asarray(result)
    index = X.row_index() if isinstance(X, Windows) else X.index
    return pd.DataFrame(np.asarray(result), index=index, columns=columns, copy=False)
