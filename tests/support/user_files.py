"""The files that the manual's examples take for granted, small and simulated."""

import numpy as np
import pandas as pd

import eegwork as ew
from eegwork.datasets._eegmat import CHANNELS
from tests.support.device_files import write_edf, write_xdf, xdf_markers, xdf_stream
from tests.support.timefreq import ecg

UNICORN = [f"EEG {number}" for number in range(1, 9)]


def write_user_files(folder):
    study = ew.datasets.make_nback_study(3, block_duration=15, baseline_duration=20, n_repeats=2)
    for recording in study:
        _one_file_a_condition(folder / "data", recording)
        _one_file_a_session(folder / "study", recording)
    for recording in ew.datasets.make_nback_study(5, sessions=["lab"], block_duration=10)[3:]:
        names = {"1-back": "city", "3-back": "motorway"}
        _files_of(folder / "routes" / f"sub-{recording.subject}", recording, names)
    new = ew.datasets.make_nback_study(4, sessions=["lab"], block_duration=15, n_repeats=1)[-1]
    write_edf(folder / "new.edf", new.data, new.ch_names)
    _xdf(folder / "pilot.xdf", new)
    long = ew.datasets.make_nback_study(3, sessions=["lab"], block_duration=16, sfreq=128)
    for number, recording in enumerate(long):
        _eegmat(folder / "eegmat", number, recording)


def _one_file_a_condition(folder, recording):
    folder = folder / f"sub-{recording.subject}" / f"ses-{recording.session}"
    _files_of(folder, recording, {"0-back": "0-back", "2-back": "2-back"})


def _files_of(folder, recording, names):
    blocks = {block.label: block for block in recording.blocks}
    for onset, duration, label in map(blocks.get, names):
        data = recording.data[:, round(250 * onset) :][:, : round(250 * duration)]
        write_edf(folder / f"{names[label]}.edf", data, recording.ch_names)


def _one_file_a_session(folder, recording):
    (folder := folder / recording.subject).mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame(recording.data.T, columns=UNICORN)
    table = table.assign(CNT=np.arange(len(table)) + 1, BAT=80, VALID=1)
    table.to_csv(folder / f"{recording.session}.csv", index=False, float_format="%.2f")
    blocks = pd.DataFrame(recording.blocks, columns=["onset", "duration", "label"])
    blocks.to_csv(folder / f"{recording.session}_blocks.csv", index=False)


def _xdf(path, recording):
    channels = [(name, "EEG", "microvolts") for name in recording.ch_names]
    eeg = xdf_stream(recording.data, 100 + np.arange(recording.n_times) / 250, channels=channels)
    write_xdf(path, eeg, xdf_markers([(101, "baseline_start"), (131, "baseline_end")]))


def _eegmat(folder, number, recording):
    heart = ecg(np.arange(0.3, recording.duration, 0.8), recording.duration, 128)
    data, names = np.vstack([recording.data, heart]), [*CHANNELS, "ECG ECG"]
    write_edf(folder / f"Subject{number:02}_1.edf", data[:, : 92 * 128], names, 128)
    write_edf(folder / f"Subject{number:02}_2.edf", data[:, -62 * 128 :], names, 128)
