"""Measures of the eyes, muscle and motion in each row, and the signal without them."""

import re
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, ndimage, signal

from eegwork._core._inputs import like_input
from eegwork._core._mapping import cut
from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork.data._recording import Recording
from eegwork.data._windows import Windows
from eegwork.preprocessing._filter import Filter
from eegwork.preprocessing._ica import ICACleaner

# All in Hz. The slow band ends well below theta, and the fast ones avoid both mains frequencies.
SLOW = (1.0, 3.0)
FAST = ((30.0, 45.0), (65.0, 95.0))
KEPT = (4.0, 20.0)
_FRONTAL = re.compile(r"(fp|af|f)(z|\d+h?)", re.IGNORECASE)
_FLOOR = 1e-4  # under a logarithm, so that a still sensor or a dead channel has a value
_COVER = 0.1  # µV²/Hz: about the EEG's own density above 30 Hz

Measure = Callable[[Windows], tuple[np.ndarray, str]]  # to (rows, columns), and what they are


def eyes(X: Windows) -> tuple[np.ndarray, str]:
    """Measure the blink rate and the slow power of the frontal channels and of the EOG."""
    frontal = [name for name in X.ch_names if _FRONTAL.fullmatch(name)]
    names = frontal + _common(X, "eog")
    if not names:
        raise UnsuitableDataError(
            f"There is no EOG, and none of {listing(X.ch_names)} is named as a frontal channel."
        )

    def measure(epochs: np.ndarray) -> np.ndarray:
        slow = _log_power(epochs, X.sfreq, [SLOW], segment=2.0)
        return np.column_stack([slow, _blink_rate(epochs, X.sfreq)])

    words = f"blink rate and power at {SLOW[0]:g}-{SLOW[1]:g} Hz in {listing(names, 8)}"
    return _by_row(X, names, measure), words


def muscle(X: Windows) -> tuple[np.ndarray, str]:
    """Measure the power above 30 Hz in each channel."""
    top = 0.45 * X.sfreq
    bands = [(low, min(high, top)) for low, high in FAST if top >= low + 5]
    if not bands:
        raise UnsuitableDataError(
            f"A signal sampled at {X.sfreq:g} Hz holds too little above 30 Hz."
        )
    values = _by_row(X, X.ch_names, partial(_log_power, sfreq=X.sfreq, bands=bands, segment=1.0))
    words = " and ".join(f"{low:.0f}-{high:.0f}" for low, high in bands)
    return values, f"power at {words} Hz in each channel"


def motion(X: Windows) -> tuple[np.ndarray, str]:
    """Measure each motion sensor's mean, which is posture, and its spread, which is movement."""
    if not (names := _common(X, "motion")):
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


def _common(X: Windows, kind: str) -> list[str]:
    """Name the channels of a kind that every recording has."""
    names = [[name for name, its in one.aux_channels if its == kind] for one in X.recordings]
    return [name for name in names[0] if all(name in others for others in names)]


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


def _blink_rate(epochs: np.ndarray, sfreq: float) -> np.ndarray:
    """Count, a minute, the brief peaks that stand out in any channel; amplifiers differ in sign."""
    quick, slow = (
        ndimage.uniform_filter1d(epochs, max(round(seconds * sfreq), 1)) for seconds in (0.12, 1.0)
    )
    size = np.abs(quick - slow)
    limit = np.maximum(5 * np.median(size, axis=2, keepdims=True), 20.0)  # µV
    excess = (size / limit).max(axis=1)
    counts = [len(signal.find_peaks(row, 1, distance=max(0.6 * sfreq, 1))[0]) for row in excess]
    return np.array(counts) * 60 * sfreq / epochs.shape[2]
