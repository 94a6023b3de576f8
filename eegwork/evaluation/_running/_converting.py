"""Turning ``mne.Epochs`` or an array into Windows once, where no stage can tell the difference.

Otherwise each stage converts each fold anew. Some stages do tell: a cleaner is fitted on all the
training epochs, but on each recording of Windows, and `HeartRate` needs the ECG that only the
Epochs have. Other libraries' steps get the type that the user gave.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from eegwork._cache._keys import is_ours
from eegwork._core._inputs import as_epochs, as_windows, standing_for
from eegwork._core._people import PerPerson
from eegwork._core._rows import Rows
from eegwork._core._stage import EEGEstimator, SignalStage
from eegwork._core._watch import Watcher
from eegwork._core.model._parts import settings_of
from eegwork.adaptation._alignment import EuclideanAlignment
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows
from eegwork.evaluation._running._groups import takes_windows
from eegwork.features._base import EpochFeature
from eegwork.features._heart import HeartRate
from eegwork.features._mixing import IndexedUnion, KeepIndex
from eegwork.preprocessing._epocher import Epocher
from eegwork.preprocessing._filter import Filter
from eegwork.preprocessing._reference import Rereference
from eegwork.preprocessing._scaler import EpochScaler

# These treat each epoch alone, or learn from the rows that they are given and from nothing else.
_BY_ROW = (Filter, Epocher, EpochScaler, Rereference, EuclideanAlignment, KeepIndex)
_READING = {"fit", "transform", "fit_transform", "_as_epochs"}  # the methods that see X itself


def converted(estimator: Any, X: Any, rows: Rows) -> Any:
    """Return Windows on which the estimator gives the results that it gives on X; or else X."""
    is_array = isinstance(X, np.ndarray) and X.ndim == 3
    if not (is_array or is_epochs(X)) or not _works_by_row(estimator):
        return X
    windows = _of_array(estimator, X, rows) if is_array else _of_epochs(estimator, X, rows)
    # Windows remember their dead stretches. In X, each stage judges them anew in each fold.
    if windows is None or any(recording.flat_spans for recording in windows.recordings):
        return X
    return standing_for(X, windows)


def _works_by_row(estimator: Any) -> bool:
    stages = [(name, part) for name, part in settings_of(estimator) if isinstance(part, Watcher)]
    may_be_cut = False
    for name, stage in stages:
        if type(stage) not in _BY_ROW and not _is_plain_feature(stage):
            return False
        # On Windows, a filter also reads what an Epocher has cut off. Where a search's candidate
        # will stand is not known.
        is_candidate = "param_grid" in name or "param_distributions" in name
        if is_candidate and isinstance(stage, SignalStage):
            return False
        if may_be_cut and type(stage) is Filter:
            return False
        may_be_cut |= type(stage) is Epocher
    return bool(stages) and takes_windows(estimator)


def _is_plain_feature(stage: Watcher) -> bool:
    """Tell a feature that meets the EEG only as arrays, which the base class hands to it."""
    if not isinstance(stage, EpochFeature) or isinstance(stage, HeartRate):
        return False
    theirs = [c for c in type(stage).mro() if not is_ours(c) and "sklearn." not in c.__module__]
    return not any(_READING & vars(kind).keys() for kind in theirs)


def _of_epochs(estimator: Any, X: Any, rows: Rows) -> Windows | None:
    for name, value in settings_of(estimator):
        is_by = name.rpartition("__")[2] == "by"
        if is_by and value not in ("subject", "session", None):  # a column of the metadata
            return None
    if rows.read and rows.read[0] is X:
        return rows.read[1]
    return as_windows(as_epochs(X, "The evaluation"))


def _of_array(estimator: Any, X: np.ndarray, rows: Rows) -> Windows | None:
    """Wrap an array, if all stages describe it alike and none would make use of an index."""
    rates, names = set(), {}
    # An array starts at time 0 again after an Epocher has cut it, and Windows do not.
    may_be_cut = any(isinstance(part, Epocher) for _, part in settings_of(estimator))
    times = ("input_tmin", "tmin", "duration") if may_be_cut else ("input_tmin",)
    for name, value in settings_of(estimator):
        parameter = name.rpartition("__")[2]
        by_person = isinstance(value, PerPerson) and value.by
        if by_person or isinstance(value, KeepIndex | IndexedUnion):
            return None
        if parameter in times and value is not None:
            return None
        if parameter == "sfreq":
            rates.add(value)
        elif type(value) is Filter and value.ch_names is None:
            pass  # it has no use for names
        elif isinstance(value, EEGEstimator):
            names[repr(value.ch_names)] = value.ch_names
    if len(rates) == 1 and len(names) <= 1:
        with suppress(ValueError, TypeError):  # the stages name the fault, if it is one to them
            channels = next(iter(names.values()), None)
            return Windows.from_array(X, rates.pop(), channels, subject=rows.subject)
    return None
