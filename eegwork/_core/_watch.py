"""Warning when a model is asked about windows that overlap those on which it was trained.

A stage notes where its labelled rows lay, and checks what it is given later. It marks the Windows
that it has noted, so that the stages after it need not. Indexing clears the mark, since a part of
the rows is a new split.
"""

import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import dropwhile, takewhile
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV

from eegwork._cache._keys import digest
from eegwork._core._inputs import Epochs, mne_parts
from eegwork._core._rows import came_cut, near
from eegwork._core._sklearn import running_frames
from eegwork._core._snippets import SPAN, matches, snippets, traced_channels
from eegwork._core.model._containers import LEARN_FROM_FOLDS
from eegwork._warnings import warn
from eegwork.data._arrays import ArrayEpochs
from eegwork.data._recording import UNTIMED, bare_id
from eegwork.data._windows import Windows

_MOST_READ = 64  # of the epochs in a call, to bound the cost of reading their samples
_LIBRARIES = ("eegwork", "sklearn", "imblearn", "joblib", "contextlib")
_USE_OTHER_SPLITS = (
    "train_test_split and KFold cause this. Split by subject (LeaveOneGroupOut, with groups=) or "
    "by block (BlockKFold), or use eegwork.evaluate."
)
_WATCHING: ContextVar[bool] = ContextVar("watching", default=True)
# The onsets of the rows that a stage of EEG has noted last. No mark survives the way to a table.
_LAST_NOTED: ContextVar[np.ndarray | None] = ContextVar("last noted", default=None)
# The user's lines that were running when each stage last warned.
_WARNED_AT: WeakKeyDictionary[Any, list[tuple[str, int]]] = WeakKeyDictionary()


class LeakageWarning(UserWarning):
    """A split lets the model see, in training, what it is tested on."""


class Watcher:
    """A mixin for estimators of EEG. Both methods take X as it was given, and as validated."""

    # Plain arrays of times and hashes, from which no sample can be recovered.
    _training_rows: dict[str, Any] | None = None

    def _note_rows(self, X: Any, rows: Any, y: Any) -> Any:
        """Note the training rows, unless a stage before has, and return them with the mark."""
        vars(self).pop("_training_rows", None)
        if y is None or not isinstance(rows, Windows | ArrayEpochs):
            return rows
        if isinstance(rows, Windows) and rows._watched:
            return rows
        self._training_rows = _places(X, rows) | {"edges": _edges(rows)}
        _LAST_NOTED.set(rows._slots.onset if isinstance(rows, Windows) else None)
        return rows._replace(watched=True) if isinstance(rows, Windows) else rows

    def _check_rows(self, X: Any, rows: Any) -> None:
        trained = self._training_rows
        if trained is None or not isinstance(rows, Windows | ArrayEpochs) or not _WATCHING.get():
            return
        leaking, same = _by_time(_places(X, rows), trained, bool(mne_parts(X)))
        if len(trained["edges"]) and came_cut(rows) and rows.shape[2] >= SPAN:
            read = np.unique(np.linspace(0, len(rows) - 1, _MOST_READ).round().astype(int))
            edges = pd.Index(trained["edges"].ravel()).unique()
            leaking[read[matches(_snippets_of(rows, read), edges)[0]]] = True
            if leaking.any():
                same |= np.isin(_edges(rows)[:, 0], trained["edges"][:, 0])
        if (leaking & ~same).any() and not _makes_no_score() and _is_first_to_warn(self):
            warn(
                "This model is asked about windows that share samples with its training windows, "
                "so a score on them is too high: it can know a window by its neighbours. "
                + _USE_OTHER_SPLITS,
                LeakageWarning,
                stacklevel=_level_of_user(),
            )


class TableWatcher:
    """A mixin for estimators of a table, for when no stage of EEG comes before them.

    A table does not tell how long its windows are. So this looks for the mark of a shuffled split:
    most rows have a training row as their neighbour, in a block of one label.
    """

    _training_table: dict[str, Any] | None = None

    def _note_table(self, X: Any, y: Any) -> None:
        vars(self).pop("_training_table", None)
        if (places := _table_places(X)) is None or np.asarray(y).shape != (len(X),):
            return
        block, onset = places
        if (noted := _LAST_NOTED.get()) is not None and np.array_equal(onset, noted):
            return
        telling = pd.Series(np.asarray(y)).groupby(block).transform("nunique").to_numpy() == 1
        steps = pd.Series(onset).sort_values().groupby(pd.Series(block)).diff()
        if (steps > 0).any():
            step = float(steps[steps > 0].min())
            self._training_table = {"block": block[telling], "onset": onset[telling], "step": step}

    def _check_table(self, X: Any) -> None:
        trained = self._training_table
        if trained is None or not _WATCHING.get() or (asked := _table_places(X)) is None:
            return
        known = (trained["block"], trained["onset"])
        beside = near(asked, known, 1.1 * trained["step"]) & ~near(asked, known, 0)
        if beside.mean() > 0.5 and not _makes_no_score() and _is_first_to_warn(self):
            warn(
                "Most rows that this model is asked about lie next to a training row in the same "
                "block, so a score on them is too high: it can know a window by its neighbours. "
                + _USE_OTHER_SPLITS,
                LeakageWarning,
                stacklevel=_level_of_user(),
            )


def _table_places(X: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """Give a number for each row's block, and its onset; None if X is no table that tells them."""
    if not isinstance(X, pd.DataFrame) or not {"recording", "block", "onset"} <= {*X.index.names}:
        return None
    index = X.index.to_frame(index=False)
    blocks = pd.util.hash_pandas_object(index[["recording", "block"]], index=False)
    return blocks.to_numpy(), index["onset"].to_numpy(dtype=float)


@contextmanager
def unwatched() -> Iterator[None]:
    """Enclose predictions that make no score, or whose splits have been checked already."""
    token = _WATCHING.set(False)
    try:
        yield
    finally:
        _WATCHING.reset(token)


def in_training(stages: Iterable[Any], X: Windows) -> np.ndarray:
    """Mark the rows whose recording one of these stages is known to have been trained on."""
    noted = (stage._training_rows for stage in stages if isinstance(stage, Watcher))
    trained = [name for rows in noted if rows is not None for name in np.unique(rows["recording"])]
    own = _places(X, X)["recording"]
    return np.isin(own, trained) & (own != 0)


def _places(X: Any, rows: Epochs) -> dict[str, Any]:
    """Give each row's recording (0 if its time is not known), its centre, and a number for it."""
    recording, onset = np.zeros(len(rows), dtype=np.int64), np.zeros(len(rows))
    parts = mne_parts(X)
    if isinstance(rows, Windows):
        onset = rows._slots.onset
        for source, own, _ in rows.by_recording():
            # The id of epochs is a hash of those at hand, and so differs between two slices.
            name = (source.person, *_origin(parts[0])) if parts else bare_id(source.id)
            recording[own] = 0 if UNTIMED in source.id else int(digest(name)[:15], 16)
    return {
        "recording": recording,
        "centre": onset + rows.tmin + rows.duration / 2,
        "number": np.concatenate([part.selection for part in parts]) if parts else onset.copy(),
        "duration": rows.duration,
    }


def _origin(epochs: Any) -> tuple[str, int]:
    """Give what all slices of one ``mne.Epochs`` have in common."""
    return str(epochs.info["meas_date"]), len(epochs.drop_log)


def _by_time(
    asked: dict[str, Any], trained: dict[str, Any], of_mne: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows that overlap a training row, and those that are one."""

    def within(name: str, reach: float) -> np.ndarray:
        own, theirs = ((side["recording"], side[name]) for side in (asked, trained))
        return near(own, theirs, reach) & (asked["recording"] != 0)

    same, nothing = within("number", 0), np.zeros(len(asked["number"]), dtype=bool)
    if of_mne and same.any():  # no split of one Epochs; another recording may have like events
        return nothing, nothing.copy()
    return within("centre", (asked["duration"] + trained["duration"]) / 2), same


def _edges(rows: Epochs) -> np.ndarray:
    """Hash the first and last snippet of each epoch that came cut.

    Two epochs of one length overlap if an edge of one lies inside the other.
    """
    if not came_cut(rows) or rows.shape[2] < SPAN:
        return np.zeros((0, 2), dtype=np.uint64)
    every, ends = np.arange(len(rows)), (np.arange(SPAN), np.arange(-SPAN, 0) + rows.shape[2])
    return np.hstack([_snippets_of(rows, every, samples) for samples in ends])


def _snippets_of(rows: Epochs, chosen: np.ndarray, samples: np.ndarray | None = None) -> np.ndarray:
    channels = np.array(traced_channels(rows.ch_names))
    samples = np.arange(rows.shape[2]) if samples is None else samples
    if isinstance(rows, ArrayEpochs):
        return snippets(rows.data[np.ix_(chosen, channels, samples)])
    epochs = np.empty((len(chosen), len(channels), len(samples)))
    for source, own, starts in rows[chosen].by_recording():
        epochs[own] = source.data[channels[:, None], starts[:, None, None] + samples]
    return snippets(epochs)


def _makes_no_score() -> bool:
    """Tell whether the innermost splits are those that a stack or the like learns from."""
    makes_score = {inspect.unwrap(kind.fit).__code__: False for kind in LEARN_FROM_FOLDS}
    makes_score[inspect.unwrap(GridSearchCV.fit).__code__] = True  # all searches share it
    running = (frame.f_code for frame in running_frames())
    return not next((makes_score[code] for code in running if code in makes_score), True)


def _is_first_to_warn(stage: Any) -> bool:
    """Let one stage speak for all that a call of the user's hands the same rows.

    No mark can pass between the branches of a union or the members of a vote, nor ride on an array.
    """
    frames = dropwhile(_is_library, running_frames())
    lines = [(frame.f_code.co_filename, frame.f_lineno) for frame in frames]
    if any(other is not stage and at == lines for other, at in list(_WARNED_AT.items())):
        return False
    _WARNED_AT[stage] = lines
    return True


def _level_of_user() -> int:
    """Count the frames from the caller up to the first that belongs to no library."""
    return len(list(takewhile(_is_library, running_frames())))


def _is_library(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES
