"""Measure what ICACleaner removes, what it spares, and what it costs.

    python benchmarks/ica.py [FOLDER]

FOLDER holds devices/eeglab_data.set and eegmat/; without it, only simulated data are used.
Times are CPU times; set OMP_NUM_THREADS=1.
"""

import sys
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from _speed import cpu_time
from scipy.signal import find_peaks, welch

import eegwork as ew
from eegwork.dsp import fit_ica

MONTAGES = ["Fpz Fz C3 Cz C4 Pz O1 O2", "F3 Fz F4 C3 C4 Pz O1 O2", "Fz C3 Cz C4 Pz PO7 Oz PO8"]


def power(data, sfreq, low, high):
    freqs, density = welch(data, sfreq, nperseg=round(2 * sfreq))
    return density[..., (freqs >= low) & (freqs < high)].sum(axis=-1)


def filtered(recordings):
    return ew.Filter().fit_transform(recordings)


def show(title, lines):
    print(f"\n{title}\n{pd.DataFrame(lines).round(3).to_string(index=False)}")


def simulated(study, truth):
    lines = []
    for name, options in {
        "no ICA": {"max_remove": 0},
        "default": {},
        "during='always'": {"during": "always"},
        "fit_on='calibration'": {"fit_on": "calibration", "calibration": "baseline"},
    }.items():
        cleaner = ew.ICACleaner(**options).fit(study)
        theta, error = [], []
        for given, true in zip(study, truth, strict=True):
            fz = cleaner.transform(given).data[0]
            theta.append(power(fz, 250, 4, 8) / power(true.data[0], 250, 4, 8))
            error.append(np.std(fz - true.data[0]))
        cleaned = cleaner.report(study).groupby("recording")["removed"].any().sum()
        summary = {"lowest": min(theta), "highest": max(theta), "error, µV": np.mean(error)}
        lines.append({"": name, "cleaned": cleaned, "theta / true": np.mean(theta), **summary})
    show(f"Fz in {len(study)} simulated recordings", lines)
    false = ew.ICACleaner().fit(truth).report(truth)["removed"].sum()
    print(f"Components removed from the same recordings without artefacts: {false}")


def speed(study):
    lines = []
    for recording in study:
        ew.clear_cache()
        ours, _ = cpu_time(ew.ICACleaner().fit_transform, recording)
        raw, ica = recording.to_raw(), mne.preprocessing.ICA(max_iter=200, random_state=0)
        with warnings.catch_warnings(action="ignore"):
            theirs, _ = cpu_time(ica.fit, raw)
            theirs += cpu_time(ica.apply, raw, exclude=[0])[0]
        some, (few, _) = cpu_time(fit_ica, recording.data)
        every, (full, mixing) = cpu_time(fit_ica, recording.data, max_samples=None)
        blink = full[np.argmax(np.abs(mixing[0]) / np.linalg.norm(mixing, axis=0))]
        match = np.corrcoef(blink @ recording.data, few @ recording.data)[0, 1:]
        lines.append([ours, theirs, some, every, np.abs(match).max()])
    ours, theirs, some, every, _ = np.mean(lines, axis=0)
    print(f"\nOn {len(study)} recordings of {study[0].duration:g} s")
    print(
        f"ICACleaner: {ours:.3f} s each; MNE's ICA, fit and apply: {theirs / ours:.0f} times that"
    )
    print(
        f"fit_ica on all samples takes {every / some:.1f} times as long; the blink components "
        f"correlate at {min(line[-1] for line in lines):.4f} or more"
    )


def fold_cost(study):
    X = ew.make_windows(study, calibration="baseline")[0]
    ew.ICACleaner().fit_transform(X)
    seconds, _ = cpu_time(lambda: [ew.ICACleaner().fit_transform(X) for _ in range(50)])
    print(f"fit_transform on the Windows of {len(study)} recordings: {20 * seconds:.1f} ms")


def real(folder):
    whole = filtered(ew.read_recording(folder / "devices" / "eeglab_data.set"))
    blinks, _ = find_peaks(whole.pick(["Fpz"]).data[0], height=100, distance=64)
    without_eog = ew.Recording(whole.data, whole.sfreq, whole.ch_names)
    lines = []
    for montage in MONTAGES:
        given = without_eog.pick(montage.split())
        for during in ("blinks", "always"):
            pair = [given.data, ew.ICACleaner(during=during).fit_transform(given).data]
            before, after = (data[0, blinks].mean() for data in pair)
            alpha = [power(data[-2:], whole.sfreq, 8, 13).sum() for data in pair]
            kept = {"blink removed": 1 - abs(after / before), "alpha kept": alpha[1] / alpha[0]}
            lines.append({"channels": montage, "during": during, **kept})
    show(f"EEGLAB's tutorial recording, {len(blinks)} blinks, no EOG", lines)
    eegmat = filtered(ew.datasets.load_eegmat(folder / "eegmat"))
    count = ew.ICACleaner().fit(eegmat).report(eegmat)["removed"].sum()
    print(f"\nComponents removed from {len(eegmat)} eegmat recordings: {count}")


if __name__ == "__main__":
    mne.set_log_level("error")
    study = filtered(ew.datasets.make_nback_study())
    simulated(study, filtered(ew.datasets.make_nback_study(clean=True)))
    speed(study[:6])
    fold_cost(study)
    if len(sys.argv) > 1:
        real(Path(sys.argv[1]))
