"""Rows whose channels include those that the containers keep beside the EEG, such as an ECG."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from eegwork._core._inputs import _as_one_epochs, _loaded_copy
from eegwork.data._mne import channels_of
from eegwork.data._recording import Recording, _take_rows
from eegwork.data._windows import Windows

# From the names and kinds of all channels, and whose they are: the rows to read, and their names.
Finder = Callable[[Sequence[str], Sequence[str | None], str], tuple[list[int], list[str]]]


def with_channels(
    X: Any, windows: Windows, kind: str, find: Finder, *, keep_flat: bool = True
) -> Windows:
    """Put the channels that `find` picks behind the rows of X, which are `windows`.

    Of ``mne.Epochs``, it may pick from the EEG and the channels of this `kind`. Without
    `keep_flat`, the flat spans of recordings are forgotten, so that nothing is filled in there.
    """
    if isinstance(X, Windows):
        sources = [_picked(source, find, keep_flat) for source in windows.recordings]
        return windows.with_recordings(sources)
    given, meta = _loaded_copy(_as_one_epochs(X)), windows.meta
    rows, names, kinds = channels_of(given, ("eeg", kind))
    picked, names = find(names, kinds, "these mne.Epochs")
    data = given.get_data(picks=[rows[row] for row in picked], verbose="error")
    own = Windows.from_array(
        data, windows.sfreq, names, subject=meta["subject"], session=meta["session"], unit="V"
    )
    pairs = zip(windows.recordings, own.recordings, strict=True)
    return windows.with_recordings([_in_place_of(eeg, other) for eeg, other in pairs])


def _picked(recording: Recording, find: Finder, keep_flat: bool) -> Recording:
    every = [(name, "eeg") for name in recording.ch_names] + list(recording.aux_channels)
    available, kinds = zip(*every, strict=True)
    rows, names = find(available, kinds, recording.describe())
    flat = [span for span in recording.flat_spans if keep_flat and span.channel in names]
    take = partial(_take_rows, rows)
    return recording.derive(take, ("rows", rows), ch_names=names, aux_channels=(), flat_spans=flat)


def _in_place_of(eeg: Recording, other: Recording) -> Recording:
    """Put other channels of the same epochs under the EEG's id, so that rows keep their index."""
    changes: dict[str, Any] = {"ch_names": other.ch_names, "flat_spans": other.flat_spans}
    return eeg.derive(partial(_samples_of, other), ("samples", other.digest), **changes)


def _samples_of(other: Recording, eeg: Recording) -> np.ndarray:
    return other.all_data
