"""The recipe "xdawn" on a real oddball task, the cost of a missing Cz, and speed against MNE.

FOLDER holds the six runs of NeuroTechX's Muse P300 recording, as run-1.csv and so on. FILE is
EEGLAB's tutorial recording, eeglab_data.set.

    python benchmarks/erp.py [--muse FOLDER] [--permutations 5] [--eeglab FILE]
"""

import argparse
from pathlib import Path

import mne
import numpy as np
from _speed import cpu_time
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import eegwork as ew


def run_scores(pipe, X, y):
    """Give the AUC of each run, from a model trained on the others."""
    runs = X.meta["recording"].to_numpy()
    scores = cross_val_predict(
        pipe, X, y, groups=runs, cv=LeaveOneGroupOut(), method="decision_function"
    )
    return np.array([roc_auc_score(y[runs == r], scores[runs == r]) for r in dict.fromkeys(runs)])


def muse(folder, n_permutations):
    recordings = [ew.read_recording(path, subject="1") for path in sorted(folder.glob("run-*.csv"))]
    X, y, _ = ew.make_trials(recordings, {1: "nontarget", 2: "target"})
    print(X, f"{(y == 'target').sum()} targets; one run left out; access none", sep="\n")
    pipe = ew.make_workload_pipeline("xdawn")
    for model in (pipe, clone(pipe).set_params(xdawn__estimator="sch")):
        seconds, scores = cpu_time(run_scores, model, X, y)
        print(
            f"xdawn, {model['xdawn'].estimator}: mean AUC {scores.mean():.3f}; by run "
            f"{scores.round(3).tolist()}; {seconds:.1f} CPU s"
        )
    rng, null = np.random.default_rng(0), []
    for _ in range(n_permutations):
        shuffled = y.copy()
        for rows in X.meta.groupby("recording").indices.values():
            shuffled[rows] = rng.permutation(y[rows])
        null.append(run_scores(pipe, X, shuffled).mean())
    if null:
        print(f"labels shuffled within runs: mean AUC {np.mean(null):.3f}, at most {max(null):.3f}")


def without_cz(path):
    """Compare each policy's mean P300 with the one from the Cz that was recorded."""
    whole = ew.Filter(0.5, 30).fit_transform(ew.read_recording(path))
    for channels in (whole.ch_names, ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]):
        X, _, _ = ew.make_trials(whole.pick(channels), ["square"])
        truth = ew.ERPAmplitude().fit_transform(X).iloc[:, 0]
        print(f"{len(X)} trials, {len(channels)} channels: mean P300 {truth.mean():.1f} µV")
        X, _, _ = ew.make_trials(whole.pick([c for c in channels if c != "Cz"]), ["square"])
        for missing in ("omit", "interpolate"):
            error = ew.ERPAmplitude(missing=missing).fit_transform(X).iloc[:, 0] - truth.to_numpy()
            print(f"  {missing}: bias {error.mean():+.1f} µV, spread {error.std():.1f} µV")


def with_eegwork(study, names):
    X, _, _ = ew.make_trials(study, names)
    return ew.ERPAmplitude(measures=["mean"]).fit_transform(X).to_numpy()[:, 0]


def with_mne(raws, names):
    means = []
    for raw in raws:
        events, _ = mne.events_from_annotations(raw, dict.fromkeys(names, 1), regexp="stimulus")
        epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, picks=["Cz", "Pz"], preload=True)
        means.append(epochs.get_data(units="uV", tmin=0.3, tmax=0.504).mean(axis=(1, 2)))
    return np.concatenate(means)


def speed():
    study, names = ew.datasets.make_nback_study(), ["stimulus/target", "stimulus/nontarget"]
    raws = [recording.to_raw() for recording in study]
    seconds, values = {}, {}
    with mne.use_log_level("error"), ew.config_context(cache_bytes=0):
        for name, function, data in (("eegwork", with_eegwork, study), ("MNE", with_mne, raws)):
            times = []
            for _ in range(3):
                spent, values[name] = cpu_time(function, data, names)
                times.append(spent)
            seconds[name] = min(times)
    print(
        f"Mean P300 of {len(values['MNE'])} simulated trials, cache off: {seconds['eegwork']:.2f} "
        f"CPU s, {seconds['MNE'] / seconds['eegwork']:.1f} times as fast as mne.Epochs; largest "
        f"difference {np.abs(values['eegwork'] - values['MNE']).max():.1g} µV"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--muse", type=Path, metavar="FOLDER")
    parser.add_argument("--eeglab", type=Path, metavar="FILE")
    parser.add_argument("--permutations", type=int, default=5)
    arguments = parser.parse_args()
    if arguments.muse:
        muse(arguments.muse, arguments.permutations)
    if arguments.eeglab:
        without_cz(arguments.eeglab)
    speed()
