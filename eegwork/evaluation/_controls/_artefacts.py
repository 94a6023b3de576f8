"""Measures of the eyes, muscle and motion in each row, and the signal without them."""

import math
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, signal

from eegwork._core._inputs import like_input
from eegwork._core._mapping import cut
from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork._warnings import noting_warnings
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.features._eyes import EyeActivity, shared_channels
from eegwork.preprocessing._filter import Filter
from eegwork.preprocessing._ica import ICACleaner

# Both in Hz. The fast bands avoid both mains frequencies.
FAST = ((30.0, 45.0), (65.0, 95.0))
KEPT = (4.0, 20.0)
# Where no frontal pair shows sideways glances, these show what reaches the model of them.
_FURTHER_BACK = [["FT7", "FT8"], ["FC5", "FC6"], ["FC3", "FC4"], ["T7", "T8"], ["C3", "C4"]]
_STILL = 0.0  # log10 µV/s: a hundredth of the EEG's own slope, which only a dead channel has
_FLOOR = 1e-4  # under a logarithm, so that a still sensor or a dead channel has a value
_COVER = 0.1  # µV²/Hz: about the EEG's own density above 30 Hz

Measure = Callable[[Windows], tuple[np.ndarray, str]]  # to (rows, columns), and what they are


class _EveryRow(EyeActivity):
    """It measures rows with a dead channel too, since the pipeline may have mended those."""

    _max_flat = math.inf

    def _allows_nan(self) -> bool:
        return True


def eye_activity(X: Windows, **channels: list[str]) -> tuple[pd.DataFrame, EyeActivity]:
    """Give the table of `EyeActivity` for every row, and the fitted stage."""
    stage = _EveryRow().set_params(**channels)
    with noting_warnings(give=()):  # their advice is for a pipeline, which gives its own
        table = pd.DataFrame(stage.fit_transform(X))
    return table.fillna(_STILL).clip(lower=_STILL), stage


def eyes(X: Windows) -> tuple[np.ndarray, str]:
    """Measure blinks and eye movements, in the frontal channels and in each EOG."""
    eog = shared_channels(X, "eog")
    try:
        parts = [eye_activity(X)]
    except UnsuitableDataError:
        if not eog:
            raise
        parts = [eye_activity(X, vertical=eog[:1])]  # its name does not say that it is an EOG
    pairs = [pair for pair in _FURTHER_BACK if set(pair) <= set(X.ch_names)]
    if pairs and not (stage := parts[0][1]).horizontal_:
        used = {"vertical": stage.vertical_, "reference": stage.reference_}
        parts = [eye_activity(X, horizontal=pairs[0], **used)]
    # Nobody can tell from a name such as EOG1 which way it looks.
    others = [name for name in eog if name not in parts[0][1].ch_names_]
    parts += [eye_activity(X, vertical=[name], horizontal=[]) for name in others]

    columns, vertical, horizontal = [], [], []
    for table, stage in parts:
        if table["eye_vertical"].median() > _STILL:
            columns += [table["eye_blinks"], table["eye_vertical"]]
            vertical += stage.vertical_
        if stage.horizontal_ and table["eye_horizontal"].median() > _STILL:
            columns.append(table["eye_horizontal"])
            horizontal += stage.horizontal_
    if not vertical:
        raise UnsuitableDataError("The channels near the eyes hold no slow waves in most rows.")
    sideways = f"horizontal activity in {listing(horizontal)}"
    if not horizontal:
        sideways = "no channels show sideways glances"
    words = f"blinks and vertical activity in {listing(vertical, 8)}; {sideways}"
    return np.column_stack(columns), words


def muscle(X: Windows) -> tuple[np.ndarray, str]:
    """Measure the power above 30 Hz in each channel."""
    top = 0.45 * X.sfreq
    bands = [(low, min(high, top)) for low, high in FAST if top >= low + 5]
    if not bands:
        raise UnsuitableDataError(
            f"A signal sampled at {X.sfreq:g} Hz holds too little above 30 Hz."
        )
    values = _by_row(X, X.ch_names, partial(_log_power, sfreq=X.sfreq, bands=bands, segment=1.0))
    by_band = np.split(values, len(bands), axis=1)
    # Where a filter has left less than the floor, all rows look alike.
    held = [i for i, own in enumerate(by_band) if np.median(own) > np.log10(2 * _FLOOR)]
    if not held:
        raise UnsuitableDataError("The signal holds nothing above 30 Hz. Give it unfiltered.")
    words = " and ".join("{:.0f}-{:.0f}".format(*bands[i]) for i in held)
    return np.hstack([by_band[i] for i in held]), f"power at {words} Hz in each channel"


def motion(X: Windows) -> tuple[np.ndarray, str]:
    """Measure each motion sensor's mean, which is posture, and its spread, which is movement."""
    if not (names := shared_channels(X, "motion")):
        some = any(kind == "motion" for one in X.recordings for _, kind in one.aux_channels)
        raise UnsuitableDataError(
            "Not all recordings have the same motion sensors."
            if some
            else "The recordings have no motion sensors."
        )

    def measure(epochs: np.ndarray) -> np.ndarray:
        return np.column_stack([epochs.mean(axis=2), np.log10(epochs.std(axis=2) + _FLOOR)])

    values = _by_row(X, names, measure)
    if np.allclose(values[:, len(names) :], np.log10(_FLOOR)):
        raise UnsuitableDataError(f"The motion sensors ({listing(names)}) are flat.")
    return values, f"mean and spread of {listing(names, 8)}"


def without_artefacts(X: Any, windows: Windows) -> tuple[Any, str]:
    """Return X, whose rows are `windows`, with its blinks removed and only 4-20 Hz left.

    A filter alone would not do: it only scales the other bands, which a logarithm or a z-score
    undoes. So they are also covered with noise that is alike in all recordings.
    """
    if windows.sfreq <= 2 * (KEPT[1] + 1):
        raise UnsuitableDataError(f"A signal sampled at {windows.sfreq:g} Hz does not reach 20 Hz.")
    wide = Filter(1.0, None, None).fit_transform(windows)
    cleaner = ICACleaner().fit(wide)
    found = cleaner.report(wide).groupby("recording")["removed"].any()
    if not found.any():
        raise UnsuitableDataError("ICA found no eyes to remove in any recording.")
    narrow = Filter(*KEPT, None, method="fft").fit_transform(cleaner.transform(wide))
    covered = [one.derive(_cover, ("cover", KEPT, _COVER)) for one in narrow.recordings]
    words = f"ICA found eyes to remove in {found.sum()} of {len(found)} recordings"
    return like_input(X, narrow.with_recordings(covered)), words


def _cover(recording: Recording) -> np.ndarray:
    data, n_eeg = recording.all_data.copy(), len(recording.ch_names)
    rng = np.random.default_rng(zlib.crc32(recording.digest.encode()))
    n_fft = fft.next_fast_len(recording.n_times, real=True)
    spectrum = fft.rfft(rng.normal(0, np.sqrt(_COVER * recording.sfreq / 2), (n_eeg, n_fft)))
    freqs = fft.rfftfreq(n_fft, 1 / recording.sfreq)
    spectrum[:, (freqs >= KEPT[0]) & (freqs <= KEPT[1])] = 0
    data[:n_eeg] += fft.irfft(spectrum, n_fft)[:, : recording.n_times]
    return data


def _by_row(X: Windows, names: list[str], measure: Callable[..., np.ndarray]) -> np.ndarray:
    """Apply `measure` to these channels, EEG or not, as recorded."""
    places, values = [], []
    for recording, rows, starts in X.by_recording():
        every = [*recording.ch_names, *(name for name, _ in recording.aux_channels)]
        picked = recording.all_data[[every.index(name) for name in names]]
        places.append(rows)
        for some in np.array_split(starts, len(starts) // 100 + 1):
            values.append(measure(cut(picked, some, X.shape[2])))
    return np.concatenate(values)[np.argsort(np.concatenate(places))]


def _log_power(
    epochs: np.ndarray, sfreq: float, bands: list[tuple[float, float]], segment: float
) -> np.ndarray:
    length = min(round(segment * sfreq), epochs.shape[2])
    freqs, density = signal.welch(epochs, sfreq, nperseg=length, detrend="linear")
    powers = []
    for low, high in bands:
        if not (inside := (freqs >= low) & (freqs <= high)).any():
            raise UnsuitableDataError(
                f"Rows of {length / sfreq:.2g} s are too short for {low:g} Hz."
            )
        powers.append(density[..., inside].mean(axis=2))
    return np.log10(np.hstack(powers) + _FLOOR)
