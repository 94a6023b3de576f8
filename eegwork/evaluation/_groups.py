"""Handing `groups=` to the stages, by putting the subjects' IDs into X."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline

from eegwork._core._parts import is_search, members, settings_of
from eegwork._core._people import PerPerson, with_subjects
from eegwork._core._rows import Rows
from eegwork._core._stage import EEGEstimator, SignalStage
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows
from eegwork.features._mixing import KeepIndex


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
    return is_array and _needs_ids(estimator, rows) and not _takes_windows(estimator)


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
        epochs: Any = (
            first._as_signals(X) if isinstance(first, SignalStage) else first._as_epochs(X)
        )
        return Windows.from_array(X, epochs.sfreq, epochs.ch_names, subject=subjects)
    table = X.to_pandas() if hasattr(X, "to_pandas") else pd.DataFrame(X)
    levels = table.index.to_frame(index=False).assign(subject=subjects)
    return table.drop(columns="subject", errors="ignore").set_axis(pd.MultiIndex.from_frame(levels))


def _takes_windows(model: Any) -> bool:
    """Tell whether every step that meets the signal is one of ours."""
    if is_search(model):
        return _takes_windows(model.estimator)
    if isinstance(model, FeatureUnion):
        return all(map(_takes_windows, members(model)))
    if isinstance(model, Pipeline):
        for step in members(model):
            if not isinstance(step, SignalStage) or getattr(step, "as_array", False):
                return _takes_windows(step)
        return True
    if isinstance(model, PerPerson) and hasattr(model, "estimator"):
        return _takes_windows(model.estimator)
    return isinstance(model, EEGEstimator | KeepIndex)
