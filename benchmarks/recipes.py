"""What the recipes cost, in CPU time on one thread, each from a cold cache.

    python benchmarks/recipes.py folds forest cap channels --data DATA

folds: leaving one subject out, beside the same analysis written with pyRiemann.
forest: one fit, beside scikit-learn's usual forest on the same features.
cap: time and peak memory of the default on 64 channels. For Linux and macOS.
channels: the default on sam40's 32 channels and on 8 of them; DATA is as for studies.py.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import studies
from _speed import cpu_time, print_machine
from edfio import Edf, EdfSignal
from mne.channels import make_standard_montage
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scale import apart, peak_gigabytes
from scipy import signal
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import eegwork as ew
from eegwork.adaptation import LogisticRegression


def simulated():
    return ew.make_windows(ew.datasets.make_nback_study(13), calibration="baseline")


def evaluated(model, X, y, *protocol):
    """Return the CPU seconds and the score."""
    ew.clear_cache()
    seconds, result = cpu_time(ew.evaluate, model, X, y, *protocol, progress=False)
    return seconds, result.score


def band_covariances(X):
    """Filter each recording into five bands, and return (bands, rows, channels, channels)."""
    matrices = np.empty((len(ew.dsp.BANDS), len(X), X.shape[1], X.shape[1]))
    for recording, rows, starts in X.by_recording():
        for own, band in zip(matrices, ew.dsp.BANDS.values(), strict=True):
            sos = signal.butter(4, band, "bandpass", fs=X.sfreq, output="sos")
            filtered = signal.sosfiltfilt(sos, recording.data)
            epochs = np.array([filtered[:, start : start + X.shape[2]] for start in starts])
            own[rows] = Covariances("oas").transform(epochs)
    return matrices


def fold_by_hand(matrices, y, train, test):
    spaces = [TangentSpace() for _ in matrices]
    pairs = list(zip(spaces, matrices, strict=True))
    model = make_pipeline(StandardScaler(), LogisticRegression(C=0.01, max_iter=1000))
    model.fit(np.hstack([space.fit_transform(band[train]) for space, band in pairs]), y[train])
    return model.score(np.hstack([space.transform(band[test]) for space, band in pairs]), y[test])


def folds(arguments):
    X, y, groups = simulated()
    splits = list(LeaveOneGroupOut().split(X, y, groups))
    once, matrices = cpu_time(band_covariances, X)
    each = [cpu_time(fold_by_hand, matrices, y, *s)[0] for s in splits[: arguments.peer_folds]]
    peer = once + len(splits) * np.mean(each)
    print(f"pyRiemann: {peer:.1f} s ({once:.1f} s once; {len(each)} of {len(splits)} folds timed)")
    for recipe in ("riemann", "default"):
        seconds, _ = evaluated(ew.make_workload_pipeline(recipe), X, y)
        print(f"{recipe}: {seconds:.1f} s, {peer / seconds:.1f} times as fast")


def forest(arguments):
    X, y, _ = simulated()
    model = ew.make_workload_pipeline("forest", random_state=0)
    once, table = cpu_time(model[:-1].fit_transform, X, y)
    own = cpu_time(model[-1].fit, table, y)[0]
    peer = cpu_time(RandomForestClassifier(200, random_state=0).fit, table, y)[0]
    print(f"forest: features {once:.1f} s, a fit {own:.1f} s; 200 usual trees {peer:.1f} s")


def channels(arguments):
    lines = []
    for names in (studies.CHANNELS, None):
        X, y, groups = studies.sam40(arguments.data, names)
        first = np.isin(groups, np.unique(groups)[: arguments.subjects])
        lines.append(evaluated(ew.make_workload_pipeline(), X[first], y[first]))
        print("sam40, {} channels: {:.1f} s, score {:.3f}".format(X.shape[1], *lines[-1]))
    print(f"  {lines[1][0] / lines[0][0]:.1f} times as slow")


def cap(arguments):
    with tempfile.TemporaryDirectory() as folder:
        apart(write_caps, Path(folder))
        for preload in (False, True):
            apart(evaluate_caps, Path(folder), preload)


def write_caps(folder, n_subjects=30, seconds=120, sfreq=250):
    """Write a file of noise for each subject and each of four levels."""
    rng, names = np.random.default_rng(0), make_standard_montage("biosemi64").ch_names
    for subject, level in np.ndindex(n_subjects, 4):
        rows = zip(rng.normal(0, 10, (64, seconds * sfreq)), names, strict=True)
        signals = [EdfSignal(row, sfreq, label=name, physical_dimension="uV") for row, name in rows]
        Edf(signals).write(folder / f"{subject}_{level}.edf")


def evaluate_caps(folder, preload):
    study = ew.read_study(folder, "{subject}_{label}.edf", preload=preload, progress=False)
    X, y, _ = ew.make_windows(study)
    with threadpool_limits(1):
        seconds, _ = evaluated(ew.make_workload_pipeline(), X, y, GroupKFold(5))
    print(f"{X}, {preload=}: 5 folds in {seconds:.0f} s, peak {peak_gigabytes():.1f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (folds, forest, cap, channels)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=list(parts))
    parser.add_argument("--data", type=Path, help="the folder that holds sam40")
    parser.add_argument("--subjects", type=int, default=20, help="of sam40")
    parser.add_argument("--peer-folds", type=int, default=13, help="time only so many, and scale")
    arguments = parser.parse_args()
    if "channels" in arguments.parts and arguments.data is None:
        parser.error("channels needs --data")
    print_machine()
    with threadpool_limits(1):
        for name in arguments.parts:
            parts[name](arguments)
