"""The parts of a simulated recording: a cap, noise of a given spectrum, and artefacts."""

import math

import numpy as np
from scipy import fft

# Seen from above, in head radii: to the right, and to the front.
POSITIONS = {
    "Fz": (0.0, 0.5),
    "C3": (-0.5, 0.0),
    "Cz": (0.0, 0.0),
    "C4": (0.5, 0.0),
    "Pz": (0.0, -0.5),
    "PO7": (-0.58, -0.8),
    "Oz": (0.0, -1.0),
    "PO8": (0.58, -0.8),
}
XY = np.array(list(POSITIONS.values()))
DRIFT_SECONDS = 40.0  # the time constant of slow changes in amplitude
MAINS = 50.0


class TimeAxis:
    """The samples of one recording, and random signals along them.

    Signals are made in single precision, which halves the time and errs by under 0.001 µV.
    """

    def __init__(self, n_times: int, sfreq: float) -> None:
        self.n_times, self.sfreq, self.duration = n_times, sfreq, n_times / sfreq
        self.times = np.arange(n_times) / sfreq
        self._n_fft = fft.next_fast_len(n_times, real=True)
        self.freqs = fft.rfftfreq(self._n_fft, 1 / sfreq).astype(np.float32)

    def peak(self, centre: float, width: float) -> np.ndarray:
        """Return a Gaussian spectral density of unit area; `width` is its deviation in Hz."""
        distance = np.minimum(np.abs(self.freqs - centre) / width, 10)
        return np.exp(-0.5 * distance**2) / (width * math.sqrt(2 * math.pi))

    def noise(
        self, rng: np.random.Generator, density: np.ndarray, rows: int = 1, analytic: bool = False
    ) -> np.ndarray:
        """Return Gaussian noise (rows, samples) with a one-sided `density`, in µV²/Hz."""
        white = rng.standard_normal((rows, 2 * len(self.freqs)), np.float32).view(np.complex64)
        spectrum = white * np.sqrt(density * (self.sfreq * self._n_fft / 4), dtype=np.float32)
        spectrum[:, 0] = 0
        signal = (
            2 * fft.ifft(spectrum, self._n_fft) if analytic else fft.irfft(spectrum, self._n_fft)
        )
        return signal[:, : self.n_times]

    def wander(self, rng: np.random.Generator, spread: float, rows: int = 1) -> np.ndarray:
        """Return gains (rows, samples) whose logarithm is a stationary random walk.

        Its deviation is `spread` at every moment, so a gain does not tell the time.
        """
        steps = rng.standard_normal((math.ceil(self.duration) + 1, rows))
        memory = math.exp(-1 / DRIFT_SECONDS)
        for second in range(1, len(steps)):
            steps[second] = memory * steps[second - 1] + math.sqrt(1 - memory**2) * steps[second]
        seconds = np.arange(len(steps))
        gains = [np.interp(self.times, seconds, row) for row in np.exp(spread * steps.T)]
        return np.array(gains, np.float32)

    def onsets(self, rng: np.random.Generator, per_minute: float) -> np.ndarray:
        """Return the times of a Poisson process, in seconds."""
        return rng.uniform(0, self.duration, rng.poisson(per_minute * self.duration / 60))

    def add(self, signal: np.ndarray, onset: float, wave: np.ndarray) -> None:
        """Add `wave` to `signal` at `onset` seconds, as far as it fits."""
        start = round(onset * self.sfreq)
        part = signal[..., start : start + wave.shape[-1]]
        part += wave[..., : part.shape[-1]]


def topography(place: np.ndarray | tuple[float, float], reach: float) -> np.ndarray:
    """Return the weight in each channel of a source under `place`; the largest is 1."""
    weights = (1 + ((XY - place) ** 2).sum(axis=1) / reach**2) ** -1.5
    return (weights / weights.max()).astype(np.float32)


def artefacts(
    line: TimeAxis, rng: np.random.Generator, blinks_per_minute: float, noisy: bool
) -> np.ndarray:
    """Return blinks, muscle bursts, mains hum and electrode drift, (channels, samples) in µV."""
    n_channels = len(XY)
    sway = (60.0 if noisy else 20.0) / (1 + (line.freqs / 0.1) ** 4) / 0.1
    floor = 0.06 if noisy else 0.0
    signal = line.noise(rng, sway + floor, n_channels)
    signal += rng.normal(0, 20, (n_channels, 1)).astype(np.float32)

    eyes = topography((rng.normal(0, 0.03), 1.15), 0.6)
    signal += np.outer(eyes, _blinks(line, rng, blinks_per_minute * (1.3 if noisy else 1.0)))

    for onset in line.onsets(rng, 4.0 if noisy else 1.0):
        place = [(-1.1, 0.0), (1.1, 0.0), (0.0, -1.4)][rng.integers(3)]  # the jaw, or the neck
        burst = TimeAxis(round(rng.uniform(0.3, 1.5) * line.sfreq), line.sfreq)
        wave = burst.noise(rng, burst.peak(60, 22)) * np.hanning(burst.n_times)
        line.add(signal, onset, np.outer(rng.uniform(10, 30) * topography(place, 0.6), wave))

    if line.sfreq > 2 * MAINS:
        hum = np.sin(2 * np.pi * (MAINS * line.times % 1 + rng.uniform()), dtype=np.float32)
        size = (8.0 if noisy else 2.0) * rng.uniform(0.5, 1.5, n_channels)
        signal += np.outer(size.astype(np.float32), hum)
    return signal


def _blinks(line: TimeAxis, rng: np.random.Generator, per_minute: float) -> np.ndarray:
    signal = np.zeros(line.n_times, np.float32)
    size = rng.uniform(80, 130)
    for onset in line.onsets(rng, per_minute):
        phase = np.linspace(0, 1, round(rng.uniform(0.35, 0.55) * line.sfreq))
        lid = np.sin(np.pi * phase**0.75) ** 3  # it closes faster than it opens
        line.add(signal, onset, size * rng.lognormal(0, 0.2) * lid)
    return signal
