"""Channels that are marked as bad stay so, from the file to the stage that rebuilds them."""

import mne
import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.preprocessing import InterpolateBadChannels


@pytest.fixture(scope="module")
def raw():
    study = ew.datasets.make_nback_study(1, sessions=["lab"], block_duration=5, n_repeats=1)
    raw = study[0].to_raw().set_annotations(None).crop(0, 15)
    raw.info["bads"] = ["Cz"]
    return raw


def test_files_keep_their_marks(raw, tmp_path):
    path = tmp_path / "a_raw.fif"
    raw.copy().rename_channels({"Cz": "EEG CZ"}).save(path, verbose="error")
    assert ew.read_recording(path).bad_channels == ["Cz"]
    assert ew.read_recording(path, preload=False).bad_channels == ["Cz"]
    assert ew.read_recording(path, channels=["Fz"]).bad_channels == []
    names = ["F3", "F4", "T7", "T8", "P3", "P4", "O1", "O2"]
    assert ew.read_recording(path, ch_names=names).bad_channels == ["T7"]
    assert ew.read_recording(path).to_raw().info["bads"] == ["Cz"]


def test_bids_keeps_its_marks(raw, tmp_path):
    import mne_bids

    path = mne_bids.BIDSPath(subject="01", task="rest", datatype="eeg", root=tmp_path)
    options = {"allow_preload": True, "format": "BrainVision", "verbose": "error"}
    path = mne_bids.write_raw_bids(raw, path, **options)
    assert ew.read_recording(path.fpath).bad_channels == ["Cz"]


def test_marked_channels_are_rebuilt_behind_windows(raw):
    X = ew.make_windows(raw)[0]
    report = InterpolateBadChannels(detect=False).fit(X).report(X)
    assert report[["channel", "reason"]].to_numpy().tolist() == [["Cz", "marked in info['bads']"]]
    found = make_pipeline(InterpolateBadChannels(detect=False), ew.BandPower()).fit_transform(X)
    plain = ew.make_windows(ew.Recording.from_raw(raw, bad_channels=[]))[0]
    named = make_pipeline(InterpolateBadChannels(["Cz"], detect=False), ew.BandPower())
    np.testing.assert_allclose(found, named.fit_transform(plain))


def test_a_stage_that_uses_one_as_it_is_warns(raw):
    X = ew.make_windows(raw)[0]
    for stage in (ew.BandPower(), ew.RiemannTangent(), ew.Rereference(), ew.Epocher(as_array=True)):
        with pytest.warns(UserWarning, match="also measures Cz, marked"):
            make_pipeline(ew.Filter(), stage).fit_transform(X)
    ew.BandPower(channels=["Fz"]).fit_transform(X)


def test_marks_are_checked_and_leave_the_id(raw):
    recording = ew.Recording.from_raw(raw)
    assert recording.with_info(bad_channels=["fz"]).bad_channels == ["Fz"]
    assert recording.with_info(bad_channels=[]).id == recording.id
    with pytest.raises(ValueError, match="T7"):
        recording.with_info(bad_channels=["T7"])


@pytest.mark.parametrize(("factor", "unit"), [(1e6, "microvolts"), (1e3, "millivolts")])
def test_mne_objects_that_do_not_hold_volts_warn(raw, factor, unit):
    wrong = mne.io.RawArray(raw.get_data() * factor, raw.info, verbose="error")
    wrong.info["bads"] = []
    with pytest.warns(UserWarning, match=f"this Raw .* seems to hold {unit}"):
        ew.make_windows(wrong)
    with pytest.warns(UserWarning, match=f"Epochs .* seems to hold {unit}"):
        ew.BandPower().fit(mne.make_fixed_length_epochs(wrong, 2, preload=True, verbose="error"))
    ew.Recording.from_raw(wrong, unit={1e6: "uV", 1e3: "mV"}[factor])
