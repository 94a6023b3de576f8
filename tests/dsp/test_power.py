import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from eegwork import dsp
from tests.support.real import eegmat_epochs
from tests.support.signals import noise, sine


@given(
    n_times=st.integers(8, 900),
    n_fft=st.integers(4, 1000),
    sfreq=st.sampled_from([100.0, 128.0, 250.27]),
    offset=st.sampled_from([0.0, 2e5]),
)
def test_welch_equals_scipy(n_times, n_fft, sfreq, offset):
    data = noise(2, n_times) + offset
    freqs, psd = dsp.psd(data, sfreq, segment=n_fft / sfreq)
    expected_freqs, expected = signal.welch(data, sfreq, nperseg=min(n_fft, n_times))
    np.testing.assert_allclose(freqs, expected_freqs)
    np.testing.assert_allclose(psd, expected, rtol=1e-6, atol=1e-9)


def test_band_power_equals_scipy_on_real_eeg(shared_data):
    data = eegmat_epochs(shared_data)
    freqs, psd = signal.welch(data, 500, nperseg=1250)
    freqs = freqs.round(9)
    expected = [psd[..., (freqs >= a) & (freqs < b)].sum(-1) * 0.4 for a, b in dsp.BANDS.values()]
    np.testing.assert_allclose(dsp.band_power(data, 500), np.stack(expected, -1), rtol=1e-10)


@given(freq=st.floats(9.2, 11.5), sfreq=st.sampled_from([128, 250, 500]), seconds=st.floats(2, 6))
def test_a_sine_of_10_microvolts_has_a_power_of_50(freq, sfreq, seconds):
    power = dsp.band_power(sine(freq, seconds, sfreq) + 2e5, sfreq)
    assert power[2] == pytest.approx(50, rel=2e-3)
    assert power.sum() == pytest.approx(50, rel=2e-3)


def test_relative_power_and_ratios_of_known_tones():
    data = sine(6, 5, amplitude=20) + sine(10, 5) + sine(20, 5, amplitude=30)  # 200, 50, 450
    shares = dsp.band_power(data, 250, relative=True)
    np.testing.assert_allclose(shares, np.array([0, 200, 50, 450, 0]) / 700, atol=1e-9)
    assert dsp.band_power(data, 250, ["alpha"], relative=(4, 13)) == pytest.approx(0.2)
    np.testing.assert_allclose(dsp.band_ratio(data, 250), [4, 9, 4 / 9, 1.8])
    assert dsp.band_ratio(data, 250, ["(theta + beta) / alpha"]) == pytest.approx(13)


@given(st.floats(8.1, 12.6))
def test_a_peak_is_found_between_the_bins(freq):
    data = sine(freq, 5) + noise(1250) / 10
    assert dsp.peak_frequency(data, 250, ["alpha"]) == pytest.approx(freq, abs=0.03)


def test_the_highest_peak_wins_and_the_slope_of_a_neighbour_is_no_peak():
    data = np.stack([sine(9, 5) + sine(12, 5, amplitude=12), sine(7.1, 5), sine(13.9, 5)])
    peaks = dsp.peak_frequency(data, 250, ["alpha"], no_peak=-1)
    np.testing.assert_allclose(peaks.ravel(), [12, -1, -1], atol=0.03)


def test_without_a_peak_the_centroid_is_given():
    white = noise(250 * 600)
    assert np.isnan(dsp.peak_frequency(white, 250, ["beta"], no_peak=np.nan))
    assert dsp.peak_frequency(white, 250, ["beta"]) == pytest.approx(21.4, abs=0.15)
    assert np.isfinite(dsp.peak_frequency(white, 250, ["beta"], prominence=0, no_peak=np.nan))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: dsp.band_power(x, 60), "'gamma'.*Nyquist"),
        (lambda x: dsp.band_power(x[:100], 250), "shorter than one cycle of 1 Hz"),
        (lambda x: dsp.band_power(x, 250, {"a": (10.1, 10.2)}), "between two bins"),
        (lambda x: dsp.band_power(x, 250, {"a": (8, 4)}), "upper edge must be a number above 8"),
        (lambda x: dsp.band_power(x, 250, [(4, 8)]), "map names to edges"),
        (lambda x: dsp.band_power(x, 250, ["thetta"]), "Did you mean 'theta'"),
        (lambda x: dsp.band_power(x, 250, ["theta"], relative=True), "always give 1"),
        (lambda x: dsp.band_power(x * np.nan, 250), "NaN"),
        (lambda x: dsp.band_ratio(x * 0, 250), "flat"),
        (lambda x: dsp.band_ratio(x, 250, ["beta/alpha+theta"]), "ratios must list"),
        (lambda x: dsp.band_ratio(x, 250, ["beta/mu"]), "band='mu'"),
        (lambda x: dsp.peak_frequency(x, 250, no_peak="middle"), "no_peak"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(noise(1250))
