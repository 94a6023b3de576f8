"""How much of a window is free of blinks, movement, muscle and a loose electrode.

Like a Riemannian potato, it compares each second with the person's own recent signal. It looks at
each channel's amplitude in bands that leave out alpha, so it can name the cause, and closed eyes
are no fault. Fixed limits catch a signal that was never good, which a potato takes for the norm.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegwork._validation import listing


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
        """Return the clean share of a window, or NaN if that is unknown, and what spoils the rest.

        `window` is (channels, samples) in microvolts, unfiltered. `skipped` marks the channels
        that are dead, and that the model rebuilds.
        """
        used = ~skipped
        if window.shape[1] < SHORTEST * self._sfreq or self._sfreq < LOWEST_RATE or not used.any():
            return np.nan, ""
        levels, total = _amplitudes(window, self._sfreq)
        levels[:, ~used] = np.median(levels[:, used], axis=1, keepdims=True)
        loud = levels > self._limits(time, np.median(levels, axis=2))[..., np.newaxis]
        faults = np.concatenate([loud, [total < FAINT]]) & used[:, np.newaxis]
        names = [artefact.name for artefact in ARTEFACTS] + ["too faint"]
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


def _amplitudes(window: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the RMS of overlapping seconds: (bands, channels, seconds), and from 1 to 40 Hz."""
    size = min(round(sfreq), window.shape[1])
    last = window.shape[1] - size
    starts = np.linspace(0, last, round(4 * last / size) + 1).astype(int)
    pieces = np.lib.stride_tricks.sliding_window_view(window, size, axis=1)[:, starts]
    ramp = np.linspace(-1, 1, size)
    pieces = pieces - pieces.mean(axis=-1, keepdims=True)
    pieces -= (pieces @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
    taper = np.hanning(size + 1)[:-1]
    power = 2 * np.abs(np.fft.rfft(pieces * taper)) ** 2 / (size * taper @ taper)
    freqs = np.fft.rfftfreq(size, 1 / sfreq).round()
    bands = [*((artefact.low, artefact.high) for artefact in ARTEFACTS), (1, 40)]
    rms = np.sqrt(
        [power[..., (freqs >= low) & (freqs <= high)].sum(axis=-1) for low, high in bands]
    )
    return rms[:-1], rms[-1]
