"""The one place that decides in which container the folds get X.

An array of epochs or ``mne.Epochs`` become Windows for two reasons. An array has no place for the
subjects' IDs, which a stage may need. And each stage would otherwise convert each fold anew, so
they are converted once where no stage can tell the difference. Our stages say what they can tell
(`Needs`); other libraries' steps get the type that the user gave.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import ColumnTransformer

from eegwork._cache._keys import is_ours
from eegwork._core._inputs import as_epochs, as_windows, standing_for
from eegwork._core._needs import needs_of
from eegwork._core._people import PerPerson
from eegwork._core._rows import Rows
from eegwork._core._sklearn import safe_indexing
from eegwork._core._stage import EEGEstimator, SignalStage
from eegwork._core._watch import Watcher
from eegwork._core.model._containers import (
    ANSWERING,
    IN_TURN,
    Role,
    children,
    is_estimator,
    is_search,
)
from eegwork._core.model._parts import grids_of, settings_of
from eegwork._validation import is_one_of
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows
from eegwork.evaluation._running._groups import keeping_ids, needs_ids, with_ids

_READING = {"fit", "transform", "fit_transform", "_as_epochs"}  # the methods that see X itself


def prepared(estimator: Any, X: Any, rows: Rows) -> tuple[Any, Any]:
    """Return the estimator and the X to fit it on, which names its subjects if a stage needs it."""
    if rows.columns:
        # A ColumnTransformer may ask for these columns by name or by position.
        picks = any(isinstance(part, ColumnTransformer) for _, part in settings_of(estimator))
        X = X.set_index(list(rows.columns), append=True, drop=not picks)
    if needs_ids(estimator, rows) and not cannot_get_ids(estimator, X, rows):
        estimator = keeping_ids(estimator)
        if _is_epoch_array(X):
            X = _with_place_for_ids(estimator, X, rows)
        else:
            X = with_ids(X, rows.subject)
    return estimator, _converted_once(estimator, X, rows)


def cannot_get_ids(estimator: Any, X: Any, rows: Rows) -> bool:
    """Tell whether an array of epochs must stay one, since another library's step reads it."""
    return _is_epoch_array(X) and needs_ids(estimator, rows) and not _takes_windows(estimator)


def take_rows(estimator: Any, X: Any, rows: np.ndarray) -> Any:
    """Select rows of any X for an estimator.

    scikit-learn makes an object of each of the ``mne.Epochs``, which is slow. Only other libraries'
    steps get that list, since they may count on it.
    """
    return X[rows] if is_epochs(X) and _takes_windows(estimator) else safe_indexing(X, rows)


def _is_epoch_array(X: Any) -> bool:
    return not isinstance(X, Windows) and not is_epochs(X) and np.ndim(X) == 3


def _takes_windows(model: Any) -> bool:
    """Tell whether every step that meets the signal is one of ours."""
    if is_search(model):
        return all(map(_takes_windows, _variants(model)))
    if steps := children(model, *IN_TURN):
        for _, step, *_ in steps:
            if not isinstance(step, SignalStage) or getattr(step, "as_array", False):
                return _takes_windows(step)
        return True
    if given_X := children(model, Role.BRANCH, *ANSWERING):
        return all(_takes_windows(child.estimator) for child in given_X)
    return isinstance(model, Watcher)


def _variants(search: Any) -> Iterator[Any]:
    """Yield a search's estimator, and that with each candidate that exchanges a step."""
    (tuned,) = children(search)
    yield tuned.estimator
    for grid in grids_of(search):
        for name, values in grid.items():
            for value in values if isinstance(values, list | tuple) else ():
                if is_estimator(value) or value is None or is_one_of(value, "passthrough"):
                    with suppress(ValueError, AttributeError):  # it needs another candidate
                        yield clone(tuned.estimator).set_params(**{name: value})


def _with_place_for_ids(estimator: Any, X: Any, rows: Rows) -> Any:
    """Wrap an array, as the first stage describes it, in a container that names the subjects."""
    parts = [part for _, part in settings_of(estimator)]
    stages = (part for part in parts if isinstance(part, EEGEstimator))
    first = next((stage for stage in stages if "ch_names" in stage.get_params()), None)
    if first is None:  # only KeepIndex reads the epochs, so nothing depends on their rate
        return Windows.from_array(X, np.shape(X)[2], subject=rows.subject)
    read: Any = first._as_signals if isinstance(first, SignalStage) else first._as_epochs
    epochs = read(X[:1])
    if not any(needs_of(part).pools_epochs for part in parts):
        return Windows.from_array(X, epochs.sfreq, epochs.ch_names, subject=rows.subject)
    # On Windows, such a stage would learn from each recording, the test subject's too.
    import mne

    info = mne.create_info(epochs.ch_names, epochs.sfreq, "eeg")
    volts = 1e-6 * np.asarray(X, dtype=float)
    return with_ids(mne.EpochsArray(volts, info, verbose="error"), rows.subject)


def _converted_once(estimator: Any, X: Any, rows: Rows) -> Any:
    """Return Windows on which the estimator gives the results that it gives on X; or else X."""
    is_array = isinstance(X, np.ndarray) and X.ndim == 3
    if not (is_array or is_epochs(X)) or not _reads_rows_only(estimator):
        return X
    windows = _of_array(estimator, X, rows) if is_array else _of_epochs(estimator, X, rows)
    # Windows remember their dead stretches. In X, each stage judges them anew in each fold.
    if windows is None or any(recording.flat_spans for recording in windows.recordings):
        return X
    return standing_for(X, windows)


def _reads_rows_only(estimator: Any) -> bool:
    stages = [(name, part) for name, part in settings_of(estimator) if isinstance(part, Watcher)]
    may_be_cropped = False
    for name, stage in stages:
        needs = needs_of(stage)
        if not needs.rows_only or not _keeps_the_promise(stage):
            return False
        # On Windows, the margins include what has been cropped. Where a search's candidate will
        # stand is not known.
        is_candidate = "param_grid" in name or "param_distributions" in name
        if (is_candidate and isinstance(stage, SignalStage)) or (may_be_cropped and needs.margins):
            return False
        may_be_cropped |= needs.crops
    return bool(stages) and _takes_windows(estimator)


def _keeps_the_promise(stage: Watcher) -> bool:
    """Tell whether what a stage has inherited as its needs is sure to hold for it."""
    if is_ours(stage):
        return True
    theirs = [c for c in type(stage).mro() if not is_ours(c) and "sklearn." not in c.__module__]
    reads_X = any(_READING & vars(kind).keys() for kind in theirs)
    return needs_of(stage).hooks_get_arrays and not reads_X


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
    settings = [(name.rpartition("__")[2], value) for name, value in settings_of(estimator)]
    parts = [value for _, value in settings]
    if any(
        needs_of(part).keeps_index or (isinstance(part, PerPerson) and part.by) for part in parts
    ):
        return None
    # An array starts at time 0 again after it has been cropped, and Windows do not.
    may_be_cropped = any(needs_of(part).crops for part in parts)
    times = ("input_tmin", "tmin", "duration") if may_be_cropped else ("input_tmin",)
    if any(name in times and value is not None for name, value in settings):
        return None
    rates = {value for name, value in settings if name == "sfreq"}
    names = {
        repr(part.ch_names): part.ch_names
        for part in parts
        if isinstance(part, EEGEstimator)
        and (needs_of(part).channel_names or part.ch_names is not None)
    }
    if len(rates) == 1 and len(names) <= 1:
        with suppress(ValueError, TypeError):  # the stages name the fault, if it is one to them
            channels = next(iter(names.values()), None)
            return Windows.from_array(X, rates.pop(), channels, subject=rows.subject)
    return None
