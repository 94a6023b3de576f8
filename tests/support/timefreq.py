"""Made-up signals for the time-frequency tests."""

import mne
import numpy as np
from scipy.signal import hilbert

import eegwork as ew
from tests.support.signals import noise, toy_study

STEPS = np.arange(5, 41, 5)


def staircase(sfreq=256):
    """5, 10, ..., 40 Hz for 250 ms each, with no jump in phase."""
    return 10 * np.sin(2 * np.pi * np.cumsum(np.repeat(STEPS, sfreq // 4)) / sfreq)


def coupled(seconds, sfreq=250, depth=0.9, seed=0):
    """40 Hz whose amplitude follows an irregular rhythm of about 6 Hz, in noise."""
    source, background = noise(2, round(seconds * sfreq), seed=seed)
    slow = ew.dsp.filter_signal(source, sfreq, 5, 7, None)
    carrier = np.sin(2 * np.pi * 40 * np.arange(len(slow)) / sfreq)
    envelope = 1 + depth * np.cos(np.angle(hilbert(slow)))
    return 15 * slow / slow.std() + 5 * envelope * carrier + background / 3


def ecg(beats, seconds, sfreq=250, t_wave=0.3):
    """P, Q, R, S and T waves round each of `beats`, in microvolts."""
    lags = np.arange(round(seconds * sfreq))[:, None] / sfreq - beats
    pace = np.sqrt(np.median(np.diff(beats)))
    waves = [
        (-0.18 * pace, 0.025, 0.12),
        (-0.03, 0.008, -0.12),
        (0, 0.01, 1),
        (0.03, 0.008, -0.2),
        (0.28 * pace, 0.045, t_wave),
    ]
    return 1000 * sum(h * np.exp(-0.5 * ((lags - t) / w) ** 2).sum(axis=1) for t, w, h in waves)


def with_ecg(recording, signal, name="ECG1"):
    return ew.Recording(
        np.vstack([recording.data, signal]),
        recording.sfreq,
        [*recording.ch_names, name],
        ch_types=["eeg"] * len(recording.ch_names) + ["ecg"],
        subject=recording.subject,
        blocks=recording.blocks,
    )


def heart_study(rates=(60, 75, 90), seconds=7.5):
    """One subject for each rate, whose ECG channels differ in name."""
    return [
        with_ecg(r, ecg(np.arange(0.3, r.duration, 60 / rate), r.duration, r.sfreq), f"ECG{rate}")
        for r, rate in zip(toy_study(len(rates), seconds=seconds), rates, strict=True)
    ]


def real_ecg(shared_data, name):
    """The ECG of an eegmat file at 500 Hz, without its flat end."""
    raw = mne.io.read_raw_edf(shared_data / "eegmat" / f"Subject{name}.edf", verbose="error")
    return raw.get_data(picks=["ECG ECG"])[0, :-1000] * 1e6
