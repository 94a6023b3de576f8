import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.ndimage import uniform_filter1d

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine


def test_it_equals_filtering_squaring_and_smoothing_in_scipy(shared_data):
    data = eegmat_epochs(shared_data, count=1, seconds=12)[0]
    filtered = signal.sosfiltfilt(signal.butter(4, (8, 13), "bandpass", fs=500, output="sos"), data)
    theirs = uniform_filter1d(filtered**2, 125)
    ours = dsp.power_over_time(data + 1e5, 500, ["alpha"], smoothing=0.25)[:, 0]
    np.testing.assert_allclose(ours[:, 2000:-2000], theirs[:, 2000:-2000], rtol=1e-4)


def test_power_and_shares_follow_a_change_of_rhythm():
    data = np.r_[sine(6, 4), sine(20, 4, amplitude=20)]
    power = dsp.power_over_time(data, 250, ["theta", "beta"])[:, [500, 1500]]
    np.testing.assert_allclose(power, [[50, 0], [0, 200]], atol=0.5)
    shares = dsp.power_over_time(data + sine(20, 8), 250, ["theta", "beta"], relative=(1, 60))
    np.testing.assert_allclose(shares[:, [500, 1500]], [[0.5, 0], [0.5, 1]], atol=0.01)


@given(st.integers(0, 99), st.floats(0.01, 2))
def test_a_share_lies_between_0_and_1(seed, smoothing):
    shares = dsp.power_over_time(noise(500, seed=seed), 250, relative=True, smoothing=smoothing)
    assert shares.shape == (5, 500)
    assert 0 <= shares.min() < shares.max() <= 1


def test_a_band_outside_the_range_may_exceed_it():
    data = sine(6, 8) + sine(20, 8, amplitude=20)
    shares = dsp.power_over_time(data, 250, ["theta", "beta"], relative=(4, 8))
    np.testing.assert_allclose(shares[:, 1000], [1, 4], rtol=0.01)


def test_half_the_amplitude_is_an_erd_of_75_percent():
    after = np.arange(1500) >= 750
    data = sine(10, 6) * np.where(after, 0.5, 1) + sine(20, 6) * np.where(after, 2, 1)
    options = {"baseline": (-2, -1), "input_tmin": -3}
    percent = dsp.erd(data, 250, ["alpha", "beta"], **options)[:, [375, 1125]]
    np.testing.assert_allclose(percent, [[0, -75], [0, 300]], atol=2)
    db = dsp.erd(data, 250, ["alpha", "beta"], db=True, **options)[:, 1125]
    np.testing.assert_allclose(db, [-6.02, 6.02], atol=0.05)


def test_averaging_first_avoids_the_bias_of_single_trials():
    data, options = noise(600, 512), {"bands": ["alpha"], "baseline": (0.5, 1)}
    assert abs(dsp.erd(data, 128, average=True, **options)[0, 200:400].mean()) < 8
    assert dsp.erd(data, 128, **options)[:, 0, 200:400].mean() > 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": (-1, 0)}, "go from 0 to 2 s.*negative tmin"),
        ({"baseline": 0.5}, r"must be \(start, stop\)"),
        ({"baseline": (0, 0.05)}, "too short.*'theta'"),
        ({"baseline": (0, 1), "smoothing": 125}, "smoothing must be.*at most 2"),
        ({"baseline": (0, 1), "average": True}, "got one signal"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        dsp.erd(noise(500), 250, **options)
