import mne
import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork._errors import UnsuitableDataError

SFREQ = 128
TIMES = np.arange(10 * SFREQ) / SFREQ


def noise(n_channels, size=3.0):
    return np.random.default_rng(0).normal(0, size, (n_channels, len(TIMES)))


def lids(*seconds):
    return np.convolve(np.isin(TIMES, seconds), 150 * np.hanning(40), "same")


def rows_of(data, names, **options):
    return ew.make_windows(ew.Recording(data, SFREQ, names, **options), 10, 0)[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seconds", [(), (1, 4, 8), tuple(np.arange(1, 9, 0.5))])
def test_it_counts_blinks_of_either_sign_and_no_step_alpha_or_drift(sign, seconds):
    other = 100 * (TIMES > 9.25) + 40 * np.sin(2 * np.pi * 10 * TIMES) + 1e5 + 5 * TIMES
    X = rows_of(noise(1) + sign * lids(*seconds) + other, ["Fp1"])
    assert ew.EyeActivity().fit_transform(X)["eye_blinks"].item() == 6 * len(seconds)


def test_the_activities_are_the_slopes_of_the_mean_and_of_the_difference():
    up, sideways = 30 * np.sin(2 * np.pi * TIMES), 5 * np.sin(2 * np.pi * 2 * TIMES)
    theta = 20 * np.sin(2 * np.pi * 6 * TIMES)
    X = rows_of(noise(2, 0.1) + np.array([up + sideways + theta, up - sideways]), ["F7", "F8"])
    found = 10 ** ew.EyeActivity().fit_transform(X).iloc[0, 1:]
    np.testing.assert_allclose(found, 2 * np.pi * np.array([30, 2 * 10]) / np.sqrt(2), rtol=0.02)


@pytest.mark.parametrize(
    ("names", "vertical", "reference", "horizontal"),
    [
        ("Fz C3 C4 Oz", "Fz", "", ""),
        ("F3 Fz F4 FC1", "F3 Fz F4", "", "F3 F4"),
        ("F3 F8 Fp2 F7 F4 Fp1", "Fp2 Fp1", "", "F7 F8"),
        ("TP9 AF7 AF8 TP10", "AF7 AF8", "TP9 TP10", "AF7 AF8"),
        ("Fp1 Fp2 TP9 HEOG VEOG", "VEOG", "", "HEOG"),
        ("Cz ROC LOC", "ROC", "", "LOC ROC"),
    ],
)
def test_the_channels_that_it_chooses(names, vertical, reference, horizontal):
    data = noise(len(names.split()))[np.newaxis]
    stage = ew.EyeActivity(sfreq=SFREQ, ch_names=names.split()).fit(data)
    chosen = [stage.vertical_, stage.reference_, stage.horizontal_]
    assert chosen == [vertical.split(), reference.split(), horizontal.split()]
    assert stage.transform(data).shape == (1, 3 if horizontal else 2)


def test_the_eog_of_windows_epochs_and_arrays_gives_the_same_and_is_saved(tmp_path):
    data, names, kinds = noise(3), ["Cz", "VEOG", "HEOG"], ["eeg", "eog", "eog"]
    data[1] += lids(2, 5)
    X = rows_of(data, names, ch_types=kinds)
    stage = ew.EyeActivity().fit(X)
    table = stage.transform(X)
    assert table["eye_blinks"].item() == 12
    info = mne.create_info(names, SFREQ, kinds)
    epochs = mne.EpochsArray(data[np.newaxis] / 1e6, info, verbose="error")
    np.testing.assert_allclose(stage.transform(epochs), table)
    plain = ew.EyeActivity(sfreq=SFREQ, ch_names=names)
    np.testing.assert_allclose(plain.fit_transform(data[np.newaxis]), table)
    ew.save_model(stage, tmp_path / "eyes.skops")
    pd.testing.assert_frame_equal(ew.load_model(tmp_path / "eyes.skops").transform(X), table)
    assert ew.features.describe_features(stage)["label"].iloc[0] == "Blink rate, VEOG"
    assert ew.features.feature_label("eye_horizontal") == "Horizontal eye activity"
    with pytest.raises(UnsuitableDataError, match="VEOG, HEOG is missing"):
        stage.transform(rows_of(data[:1], ["Cz"]))


def test_what_cannot_be_measured_says_why():
    with pytest.raises(UnsuitableDataError, match="none of Pz, FC1 is named as a frontal"):
        ew.EyeActivity().fit(rows_of(noise(2), ["Pz", "FC1"]))
    X = rows_of(noise(3), ["F3", "Fz", "F4"])
    with pytest.raises(UnsuitableDataError, match="epochs of 1 s or more"):
        ew.EyeActivity().fit(ew.Epocher(0.5).fit_transform(X))
    with pytest.raises(ValueError, match="horizontal must be a left and a right"):
        ew.EyeActivity(horizontal=X.ch_names).fit(X)
    dead = noise(2) * [[0], [1]]
    with pytest.raises(UnsuitableDataError, match="Fz is flat"):
        ew.EyeActivity().fit_transform(rows_of(dead, ["Fz", "EOG"], ch_types=["eeg", "eog"]))
    with pytest.raises(UnsuitableDataError, match="no finite value for eye_vertical|VEOG is flat"):
        ew.EyeActivity().fit_transform(rows_of(dead, ["VEOG", "Cz"], ch_types=["eog", "eeg"]))


def blinks_by_window(recording, **options):
    X = ew.make_windows(recording.with_blocks([(0, recording.duration, "all")]), 4, 0)[0]
    return ew.EyeActivity(**options).fit_transform(X)["eye_blinks"].to_numpy() / 15


def mnes_blinks_by_window(wave, sfreq, n_windows):
    raw = mne.io.RawArray([wave / 1e6], mne.create_info(["EOG"], sfreq, "eog"), verbose="error")
    seconds = mne.preprocessing.find_eog_events(raw, verbose="error")[:, 0] / sfreq
    return np.histogram(seconds, 4 * np.arange(n_windows + 1))[0]


def test_real_blinks_in_a_cap_agree_with_mne(shared_data):
    recording = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    ours = blinks_by_window(recording)
    theirs = mnes_blinks_by_window(recording.pick(["Fpz"]).data[0], recording.sfreq, len(ours))
    assert (ours.sum(), theirs.sum()) == (15, 15)
    assert np.minimum(ours, theirs).sum() == 12
    across_the_eye = blinks_by_window(recording, vertical=["Fpz"], reference=["EOG1"])
    assert (across_the_eye.sum(), np.minimum(across_the_eye, theirs).sum()) == (14, 12)


@pytest.mark.filterwarnings("ignore:Channel TP.* is flat or railed")
def test_real_blinks_in_a_headband_agree_with_mne(shared_data):
    recording = ew.read_recording(shared_data / "seqlearn" / "sub-06.edf")
    ours = blinks_by_window(recording)
    wave = np.array([-0.5, 0.5, 0.5, -0.5]) @ recording.data
    theirs = mnes_blinks_by_window(wave, recording.sfreq, len(ours))
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.2)
    # MNE's threshold follows the recording's largest wave, so it leaves out the small blinks.
    assert np.minimum(ours, theirs).sum() >= 0.9 * theirs.sum()


def test_real_runs_of_blinks_on_an_inverting_amplifier(shared_data):
    recording = ew.read_recording(shared_data / "devices" / "openbci-v6.txt")
    counts = blinks_by_window(recording, vertical=["ch1", "ch2"])
    assert counts[21] == 4  # from 86 to 88 s
    assert counts[[1, 3]].min() >= 3  # two runs that are too quick to be counted in full
    assert not counts[5:19].any()  # closed eyes with strong alpha, and slow rolling
