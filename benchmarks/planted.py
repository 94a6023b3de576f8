"""Real rest with a planted cause, so that the right conclusion is known.

Each of eegmat's rest files gives 20 s of calibration and ten blocks of 15 s, at 128 Hz. Half the
blocks are called "high" and half "low", in an order drawn for each person. Nothing tells them apart
but what is planted. The tests and benchmarks/controls.py share these studies:

    X, y = planted_study(data, "alpha", "blinks", seed=3)
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from scipy import fft, signal

import eegwork as ew

SFREQ, BASELINE, BLOCK, N_BLOCKS = 128, 20, 15, 10
CHANNELS = ["F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2"]
N_TIMES = (BASELINE + N_BLOCKS * BLOCK) * SFREQ


@dataclass
class Person:
    """One recording while a cause is planted in it."""

    eeg: np.ndarray  # (channels, samples), in µV
    high: np.ndarray  # whether each sample lies in a "high" block
    rng: np.random.Generator
    size: float  # 1 is the size that each cause states
    motion: dict[str, np.ndarray] = field(default_factory=dict)

    def add(self, wave: np.ndarray, **weights: float) -> None:
        for name, weight in weights.items():
            self.eeg[CHANNELS.index(name)] += weight * wave

    def noise(self, low: float, high: float) -> np.ndarray:
        wave = _band(self.rng.normal(size=N_TIMES), low, high)
        return wave / wave.std()

    def events(self, per_second: float | np.ndarray) -> np.ndarray:
        return self.rng.random(N_TIMES) < per_second / SFREQ

    def effort(self) -> np.ndarray:
        """Give a level that changes every 5 s, and is on average twice as large in "high"."""
        levels = self.rng.lognormal(0, 0.5, N_TIMES // (5 * SFREQ))
        return levels.repeat(5 * SFREQ) * (1 + self.high)


def alpha(one: Person) -> None:
    """The person's own 8-13 Hz falls by 25 % of its amplitude at O1 and O2."""
    _lower_alpha(one, ["O1", "O2"])


def wide_alpha(one: Person) -> None:
    """It falls alike in every channel, and so also in those that show the eyes."""
    _lower_alpha(one, CHANNELS)


def theta(one: Person) -> None:
    """The person's own 5-7 Hz rises by 25 % of its amplitude at Fz."""
    row = CHANNELS.index("Fz")
    one.eeg[row] += 0.25 * one.size * one.high * _band(one.eeg[row], 5, 7)


def slope(one: Person) -> None:
    """Every channel's spectrum turns about 25 Hz, so that its exponent rises by 0.3."""
    freqs = np.maximum(fft.rfftfreq(N_TIMES, 1 / SFREQ), 0.5)
    tilted = fft.irfft(fft.rfft(one.eeg) * (freqs / 25) ** (-0.15 * one.size), N_TIMES)
    one.eeg[:, one.high] = tilted[:, one.high]


def gain(one: Person) -> None:
    """Pz is multiplied by 1.3, and no phase changes."""
    one.eeg[CHANNELS.index("Pz")] *= 1 + 0.3 * one.size * one.high


def blinks(one: Person) -> None:
    """Blinks of 80 µV at Fz come 24 times a minute, against 8 times in "low"."""
    starts = one.events(np.where(one.high, 8 + 16 * one.size, 8) / 60)
    lids = np.convolve(starts, 80 * np.hanning(round(0.35 * SFREQ)), "same")
    one.add(lids, F3=1, Fz=1, F4=1, C3=0.4, C4=0.4, Pz=0.2, O1=0.1, O2=0.1)


def saccades(one: Person) -> None:
    """The gaze jumps sideways twice a second: ±2 µV, of opposite sign at F3 and F4."""
    side = 1 - 2 * (one.events(2.0).cumsum() % 2)
    one.add(2 * one.size * side * one.high, F3=1, F4=-1)


def muscle(one: Person) -> None:
    """Noise of 20-60 Hz, of about 1 µV against 0.5 µV, comes and goes away from the midline."""
    level = 0.5 * one.size * one.effort()
    for name in ("F3", "F4", "C3", "C4", "O1", "O2"):
        one.add(level * one.noise(20, 60), **{name: 1})


def drift(one: Person) -> None:
    """Alpha falls steadily to 40 % at O1 and O2, whatever the class. "high" tends to be late."""
    _lower_alpha(one, ["O1", "O2"], np.linspace(0, 0.6, N_TIMES))


def late(one: Person) -> None:
    """Nothing is planted, but "high" tends to be late."""


def sensors(one: Person) -> None:
    """An accelerometer shows twice the movement, which leaves no trace in the EEG."""
    level = 0.01 * one.effort()
    one.motion = {name: level * one.noise(1, 6) for name in ("AccX", "AccY", "AccZ")}


def motion(one: Person) -> None:
    """That movement also shakes the rear electrodes, by about 6 µV against 3 µV."""
    sensors(one)
    for axis, name in zip(one.motion.values(), ("Pz", "O1", "O2"), strict=True):
        one.add(300 * one.size * axis, **{name: 1})


CAUSES: dict[str, Callable[[Person], None]] = {
    cause.__name__: cause
    for cause in (
        alpha, wide_alpha, theta, slope, gain, blinks, saccades, muscle, drift, late, sensors,
        motion,
    )
}  # fmt: skip


def planted_recordings(
    data: str | Path, *causes: str, seed: int = 0, n_subjects: int = 16, size: float = 1.0
) -> list[ew.Recording]:
    """Draw up to 22 people and their orders, and plant these CAUSES in their "high" blocks.

    `data` holds the folder eegmat. One seed gives the same people whatever the causes.
    """
    rest = _rest(Path(data).expanduser())
    drawn = np.random.default_rng(seed).choice(list(rest), n_subjects, replace=False)
    recordings = []
    for subject in sorted(map(str, drawn)):
        rng = np.random.default_rng([seed, int(subject)])
        trend = np.linspace(0, 1, N_BLOCKS) if {"drift", "late"} & set(causes) else 0
        lots = rng.random(N_BLOCKS) + trend
        is_high = lots > np.median(lots)
        high = np.r_[np.zeros(BASELINE * SFREQ, dtype=bool), is_high.repeat(BLOCK * SFREQ)]
        one = Person(rest[subject].copy(), high, rng, size)
        for cause in causes:
            CAUSES[cause](one)
        blocks = [(0, BASELINE, "baseline")]
        for number, label in enumerate(np.where(is_high, "high", "low").tolist()):
            blocks.append((BASELINE + number * BLOCK, BLOCK, label))
        samples, names = np.vstack([one.eeg, *one.motion.values()]), [*CHANNELS, *one.motion]
        kinds = ["eeg"] * len(CHANNELS) + ["motion"] * len(one.motion)
        recordings.append(
            ew.Recording(samples, SFREQ, names, ch_types=kinds, subject=subject, blocks=blocks)
        )
    return recordings


def planted_study(
    data: str | Path, *causes: str, seed: int = 0, n_subjects: int = 16, size: float = 1.0
) -> tuple[ew.Windows, np.ndarray]:
    """Return X and y of `planted_recordings`, in windows of 5 s that overlap by half."""
    recordings = planted_recordings(data, *causes, seed=seed, n_subjects=n_subjects, size=size)
    return ew.make_windows(recordings, calibration="baseline")[:2]


@cache
def _rest(data: Path) -> dict[str, np.ndarray]:
    """Read the start of each rest file that is long enough, by subject."""
    found = {}
    for path in sorted((data / "eegmat").glob("Subject*_1.edf")):
        recording = ew.read_recording(path, channels=CHANNELS)
        if recording.duration >= N_TIMES / SFREQ + 2:  # the last second or so is flat
            samples = signal.resample_poly(recording.data, SFREQ, round(recording.sfreq), axis=1)
            found[path.stem.removeprefix("Subject").removesuffix("_1")] = samples[:, :N_TIMES]
    if not found:
        raise FileNotFoundError(f"There are no rest files in {data / 'eegmat'}. See fetch_eegmat.")
    return found


def _lower_alpha(one: Person, names: list[str], share: np.ndarray | None = None) -> None:
    rows = [CHANNELS.index(name) for name in names]
    share = 0.25 * one.high if share is None else share
    one.eeg[rows] -= one.size * share * _band(one.eeg[rows], 8, 13)


def _band(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    sos = signal.butter(4, (low, high), "bandpass", fs=SFREQ, output="sos")
    return signal.sosfiltfilt(sos, samples)
