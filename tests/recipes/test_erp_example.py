import runpy
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd
import pytest

import eegwork as ew

EXAMPLE = Path(__file__).parents[2] / "examples" / "erp_study.py"
TASKS = {"0-back": "zeroBACK", "1-back": "oneBACK", "2-back": "twoBACK"}


def write_like_cogbci(folder, recording, with_cz):
    """Save simulated blocks with COG-BCI's paths, stimulus codes and ECG channel."""
    for onset, duration, label in (block for block in recording.blocks if block.label in TASKS):
        raw = recording.to_raw().crop(onset, onset + duration, include_tmax=False)
        info = mne.create_info([name.replace("PO8", "ECG1") for name in raw.ch_names], 128, "eeg")
        raw = mne.io.RawArray(raw.get_data(), info).drop_channels([] if with_cz else ["Cz"])
        events = [event for event in recording.events if 0 < event.onset - onset < duration]
        codes = [f"6{label[0]}2{1 + (name == 'stimulus/target')}" for _, name in events]
        codes[0] = codes[0].replace("6221", "6223").replace("6222", "6223")
        raw.set_annotations(mne.Annotations([time - onset for time, _ in events], 0, codes))
        path = folder / f"sub-{recording.subject}" / "ses-S1" / "eeg" / f"{TASKS[label]}.set"
        path.parent.mkdir(parents=True, exist_ok=True)
        raw.export(path)


def test_the_example_reads_a_folder_laid_out_like_cogbci(tmp_path, monkeypatch, capsys):
    options = {"block_duration": 30, "n_repeats": 1, "baseline_duration": 0, "sfreq": 128}
    study = ew.datasets.make_nback_study(3, sessions=["lab"], effect=3, **options)
    with mne.use_log_level("error"):
        for recording in study:
            write_like_cogbci(tmp_path / "data", recording, with_cz=recording.subject != "01")
    out = tmp_path / "out"
    monkeypatch.setattr("sys.argv", ["", str(tmp_path / "data"), "--out", str(out), "--iclabel=1"])
    names = runpy.run_path(str(EXAMPLE))
    plt.close("all")
    printed = capsys.readouterr().out
    assert "Single trials, COG-BCI" in printed
    assert "Access: none" in printed
    assert pd.read_csv(out / "rejected.csv")["rows"].tolist() == [15] * 9
    table = pd.read_csv(out / "features.csv")
    assert table.groupby("label")["power_theta_Fz"].mean().is_monotonic_increasing
    assert (out / "erp.png").exists()
    units = [ax.get_ylabel().rpartition(" (")[2] for ax in names["axes"][0]]
    assert units == ["µV)", "µV)", "log10 µV²)"]
    assert set(pd.read_csv(out / "pairs.csv")["unit"]) == {"µV", "s", "log10 µV²"}
    scores = pd.read_csv(out / "scores.csv").pivot(index="rows", columns="model", values="score")
    assert scores["LDA"]["single trials"] == pytest.approx(
        names["results"]["single trials"]["LDA"].score
    )
    assert scores["SVM − LDA"].tolist() == pytest.approx((scores["SVM"] - scores["LDA"]).tolist())
    if find_spec("mne_icalabel"):
        assert pd.read_csv(out / "iclabel.csv")["stage"].tolist() == [
            "raw",
            "filtered",
            "corrected",
        ]
        assert "it is weak on 6 channels" in printed
    else:
        assert "eegwork[iclabel]" in printed
