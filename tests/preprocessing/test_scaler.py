import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import preprocessing
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import noise, toy_study, toy_windows

REFERENCES = {
    "minmax": preprocessing.minmax_scale,
    "robust": preprocessing.robust_scale,
    "zscore": preprocessing.scale,
}


@pytest.mark.parametrize("method", REFERENCES)
@pytest.mark.parametrize("per_channel", [False, True])
def test_equals_scikit_learns_scalers(method, per_channel):
    epochs = noise(5, 3, 100) * [[1], [2], [9]] + 40
    scaled = ew.EpochScaler(method, per_channel=per_channel, sfreq=100).fit_transform(epochs)
    rows = epochs.reshape(15 if per_channel else 5, -1)
    expected = REFERENCES[method](rows, axis=1).reshape(epochs.shape)
    np.testing.assert_allclose(scaled, expected, atol=1e-12)


@given(st.sampled_from(list(REFERENCES)), st.floats(0.01, 1e3), st.floats(-1e5, 1e5))
def test_gain_and_offset_do_not_matter(method, gain, offset):
    scale, epochs = ew.EpochScaler(method, sfreq=100).fit_transform, noise(2, 2, 50)
    np.testing.assert_allclose(scale(epochs * gain + offset), scale(epochs), atol=1e-6)


def test_overlapping_windows_and_calibration_are_scaled_each_alone():
    scaled = ew.EpochScaler().fit_transform(toy_windows(2)[0])
    for rows in (np.asarray(scaled), np.asarray(scaled.calibration)):
        assert set(rows.min(axis=(1, 2))) == {0}
        assert set(rows.max(axis=(1, 2))) == {1}


@pytest.mark.parametrize(("method", "centre"), [("minmax", 0.5), ("robust", 0), ("zscore", 0)])
def test_a_constant_is_only_centred(method, centre):
    scaled = ew.EpochScaler(method, sfreq=100).fit_transform(np.full((1, 2, 50), 3.3))
    np.testing.assert_allclose(scaled, centre, atol=1e-12)


def test_a_dead_channel_is_still_refused_later():
    data = noise(2, 1280)
    data[1] = 5
    X, _, _ = ew.make_windows(ew.Recording(data, 128, ["Fz", "Pz"]), 2)
    pipe = make_pipeline(ew.Filter(), ew.EpochScaler(per_channel=True), ew.BandPower())
    with pytest.raises(ValueError, match="Pz is flat"):
        pipe.fit_transform(X)


def test_a_channel_that_fit_did_not_see_does_not_set_the_scale():
    X, _, _ = toy_windows(1)
    fewer = X.match_channels(["Cz", "Pz"])
    scaler = ew.EpochScaler().fit(fewer)
    np.testing.assert_array_equal(scaler.transform(X), scaler.transform(fewer))


def test_bad_input():
    with pytest.raises(ValueError, match="Did you mean 'minmax'"):
        ew.EpochScaler("min-max", sfreq=100).fit(noise(2, 2, 50))
    with pytest.raises(TypeError, match="put an Epocher before it"):
        ew.EpochScaler().fit(toy_study(1))
