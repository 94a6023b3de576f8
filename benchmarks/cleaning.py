"""Measure what ASR, AutoReject and channel interpolation repair, spare and cost.

    python benchmarks/cleaning.py FOLDER

FOLDER holds devices/eeglab_data.set and eegmat/. Times are CPU times; set OMP_NUM_THREADS=1.
"""

import sys
from pathlib import Path

import numpy as np
from _speed import cpu_time
from ica import filtered, power, show

import eegwork as ew
from eegwork.preprocessing import ASRCleaner, AutoRejectRepair, InterpolateBadChannels

UNICORN = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]


def with_data(recording, data):
    return ew.Recording(data, recording.sfreq, recording.ch_names, subject=recording.subject)


def with_bursts(recording, rng, everywhere):
    """Add a burst of 0.5 s and 200 µV at 2-20 Hz every 10 s, in all channels or in one."""
    data, length = recording.data.copy(), round(recording.sfreq / 2)
    noise = ew.dsp.filter_signal(rng.normal(size=recording.n_times), recording.sfreq, 2, 20)
    for start in range(4 * length, recording.n_times - 8 * length, 20 * length):
        wave = noise[start : start + length] * np.hanning(length)
        pattern = (
            rng.normal(size=len(data)) if everywhere else rng.permutation(np.eye(len(data))[0])
        )
        burst = np.outer(pattern, wave)
        data[:, start : start + length] += 200 * burst / np.abs(burst).max()
    return with_data(recording, data)


def bursts(study):
    rng, lines = np.random.default_rng(0), []
    stages = {f"ASRCleaner({cutoff})": ASRCleaner(cutoff) for cutoff in (5, 10, 20)}
    stages["AutoRejectRepair(access='batch')"] = AutoRejectRepair(access="batch")
    kinds = {
        "none": study,
        "all channels": [with_bursts(recording, rng, True) for recording in study],
        "one channel": [with_bursts(recording, rng, False) for recording in study],
    }
    rows = {kind: ew.make_windows(given, 1, 0)[0] for kind, given in kinds.items()}
    true = np.asarray(rows["none"])
    for name, stage in stages.items():
        line = {"": name}
        for kind, X in rows.items():
            seconds, cleaned = cpu_time(lambda: np.asarray(stage.fit_transform(X)))  # noqa: B023
            if kind == "none":
                alpha = [power(np.hstack(data), X.sfreq, 8, 13).sum() for data in (cleaned, true)]
                line |= {"changed": np.mean((cleaned != true).any(axis=1))}
                line |= {"alpha kept": alpha[0] / alpha[1], "s each": seconds / len(study)}
            else:
                hit = (np.asarray(X) != true).any(axis=(1, 2))
                left, added = (np.std((data - true)[hit]) for data in (cleaned, np.asarray(X)))
                line[f"left, {kind}"] = left / added
        lines.append(line)
    show(f"{len(study)} eegmat rest recordings, as they are and with bursts", lines)


def interpolation(whole):
    lines = []
    for given in (whole, whole.pick(UNICORN)):
        match = {}
        for row, name in enumerate(given.ch_names):
            rebuilt = InterpolateBadChannels([name], detect=False).fit_transform(given)
            match[name] = np.corrcoef(rebuilt.data[row], given.data[row])[0, 1]
        worst = min(match, key=match.get)
        summary = {"median": np.median(list(match.values())), "worst": match[worst], "at": worst}
        lines.append({"channels": len(match), "Cz": match["Cz"], **summary})
    show("EEGLAB's tutorial recording: a channel's correlation with its interpolation", lines)


def detection(study):
    stage, rng = InterpolateBadChannels().fit(study[0]), np.random.default_rng(0)
    print(f"\nChannels flagged in {len(study)} eegmat recordings: {len(stage.report(study))}")
    for fault, gain in {"noise of 10 times the size": 10, "noise of the same size": 1}.items():
        found = 0
        for recording in study:
            data, row = recording.data.copy(), rng.integers(len(recording.ch_names))
            data[row] = gain * data[row, ::-1]
            flagged = stage.report(with_data(recording, data)).query("share == 1")["channel"]
            found += flagged.tolist() == [recording.ch_names[row]]
        print(f"With one channel replaced by {fault}, it alone is found in {found}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    eegmat = ew.datasets.load_eegmat(folder / "eegmat")
    interpolation(filtered(ew.read_recording(folder / "devices" / "eeglab_data.set")))
    detection(eegmat)
    rest = [with_data(r, r.data[:, : -2 * 500]) for r in eegmat[:12:2]]
    (
        ASRCleaner().fit(rest),
        AutoRejectRepair(access="batch").fit(ew.make_windows(rest)[0]),
    )  # the imports
    bursts(filtered(rest))
