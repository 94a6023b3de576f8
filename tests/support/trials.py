"""A small made-up oddball study with a known P300."""

import numpy as np

import eegwork as ew
from eegwork.data._channel_names import standard_montage

SFREQ = 100
CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
SIZES = {"standard": 4.0, "target": 10.0}  # µV at Pz, 380 ms after the event


def topography(names):
    """A field that falls off smoothly from 1 at Pz."""
    places = standard_montage().get_positions()["ch_pos"]
    return np.array([np.exp(-np.sum((places[n] - places["Pz"]) ** 2) / 0.15**2) for n in names])


def oddball_study(n_subjects=4, *, n_trials=24, noise=3.0, without_cz=(), seed=0):
    """Two blocks, "low" and "high", with a stimulus every 2 s; every third is a target."""
    rng = np.random.default_rng(seed)
    seconds = 2 * n_trials
    times = np.arange(seconds * SFREQ) / SFREQ
    events = [(2 * i + 0.5, "standard" if i % 3 else "target") for i in range(n_trials)]
    wave = sum(SIZES[name] * np.exp(-(((times - t - 0.38) / 0.08) ** 2)) for t, name in events)
    blocks = [(0, n_trials, "low"), (n_trials, n_trials, "high")]
    study = []
    for subject in (f"{number + 1:02d}" for number in range(n_subjects)):
        data = np.outer(topography(CHANNELS), wave) + rng.normal(0, 20, (len(CHANNELS), 1))
        data += rng.normal(0, noise, data.shape)
        made = ew.Recording(data, SFREQ, CHANNELS, subject=subject, blocks=blocks, events=events)
        kept = [name for name in CHANNELS if name != "Cz" or subject not in without_cz]
        study.append(made.pick(kept))
    return study


def toy_trials(n_subjects=4, **options):
    return ew.make_trials(oddball_study(n_subjects, **options), list(SIZES), pad_channels=True)
