import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew
from eegwork.features import HeartRate
from tests.support.signals import noise, toy_study, toy_windows
from tests.support.timefreq import ecg, heart_study, with_ecg


def test_each_recording_s_ecg_is_found_behind_the_signal_stages():
    X, _, _ = ew.make_windows(heart_study(), 4.0)
    features = make_union(ew.BandPower(["alpha"]), HeartRate(), verbose_feature_names_out=False)
    pipe = make_pipeline(ew.Filter(), ew.Rereference(), ew.Resample(100), ew.Epocher(3), features)
    table = pipe.set_output(transform="pandas").fit_transform(X)
    assert table.shape == (len(X), 5)
    expected = X.meta["subject"].map({"01": 60, "02": 75, "03": 90})
    np.testing.assert_allclose(table["heart_rate_ECG"], expected, atol=0.2)


def test_mne_epochs_keep_their_index():
    raw = heart_study([75])[0].to_raw()
    epochs = mne.make_fixed_length_epochs(raw, 4.0, preload=True, verbose="error")
    epochs.metadata = pd.DataFrame({"subject": np.arange(len(epochs)) % 2})
    for given in (epochs, [epochs[i] for i in range(len(epochs))]):
        table = HeartRate().fit_transform(given)
        np.testing.assert_allclose(table, 75, atol=0.2)
        assert table.index.equals(ew.BandPower().fit_transform(given).index)


def test_arrays_and_an_ecg_that_was_read_as_eeg():
    data = np.stack([noise(2500), ecg(np.arange(0.3, 10, 0.75), 10)])[None]
    stages = [
        (HeartRate(sfreq=250), data[:, 1:]),
        (HeartRate(sfreq=250, ch_names=["Fz", "EKG"]), data),
        (HeartRate(sfreq=250, channels=["ch2"]), data),
        (HeartRate(channels=["CH8"]), ew.Windows.from_array(data, 250, ["Fz", "ch8"])),
    ]
    for stage, given in stages:
        np.testing.assert_allclose(stage.fit_transform(given), [[80]], atol=0.05)
    assert stage.get_feature_names_out().tolist() == ["heart_rate_CH8"]


def test_a_missed_and_a_false_beat_do_not_move_the_rate():
    beats = np.arange(0.3, 10, 0.75)
    data = [[ecg(np.delete(beats, 4), 10)], [ecg(np.sort([*beats, 4.42]), 10)]]
    np.testing.assert_allclose(HeartRate(sfreq=250).fit_transform(np.array(data)), 80, atol=0.1)


@pytest.mark.parametrize("lost", [0.0, noise(1280)])
def test_a_lead_that_came_off(lost):
    recording = heart_study([75], seconds=10)[0]
    signal = recording.ecg["ECG75"].copy()
    signal[1280:2560] = lost
    X, _, _ = ew.make_windows(with_ecg(recording, signal), 5.0, 0)
    with pytest.raises(ValueError, match="in 2 of 10 rows.*row 2, at 10 s of.*no_beats=np.nan"):
        HeartRate().fit_transform(X)
    rates = HeartRate(no_beats=np.nan).fit_transform(X)["heart_rate_ECG"]
    np.testing.assert_allclose(rates, [75, 75, np.nan, np.nan] + [75] * 6, atol=0.2)


def test_wrong_input():
    with pytest.raises(ValueError, match="no ECG in.*Fz, Cz.*channels="):
        HeartRate().fit(toy_windows(1)[0])
    with pytest.raises(ValueError, match="no ECG in the array"):
        HeartRate(sfreq=250).fit(noise(2, 2, 1000))
    with pytest.raises(ValueError, match="no_beats must be"):
        HeartRate(sfreq=250, no_beats="nan").fit(noise(2, 1, 1000))
    with pytest.raises(ValueError, match="too short"):
        HeartRate(sfreq=250).fit(noise(2, 1, 250))
    with pytest.raises(TypeError, match="make_windows"):
        HeartRate().fit(toy_study(1))


@pytest.mark.parametrize("subject", ["00", "01"])
def test_arithmetic_raises_the_real_heart_rate(shared_data, subject):
    means = []
    for part in (1, 2):
        path = shared_data / "eegmat" / f"Subject{subject}_{part}.edf"
        recording = ew.read_recording(path)
        X, _, _ = ew.make_windows(recording.with_blocks([(0, 60, "all")]))
        rates = HeartRate().fit_transform(X).to_numpy()
        beats = ew.dsp.heartbeats(*recording.ecg.values(), 500)
        assert rates.mean() == pytest.approx(np.sum(beats < 60), abs=1.5)
        assert np.abs(np.diff(rates, axis=0)).max() < 10
        means.append(rates.mean())
    assert means[1] > means[0] + 15
