"""Simulated studies with one confound, for the tests that must run without real recordings."""

import numpy as np
from scipy import signal

import eegwork as ew

SFREQ, BLOCK = 100, 15
BLINK_FIELD = np.array([1.0, 0.45, 0.45, 0.45, 0.2, 0.1, 0.08, 0.1])
JAW_FIELD = np.array([0.2, 1.0, 0.3, 1.0, 0.2, 0.6, 0.3, 0.6])
# The controls that should be suspects, for each confound.
EXPECTED = {
    None: [],
    "eyes": ["eyes"],
    "muscle": ["muscle"],
    "motion": ["motion"],
    "order": ["sham", "time"],
    "recording": ["sham"],
}


def confounded_study(confound=None, *, effect=0.0, n_subjects=8, seed=0):
    """Return X and y of four blocks a subject, after a baseline, with an accelerometer.

    "eyes", "muscle" and "motion" grow in the high blocks. With "order", low always comes first,
    and the parietal alpha grows through the session. With "recording", each block is a file, and
    the cap has slipped a little more in each. `effect` is that of true workload.
    """
    options = {"block_duration": BLOCK, "baseline_duration": BLOCK, "n_repeats": 1, "sfreq": SFREQ}
    study = ew.datasets.make_nback_study(
        n_subjects, sessions=["lab"], effect=effect, drift=0.5, random_state=seed, **options
    )
    rng, recordings = np.random.default_rng(seed), []
    for one in study:
        data, times = one.data.copy(), np.arange(one.n_times) / SFREQ
        labels = ["high" if block.label in ("2-back", "3-back") else "low" for block in one.blocks]
        if confound in ("order", "recording"):
            labels[1:] = ["low", "low", "high", "high"]
        labels[0] = "baseline"
        high = np.repeat(np.array(labels) == "high", BLOCK * SFREQ)
        sensors = rng.normal(0, 0.01, (3, one.n_times))
        alpha = _noise(rng, (9, 11), one.n_times) * np.array([0, 0, 0, 0, 1, 1, 1, 1])[:, None]
        if confound == "eyes":
            lids = np.convolve(high * (rng.random(len(high)) < 0.7 / SFREQ), np.hanning(45), "same")
            data += np.outer(100 * BLINK_FIELD, lids)
        elif confound == "muscle":
            data += np.outer(4 * JAW_FIELD, high * _noise(rng, (30, 48), one.n_times))
        elif confound == "motion":
            sensors *= 1 + high
        elif confound == "order":
            data += alpha * 2 ** (times / BLOCK + 1)
        elif confound == "recording":
            data += alpha * 2 ** (times // BLOCK + 2)
        data, names = np.vstack([data, sensors]), [*one.ch_names, "AccX", "AccY", "AccZ"]
        who = {"subject": one.subject, "ch_types": ["eeg"] * 8 + ["motion"] * 3}
        if confound == "recording":
            for part, label in zip(np.split(data, 5, axis=1), labels, strict=True):
                blocks = [(0, BLOCK, label)]
                recordings.append(ew.Recording(part, SFREQ, names, blocks=blocks, **who))
        else:
            blocks = [(BLOCK * i, BLOCK, label) for i, label in enumerate(labels)]
            recordings.append(ew.Recording(data, SFREQ, names, blocks=blocks, **who))
    return ew.make_windows(recordings, 3, calibration="baseline")[:2]


def _noise(rng, band, n_times):
    sos = signal.butter(6, band, "bandpass", fs=SFREQ, output="sos")
    wave = signal.sosfiltfilt(sos, rng.normal(size=n_times))
    return wave / wave.std()
