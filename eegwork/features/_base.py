"""The base class of the features."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._cache._code import code_version
from eegwork._cache._keys import is_cacheable, settings_digest
from eegwork._core._columns import Column, describe
from eegwork._core._compute import MAX_FLAT, Plan, compute_rows
from eegwork._core._inputs import Epochs, gives_arrays, warn_of_marked
from eegwork._core._needs import Needs
from eegwork._core._stage import Stage, check_channel_count, warn_of_length
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork.data._arrays import ArrayEpochs
from eegwork.data._channels import check_names, find_channels
from eegwork.data._windows import Windows


class EpochFeature(Stage):
    """The base class of features that are computed from each epoch alone.

    A subclass stores its parameters in ``__init__`` and implements two hooks. It then takes every
    kind of input, matches channels by name, refuses dead channels and works in bounded chunks.

    ``_compute(epochs)``
        From an array (epochs, channels, samples) in microvolts to one of shape (epochs, ...),
        which is flattened to the columns. Each row must depend on its own epoch only.
    ``_describe()``
        A :class:`~eegwork.features.Column` for each column: its name, family, band, channels and
        unit. Or write ``_names()``, for the names alone, which are read as ``family_band_channel``.

    The hooks can use ``self.sfreq_``, ``self.ch_names_`` and ``self.tmin_``. If the subclass has
    a parameter ``channels``, only those reach it. With the parameters ``sfreq`` and ``ch_names``,
    it also takes plain arrays.

    A subclass that sets ``_cacheable = True`` promises that its results depend on the epochs and
    the instance's attributes alone. They are then cached, while all attributes are plain values:
    numbers, text, arrays, and lists or dicts of them.

    Attributes
    ----------
    sfreq_ : float
        The sampling rate seen in `fit`, in Hz.
    ch_names_ : list of str
        The channels that the feature reads.
    tmin_ : float
        Seconds from a row's onset to its first sample.
    duration_ : float
        The length of the epochs seen in `fit`, in seconds. Another length gives a warning.

    See Also
    --------
    eegwork.adaptation.AdaptingFeature : The base class of features that are expressed relative to
        the person, at any level of access.
    Column : What one column of a feature table measures.
    """

    # The share of an epoch from which a flat or railed channel is refused.
    _max_flat: ClassVar[float] = MAX_FLAT
    _needs = Needs(rows_only=True, hooks_get_arrays=True)
    duration_: float | None = None

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters against the data, and note the rate and channels.

        Parameters
        ----------
        %(X_epochs)s
        y : array-like, optional
            Not used.

        Returns
        -------
        self
        """
        epochs = self._as_epochs(X)
        self._fit(epochs)
        self._note_rows(X, epochs, y)
        warn_of_marked(X, self.ch_names_, type(self).__name__)
        if isinstance(epochs, ArrayEpochs):
            epochs.check_finite(self.ch_names_)
        return self

    @fill_doc
    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Compute the features.

        Parameters
        ----------
        %(X_epochs)s

        Returns
        -------
        features : DataFrame or ndarray of shape (epochs, features)
            An array for an array. Otherwise a DataFrame whose index holds each row's subject,
            session, recording, block and onset.
        """
        check_is_fitted(self)
        epochs = self._as_epochs(X)
        self._check_rows(X, epochs)
        return self._transform(epochs)

    @fill_doc
    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame | np.ndarray:
        """Fit, then transform, converting X only once.

        Parameters
        ----------
        %(X_epochs)s
        y : array-like, optional
            Not used.

        Returns
        -------
        features : DataFrame or ndarray of shape (epochs, features)
            An array for an array. Otherwise a DataFrame whose index holds each row's subject,
            session, recording, block and onset.
        """
        epochs = self._as_epochs(X)
        self._fit(epochs)
        self._note_rows(X, epochs, y)
        return self._transform(epochs)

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
        return np.array(self._names(), dtype=object)

    def _fit(self, epochs: Epochs) -> None:
        wanted = self._pick(epochs.ch_names)
        rows = find_channels(wanted, epochs.ch_names, f"the data given to {type(self).__name__}")
        self.sfreq_, self.tmin_, self.n_features_in_ = epochs.sfreq, epochs.tmin, epochs.shape[1]
        self.ch_names_ = [epochs.ch_names[row] for row in rows]
        self.duration_ = epochs.duration
        self._plan(epochs.shape[2])

    def _transform(self, epochs: Epochs) -> pd.DataFrame | np.ndarray:
        self._check_like_fit(epochs)
        return self._table(epochs, self._values(epochs))

    def _check_like_fit(self, epochs: Epochs) -> None:
        self._check_rate(epochs.sfreq)
        if not isinstance(epochs, Windows):
            check_channel_count(self, epochs.shape[1])

    def _table(self, epochs: Epochs, values: np.ndarray) -> pd.DataFrame | np.ndarray:
        owner = type(self).__name__
        values = np.asarray(values, dtype=np.float64).reshape(len(epochs), -1)
        names = self._names()
        if values.shape[1] != len(names):
            raise ValueError(f"{owner} computed {values.shape[1]} columns and named {len(names)}.")
        if not self._allows_nan() and not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise UnsuitableDataError(
                f"{owner} found no finite value for {names[column]} in row {row}. The signal "
                "probably holds nothing there: check the channel, and the filter against the band."
            )
        warn_of_length(self.duration_, epochs.duration, epochs.sfreq)
        return feature_table(epochs, values, names)

    def _values(self, epochs: Epochs) -> np.ndarray:
        return compute_rows(
            epochs,
            self._plan(epochs.shape[2]),
            self.ch_names_,
            owner=type(self).__name__,
            key=self._cache_key(settings_digest(self)),
            max_flat=self._max_flat,
        )

    def _cache_key(self, settings: Hashable | None) -> Hashable | None:
        """Make the key of results that `settings` determine; None if they may not be cached."""
        # The class itself is in the key, since a notebook may redefine it under its name.
        kind: type = type(self)
        if settings is None or not is_cacheable(self):
            return None
        return (kind, settings, *code_version(kind))

    def _pick(self, available: list[str]) -> list[str]:
        """Name the channels to read."""
        channels = getattr(self, "channels", None)
        return available if channels is None else check_names(channels, "channels")

    def _plan(self, n_times: int) -> Plan:
        """Check the parameters against epochs of `n_times` samples, and say how to compute.

        A stage overrides this, in place of `_compute`, to prepare once or to share a spectrum.
        """
        return Plan(self._compute)

    def _allows_nan(self) -> bool:
        return False

    def _compute(self, epochs: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _names(self) -> list[str]:
        return [column.name for column in self._describe()]

    def _describe(self) -> list[Column]:
        if type(self)._names is EpochFeature._names:
            raise NotImplementedError(f"{type(self).__name__} needs _describe or _names.")
        return describe(self._names(), channels=self.ch_names_)

    def _known_columns(self, given: dict[str, Column]) -> dict[str, Column]:
        return {column.name: column for column in self._describe()}


def feature_table(
    epochs: Epochs, values: np.ndarray, names: Sequence[str]
) -> pd.DataFrame | np.ndarray:
    """Give features (rows, columns) their names and the rows' index, unless an array came in."""
    if gives_arrays(epochs):
        return values
    assert isinstance(epochs, Windows)
    return pd.DataFrame(values, index=epochs.row_index(), columns=list(names), copy=False)
