"""Handing X to the stages: its rows, and `groups=` as the subjects' IDs inside it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline

from eegwork._core._people import PerPerson, with_subjects
from eegwork._core._rows import Rows
from eegwork._core._sklearn import safe_indexing
from eegwork._core._stage import EEGEstimator, SignalStage
from eegwork._core.model._parts import is_estimator, is_search, members, settings_of
from eegwork._validation import is_one_of
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows
from eegwork.features._mixing import KeepIndex
from eegwork.preprocessing._bad_channels import InterpolateBadChannels
from eegwork.preprocessing._per_recording import CalibratedCleaner

# These learn from the training epochs of an array or of mne.Epochs. On Windows they would learn
# from each recording, the test subject's too.
_CLEANERS = (CalibratedCleaner, InterpolateBadChannels)
# These hand X to their `estimator` as it is.
_WRAPPERS = (
    PerPerson,
    CalibratedClassifierCV,
    FixedThresholdClassifier,
    TunedThresholdClassifierCV,
)


def with_ids(estimator: Any, X: Any, rows: Rows) -> tuple[Any, Any]:
    """Return the estimator and an X that names its subjects, where a stage has to know them.

    In X, the IDs reach every fold of a nested search too, which metadata routing does not.
    """
    if not _needs_ids(estimator, rows) or cannot_get_ids(estimator, X, rows):
        return estimator, X
    estimator = clone(estimator)
    for _, part in settings_of(estimator):
        if isinstance(part, Pipeline):
            with suppress(ValueError):  # a step has no set_output; the stage will name the fix
                part.set_output(transform="pandas")
    return estimator, _named(X, rows.subject, estimator)


def cannot_get_ids(estimator: Any, X: Any, rows: Rows) -> bool:
    """Tell whether an array of epochs must stay one, since another library's step reads it."""
    is_array = not isinstance(X, Windows) and not is_epochs(X) and np.ndim(X) == 3
    return is_array and _needs_ids(estimator, rows) and not takes_windows(estimator)


def _needs_ids(estimator: Any, rows: Rows) -> bool:
    parts = (part for _, part in settings_of(estimator))
    return rows.by_groups and any(isinstance(part, PerPerson) and part.by for part in parts)


def _named(X: Any, subjects: np.ndarray, estimator: Any) -> Any:
    if isinstance(X, Windows):
        return with_subjects(X, subjects)
    if is_epochs(X):
        import mne

        X = X.copy()
        known = pd.DataFrame(index=range(len(subjects))) if X.metadata is None else X.metadata
        with mne.use_log_level("error"):
            X.metadata = known.assign(subject=subjects)
        return X
    if np.ndim(X) == 3:
        stages = (part for _, part in settings_of(estimator) if isinstance(part, EEGEstimator))
        first = next((stage for stage in stages if "ch_names" in stage.get_params()), None)
        # Where only KeepIndex reads the epochs, nothing depends on their rate.
        if first is None:
            return Windows.from_array(X, np.shape(X)[2], subject=subjects)
        read: Any = first._as_signals if isinstance(first, SignalStage) else first._as_epochs
        epochs = read(X[:1])
        if not any(isinstance(part, _CLEANERS) for _, part in settings_of(estimator)):
            return Windows.from_array(X, epochs.sfreq, epochs.ch_names, subject=subjects)
        import mne

        info = mne.create_info(epochs.ch_names, epochs.sfreq, "eeg")
        volts = 1e-6 * np.asarray(X, dtype=float)
        return _named(mne.EpochsArray(volts, info, verbose="error"), subjects, estimator)
    if type(X).__module__.startswith("polars"):  # its to_pandas needs pyarrow
        X = {name: X[name].to_numpy() for name in X.columns}
    table = X.to_pandas() if hasattr(X, "to_pandas") else pd.DataFrame(X)
    levels = table.index.to_frame(index=False).assign(subject=subjects)
    return table.drop(columns="subject", errors="ignore").set_axis(pd.MultiIndex.from_frame(levels))


def takes_windows(model: Any) -> bool:
    """Tell whether every step that meets the signal is one of ours."""
    if is_search(model):
        return all(map(takes_windows, _variants(model)))
    if isinstance(model, Pipeline):
        for step in members(model):
            if not isinstance(step, SignalStage) or getattr(step, "as_array", False):
                return takes_windows(step)
        return True
    if branches := members(model):  # of a union or a vote
        return all(map(takes_windows, branches))
    if isinstance(model, _WRAPPERS) and hasattr(model, "estimator"):
        return takes_windows(model.estimator)
    return isinstance(model, EEGEstimator | KeepIndex)


def _variants(search: Any) -> Iterator[Any]:
    """Yield a search's estimator, and that with each candidate that exchanges a step."""
    yield search.estimator
    grids = getattr(search, "param_grid", getattr(search, "param_distributions", ()))
    for grid in [grids] if isinstance(grids, Mapping) else grids:
        for name, values in grid.items():
            for value in values if isinstance(values, list | tuple) else ():
                if is_estimator(value) or value is None or is_one_of(value, "passthrough"):
                    with suppress(ValueError, AttributeError):  # it needs another candidate
                        yield clone(search.estimator).set_params(**{name: value})


def take_rows(estimator: Any, X: Any, rows: np.ndarray) -> Any:
    """Select rows of any X for an estimator.

    scikit-learn makes an object of each of the ``mne.Epochs``, which is slow. Only other libraries'
    steps get that list, since they may count on it.
    """
    return X[rows] if is_epochs(X) and takes_windows(estimator) else safe_indexing(X, rows)
