import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import noise, toy_study, toy_windows


@pytest.mark.parametrize("reference", ["average", ["Cz"], ["Cz", "Oz"]])
def test_it_equals_mne(reference):
    raw = toy_study(1)[0].to_raw()
    expected = raw.copy().set_eeg_reference(reference, verbose="error")
    result = ew.Rereference(reference, keep_reference=True).fit_transform(raw)
    np.testing.assert_allclose(result.get_data(), expected.get_data(), atol=1e-15)


def test_reference_channels_are_dropped_so_that_features_work():
    X, _, _ = toy_windows(1)
    pipe = make_pipeline(ew.Rereference("CZ"), ew.BandPower(["theta"]))
    assert [name[-2:] for name in pipe.fit_transform(X)] == ["Fz", "Pz", "Oz"]
    assert ew.Rereference("Cz").fit_transform(toy_study(1)[0].to_raw()).ch_names == [
        "Fz",
        "Pz",
        "Oz",
    ]
    with pytest.raises(ValueError, match="Cz is flat"):
        pipe.set_params(rereference__keep_reference=True).fit_transform(X)


def test_the_average_is_of_the_channels_seen_in_fit_and_never_of_eog():
    data = noise(4, 500)
    recording = ew.Recording(data, 250, ["Fz", "Cz", "Pz", "EOG"], ch_types=["eeg"] * 3 + ["eog"])
    result = ew.Rereference().fit(recording.pick(["Pz", "Fz"])).transform(recording)
    np.testing.assert_allclose(result.data, [(data[2] - data[0]) / 2, (data[0] - data[2]) / 2])
    np.testing.assert_array_equal(result.eog["EOG"], data[3])


def test_bad_references_are_named():
    recording = toy_study(1)[0]
    with pytest.raises(ValueError, match="M1 is missing"):
        ew.Rereference(["M1"]).fit(recording)
    with pytest.raises(ValueError, match="only one channel, Fz"):
        ew.Rereference().fit(recording.pick(["Fz"]))
    with pytest.raises(ValueError, match="nothing is left"):
        ew.Rereference(["Fz", "Pz"]).fit(recording.pick(["Fz", "Pz"]))
