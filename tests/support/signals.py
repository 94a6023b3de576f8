"""Small made-up signals with known contents."""

import numpy as np

import eegwork as ew

SFREQ = 128.0
CHANNELS = ["Fz", "Cz", "Pz", "Oz"]


def sine(freq, seconds, sfreq=250.0, amplitude=10.0, phase=0.0):
    return amplitude * np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq + phase)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(scale=10.0, size=shape)


def toy_study(n_subjects=4, *, sessions=("lab",), seconds=12.0, seed=0):
    """Blocks baseline, low, high, low, high; 6 Hz at Fz is stronger in "high"."""
    rng = np.random.default_rng(seed)
    labels = ["baseline", "low", "high", "low", "high"]
    blocks = [(i * seconds, seconds, label) for i, label in enumerate(labels)]
    theta = np.concatenate([sine(6, seconds, SFREQ, 12 if x == "high" else 2) for x in labels])
    recordings = []
    for subject in range(1, n_subjects + 1):
        for session in sessions:
            data = rng.normal(scale=10.0, size=(len(CHANNELS), len(theta)))
            data[0] += theta
            data *= rng.uniform(0.8, 1.25)
            who = {"subject": f"{subject:02d}", "session": session}
            recordings.append(ew.Recording(data, SFREQ, CHANNELS, blocks=blocks, **who))
    return recordings


def toy_windows(n_subjects=4, duration=3.0, **options):
    return ew.make_windows(toy_study(n_subjects, **options), duration, calibration="baseline")
