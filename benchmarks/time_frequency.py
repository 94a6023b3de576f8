"""The surrogate tests' rates on noise, the features' cost, and heartbeats in real ECG.

python benchmarks/time_frequency.py [--eegmat FOLDER]
"""

import argparse
from pathlib import Path

import mne
import numpy as np
from _speed import cpu_time
from scipy.signal import lfilter

import eegwork as ew
from eegwork import dsp, features

SFREQ = 128


def null_rates(rng):
    def noise(*shape):  # falls with frequency, as EEG does
        return lfilter([1], [1, -0.95], rng.normal(size=shape))

    print("Share of independent noise with p <= 0.05; 199 surrogates")
    options = {"n_permutations": 199, "random_state": rng}
    pairs = np.arange(8).reshape(-1, 2)
    for test in (dsp.plv_test, dsp.coherence_test):
        for n_trials in (8, 20, 60):
            draws = (noise(n_trials, 8, 2 * SFREQ) for _ in range(250))
            p = np.array([test(x, SFREQ, pairs=pairs, **options).p for x in draws])
            print(f"  {test.__name__}, {n_trials} trials: {np.mean(p <= 0.05):.3f} of {p.size}")
    for seconds in (2, 5, 20):
        draws = (noise(50, seconds * SFREQ) for _ in range(100))
        _, _, z, p = np.stack([dsp.pac_test(x, SFREQ, **options) for x in draws], axis=1)
        print(
            f"  pac_test, {seconds} s: {np.mean(p <= 0.05):.3f} of {p.size}; "
            f"z > 1.645 in {np.mean(z > 1.645):.3f}"
        )


def costs():
    X, _, _ = ew.make_windows(ew.datasets.make_nback_study(1))
    stages = [
        ew.BandPower(),
        ew.BandPower(method="multitaper"),
        ew.BandPower(method="morlet"),
        features.WaveletEnergy(),
        features.PowerOverTime(),
        features.ERD(baseline=(0, 1)),
        features.WaveletCoherence(),
    ]
    times = np.empty((5, len(stages)))
    for repeat, column in np.ndindex(times.shape):
        ew.clear_cache()
        times[repeat, column] = cpu_time(stages[column].fit_transform, X)[0]
    print(f"CPU time against BandPower(), on rows of the shape {X.shape}")
    for stage, ratio in zip(stages, times.min(axis=0) / times[:, 0].min(), strict=True):
        print(f"  {stage}: {ratio:.1f}")


def heartbeats(folder):
    print("Heartbeats against MNE's find_ecg_events, matched within 50 ms")
    for path in sorted(folder.glob("Subject0[01]_[12].edf")):
        raw = mne.io.read_raw_edf(path, preload=True)
        raw.crop(tmax=raw.times[-1] - 2)  # the end is flat
        theirs = mne.preprocessing.find_ecg_events(raw, ch_name="ECG ECG")[0][:, 0] / 500
        ours = dsp.heartbeats(raw.get_data("ECG ECG", units="uV")[0], 500)
        both = np.sum(np.abs(ours[:, None] - theirs).min(axis=0) < 0.05)
        uneven = [np.sum(np.abs(np.diff(np.log(np.diff(t)))) > np.log(1.3)) for t in (ours, theirs)]
        rate = features.HeartRate().fit_transform(ew.make_windows(raw)[0]).to_numpy().mean()
        print(
            f"  {path.stem}: ours {len(ours)}, MNE {len(theirs)}, both {both}; jumps of 30 % "
            f"between intervals: ours {uneven[0]}, MNE {uneven[1]}; HeartRate {rate:.0f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--eegmat", type=Path, help="the folder of the eegmat recordings")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    if arguments.eegmat:
        heartbeats(arguments.eegmat)
    costs()
    null_rates(np.random.default_rng(0))
