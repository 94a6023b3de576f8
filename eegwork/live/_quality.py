"""How much of a window is free of blinks, movement, muscle, spikes and a loose electrode.

Like a Riemannian potato, it compares each second with the person's own recent signal. It looks at
each channel's amplitude in bands that leave out alpha, so it can name the cause, and closed eyes
are no fault. Fixed limits catch a signal that was never good, which a potato takes for the norm.
"""

from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from eegwork._validation import listing
from eegwork.dsp._spikes import find_spikes


class Artefact(NamedTuple):
    """A band, and the RMS amplitudes in microvolts at which it is too loud."""

    name: str
    low: float  # Hz
    high: float
    factor: float  # times the channel's usual amplitude
    floor: float  # never below this
    ceiling: float  # always above this


ARTEFACTS = (
    Artefact("blink or movement", 1, 5, factor=4.0, floor=20.0, ceiling=50.0),
    Artefact("muscle or noise", 20, 40, factor=2.5, floor=6.0, ceiling=25.0),
    Artefact("mains hum", 48, 62, factor=5.0, floor=50.0, ceiling=np.inf),
)
FAINT = 0.05  # microvolts RMS from 1 to 40 Hz
MEMORY = 120.0  # seconds, from which the usual amplitude comes
UNLIKE = 2.0  # no channel's usual amplitude counts as more than this times the median channel's
SHORTEST, LOWEST_RATE = 0.5, 60.0  # seconds and Hz; with less, the bands cannot be seen


class QualityMeter:
    """Judges one person's windows in order of time, each from itself and those before it."""

    def __init__(self, sfreq: float, ch_names: Sequence[str]) -> None:
        self._sfreq, self._names = sfreq, np.array(ch_names)
        self._recent: deque[tuple[float, np.ndarray]] = deque()

    def judge(self, time: float, window: np.ndarray, skipped: np.ndarray) -> tuple[float, str]:
        """Return the clean share of a window (NaN if unknown), and the artefacts in the rest.

        `window` is (channels, samples) in microvolts, unfiltered. `skipped` marks the channels
        that are dead, and that the model rebuilds.
        """
        used = ~skipped
        if window.shape[1] < SHORTEST * self._sfreq or self._sfreq < LOWEST_RATE or not used.any():
            return np.nan, ""
        levels, total = _amplitudes(window, self._sfreq)
        if skipped.any():
            levels[:, skipped] = np.median(levels[:, used], axis=1, keepdims=True)
        loud = levels > self._limits(time, np.median(levels, axis=2))[..., np.newaxis]
        spiky = _with_spike(window, self._sfreq)
        faults = np.concatenate([loud, [total < FAINT, spiky]]) & used[:, np.newaxis]
        names = [artefact.name for artefact in ARTEFACTS] + ["too faint", "spike"]
        causes = [
            f"{name} ({listing(self._names[found], 4, ' ')})"
            for name, found in zip(names, faults.any(axis=2), strict=True)
            if found.any()
        ]
        return round(float(1 - faults.any(axis=(0, 1)).mean()), 3), "; ".join(causes)

    def _limits(self, time: float, typical: np.ndarray) -> np.ndarray:
        """Remember a window's amplitudes (bands, channels), and return the most that is clean."""
        while self._recent and self._recent[0][0] < time - MEMORY:
            self._recent.popleft()
        usual = np.median([*(earlier for _, earlier in self._recent), typical], axis=0)
        usual = np.minimum(usual, UNLIKE * np.median(usual, axis=1, keepdims=True))
        limits = np.array(
            [
                np.clip(a.factor * u, a.floor, a.ceiling)
                for a, u in zip(ARTEFACTS, usual, strict=True)
            ]
        )
        # A fault that lasts must not become the norm.
        self._recent.append((time, np.where(typical > limits, usual, typical)))
        return limits


def _seconds(n_times: int, sfreq: float) -> tuple[np.ndarray, int]:
    """Return the first samples of a window's overlapping seconds, and their length."""
    size = min(round(sfreq), n_times)
    last = n_times - size
    return np.linspace(0, last, round(4 * last / size) + 1).astype(int), size


def _with_spike(window: np.ndarray, sfreq: float) -> np.ndarray:
    """Mark the (channels, seconds) that hold a spike."""
    starts, size = _seconds(window.shape[1], sfreq)
    spiky = np.zeros((len(window), len(starts)), dtype=bool)
    for channel, sample in find_spikes(window, sfreq):
        spiky[channel] |= (starts <= sample) & (sample < starts + size)
    return spiky


def _amplitudes(window: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the RMS of overlapping seconds: (bands, channels, seconds), and from 1 to 40 Hz."""
    starts, size = _seconds(window.shape[1], sfreq)
    pieces = np.lib.stride_tricks.sliding_window_view(window, size, axis=1)[:, starts]
    lines, taper, bands = _analysis(size, sfreq)
    pieces -= pieces @ lines.T @ lines
    spectra = fft.rfft(pieces * taper)[..., : len(bands)]
    rms = np.sqrt((spectra.real**2 + spectra.imag**2) @ bands).transpose(2, 0, 1)
    return rms[:-1], rms[-1]


@lru_cache(maxsize=8)
def _analysis(size: int, sfreq: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offset and slope as unit vectors, the taper, and the weights (bins, bands)."""
    lines = np.array([np.ones(size), np.linspace(-1, 1, size)])
    taper = np.hanning(size + 1)[:-1]
    low, high = np.array([*((artefact.low, artefact.high) for artefact in ARTEFACTS), (1, 40)]).T
    freqs = fft.rfftfreq(size, 1 / sfreq).round()
    freqs = freqs[freqs <= high.max(), np.newaxis]
    bands = ((freqs >= low) & (freqs <= high)) * 2 / (size * taper @ taper)
    return lines / np.linalg.norm(lines, axis=1, keepdims=True), taper, bands
