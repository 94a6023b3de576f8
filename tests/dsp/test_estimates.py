"""Band power by multitaper and Morlet estimates."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mne.time_frequency import psd_array_multitaper

import eegwork as ew
from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine, toy_windows

METHODS = ["multitaper", "morlet"]


@pytest.mark.parametrize("method", METHODS)
def test_a_sine_has_half_its_squared_amplitude(method):
    power = dsp.band_power(sine(20, 5) + 1e5, 250, method=method)
    assert power[3] == pytest.approx(50, rel=0.01)
    assert power.sum() == pytest.approx(50, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@given(seed=st.integers(0, 99), n_times=st.integers(500, 900), edge=st.floats(6, 30))
def test_bands_add_up(method, seed, n_times, edge):
    bands = {"low": (2, edge), "high": (edge, 40)}
    data = noise(n_times, seed=seed)
    whole = dsp.band_power(data, 250, {"all": (2, 40)}, method=method)
    assert dsp.band_power(data, 250, bands, method=method).sum() == pytest.approx(whole[0])
    assert dsp.band_power(data, 250, bands, method=method, relative=True).sum() == pytest.approx(1)


@pytest.mark.parametrize(("n_times", "bandwidth"), [(2500, 1.0), (2499, 2.0), (500, 4.0)])
def test_multitaper_equals_mne(shared_data, n_times, bandwidth):
    data = eegmat_epochs(shared_data, count=2)[..., :n_times]
    psd, freqs = psd_array_multitaper(
        data, 500, bandwidth=bandwidth, normalization="full", verbose="error"
    )
    theirs = psd[..., (freqs >= 8) & (freqs < 13)].sum(axis=-1) * freqs[1]
    ours = dsp.band_power(data, 500, ["alpha"], method="multitaper", bandwidth=bandwidth)
    np.testing.assert_allclose(ours[..., 0], theirs, rtol=1e-8)


def test_morlet_is_the_power_of_the_coefficients(shared_data):
    data = eegmat_epochs(shared_data, count=1)[0, :3]
    data -= data.mean(axis=-1, keepdims=True)

    def summed(signal):
        padded = np.pad(signal, [(0, 0), (500, 500)])
        rows = dsp.cwt(padded, 500, np.geomspace(13, 30, 81)[1::2], n_cycles=9)
        return (np.abs(rows) ** 2).sum(axis=(-2, -1))

    theirs = 50 * summed(data) / summed(sine(20, 5, 500)[None])
    ours = dsp.band_power(data, 500, ["beta"], method="morlet", n_cycles=9)
    np.testing.assert_allclose(ours[:, 0], theirs, rtol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_it_follows_welch_on_real_eeg(shared_data, method):
    data = eegmat_epochs(shared_data)
    ours, welch = (
        np.log10(dsp.band_power(data, 500, ["theta", "alpha", "beta"], method=m)).reshape(-1, 3)
        for m in (method, "welch")
    )
    assert np.abs((ours - welch).mean(axis=0)).max() < 0.1
    assert np.diag(np.corrcoef(ours.T, welch.T), 3).min() > 0.8


@pytest.mark.parametrize(
    "options", [{"method": "multitaper", "bandwidth": 3.0}, {"method": "morlet", "n_cycles": 5}]
)
def test_the_stage_gives_the_same(options):
    X, _, _ = toy_windows(1)
    for given_options in ({}, {"method": options["method"]}, options):  # through one cache
        table = ew.BandPower(relative=(2, 35), **given_options).fit_transform(X)
        power = dsp.band_power(np.asarray(X), X.sfreq, relative=(2, 35), **given_options)
        np.testing.assert_allclose(table, np.log10(power).swapaxes(1, 2).reshape(len(X), -1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "multitapper"}, "Did you mean 'multitaper'"),
        ({"bandwidth": 2}, "bandwidth applies to method='multitaper' only"),
        ({"method": "multitaper", "n_cycles": 5}, "n_cycles applies"),
        ({"method": "morlet", "segment": 1}, "segment applies"),
        ({"method": "multitaper", "bandwidth": 0.1}, "epochs of 4 s.*at least 0.5"),
        ({"method": "morlet", "n_cycles": 1}, "n_cycles must be a number of at least 2"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        ew.BandPower(sfreq=250, **options).fit(noise(2, 1, 1000))


@pytest.mark.parametrize("method", METHODS)
def test_a_low_rate_warns(method):
    with pytest.warns(UserWarning, match="under 2.5 times.*40 Hz"):
        ew.BandPower(method=method, sfreq=90).fit(noise(2, 1, 360))
    ew.BandPower(method=method, sfreq=100).fit(noise(2, 1, 400))
