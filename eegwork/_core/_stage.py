"""What all stages share, and the base class of those from signal to signal."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegwork._cache._keys import keys_of
from eegwork._core._inputs import Epochs, as_epochs, as_signals, is_array, like_input
from eegwork._core._watch import Watcher
from eegwork._docs import fill_doc
from eegwork._validation import check_option
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows

ACCESS = ("none", "calibration", "online", "batch")  # from the least to the most


class EEGEstimator(Watcher, BaseEstimator):
    """An estimator that takes EEG, as opposed to feature tables."""

    # One that also takes plain arrays has these two among its parameters.
    sfreq: float | None = None
    ch_names: Sequence[str] | None = None

    sfreq_: float
    ch_names_: list[str]
    n_features_in_: int  # scikit-learn's name for the length of the second axis: the channels

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def _as_epochs(self, X: Any) -> Epochs:
        return as_epochs(X, type(self).__name__, self.sfreq, self.ch_names)

    def _check_rate(self, sfreq: float) -> None:
        """Raise unless `sfreq` is the rate seen in `fit`."""
        if not np.isclose(sfreq, self.sfreq_):
            raise ValueError(
                f"{type(self).__name__} was fitted at {self.sfreq_:g} Hz, and these data are "
                f"sampled at {sfreq:g} Hz. Resample them first, with Resample({self.sfreq_:g})."
            )


class Stage(TransformerMixin, EEGEstimator):
    """A transformer of EEG."""


class SignalStage(Stage, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A stage from signal to signal, which returns the kind of container that it was given.

    A subclass implements `_derive`, which describes what becomes of one recording, usually with
    ``recording.derive``. A stage that needs more than one recording at a time, or moves the
    slots, overrides `_transform` instead.

    A subclass is run anew each time, unless it sets ``_cacheable = True`` and gives ``derive`` a
    key. Its samples are then computed when a later stage needs them, so checks that can be made
    without them belong in `_derive` itself.

    See Also
    --------
    eegwork.features.EpochFeature : The base class of features that are computed from each epoch
        alone.
    eegwork.data.Recording.derive : Make another recording of this one with `compute`.
    """

    # Whether the output of a channel depends on the other channels. Such a stage works on the
    # channels that it saw in fit, in that order; any other stage passes on all that it is given.
    _mixes_channels: ClassVar[bool] = False

    # What a window's output draws on besides, which `evaluate` states: the "whole" recording, the
    # signal "around" the window, or None. A stage that does not say "perhaps" reads it all.
    _reads: Any = "perhaps"

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(auto_wrap_output_keys=None)

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters against the data, and note the rate and channels.

        Parameters
        ----------
        %(X_signals)s
        y : array-like, optional
            Not used.

        Returns
        -------
        self
        """
        signals = self._as_signals(X)
        self._fit_signals(signals, X, y)
        self._note_rows(X, signals, y)
        return self

    @fill_doc
    def transform(self, X: Any) -> Any:
        """Apply the stage.

        Parameters
        ----------
        %(X_signals)s

        Returns
        -------
        X_new
            In the same kind of container, with the same rows.
        """
        check_is_fitted(self)
        signals = self._as_signals(X)
        self._check_rows(X, signals)
        return self._transform_signals(signals, X)

    @fill_doc
    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, then transform, converting X only once.

        Parameters
        ----------
        %(X_signals)s
        y : array-like, optional
            Not used.

        Returns
        -------
        X_new
            In the same kind of container, with the same rows.
        """
        signals = self._as_signals(X)
        self._fit_signals(signals, X, y)
        return self._transform_signals(self._note_rows(X, signals, y), X)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept the call and change nothing, so that it works on a whole pipeline.

        A signal is no table.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            Checked, and not used.

        Returns
        -------
        self
        """
        check_option("transform", transform, (None, "default", "pandas", "polars"))
        return self

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the channels that come out.

        Parameters
        ----------
        input_features : array-like, optional
            Not used.

        Returns
        -------
        ndarray of str, of shape (channels,)
        """
        check_is_fitted(self)
        return np.array(self._names_out(), dtype=object)

    def _names_out(self) -> list[str]:
        """Name the channels that come out; a stage that adds or drops some overrides this."""
        return self.ch_names_

    def _as_signals(self, X: Any) -> Windows | list[Recording]:
        return as_signals(X, type(self).__name__, self.sfreq, self.ch_names)

    def _fit_signals(self, signals: Windows | list[Recording], X: Any, y: Any) -> None:
        first = signals if isinstance(signals, Windows) else signals[0]
        self.sfreq_, self.ch_names_ = first.sfreq, first.ch_names
        self.n_features_in_ = len(first.ch_names)
        with keys_of(self):
            self._fit(signals, X)

    def _transform_signals(self, signals: Windows | list[Recording], X: Any) -> Any:
        if isinstance(signals, Windows) and is_array(X):
            check_channel_count(self, signals.shape[1])
        if self._mixes_channels:
            picked = [
                recording.match_channels(self.ch_names_) for recording in recordings_of(signals)
            ]
            signals = with_recordings(signals, picked)
        with keys_of(self):
            result = self._transform(signals)
        return like_input(X, result)

    def _fit(self, signals: Windows | list[Recording], X: Any) -> None:
        """Check the parameters, and learn what there is to learn; X is the input as given."""
        self._derive(recordings_of(signals)[0])

    def _transform(self, signals: Windows | list[Recording]) -> Windows | list[Recording]:
        return with_recordings(signals, [self._derive(r) for r in recordings_of(signals)])

    def _derive(self, recording: Recording) -> Recording:
        raise NotImplementedError


def recordings_of(signals: Windows | list[Recording]) -> list[Recording]:
    """Return the recordings behind rows, or the list itself."""
    return list(signals.recordings) if isinstance(signals, Windows) else signals


def with_recordings(
    signals: Windows | list[Recording], recordings: list[Recording]
) -> Windows | list[Recording]:
    """Put `recordings` in the place of `recordings_of(signals)`."""
    return signals.with_recordings(recordings) if isinstance(signals, Windows) else recordings


def check_channel_count(stage: EEGEstimator, given: int) -> None:
    """Raise unless an array, whose channels are known by position, has as many as in `fit`."""
    if stage.ch_names is None and given != stage.n_features_in_:
        raise ValueError(
            f"X has {given} features, but {type(stage).__name__} is expecting "
            f"{stage.n_features_in_} features as input. Here they are the channels, on the second "
            "axis, which a plain array identifies by their position alone."
        )


def warn_of_length(fitted: float | None, given: float, sfreq: float) -> None:
    """Warn if epochs are not as long, in seconds, as those seen in `fit`."""
    if fitted is not None and abs(given - fitted) > max(2 / sfreq, 0.01 * fitted):
        # With one text and place, Python shows it once for all the stages of a pipeline.
        warn(
            f"The model was fitted on windows of {fitted:.3g} s, and these have {given:.3g} s. "
            "Features change with the length, so its answers may be far worse. Cut them as in "
            "training, or fit it again.",
            stacklevel=1,
        )
