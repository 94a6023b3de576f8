import mne
import numpy as np
import pytest

import eegwork as ew
from tests.support.signals import noise, toy_study


def test_windows_are_cut_from_the_filtered_recording():
    recording = toy_study(1)[0]
    X, _, _ = ew.make_windows(recording, 4, 0)
    whole = ew.dsp.filter_signal(recording.data, 128)
    filtered = ew.Filter().fit_transform(X)
    np.testing.assert_array_equal(np.concatenate(list(filtered), axis=1), whole)


@pytest.mark.parametrize("method", ["iir", "fir", "fft"])
@pytest.mark.parametrize("lost", [0, 1, 200])
def test_nothing_crosses_a_gap(method, lost):
    data = noise(1, 5000)
    data[:, 2000:] += 2e5
    data[:, 2000 : 2000 + lost] = 1e7
    recording = ew.Recording(data, 250, ["Fz"], bad_spans=[(8, lost / 250)])
    result = ew.Filter(method=method).fit_transform(recording)
    for part in (slice(0, 2000), slice(2000 + lost, None)):
        alone = ew.dsp.filter_signal(data[:, part], 250, method=method)
        np.testing.assert_allclose(result.data[:, part], alone, atol=1e-9)
    assert (result.id, result.bad_spans) == (recording.id, recording.bad_spans)


def test_each_epoch_of_an_array_is_filtered_alone():
    data = noise(3, 2, 500)
    result = ew.Filter(sfreq=250).fit_transform(data)
    np.testing.assert_allclose(result, ew.dsp.filter_signal(data, 250), atol=1e-12)


def test_mne_containers_come_back_with_their_other_channels_untouched():
    info = mne.create_info(["STI", "EEG Fz", "Pz"], 250, ["stim", "eeg", "eeg"])
    data = noise(3, 1000) * 1e-6
    raw = mne.io.RawArray(data.copy(), info, verbose="error")
    raw.set_annotations(mne.Annotations([1], [0], ["beep"]))
    epochs = mne.EpochsArray(data[None].copy(), info, tmin=-1, verbose="error")
    expected = np.vstack([data[:1], ew.dsp.filter_signal(data[1:], 250)])
    (new_raw,) = ew.Filter().fit_transform([raw])
    new_epochs = ew.Filter().fit_transform([epochs[0]])
    assert (list(new_raw.annotations.description), new_epochs.tmin) == (["beep"], -1)
    for new, old in ((new_raw, raw), (new_epochs, epochs)):
        np.testing.assert_allclose(new.get_data().squeeze(), expected, atol=1e-15)
        np.testing.assert_array_equal(old.get_data().squeeze(), data)


def test_a_filter_longer_than_the_signal():
    short = ew.Recording(noise(1, 500), 250, ["Fz"], subject="07")
    with pytest.raises(ValueError, match="longer than the signal.*subject 07"):
        ew.Filter(0.1).fit(short)
    broken = ew.Recording(noise(1, 5000), 250, ["Fz"], bad_spans=[(4, 0)])
    with pytest.warns(UserWarning, match="2 rows .* between gaps"):
        ew.Filter(0.1).fit_transform(ew.make_windows(broken, 2, 0)[0])


def test_a_rate_or_names_that_contradict_the_data_are_not_ignored():
    recording = toy_study(1)[0]
    with pytest.raises(ValueError, match="sfreq=250, but the data are sampled at 128"):
        ew.Filter(sfreq=250).fit(recording)
    with pytest.raises(ValueError, match="only describes a plain array"):
        ew.Filter(ch_names=["Fz"]).fit(recording)


def test_short_epochs_go_without_a_high_pass_that_they_have_had():
    data = np.random.default_rng(0).normal(scale=1e-5, size=(2, 2560))
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Pz"], 128, "eeg"), verbose="error")

    def cut(raw):
        return mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")

    with pytest.raises(ValueError, match="longer than the signal"):
        ew.Filter(0.1, 30).fit(cut(raw))
    epochs = cut(raw.filter(1, None, verbose="error"))
    found, expected = (ew.Filter(low, 30).fit_transform(epochs).get_data() for low in (0.1, None))
    np.testing.assert_array_equal(found, expected)
