"""Overlapping epochs, cut from one signal, in each form in which people bring them."""

import mne
import numpy as np
import pandas as pd

from tests.support.signals import CHANNELS, noise

RATE, LENGTH = 100, 200


def signal(seed=0, n_times=4000):
    return noise(len(CHANNELS), n_times, seed=seed).round() + 3000  # counts on an offset


def cut(starts, seed=0):
    return np.stack([signal(seed)[:, start : start + LENGTH] for start in starts])


def mne_epochs(starts, seed=0, subject=None, **options):
    info = mne.create_info(CHANNELS, RATE, "eeg")
    raw = mne.io.RawArray(signal(seed) * 1e-6, info, verbose="error")
    events = np.c_[starts, np.zeros(len(starts), int), np.ones(len(starts), int)]
    metadata = None if subject is None else pd.DataFrame({"subject": [subject] * len(starts)})
    options = {"baseline": None, "preload": True, "metadata": metadata, **options}
    return mne.Epochs(raw, events, None, 0, (LENGTH - 1) / RATE, verbose="error", **options)


def filtered(epochs):
    """Each epoch on its own, after which no two have a sample in common."""
    return epochs.copy().filter(1, 30, method="iir", verbose="error")
